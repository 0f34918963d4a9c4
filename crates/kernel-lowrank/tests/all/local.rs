//! The local grid keeps its promises at any eta, and on clouds that no whole grid could cover.

use kernel_exact::{Gaussian, Limits, Points};
use kernel_lowrank::{Error, LocalGrid, LocalLayout};
use linear_operator::{Direction, LinearOperator, Real, Weights, Workspace, check_conformance};
use numeric_core::{dot, squared_distance};
use proptest::prelude::*;

use crate::clouds::{cube, exact, gaussians, pairs, seeded};

const SHARE: f64 = 1e-4;

/// The logarithms of the true kernel's product with `exp(logs)`.
fn true_product(eta: f64, outputs: &Points, inputs: &Points, logs: &[f64]) -> Vec<f64> {
    let d = outputs.dimension();
    let inputs = inputs.to_vec();
    let log_sum = |x: &[f64]| {
        let terms =
            || inputs.chunks(d).zip(logs).map(|(y, log)| log - eta * squared_distance(x, y));
        let top = terms().fold(f64::NEG_INFINITY, f64::max);
        top + terms().map(|term| (term - top).exp()).sum::<f64>().ln()
    };
    outputs.to_vec().chunks(d).map(log_sum).collect()
}

fn assert_within_promise<T: Real>(
    grid: &LocalGrid<T>,
    direction: Direction,
    logs: &[f64],
    expected: &[f64],
) {
    let mut found = vec![0.0; expected.len()];
    grid.log_apply(direction, logs, &mut found, &mut Workspace::default()).unwrap();
    let accuracy = grid.accuracy().unwrap();
    let either_way = accuracy.relative() + accuracy.product();
    let omitted = accuracy.omission().unwrap().0.ln_1p();
    for (found, expected) in found.iter().zip(expected) {
        let is_within = (-either_way - omitted..=either_way).contains(&(found - expected));
        assert!(is_within, "{found} for {expected}, with {accuracy:?}");
    }
}

/// Checks both products at the scalings that the grid was fitted to, and returns its rank.
fn check_fit<T: Real>(kernel: Gaussian, x: &Points, y: &Points, logs: &[f64]) -> usize {
    let limits = Limits::new().with_max_memory(1 << 30);
    let layout = LocalLayout::new(kernel, x, y, 1e-4).unwrap();
    let rows = true_product(kernel.eta(), x, y, logs);
    let for_rows = LocalGrid::<T>::for_rows(&layout, logs, SHARE, &limits).unwrap();
    assert_within_promise(&for_rows, Direction::Forward, logs, &rows);

    // Light rows and columns are the ones whose needs the other side does not see.
    let weights = (0..x.len()).map(|row| 0.5f64.powi(row as i32 % 60)).collect();
    let weights = Weights::new(weights).unwrap();
    let grid = LocalGrid::<T>::new(&layout, &weights, logs, SHARE, &limits).unwrap();
    assert_within_promise(&grid, Direction::Forward, logs, &rows);
    let reply: Vec<f64> =
        rows.iter().enumerate().map(|(row, sum)| weights.log(row) - sum).collect();
    let columns = true_product(kernel.eta(), y, x, &reply);
    assert_within_promise(&grid, Direction::Transpose, &reply, &columns);
    grid.rank()
}

/// Scalings that pull the rows outwards by `stretch`, and differ by up to `noise` between neighbours.
fn scalings(kernel: Gaussian, y: &Points, stretch: f64, noise: f64) -> Vec<f64> {
    let log =
        |(j, y): (usize, &[f64])| stretch * kernel.eta() * dot(y, y) + noise * (j as f64).sin();
    y.to_vec().chunks(y.dimension()).enumerate().map(log).collect()
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn it_conforms(
        (x, y) in pairs(1..4usize, 16),
        kernel in gaussians(0.001, 15.0),
    ) {
        let layout = LocalLayout::new(kernel, &x, &y, 1e-3).unwrap();
        let weights = Weights::uniform(x.len()).unwrap();
        let logs = scalings(kernel, &y, 0.3, 2.0);
        let limits = Limits::new().with_max_memory(1 << 30);
        let single = LocalGrid::<f32>::new(&layout, &weights, &logs, SHARE, &limits).unwrap();
        check_conformance(&single, exact(kernel, &x, &y)).unwrap();
        let double = LocalGrid::<f64>::new(&layout, &weights, &logs, SHARE, &limits).unwrap();
        check_conformance(&double, exact(kernel, &x, &y)).unwrap();
    }

    #[test]
    fn no_row_or_column_omits_more_than_its_share(
        (x, y) in pairs(prop_oneof![6 => 1..4usize, 1 => Just(4usize)], 24),
        kernel in gaussians(0.01, 1e6),
        stretch in -2.0..1.0f64,
        noise in 0.0..40.0f64,
    ) {
        let logs = scalings(kernel, &y, stretch, noise);
        check_fit::<f32>(kernel, &x, &y, &logs);
        check_fit::<f64>(kernel, &x, &y, &logs);
    }
}

#[test]
fn the_promise_holds_across_many_cells_and_across_full_ones() {
    for (dimension, eta) in [(1, 1e6), (2, 3.0), (2, 5000.0), (3, 300.0)] {
        let x = cube(900, dimension, 0.0);
        let y = cube(500, dimension, 0.3);
        let kernel = Gaussian::new(eta).unwrap();
        check_fit::<f32>(kernel, &x, &y, &scalings(kernel, &y, 0.2, 3.0));
    }
}

#[test]
fn the_nodes_for_each_point_do_not_grow_with_eta() {
    let points = cube(50, 3, 0.0);
    let [sharp, sharper] = [1e5, 1e8]
        .map(|eta| check_fit::<f64>(Gaussian::new(eta).unwrap(), &points, &points, &[0.0; 50]));
    assert!(2 * sharper < 3 * sharp, "{sharper} against {sharp}");
}

#[test]
fn what_cannot_be_built_is_refused() {
    let kernel = Gaussian::new(50.0).unwrap();
    let five = cube(10, 5, 0.0);
    let layout = LocalLayout::new(kernel, &five, &five, 1e-3);
    assert!(matches!(layout, Err(Error::LocalGridDimension { dimension: 5, .. })));

    let points = cube(10, 3, 0.0);
    let layout = LocalLayout::new(kernel, &points, &points, 1e-3).unwrap();
    let build = |share, bytes| {
        LocalGrid::<f32>::for_rows(
            &layout,
            &[0.0; 10],
            share,
            &Limits::new().with_max_memory(bytes),
        )
    };
    assert!(build(SHARE, 1 << 30).is_ok());
    assert!(build(SHARE, 1000).is_err() && build(f64::NAN, 1 << 30).is_err());
}
