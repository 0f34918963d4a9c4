//! Each operator keeps the contract of its trait, and the accuracy that it declares.

use kernel_exact::{Exponential, Gaussian, Kernel, Limits, Points};
use kernel_lowrank::{Grid, GridLayout, Nystrom, Sampler, Taylor};
use linear_operator::{LinearOperator, Real, check_conformance};
use proptest::prelude::*;

use crate::clouds::{cube, exact, gaussians, pairs, seeded};

fn operators<T: Real>(
    kernel: Gaussian,
    x: &Points,
    y: &Points,
    rank: usize,
) -> Vec<(&'static str, Box<dyn LinearOperator<T>>)> {
    let limits = Limits::new().with_max_memory(1 << 30);
    let no_memory = Limits::new().with_max_memory(0);
    let mut operators: Vec<(_, Box<dyn LinearOperator<T>>)> = Vec::new();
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
        operators.push(("thinned grid", Box::new(Grid::new(&layout.thinned(), x, y).unwrap())));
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
    let u = vector(x.len());
    let v = vector(y.len());
    for (name, operator) in operators::<T>(kernel, x, y, 10) {
        let mut right = u.clone();
        let mut left = v.clone();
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
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_operator_keeps_its_promise(
        (x, y) in pairs(prop_oneof![1..4usize, 4..12usize], 40),
        kernel in gaussians(0.001, 15.0),
        rank in 1..90usize,
    ) {
        all_conform::<f32>(kernel, &x, &y, rank);
        all_conform::<f64>(kernel, &x, &y, rank);
    }

    #[test]
    fn every_operator_has_the_adjoint_identity(
        (x, y) in pairs(1..10usize, 30),
        kernel in gaussians(0.01, 15.0),
    ) {
        adjoint_identity_holds::<f32>(kernel, &x, &y);
        adjoint_identity_holds::<f64>(kernel, &x, &y);
    }

    #[test]
    fn nystrom_takes_other_kernels(
        (x, y) in pairs(1..10usize, 30),
        eta in 0.1..20.0f64,
        rank in 1..70usize,
    ) {
        other_kernel_conforms(Exponential::new(eta).unwrap(), &x, &y, rank);
        other_kernel_conforms(Polynomial, &x, &y, rank);
    }
}

#[test]
fn operators_conform_across_many_tiles() {
    for dimension in 1..=3 {
        let x = cube(700, dimension, 0.0);
        let y = cube(270, dimension, 0.3);
        let kernel = Gaussian::new(12.0).unwrap();
        all_conform::<f32>(kernel, &x, &y, 61);
        all_conform::<f64>(kernel, &x, &y, 61);
    }
}
