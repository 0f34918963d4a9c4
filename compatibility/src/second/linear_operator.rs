//! The additions to `linear-operator`.

use linear_operator::Accuracy;

fn accuracy<'a>() {
    let _: fn(Accuracy<'a>, f64, &'a [f64]) -> Accuracy<'a> = Accuracy::with_omission;
    let _: fn(&Accuracy<'a>) -> Option<(f64, &'a [f64])> = Accuracy::omission;
}
