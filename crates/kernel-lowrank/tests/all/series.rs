//! Taylor features, the eigenvalue bounds that follow from them, and grid features.

use std::f64::consts::E;

use kernel_exact::{Gaussian, Limits, Points};
use kernel_lowrank::{Error, Grid, GridLayout, Spectrum, Taylor};
use linear_operator::LinearOperator;
use proptest::prelude::*;

use crate::clouds::{absolute, ball, cube, exact, gaussians, logarithmic, pairs, seeded, worst};

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn taylor_features_meet_their_bound(
        (x, y) in pairs(1..4usize, 20),
        kernel in gaussians(0.01, 3.0),
        degree in 0..12usize,
    ) {
        let taylor = Taylor::new(kernel, &x, &y, degree).unwrap();
        let wide = taylor.build::<f64>(&Limits::new()).unwrap();
        let narrow = taylor.build::<f32>(&Limits::new()).unwrap();
        prop_assert!(worst(&wide, exact(kernel, &x, &y), absolute) <= taylor.error_bound() + 1e-14);
        prop_assert!(worst(&narrow, exact(kernel, &x, &y), absolute) <= taylor.error_bound() + 1e-6);
    }

    #[test]
    fn eigenvalues_in_a_ball_decay_as_stated(
        x in (1..3usize).prop_flat_map(|d| ball(d, 100)),
        kernel in gaussians(0.001, 3.0),
    ) {
        let n = x.len() as f64;
        let d = x.dimension() as f64;
        let spectrum = Spectrum::new(&kernel, &x).unwrap();
        let first_covered = (2.0 * E).powf(d).ceil() as usize;
        for (t, &eigenvalue) in spectrum.eigenvalues().iter().enumerate().skip(first_covered) {
            let root = d * (t as f64).powf(1.0 / d);
            let exponent = -root / (2.0 * E) * (root / (4.0 * E * E * kernel.eta())).ln();
            prop_assert!(eigenvalue <= n * exponent.exp() + 1e-13);
        }
        // The step that the statement is derived from, which is far tighter.
        for taylor in (0..10).map(|degree| Taylor::new(kernel, &x, &x, degree).unwrap()) {
            let first_left_out = spectrum.eigenvalues().get(taylor.rank());
            let bound = n * taylor.error_bound() + 1e-13;
            prop_assert!(first_left_out.is_none_or(|&value| value <= bound));
        }
    }

    #[test]
    fn the_effective_dimension_in_a_ball_is_bounded(
        x in ball(1, 300),
        kernel in gaussians(0.001, 1.0),
        log_level in -25.0..0.0f64,
    ) {
        let spectrum = Spectrum::new(&kernel, &x).unwrap();
        let effective = spectrum.effective_dimension(log_level.exp()).unwrap();
        prop_assert!(effective <= 3.0 * (6.0 + 41.0 * kernel.eta() - 3.0 * log_level));
    }

    #[test]
    fn grid_features_meet_their_relative_bound(
        (x, y) in pairs(1..4usize, 20),
        kernel in gaussians(0.001, 100.0),
        log_error in -25.0..-2.4f64,
    ) {
        let layout = GridLayout::new(kernel, &x, &y, log_error.exp()).unwrap();
        prop_assert!(layout.relative_error() <= log_error.exp());
        let grid = Grid::<f64>::new(&layout, &x, &y).unwrap();
        let error = worst(&grid, exact(kernel, &x, &y), logarithmic);
        prop_assert!(error <= layout.relative_error() + 1e-12);
        // Beyond this, entries leave the range of f32.
        if kernel.eta() < 15.0 {
            let grid = Grid::<f32>::new(&layout, &x, &y).unwrap();
            let error = worst(&grid, exact(kernel, &x, &y), logarithmic);
            prop_assert!(error <= grid.accuracy().unwrap().relative());
        }
    }

    #[test]
    fn thinned_grids_meet_their_relative_bound(
        (x, y) in pairs(1..4usize, 20),
        kernel in gaussians(0.001, 15.0),
        log_error in -14.0..-2.4f64,
    ) {
        let even = GridLayout::new(kernel, &x, &y, log_error.exp()).unwrap();
        let layout = even.thinned();
        prop_assert!(layout.relative_error() <= log_error.exp() && layout.rank() <= even.rank());
        let grid = Grid::<f64>::new(&layout, &x, &y).unwrap();
        let error = worst(&grid, exact(kernel, &x, &y), logarithmic);
        prop_assert!(error <= layout.relative_error() + 1e-12);
        let grid = Grid::<f32>::new(&layout, &x, &y).unwrap();
        let error = worst(&grid, exact(kernel, &x, &y), logarithmic);
        prop_assert!(error <= grid.accuracy().unwrap().relative());
    }
}

