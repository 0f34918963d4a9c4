//! Each operator keeps the contract of its trait, and the accuracy that it declares.

use kernel_exact::{
    Dense, Exponential, Gaussian, Kernel, Limits, Partition, Points, Split, Streamed,
};
use linear_operator::{Direction, LinearOperator, Real, Workspace, check_conformance};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::clouds::{
    Polynomial, assert_close, at_pairs, cube, log_sum_exp, log_terms, rough_potentials,
};

/// Up to `most` points in the unit ball: many on its sphere, where the bounds are tight, and some
/// repeated.
fn ball(dimension: usize, most: usize) -> impl Strategy<Value = Points> {
    let directions = prop::collection::vec(-1.0..1.0f64, dimension);
    let radii = prop_oneof![Just(1.0), 0.0..1.0f64];
    let repeated = (directions, radii, 1..3usize).prop_map(|(direction, radius, copies)| {
        let norm = direction.iter().map(|x| x * x).sum::<f64>().sqrt().max(1e-9);
        direction.iter().map(|x| x / norm * radius).collect::<Vec<_>>().repeat(copies)
    });
    prop::collection::vec(repeated, 1..=most / 2)
        .prop_map(move |points| Points::new(points.concat(), dimension).unwrap())
}

/// Half of them in the dimensions that have code of their own.
fn pairs(most: usize) -> impl Strategy<Value = (Points, Points)> {
    prop_oneof![1..4usize, 4..12usize].prop_flat_map(move |d| (ball(d, most), ball(d, most)))
}

/// With eta spread evenly in its logarithm.
fn gaussians(low: f64, high: f64) -> impl Strategy<Value = Gaussian> {
    (low.ln()..high.ln()).prop_map(|log| Gaussian::new(log.exp()).unwrap())
}

