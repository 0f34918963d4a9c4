use kernel_exact::{Dense, Error, Exponential, Gaussian, Kernel, Limits, Points, Streamed};
use kernel_lowrank::{Grid, GridLayout, Nystrom, Sampler, Taylor};
use linear_operator::{Direction, LinearOperator, Real, Workspace, check_conformance};
use proptest::prelude::*;

use crate::clouds::{cube, exact, gaussians, pairs, seeded};

fn operators<T: Real>(
    kernel: Gaussian,
    x: &Points,
    y: &Points,
    rank: usize,
) -> Vec<(&'static str, Box<dyn LinearOperator<T>>)> {
    let (limits, no_memory) =
        (Limits::new().with_max_memory(1 << 30), Limits::new().with_max_memory(0));
    let potentials: Vec<f64> = (0..y.len()).map(|j| 100.0 + (j as f64).sin()).collect();
    let mut operators: Vec<(_, Box<dyn LinearOperator<T>>)> = vec![
        ("dense", Box::new(Dense::new(&kernel, x, y, &limits).unwrap())),
        ("rescaled", Box::new(Dense::rescaled(&kernel, x, y, &potentials, &limits).unwrap())),
        ("streamed", Box::new(Streamed::new(&kernel, x, y, 100.0 * T::RESOLUTION).unwrap())),
    ];
    let taylor = Taylor::new(kernel, x, y, rank % 4).unwrap();
    operators.push(("taylor", Box::new(taylor.build(&limits).unwrap())));
    operators.push(("recomputed taylor", Box::new(taylor.build(&no_memory).unwrap())));
    for &sampler in Sampler::CHOICES {
        let mut nystrom = Nystrom::new(kernel, x, y).unwrap().sampler(sampler);
        operators.push((sampler.name(), Box::new(nystrom.build_at_rank(rank, &limits).unwrap())));
        operators.push(("recomputed", Box::new(nystrom.build(&no_memory).unwrap())));
    }
    if let Ok(layout) = GridLayout::new(kernel, x, y, 1e-3) {
        operators.push(("grid", Box::new(Grid::new(&layout, x, y).unwrap())));
    }
    operators
}

fn all_conform<T: Real>(kernel: Gaussian, x: &Points, y: &Points, rank: usize) {
    for (name, operator) in operators::<T>(kernel, x, y, rank) {
        check_conformance(&operator, exact(kernel, x, y))
            .unwrap_or_else(|violation| panic!("{name}: {violation}"));
    }
}

fn adjoint_identity_holds<T: Real>(kernel: Gaussian, x: &Points, y: &Points) {
    let vector =
        |len: usize| (0..len).map(|k| T::narrow((1.0 + k as f64).sin())).collect::<Vec<_>>();
    let dot = |a: &[T], b: &[T]| a.iter().zip(b).map(|(a, b)| a.widen() * b.widen()).sum::<f64>();
    let (u, v) = (vector(x.len()), vector(y.len()));
    for (name, operator) in operators::<T>(kernel, x, y, 10) {
        let (mut right, mut left) = (u.clone(), v.clone());
        operator.apply(&v, &mut right);
        operator.apply_transpose(&u, &mut left);
        let slack = (T::RESOLUTION * 64.0).max(1e-10) * (x.len() * y.len()) as f64;
        assert!((dot(&u, &right) - dot(&left, &v)).abs() <= slack, "{name}");
    }
}

/// Positive semidefinite, with a diagonal that varies and no vectorised tile.
#[derive(Clone, Copy)]
struct Polynomial;

impl Kernel for Polynomial {
    fn evaluate(&self, x: &[f64], y: &[f64]) -> f64 {
        (2.0 + x.iter().zip(y).map(|(a, b)| a * b).sum::<f64>()).powi(3)
    }
}

