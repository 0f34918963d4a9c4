//! The additions to `linear-operator`.

use linear_operator::{
    Direction, LinearOperator, Matrix, RankOneCorrected, Real, Workspace, apply_by_sign,
};

fn matrix<T: Real>() {
    let _: fn(usize, usize) -> Option<Matrix<T>> = Matrix::<T>::try_zeros;
}

fn rank_one_corrected<O>() {
    let _: fn(RankOneCorrected<O>) -> RankOneCorrected<O> =
        RankOneCorrected::<O>::with_nonnegative_left;
}

fn call_apply_by_sign(
    output_logs: &[f64],
    input_logs: &[f64],
    input: &[f64],
    width: usize,
    output: &mut [f64],
    log_product: impl FnMut(&[f64], &mut [f64]),
) {
    apply_by_sign(output_logs, input_logs, input, width, output, log_product)
}

fn workspace_with_scratch<'a, R>(
    it: &mut Workspace<'a>,
    len: usize,
    work: impl FnOnce(&mut [f64], &mut Workspace<'a>) -> R,
) -> R {
    Workspace::with_scratch(it, len, work)
}

struct Forwarded(Matrix<f64>);

impl LinearOperator<f64> for Forwarded {
    linear_operator::forward_products!(f64, self => self.0);
}

struct PartlyForwarded(Matrix<f64>);

impl LinearOperator<f64> for PartlyForwarded {
    linear_operator::forward_products!(self => self.0);
    linear_operator::products_from_apply_matrix!(f64);

    fn apply_matrix(&self, _: Direction, _: &[f64], _: usize, _: &mut [f64]) {}
}
