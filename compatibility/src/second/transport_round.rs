//! The additions to `transport-round`.

use linear_operator::{LinearOperator, Real, Weights};
use transport_round::{Error, Rounded};

fn round_columns<T: Real, O: LinearOperator<T>>() {
    let _: fn(O, Vec<f64>, &Weights, &Weights) -> Result<Rounded<O>, Error> =
        transport_round::round_columns::<T, O>;
}
