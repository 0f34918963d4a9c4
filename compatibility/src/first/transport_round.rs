//! The released API of `transport-round`.

use std::convert::identity;
use std::fmt::{Debug, Display};

use linear_operator::{LinearOperator, RankOneCorrected, Real, Scaled, Weights};
use transport_round::{Error, Rounded};

use crate::auto_traits::AutoTraits;

fn reexports() {
    let _: fn(transport_round::linear_operator::Weights) -> linear_operator::Weights = identity;
}

fn error_fields(it: Error) {
    match it {
        Error::ShapeMismatch { operator, weights, .. } => {
            let _: (usize, usize) = operator;
            let _: (usize, usize) = weights;
        }
        Error::UnequalMass { rows, columns, .. } => {
            let _: f64 = rows;
            let _: f64 = columns;
        }
        Error::InvalidSum { line, index, value, .. } => {
            let _: &'static str = line;
            let _: usize = index;
            let _: f64 = value;
        }
        _ => {}
    }
}

fn error_traits(it: Error) -> impl Debug + std::error::Error + Display + AutoTraits {
    it
}

fn rounded<O>() {
    let _: fn(Rounded<O>) -> RankOneCorrected<Scaled<O>> = identity;
}

fn round<T: Real, O: LinearOperator<T>>() {
    let _: fn(O, &Weights, &Weights) -> Result<Rounded<O>, Error> = transport_round::round::<T, O>;
}
