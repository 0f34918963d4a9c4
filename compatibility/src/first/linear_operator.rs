//! The released API of `linear-operator`.

use std::fmt::{Debug, Display};
use std::ops::{AddAssign, MulAssign};
use std::sync::Arc;

use faer::matrix_free::{BiLinOp, LinOp};
use linear_operator::{
    Accuracy, Direction, Error, FaerAdapter, FusedProducts, Interrupt, LinearOperator, Matrix,
    RankOneCorrected, Real, RowScaler, Scaled, Violation, Weights, Widened, Workspace,
};

use crate::auto_traits::AutoTraits;

fn accuracy<'a>() {
    let _: fn() -> Accuracy<'a> = Accuracy::new;
    let _: fn(Accuracy<'a>, f64) -> Accuracy<'a> = Accuracy::with_relative;
    let _: fn(Accuracy<'a>, f64) -> Accuracy<'a> = Accuracy::with_product;
    let _: fn(Accuracy<'a>, &'a [f64], &'a [f64]) -> Accuracy<'a> = Accuracy::with_residuals;
    let _: fn(&Accuracy<'a>) -> f64 = Accuracy::relative;
    let _: fn(&Accuracy<'a>) -> f64 = Accuracy::product;
    let _: fn(&Accuracy<'a>) -> Option<(&'a [f64], &'a [f64])> = Accuracy::residuals;
}

fn accuracy_traits<'a>(it: Accuracy<'a>) -> impl Clone + Copy + Debug + Default + AutoTraits {
    it
}

fn violation() {
    let _: fn(&Violation) -> &'static str = Violation::method;
}

fn violation_traits(
    it: Violation,
) -> impl Clone + Debug + std::error::Error + Display + AutoTraits {
    it
}

fn check_conformance<T: Real>(
    operator: &(impl LinearOperator<T> + ?Sized),
    kernel: impl Fn(usize, usize) -> f64,
) -> Result<(), Violation> {
    linear_operator::check_conformance::<T>(operator, kernel)
}

fn error_variants() {
    let _: Error = Error::NoWeights;
    let _: Error = Error::ZeroWeights;
    let _ = |direction: Direction, index: usize, value: f64| Error::NotPositive {
        direction,
        index,
        value,
    };
    let _ = |direction: Direction, index: usize| Error::Underflow { direction, index };
    let _: Error = Error::Interrupted;
    let _: fn(Box<dyn std::error::Error + Send + Sync>) -> Error = Error::Other;
}

fn error_fields(it: Error) {
    if let Error::InvalidWeight { index, value, .. } = it {
        let _: usize = index;
        let _: f64 = value;
    }
}

fn error_traits(it: Error) -> impl Debug + std::error::Error + Display + Send + Sync + Unpin {
    it
}

fn faer_adapter<O>() {
    let _: fn(O) -> FaerAdapter<O> = FaerAdapter::<O>::new;
}

fn faer_adapter_auto_traits<O: AutoTraits>(it: FaerAdapter<O>) -> impl AutoTraits {
    it
}

fn faer_adapter_is_clone<O: Clone>(it: FaerAdapter<O>) -> impl Clone {
    it
}

fn faer_adapter_is_debug<O>(it: FaerAdapter<O>) -> impl Debug {
    it
}

fn faer_adapter_is_lin_op<T: Real, O: LinearOperator<T>>(
    it: FaerAdapter<O>,
) -> impl LinOp<T> + BiLinOp<T> {
    it
}

fn fused_products<T: Real, X: FusedProducts<T> + ?Sized>() {
    let _: fn(&X, &[T], &RowScaler<'_>, &mut [T], &mut [T]) -> Option<f64> = X::apply_fused;
}

fn fused_products_as_dyn<T: Real>(it: &impl FusedProducts<T>) -> &dyn FusedProducts<T> {
    it
}

/// A user's implementation, with only the required methods.
struct MinimalFusedProducts;

impl<T: Real> FusedProducts<T> for MinimalFusedProducts {
    fn apply_fused(&self, _: &[T], _: &RowScaler<'_>, _: &mut [T], _: &mut [T]) -> Option<f64> {
        unimplemented!()
    }
}

fn row_scaler_scale<'a, T: Real>() {
    let _: fn(&RowScaler<'a>, usize, &[T], &mut [T]) = RowScaler::scale::<T>;
}

fn row_scaler<'a>() {
    let _: fn(&RowScaler<'a>) -> bool = RowScaler::interrupted;
}

fn row_scaler_traits<'a>(it: RowScaler<'a>) -> impl Debug + Send + Sync + Unpin {
    it
}

fn matrix<T: Real>() {
    let _: fn(usize, usize) -> Matrix<T> = Matrix::<T>::zeros;
    let _: fn(&Matrix<T>, usize, usize) -> T = Matrix::<T>::get;
    let _: fn(&Matrix<T>) -> &[T] = Matrix::<T>::as_slice;
    let _: fn(&mut Matrix<T>) -> &mut [T] = Matrix::<T>::as_mut_slice;
}

fn matrix_from_fn<T: Real>(
    rows: usize,
    columns: usize,
    entry: impl FnMut(usize, usize) -> T,
) -> Matrix<T> {
    Matrix::<T>::from_fn(rows, columns, entry)
}

fn matrix_from_operator<T: Real>(operator: &(impl LinearOperator<T> + ?Sized)) -> Matrix<T> {
    Matrix::<T>::from_operator(operator)
}

fn matrix_auto_traits<T: AutoTraits>(it: Matrix<T>) -> impl AutoTraits {
    it
}

fn matrix_is_debug<T: Debug>(it: Matrix<T>) -> impl Debug {
    it
}

fn matrix_is_clone<T: Real>(it: Matrix<T>) -> impl Clone + LinearOperator<T> + FusedProducts<T> {
    it
}

fn direction_variants() {
    let _: Direction = Direction::Forward;
    let _: Direction = Direction::Transpose;
}

fn direction_is_exhaustive(it: Direction) {
    match it {
        Direction::Forward | Direction::Transpose => {}
    }
}

fn direction_output_input<S>() {
    let _: fn(Direction, S, S) -> (S, S) = Direction::output_input::<S>;
}

fn direction() {
    let _: fn(Direction) -> Direction = Direction::reversed;
}

fn direction_traits(it: Direction) -> impl Clone + Copy + Debug + PartialEq + Eq + AutoTraits {
    it
}

fn linear_operator<T: Real, X: LinearOperator<T> + ?Sized>() {
    let _: fn(&X) -> usize = X::rows;
    let _: fn(&X) -> usize = X::columns;
    let _: fn(&X, &[T], &mut [T]) = X::apply;
    let _: fn(&X, &[T], &mut [T]) = X::apply_transpose;
    let _: fn(&X) -> Option<Accuracy<'_>> = X::accuracy;
    let _: fn(&X) -> Option<&dyn FusedProducts<T>> = X::fused;
    let _: fn(&X, Direction, &[T], usize, &mut [T]) = X::apply_matrix;
    let _: fn(&X, Direction, &[f64], &[f64], &[f64], usize, &mut [f64]) = X::apply_scaled;
    let _: fn(&X, Direction, &[f64], &mut [f64], &mut Workspace<'_>) -> Result<(), Error> =
        X::log_apply;
    let _: fn(
        &X,
        &[f64],
        &Weights,
        &mut [f64],
        &mut [f64],
        &mut Workspace<'_>,
    ) -> Result<Option<f64>, Error> = X::log_sweep;
}

fn linear_operator_supertraits<T: Real, X: LinearOperator<T>>(it: X) -> impl Send + Sync {
    it
}

fn linear_operator_as_dyn<T: Real>(it: &impl LinearOperator<T>) -> &dyn LinearOperator<T> {
    it
}

/// A user's implementation, with only the required methods.
struct MinimalLinearOperator;

impl<T: Real> LinearOperator<T> for MinimalLinearOperator {
    fn rows(&self) -> usize {
        unimplemented!()
    }

    fn columns(&self) -> usize {
        unimplemented!()
    }

    fn apply(&self, _: &[T], _: &mut [T]) {}

    fn apply_transpose(&self, _: &[T], _: &mut [T]) {}
}

/// A user's implementation, with every method.
struct FullLinearOperator;

impl<T: Real> LinearOperator<T> for FullLinearOperator {
    fn rows(&self) -> usize {
        unimplemented!()
    }

    fn columns(&self) -> usize {
        unimplemented!()
    }

    fn apply(&self, _: &[T], _: &mut [T]) {}

    fn apply_transpose(&self, _: &[T], _: &mut [T]) {}

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        unimplemented!()
    }

    fn fused(&self) -> Option<&dyn FusedProducts<T>> {
        unimplemented!()
    }

    fn apply_matrix(&self, _: Direction, _: &[T], _: usize, _: &mut [T]) {}

    fn apply_scaled(&self, _: Direction, _: &[f64], _: &[f64], _: &[f64], _: usize, _: &mut [f64]) {
    }

    fn log_apply(
        &self,
        _: Direction,
        _: &[f64],
        _: &mut [f64],
        _: &mut Workspace<'_>,
    ) -> Result<(), Error> {
        unimplemented!()
    }

    fn log_sweep(
        &self,
        _: &[f64],
        _: &Weights,
        _: &mut [f64],
        _: &mut [f64],
        _: &mut Workspace<'_>,
    ) -> Result<Option<f64>, Error> {
        unimplemented!()
    }
}

fn reference_is_linear_operator<'a, T: Real, O: LinearOperator<T> + ?Sized>(
    it: &'a O,
) -> impl LinearOperator<T> {
    it
}

fn box_is_linear_operator<T: Real, O: LinearOperator<T> + ?Sized>(
    it: Box<O>,
) -> impl LinearOperator<T> {
    it
}

fn arc_is_linear_operator<T: Real, O: LinearOperator<T> + ?Sized>(
    it: Arc<O>,
) -> impl LinearOperator<T> {
    it
}

fn rank_one_corrected_new<O: LinearOperator<T>, T: Real>() {
    let _: fn(O, Vec<f64>, Vec<f64>) -> RankOneCorrected<O> = RankOneCorrected::<O>::new::<T>;
}

fn rank_one_corrected<O>() {
    let _: fn(&RankOneCorrected<O>) -> &O = RankOneCorrected::<O>::inner;
    let _: fn(&RankOneCorrected<O>) -> &[f64] = RankOneCorrected::<O>::left;
    let _: fn(&RankOneCorrected<O>) -> &[f64] = RankOneCorrected::<O>::right;
}

fn rank_one_corrected_auto_traits<O: AutoTraits>(it: RankOneCorrected<O>) -> impl AutoTraits {
    it
}

fn rank_one_corrected_is_clone<O: Clone>(it: RankOneCorrected<O>) -> impl Clone {
    it
}

fn rank_one_corrected_is_debug<O: Debug>(it: RankOneCorrected<O>) -> impl Debug {
    it
}

fn rank_one_corrected_is_linear_operator<T: Real, O: LinearOperator<T>>(
    it: RankOneCorrected<O>,
) -> impl LinearOperator<T> {
    it
}

fn real<X: Real>() {
    let _: f64 = X::RESOLUTION;
    let _: f64 = X::SMALLEST;
    let _: X = X::ZERO;
    let _: X = X::ONE;
    let _: fn(f64) -> X = X::narrow;
    let _: fn(X) -> f64 = X::widen;
}

/// Only `f32` and `f64` can implement `Real`, so there is no implementation of a user's.
fn real_supertraits<X: Real>(
    it: X,
) -> impl num_traits::Float + AddAssign + MulAssign + Debug + Send + Sync + 'static {
    it
}

fn f32_is_real(it: f32) -> impl Real {
    it
}

fn f64_is_real(it: f64) -> impl Real {
    it
}

fn scaled_new<O: LinearOperator<T>, T: Real>() {
    let _: fn(O, Vec<f64>, Vec<f64>) -> Scaled<O> = Scaled::<O>::new::<T>;
}

fn scaled<O>() {
    let _: fn(&Scaled<O>) -> &O = Scaled::<O>::inner;
    let _: fn(&Scaled<O>) -> &[f64] = Scaled::<O>::row_logs;
    let _: fn(&Scaled<O>) -> &[f64] = Scaled::<O>::column_logs;
}

fn scaled_auto_traits<O: AutoTraits>(it: Scaled<O>) -> impl AutoTraits {
    it
}

fn scaled_is_clone<O: Clone>(it: Scaled<O>) -> impl Clone {
    it
}

fn scaled_is_debug<O: Debug>(it: Scaled<O>) -> impl Debug {
    it
}

fn scaled_is_linear_operator<T: Real, O: LinearOperator<T>>(
    it: Scaled<O>,
) -> impl LinearOperator<T> {
    it
}

fn weights() {
    let _: fn(Vec<f64>) -> Result<Weights, Error> = Weights::new;
    let _: fn(usize) -> Result<Weights, Error> = Weights::uniform;
    let _: fn(&Weights) -> Weights = Weights::normalized;
    let _: fn(&Weights) -> usize = Weights::len;
    let _: fn(&Weights) -> f64 = Weights::total;
    let _: fn(&Weights, usize) -> f64 = Weights::get;
    let _: fn(&Weights, usize) -> f64 = Weights::log;
    let _: fn(&Weights) -> f64 = Weights::entropy;
}

fn weights_iter(it: &Weights) -> impl ExactSizeIterator<Item = f64> + '_ {
    Weights::iter(it)
}

fn weights_traits(it: Weights) -> impl Clone + Debug + PartialEq + AutoTraits {
    it
}

fn widened<T: Real, O: LinearOperator<T>>() {
    let _: fn(O) -> Widened<T, O> = Widened::<T, O>::new;
    let _: fn(&Widened<T, O>) -> &O = Widened::<T, O>::inner;
}

fn widened_auto_traits<T: AutoTraits, O: AutoTraits>(it: Widened<T, O>) -> impl AutoTraits {
    it
}

fn widened_is_clone<T: Clone, O: Clone>(it: Widened<T, O>) -> impl Clone {
    it
}

fn widened_is_debug<T: Debug, O: Debug>(it: Widened<T, O>) -> impl Debug {
    it
}

fn widened_is_linear_operator<T: Real, O: LinearOperator<T>>(
    it: Widened<T, O>,
) -> impl LinearOperator<f64> {
    it
}

fn interrupt<'a>() {
    let _: fn() -> Interrupt<'a> = Interrupt::never;
    let _: fn(&'a (dyn Fn() -> bool + Sync)) -> Interrupt<'a> = Interrupt::new;
    let _: fn(&Interrupt<'a>) -> bool = Interrupt::requested;
}

fn interrupt_traits<'a>(
    it: Interrupt<'a>,
) -> impl Clone + Copy + Default + Debug + Send + Sync + Unpin {
    it
}

fn workspace<'a>() {
    let _: fn(Interrupt<'a>) -> Workspace<'a> = Workspace::new;
    let _: fn(&Workspace<'a>) -> Interrupt<'a> = Workspace::interrupt;
}

fn workspace_traits<'a>(it: Workspace<'a>) -> impl Debug + Default + Send + Sync + Unpin {
    it
}
