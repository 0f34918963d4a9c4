//! Large clouds with known answers. If both are products of small clouds on a line, their values are
//! sums over the axes, and a common rotation hides that.

use nys_sink::{Method, Solver};
use rand::seq::SliceRandom;

use crate::bounds::bounds;
use crate::random::Random;
use crate::reference::{self, Sample};

fn product(axes: &[Sample], random: &mut Random) -> Sample {
    let mut order: Vec<usize> = (0..axes.iter().map(Sample::len).product()).collect();
    order.shuffle(&mut random.0);
    let mut cloud = Sample { coordinates: Vec::new(), weights: Vec::new() };
    for mut index in order {
        let mut weight = 1.0;
        for axis in axes {
            cloud.coordinates.push(axis.coordinates[index % axis.len()]);
            weight *= axis.weights[index % axis.len()];
            index /= axis.len();
        }
        cloud.weights.push(weight);
    }
    cloud
}

/// Solves a rotated product problem with these points along each axis, and checks the answer.
fn check(sides: &[usize], eta: f64, tolerance: f64, solver: Solver) -> nys_sink::Solution {
    let random = &mut Random::new(7);
    let [xs, ys] = [0.0, 0.3]
        .map(|shift| sides.iter().map(|&len| random.mild(len, 1, shift)).collect::<Vec<_>>());
    let parts: Vec<_> =
        xs.iter().zip(&ys).map(|(x, y)| reference::solve(x, y, eta, None)).collect();
    let mut x = product(&xs, random);
    let mut y = product(&ys, random);
    random.rotate([&mut x, &mut y]);
    let solution = solver.eta(eta).tolerance(tolerance).solve(&x.cloud(), &y.cloud()).unwrap();

    let (value, cost) = parts
        .iter()
        .fold((0.0, 0.0), |(value, cost), part| (value + part.value, cost + part.transport_cost));
    let (lower, upper) = bounds(&solution);
    assert!(lower <= value && value <= upper, "{value} is outside {solution:?}");
    if solution.is_certified() {
        assert!(
            (solution.transport_cost().unwrap() - cost).abs() < tolerance,
            "{cost} is not in {solution:?}"
        );
    }
    solution
}

#[test]
fn rotated_products_of_a_million_points_come_out_right() {
    let solution = check(&[100, 100, 100], 15.0, 1e-4, Solver::new());
    assert!(solution.is_certified() && solution.method() == Method::Grid);
}

#[test]
fn summaries_and_annealing_keep_the_bounds_true() {
    for (sides, eta, tolerance) in [
        (&[90, 110][..], 3000.0, 1e-4),
        (&[140, 130], 300.0, 1e-3),
        (&[20, 25, 22], 100.0, 1e-3),
        (&[8, 9, 7, 10], 60.0, 1e-2),
    ] {
        assert!(check(sides, eta, tolerance, Solver::new()).is_certified());
        // Stopped early, the upper bound is the summary's.
        check(sides, eta, 0.1 * tolerance, Solver::new().max_iterations(1));
    }
}

#[test]
fn a_plane_in_high_dimension_is_solved_as_a_plane() {
    let mut sides = vec![1; 24];
    sides[..2].fill(150);
    let solution = check(&sides, 10.0, 1e-4, Solver::new());
    assert!(solution.is_certified() && solution.method() == Method::Grid, "{solution:?}");
}

#[test]
fn auto_takes_nystrom_for_a_curve_in_high_dimension() {
    let curve = |skew: f64| {
        // The paper's curve, whose k-th segment runs 1/k^2 along axis k.
        let lengths = || (1..=20).map(|axis| f64::from(axis).powi(-2));
        let point = |k: i32| {
            let travelled = lengths().sum::<f64>() * (f64::from(k) / 30_000.0).powf(skew);
            lengths().scan(travelled, |left, length| {
                let along = left.min(length);
                *left -= along;
                Some(along)
            })
        };
        nys_sink::Cloud::new((0..30_000).flat_map(point).collect(), 20).unwrap()
    };
    let solution = Solver::new().solve(&curve(1.0), &curve(0.5)).unwrap();
    assert!(solution.is_certified() && solution.method() == Method::Nystrom, "{solution:?}");
}

#[test]
fn auto_streams_when_neither_low_rank_nor_memory_will_do() {
    let solution = check(&[2; 11], 8.0, 1e-3, Solver::new().max_memory(2_000_000));
    assert!(solution.is_certified() && solution.method() == Method::Streamed, "{solution:?}");
}

#[test]
fn a_fixed_rank_gives_the_same_value_stored_or_recomputed() {
    let [stored, recomputed] = [1 << 30, 8 << 20]
        .map(|bytes| check(&[150, 150], 15.0, 1e-6, Solver::new().rank(150).max_memory(bytes)));
    assert!(
        stored.is_certified()
            && (stored.regularized_cost() - recomputed.regularized_cost()).abs() < 1e-9
    );
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    // Over two chunks of a sum, so that the order in which they are added matters.
    let long = 5 * numeric_core::CHUNK / 2;
    let random = &mut Random::new(7);
    let x = random.mild(long, 2, 0.0).cloud();
    for (method, columns) in [
        (Method::Grid, long),
        (Method::Local, long),
        (Method::Nystrom, long),
        (Method::Dense, 500),
        (Method::Streamed, 500),
    ] {
        let y = random.mild(columns, 2, 0.3).cloud();
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                let solution = Solver::new().eta(20.0).method(method).solve(&x, &y).unwrap();
                (format!("{solution:?}"), solution.plan().unwrap().barycentric_map().unwrap())
            })
        });
        assert!(one == three, "{} against {}", one.0, three.0);
    }
}