#[test]
fn a_thinned_grids_bound_holds_tightly_at_every_midpoint() {
    // Their midpoints are far denser than the samples that the bound is taken from.
    let x = Points::new((0..=2000).map(|i| f64::from(i) / 2000.0).collect(), 1).unwrap();
    let ends = Points::new(vec![0.0, 1.0], 1).unwrap();
    for eta in [1.0, 7.0, 30.0, 200.0] {
        for budget in [3e-2, 1e-3, 1e-4, 1e-5] {
            let kernel = Gaussian::new(eta).unwrap();
            let even = GridLayout::new(kernel, &ends, &x, budget).unwrap();
            let layout = even.thinned();
            assert!(layout.rank() < even.rank(), "eta {eta}, budget {budget}");
            let grid = Grid::<f64>::new(&layout, &x, &ends).unwrap();
            let error = worst(&grid, exact(kernel, &x, &ends), logarithmic);
            assert!(error <= layout.relative_error());
            assert!(layout.relative_error() <= 1.2 * error + 0.04 * budget);
        }
    }
}

#[test]
fn a_thinned_grid_refuses_clouds_beyond_its_own() {
    let x = cube(10, 2, 0.0);
    let layout = GridLayout::new(Gaussian::new(30.0).unwrap(), &x, &x, 1e-3).unwrap().thinned();
    for shift in [0.1, 100.0] {
        let moved = x.transformed(&[shift; 2], None);
        assert!(matches!(Grid::<f64>::new(&layout, &moved, &moved), Err(Error::OutsideLayout)));
    }
}

#[test]
fn the_taylor_bound_is_approached_at_small_eta() {
    let x = Points::new(vec![1.0], 1).unwrap();
    let kernel = Gaussian::new(0.01).unwrap();
    let taylor = Taylor::new(kernel, &x, &x, 3).unwrap();
    assert!(
        worst(&taylor.build::<f64>(&Limits::new()).unwrap(), exact(kernel, &x, &x), absolute)
            > 0.97 * taylor.error_bound()
    );
}

#[test]
fn the_grids_bound_is_approached() {
    let x = cube(200, 1, 0.0);
    let kernel = Gaussian::new(30.0).unwrap();
    let layout = GridLayout::new(kernel, &x, &x, 1e-4).unwrap();
    assert!(
        worst(&Grid::<f64>::new(&layout, &x, &x).unwrap(), exact(kernel, &x, &x), logarithmic)
            > 0.5 * layout.relative_error()
    );
}

#[test]
fn grids_refuse_what_they_cannot_do() {
    let x = cube(10, 3, 0.0);
    let kernel = Gaussian::new(30.0).unwrap();
    let wide = cube(10, 4, 0.0);
    assert!(matches!(
        GridLayout::new(kernel, &wide, &wide, 1e-3),
        Err(Error::GridDimension { dimension: 4, .. })
    ));
    assert!(matches!(
        GridLayout::new(Gaussian::new(1e300).unwrap(), &x, &x, 1e-3),
        Err(Error::TooManyFeatures { .. })
    ));
    let layout = GridLayout::new(kernel, &x, &x, 1e-3).unwrap();
    assert!(matches!(
        Grid::<f64>::new(&layout, &x, &x.transformed(&[1.0; 3], None)),
        Err(Error::OutsideLayout)
    ));
}
