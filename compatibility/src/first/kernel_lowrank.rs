//! The released API of `kernel-lowrank`.

use std::fmt::{Debug, Display};

use kernel_exact::{Gaussian, Kernel, Limits, Points};
use kernel_lowrank::{Error, Factored, Grid, GridLayout, Nystrom, Sampler, Spectrum, Taylor};
use linear_operator::{FusedProducts, LinearOperator, Real};

use crate::auto_traits::AutoTraits;

fn error_variants() {
    let _: Error = Error::InvalidKernel;
    let _: Error = Error::OutsideLayout;
    let _: fn(kernel_exact::Error) -> Error = Error::Kernel;
}

fn error_fields(it: Error) {
    match it {
        Error::NotPositive { name, value, .. } => {
            let _: &'static str = name;
            let _: f64 = value;
        }
        Error::ErrorOutOfReach { target, reached, .. } => {
            let _: f64 = target;
            let _: f64 = reached;
        }
        Error::GridDimension { dimension, .. } => {
            let _: usize = dimension;
        }
        Error::TooManyFeatures { needed, limit, .. } => {
            let _: f64 = needed;
            let _: usize = limit;
        }
        _ => {}
    }
}

fn error_traits(
    it: Error,
) -> impl Debug + std::error::Error + Display + From<kernel_exact::Error> + AutoTraits {
    it
}

fn factored<T: Real>() {
    let _: fn(&Factored<T>) -> usize = Factored::<T>::rank;
    let _: fn(&Factored<T>) -> f64 = Factored::<T>::entrywise_error;
    let _: fn(&Factored<T>) -> bool = Factored::<T>::is_stored;
    let _: fn(&Factored<T>) -> &dyn LinearOperator<T> = Factored::<T>::row_factor;
    let _: fn(&Factored<T>) -> &dyn LinearOperator<T> = Factored::<T>::column_factor;
}

fn factored_auto_traits<T: Send + Sync + Unpin>(it: Factored<T>) -> impl Send + Sync + Unpin {
    it
}

fn factored_traits<T: Real>(it: Factored<T>) -> impl LinearOperator<T> + FusedProducts<T> + Debug {
    it
}

fn grid<T: Real>() {
    let _: fn(&GridLayout, &Points, &Points) -> Result<Grid<T>, Error> = Grid::<T>::new;
}

fn grid_auto_traits<T: AutoTraits>(it: Grid<T>) -> impl AutoTraits {
    it
}

fn grid_is_debug<T: Debug>(it: Grid<T>) -> impl Debug {
    it
}

fn grid_is_linear_operator<T: Real>(it: Grid<T>) -> impl LinearOperator<T> + FusedProducts<T> {
    it
}

fn grid_layout() {
    let _: fn(Gaussian, &Points, &Points, f64) -> Result<GridLayout, Error> = GridLayout::new;
    let _: fn(&GridLayout) -> Vec<usize> = GridLayout::shape;
    let _: fn(&GridLayout) -> usize = GridLayout::rank;
    let _: fn(&GridLayout) -> f64 = GridLayout::relative_error;
}

fn grid_layout_traits(it: GridLayout) -> impl Clone + Debug + AutoTraits {
    it
}

fn nystrom_new(
    kernel: impl Kernel + 'static,
    rows: &Points,
    columns: &Points,
) -> Result<Nystrom, Error> {
    Nystrom::new(kernel, rows, columns)
}

fn nystrom() {
    let _: fn(Nystrom, Sampler) -> Nystrom = Nystrom::sampler;
    let _: fn(Nystrom, u64) -> Nystrom = Nystrom::seed;
    let _: fn(&Nystrom) -> usize = Nystrom::rank;
    let _: fn(&mut Nystrom, usize, &Limits<'_>) -> Result<(), Error> = Nystrom::grow;
}

fn nystrom_build_at_rank<T: Real>() {
    let _: fn(&mut Nystrom, usize, &Limits<'_>) -> Result<Factored<T>, Error> =
        Nystrom::build_at_rank::<T>;
}

fn nystrom_build_to_error<T: Real>() {
    let _: fn(&mut Nystrom, f64, &Limits<'_>) -> Result<Factored<T>, Error> =
        Nystrom::build_to_error::<T>;
}

fn nystrom_build<T: Real>() {
    let _: fn(&Nystrom, &Limits<'_>) -> Result<Factored<T>, Error> = Nystrom::build::<T>;
}

fn nystrom_traits(it: Nystrom) -> impl Debug + Send + Sync + Unpin {
    it
}

fn sampler_variants() {
    let _: Sampler = Sampler::Pivoted;
    let _: Sampler = Sampler::Leverage;
    let _: Sampler = Sampler::Uniform;
}

fn sampler() {
    const _: &[Sampler] = Sampler::CHOICES;
    let _: fn(Sampler) -> &'static str = Sampler::name;
}

fn sampler_traits(
    it: Sampler,
) -> impl Clone + Copy + Debug + Default + PartialEq + Eq + AutoTraits {
    it
}

fn spectrum_new(kernel: &(impl Kernel + ?Sized), points: &Points) -> Result<Spectrum, Error> {
    Spectrum::new(kernel, points)
}

fn spectrum() {
    let _: fn(&Spectrum) -> &[f64] = Spectrum::eigenvalues;
    let _: fn(&Spectrum, f64) -> Result<f64, Error> = Spectrum::effective_dimension;
    let _: fn(&Spectrum, f64) -> Result<Vec<f64>, Error> = Spectrum::ridge_leverage_scores;
}

fn spectrum_traits(it: Spectrum) -> impl Clone + Debug + AutoTraits {
    it
}

fn taylor() {
    let _: fn(Gaussian, &Points, &Points, usize) -> Result<Taylor, Error> = Taylor::new;
    let _: fn(&Taylor) -> usize = Taylor::rank;
    let _: fn(&Taylor) -> f64 = Taylor::error_bound;
}

fn taylor_build<T: Real>() {
    let _: fn(&Taylor, &Limits<'_>) -> Result<Factored<T>, Error> = Taylor::build::<T>;
}

fn taylor_traits(it: Taylor) -> impl Clone + Debug + AutoTraits {
    it
}
