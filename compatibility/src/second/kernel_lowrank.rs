//! The additions to `kernel-lowrank`.

use std::fmt::Debug;

use kernel_exact::{Gaussian, Limits, Points};
use kernel_lowrank::{Error, GridLayout, LocalGrid, LocalLayout};
use linear_operator::{LinearOperator, Real, Weights};

fn error_fields(it: Error) {
    if let Error::LocalGridDimension { dimension, .. } = it {
        let _: usize = dimension;
    }
}

fn grid_layout() {
    let _: fn(&GridLayout) -> GridLayout = GridLayout::thinned;
}

fn local_layout() {
    let _: usize = LocalLayout::MAX_DIMENSION;
    let _: fn(Gaussian, &Points, &Points, f64) -> Result<LocalLayout, Error> = LocalLayout::new;
}

fn local_layout_traits(it: LocalLayout) -> impl Clone + Debug + Send + Sync {
    it
}

fn local_grid<T: Real>() {
    let _: fn(&LocalLayout, &Weights, &[f64], f64, &Limits<'_>) -> Result<LocalGrid<T>, Error> =
        LocalGrid::new;
    let _: fn(&LocalLayout, &[f64], f64, &Limits<'_>) -> Result<LocalGrid<T>, Error> =
        LocalGrid::for_rows;
    let _: fn(&LocalGrid<T>) -> usize = LocalGrid::rank;
}

fn local_grid_traits<T: Real>(it: LocalGrid<T>) -> impl LinearOperator<T> + Debug {
    it
}
