//! Outside help cannot spoil the iteration.

use std::ops::ControlFlow;

use linear_operator::{Matrix, Weights, Workspace};
use sinkhorn_scaling::{Iterate, Preconditioner, Sinkhorn};

/// As a coarse model does that rounding error has misled.
struct Drifting;

impl Preconditioner for Drifting {
    fn extra_step(&mut self, _: &Iterate, deficits: &[f64]) -> Option<Vec<f64>> {
        Some(vec![1e6 * deficits[0]; deficits.len()])
    }
}

#[test]
fn no_constant_builds_up_in_balanced_potentials() {
    let kernel = Matrix::from_fn(9, 7, |i, j| (-0.3 * (i as f64 - j as f64).powi(2)).exp());
    let [p, q] = [9, 7].map(|len| Weights::uniform(len).unwrap());
    let go_on = |_: &Iterate, _| ControlFlow::Continue(());
    let scaling = Sinkhorn::new()
        .marginal_tolerance(1e-12)
        .solve_preconditioned(&kernel, &p, &q, &mut Workspace::default(), &mut Drifting, go_on)
        .unwrap();
    assert!(scaling.iterate().marginal_error() <= 1e-12);
    assert!(scaling.iterate().column_potentials().iter().all(|g| g.abs() < 10.0));
}