fn operators<T: Real>(
    kernel: Gaussian,
    x: &Points,
    y: &Points,
) -> [(&'static str, Box<dyn LinearOperator<T>>); 4] {
    let limits = Limits::new().with_max_memory(1 << 30);
    let potentials: Vec<f64> = (0..y.len()).map(|j| 100.0 + (j as f64).sin()).collect();
    // A cloud of one or two points has no stray.
    let [rows, columns] = [x, y].map(|points| {
        Partition::new(points, &(2..points.len()).step_by(3).collect::<Vec<_>>()).unwrap()
    });
    let bulk = Dense::new(&kernel, rows.bulk(), columns.bulk(), &limits).unwrap();
    [
        (
            "split",
            Box::new(Split::new(bulk, &kernel, &rows, &columns, 100.0 * T::RESOLUTION).unwrap()),
        ),
        ("dense", Box::new(Dense::new(&kernel, x, y, &limits).unwrap())),
        ("rescaled", Box::new(Dense::rescaled(&kernel, x, y, &potentials, &limits).unwrap())),
        ("streamed", Box::new(Streamed::new(&kernel, x, y, 100.0 * T::RESOLUTION).unwrap())),
    ]
}

fn all_conform<T: Real>(kernel: Gaussian, x: &Points, y: &Points) {
    let exact = at_pairs(x, y, |x, y| kernel.evaluate(x, y));
    for (name, operator) in operators::<T>(kernel, x, y) {
        check_conformance(&operator, &exact)
            .unwrap_or_else(|violation| panic!("{name}: {violation}"));
    }
}

fn adjoint_identity_holds<T: Real>(kernel: Gaussian, x: &Points, y: &Points) {
    let vector =
        |len: usize| (0..len).map(|k| T::narrow((1.0 + k as f64).sin())).collect::<Vec<_>>();
    let dot = |a: &[T], b: &[T]| a.iter().zip(b).map(|(a, b)| a.widen() * b.widen()).sum::<f64>();
    let u = vector(x.len());
    let v = vector(y.len());
    let slack = (T::RESOLUTION * 64.0).max(1e-10) * (x.len() * y.len()) as f64;
    for (name, operator) in operators::<T>(kernel, x, y) {
        let mut forward = vec![T::ZERO; x.len()];
        let mut transposed = vec![T::ZERO; y.len()];
        operator.apply(&v, &mut forward);
        operator.apply_transpose(&u, &mut transposed);
        assert!((dot(&u, &forward) - dot(&transposed, &v)).abs() <= slack, "{name}");
    }
}

fn dense_conforms<T: Real>(kernel: &dyn Kernel, x: &Points, y: &Points) {
    let operator = Dense::<T>::new(kernel, x, y, &Limits::new()).unwrap();
    check_conformance(&operator, at_pairs(x, y, |x, y| kernel.evaluate(x, y))).unwrap();
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_operator_keeps_its_promise((x, y) in pairs(40), kernel in gaussians(0.001, 15.0)) {
        all_conform::<f32>(kernel, &x, &y);
        all_conform::<f64>(kernel, &x, &y);
    }

    #[test]
    fn every_operator_has_the_adjoint_identity(
        (x, y) in pairs(30),
        kernel in gaussians(0.01, 15.0),
    ) {
        adjoint_identity_holds::<f32>(kernel, &x, &y);
        adjoint_identity_holds::<f64>(kernel, &x, &y);
    }

    #[test]
    fn the_dense_operator_takes_other_kernels((x, y) in pairs(30), eta in 0.1..20.0f64) {
        for kernel in [&Exponential::new(eta).unwrap() as &dyn Kernel, &Polynomial] {
            dense_conforms::<f32>(kernel, &x, &y);
            dense_conforms::<f64>(kernel, &x, &y);
        }
    }
}

#[test]
fn operators_conform_across_many_tiles() {
    let kernel = Gaussian::new(12.0).unwrap();
    for dimension in 1..=3 {
        let x = cube(700, dimension, 0.0);
        let y = cube(270, dimension, 0.3);
        all_conform::<f32>(kernel, &x, &y);
        all_conform::<f64>(kernel, &x, &y);
    }
}

/// A product in the log domain, with its sums computed in full.
struct FullProduct {
    eta: f64,
    x: Points,
    y: Points,
    logs: Vec<f64>,
    sums: Vec<f64>,
}

impl FullProduct {
    fn new(eta: f64, x: Points, y: Points) -> Self {
        let logs = rough_potentials(eta, &y);
        let sums = log_terms(eta, &x, &y, &logs).iter().map(|terms| log_sum_exp(terms)).collect();
        Self { eta, x, y, logs, sums }
    }

    /// Checks the streamed product, and the transposed one with the clouds exchanged.
    fn check<T: Real>(&self, tolerance: f64) {
        let kernel = Gaussian::new(self.eta).unwrap();
        for direction in [Direction::Forward, Direction::Transpose] {
            let (rows, columns) = direction.output_input(&self.x, &self.y);
            let operator = Streamed::<T>::new(&kernel, rows, columns, tolerance).unwrap();
            let promised = operator.accuracy().unwrap().product();
            // A promise far above the tolerance would be kept for nothing.
            assert!(promised <= tolerance + 1e-14 * self.eta.max(1.0) * self.x.dimension() as f64);
            let mut sums = vec![f64::NAN; self.x.len()];
            operator
                .log_apply(direction, &self.logs, &mut sums, &mut Workspace::default())
                .unwrap();
            for (&found, &expected) in sums.iter().zip(&self.sums) {
                assert_close(found, expected, promised);
            }
        }
    }

    fn check_each_precision(&self) {
        self.check::<f32>(1e-2);
        self.check::<f32>(2e-5);
        self.check::<f64>(1e-12);
    }
}

#[test]
fn pruned_sums_stay_within_the_tolerance_at_sharp_eta() {
    for (dimension, eta) in [(1, 1e5), (2, 3e3), (3, 1e3), (3, 30.0), (5, 300.0), (8, 300.0)] {
        let x = cube(1500, dimension, 0.0);
        let y = cube(1100, dimension, 0.4);
        FullProduct::new(eta, x, y).check_each_precision();
    }
}

#[test]
fn sums_over_unsorted_clouds_stay_within_the_tolerance_at_sharp_eta() {
    // Clouds are left unsorted against a few points, and in high dimension.
    for (rows, dimension) in [(100, 2), (300, 9), (300, 20)] {
        let x = cube(rows, dimension, 0.0);
        let y = cube(600, dimension, 0.4);
        FullProduct::new(1e3, x, y).check_each_precision();
    }
}