fn other_kernel_conforms(
    kernel: impl Kernel + Copy + 'static,
    x: &Points,
    y: &Points,
    rank: usize,
) {
    let mut nystrom = Nystrom::new(kernel, x, y).unwrap();
    check_conformance(
        &nystrom.build_at_rank::<f64>(rank, &Limits::new()).unwrap(),
        exact(kernel, x, y),
    )
    .unwrap();
    check_conformance(&nystrom.build::<f32>(&Limits::new()).unwrap(), exact(kernel, x, y)).unwrap();
    check_conformance(
        &Dense::<f64>::new(&kernel, x, y, &Limits::new()).unwrap(),
        exact(kernel, x, y),
    )
    .unwrap();
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_operator_keeps_its_promise((x, y) in pairs(prop_oneof![1..4usize, 4..12usize], 40), kernel in gaussians(0.001, 15.0), rank in 1..90usize) {
        all_conform::<f32>(kernel, &x, &y, rank);
        all_conform::<f64>(kernel, &x, &y, rank);
    }

    #[test]
    fn every_operator_has_the_adjoint_identity((x, y) in pairs(1..10usize, 30), kernel in gaussians(0.01, 15.0)) {
        adjoint_identity_holds::<f32>(kernel, &x, &y);
        adjoint_identity_holds::<f64>(kernel, &x, &y);
    }

    #[test]
    fn nystrom_and_dense_take_other_kernels((x, y) in pairs(1..10usize, 30), eta in 0.1..20.0f64, rank in 1..70usize) {
        other_kernel_conforms(Exponential::new(eta).unwrap(), &x, &y, rank);
        other_kernel_conforms(Polynomial, &x, &y, rank);
    }
}

#[test]
fn operators_conform_across_many_tiles() {
    for dimension in 1..=3 {
        let (x, y, kernel) =
            (cube(700, dimension, 0.0), cube(270, dimension, 0.3), Gaussian::new(12.0).unwrap());
        all_conform::<f32>(kernel, &x, &y, 61);
        all_conform::<f64>(kernel, &x, &y, 61);
    }
}

fn pruning_is_accurate<T: Real>(dimension: usize, eta: f64, tolerance: f64) {
    let (x, y) = (cube(1500, dimension, 0.0), cube(1100, dimension, 0.4));
    let (xs, ys) = (x.to_vec(), y.to_vec());
    // Potentials that send each point far from itself, with roughness and some zero weights.
    let log = |(j, y): (usize, &[f64])| {
        if j % 50 == 7 {
            f64::NEG_INFINITY
        } else {
            eta * (0.6 * y[0] + 0.4 * y[0] * y[0]) + 3.0 * (j as f64).sin()
        }
    };
    let logs: Vec<f64> = ys.chunks(dimension).enumerate().map(log).collect();
    let operator = Streamed::<T>::new(&Gaussian::new(eta).unwrap(), &x, &y, tolerance).unwrap();
    let mut sums = vec![0.0; x.len()];
    operator.log_apply(Direction::Forward, &logs, &mut sums, &mut Workspace::default()).unwrap();
    let best = operator.largest_terms(Direction::Forward, &logs, 3);
    for ((x, sum), best) in xs.chunks(dimension).zip(sums).zip(best.chunks(3)) {
        let cost = |y: &[f64]| x.iter().zip(y).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        let mut terms: Vec<(usize, f64)> = ys
            .chunks(dimension)
            .zip(&logs)
            .map(|(y, log)| log - eta * cost(y))
            .enumerate()
            .collect();
        terms.sort_by(|a, b| b.1.total_cmp(&a.1));
        let expected =
            terms[0].1 + terms.iter().map(|term| (term.1 - terms[0].1).exp()).sum::<f64>().ln();
        assert!(
            (sum - expected).abs() <= operator.accuracy().unwrap().product(),
            "{sum} is not {expected}"
        );
        assert!(
            best.iter()
                .zip(terms)
                .all(|(found, expected)| found.0 == expected.0
                    && (found.1 - expected.1).abs() < 1e-8)
        );
    }
}

#[test]
fn pruned_sums_and_largest_terms_match_the_full_ones() {
    for (dimension, eta) in [(1, 1e5), (2, 3e3), (3, 1e3), (3, 30.0), (5, 300.0)] {
        pruning_is_accurate::<f32>(dimension, eta, 2e-5);
        pruning_is_accurate::<f32>(dimension, eta, 1e-2);
        pruning_is_accurate::<f64>(dimension, eta, 1e-12);
    }
}

#[test]
fn a_dense_kernel_beyond_the_budget_is_refused_before_it_is_allocated() {
    // Its 8 TB could not be allocated.
    let (points, kernel) =
        (Points::new(vec![0.0f32; 1_000_000], 1).unwrap(), Gaussian::new(1.0).unwrap());
    let outcome = Dense::<f64>::new(&kernel, &points, &points, &Limits::new());
    assert!(matches!(outcome, Err(Error::OverBudget { needed, .. }) if needed == 8e12));
}
