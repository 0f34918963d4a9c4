//! The released API of `kernel-exact`.

use std::fmt::{Debug, Display};
use std::ops::Range;

use kernel_exact::{Dense, Error, Exponential, Gaussian, Kernel, Limits, Points, Streamed};
use linear_operator::{Interrupt, LinearOperator, Real};

use crate::auto_traits::AutoTraits;

fn dense_new<T: Real>(
    kernel: &(impl Kernel + ?Sized),
    rows: &Points,
    columns: &Points,
    limits: &Limits<'_>,
) -> Result<Dense<T>, Error> {
    Dense::<T>::new(kernel, rows, columns, limits)
}

fn dense<T: Real>() {
    let _: fn(&Gaussian, &Points, &Points, &[f64], &Limits<'_>) -> Result<Dense<T>, Error> =
        Dense::<T>::rescaled;
}

fn dense_traits<T>(it: Dense<T>) -> impl Send + Sync + Unpin {
    it
}

fn dense_is_linear_operator<T: Real>(it: Dense<T>) -> impl LinearOperator<T> + Debug {
    it
}

fn error_variants() {
    let _: Error = Error::Empty;
    let _: Error = Error::Interrupted;
}

fn error_fields(it: Error) {
    match it {
        Error::Ragged { coordinates, dimension, .. } => {
            let _: usize = coordinates;
            let _: usize = dimension;
        }
        Error::InvalidCoordinate { row, column, value, .. } => {
            let _: usize = row;
            let _: usize = column;
            let _: f64 = value;
        }
        Error::DimensionMismatch { rows, columns, .. } => {
            let _: usize = rows;
            let _: usize = columns;
        }
        Error::NotPositive { name, value, .. } => {
            let _: &'static str = name;
            let _: f64 = value;
        }
        Error::TooSharp { value, .. } => {
            let _: f64 = value;
        }
        Error::OverBudget { needed, budget, .. } => {
            let _: f64 = needed;
            let _: usize = budget;
        }
        _ => {}
    }
}

fn error_traits(it: Error) -> impl Debug + std::error::Error + Display + AutoTraits {
    it
}

fn exponential() {
    let _: fn(f64) -> Result<Exponential, Error> = Exponential::new;
    let _: fn(&Exponential) -> f64 = Exponential::eta;
}

fn exponential_traits(
    it: Exponential,
) -> impl Clone + Copy + Debug + PartialEq + Kernel + AutoTraits {
    it
}

fn gaussian() {
    let _: fn(f64) -> Result<Gaussian, Error> = Gaussian::new;
    let _: fn(&Gaussian) -> f64 = Gaussian::eta;
}

fn gaussian_traits(it: Gaussian) -> impl Clone + Copy + Debug + PartialEq + Kernel + AutoTraits {
    it
}

fn kernel<X: Kernel + ?Sized>() {
    let _: fn(&X, &[f64], &[f64]) -> f64 = X::evaluate;
    let _: fn(&X, &[f64], &[f64], usize, &mut [f64]) = X::evaluate_tile;
    let _: fn(&X, &[f64]) -> f64 = X::diagonal;
    let _: fn(&X, usize, f64) -> f64 = X::rounding;
}

fn kernel_supertraits<X: Kernel>(it: X) -> impl Send + Sync {
    it
}

fn kernel_as_dyn(it: &impl Kernel) -> &dyn Kernel {
    it
}

/// A user's implementation, with only the required methods.
struct MinimalKernel;

impl Kernel for MinimalKernel {
    fn evaluate(&self, _: &[f64], _: &[f64]) -> f64 {
        unimplemented!()
    }
}

/// A user's implementation, with every method.
struct FullKernel;

impl Kernel for FullKernel {
    fn evaluate(&self, _: &[f64], _: &[f64]) -> f64 {
        unimplemented!()
    }

    fn evaluate_tile(&self, _: &[f64], _: &[f64], _: usize, _: &mut [f64]) {}

    fn diagonal(&self, _: &[f64]) -> f64 {
        unimplemented!()
    }

    fn rounding(&self, _: usize, _: f64) -> f64 {
        unimplemented!()
    }
}

fn limits<'a>() {
    let _: fn() -> Limits<'a> = Limits::new;
    let _: fn(Limits<'a>, usize) -> Limits<'a> = Limits::with_max_memory;
    let _: fn(Limits<'a>, Interrupt<'a>) -> Limits<'a> = Limits::with_interrupt;
    let _: fn(&Limits<'a>) -> usize = Limits::max_memory;
    let _: fn(&Limits<'a>) -> Interrupt<'a> = Limits::interrupt;
}

fn limits_traits<'a>(it: Limits<'a>) -> impl Clone + Copy + Debug + Default + Send + Sync + Unpin {
    it
}

fn points_new<T: Real>() {
    let _: fn(Vec<T>, usize) -> Result<Points, Error> = Points::new::<T>;
}

fn points() {
    let _: fn(&Points) -> usize = Points::len;
    let _: fn(&Points) -> usize = Points::dimension;
    let _: fn(&Points) -> Vec<f64> = Points::to_vec;
    let _: fn(&Points, &[usize]) -> Vec<f64> = Points::gather;
    let _: fn(&Points, &[usize]) -> Points = Points::select;
    let _: fn(&Points, &[f64], Option<&[f64]>) -> Points = Points::transformed;
    let _: fn(&Points) -> (&[f64], &[f64]) = Points::bounding_box;
    let _: fn(&Points) -> f64 = Points::radius;
}

fn points_read<'b>() {
    let _: fn(&Points, Range<usize>, &'b mut [f64]) -> &'b mut [f64] = Points::read;
}

fn points_for_each_tile(it: &Points, range: Range<usize>, visit: impl FnMut(usize, &[f64])) {
    Points::for_each_tile(it, range, visit)
}

fn points_traits(it: Points) -> impl Clone + Debug + AutoTraits {
    it
}

fn streamed<T: Real>() {
    let _: fn(&Gaussian, &Points, &Points, f64) -> Result<Streamed<T>, Error> = Streamed::<T>::new;
}

fn streamed_auto_traits<T: AutoTraits>(it: Streamed<T>) -> impl AutoTraits {
    it
}

fn streamed_is_debug<T: Debug>(it: Streamed<T>) -> impl Debug {
    it
}

fn streamed_is_linear_operator<T: Real>(it: Streamed<T>) -> impl LinearOperator<T> {
    it
}
