//! The additions to `sinkhorn-scaling`.

use std::ops::ControlFlow;

use linear_operator::{LinearOperator, Real, Weights, Workspace};
use sinkhorn_scaling::{Error, Iterate, Preconditioner, Scaling, Sinkhorn};

fn iterate() {
    let _: fn(&Iterate) -> f64 = Iterate::pointwise_error;
    let _: fn(&Iterate, usize) -> f64 = Iterate::log_target;
    let _: fn(&Iterate, usize) -> f64 = Iterate::log_deficit;
}

fn sinkhorn() {
    let _: fn(Sinkhorn, f64) -> Sinkhorn = Sinkhorn::pointwise_tolerance;
    let _: fn(Sinkhorn, bool) -> Sinkhorn = Sinkhorn::symmetric;
    let _: fn(Sinkhorn, f64, f64) -> Sinkhorn = Sinkhorn::penalties;
}

fn solve_preconditioned<T: Real>(
    it: &Sinkhorn,
    operator: &(impl LinearOperator<T> + ?Sized),
    weights: &Weights,
    workspace: &mut Workspace<'_>,
    preconditioner: &mut dyn Preconditioner,
    observer: impl FnMut(&Iterate, usize) -> ControlFlow<()>,
) -> Result<Scaling, Error> {
    it.solve_preconditioned::<T>(operator, weights, weights, workspace, preconditioner, observer)
}

struct Least;

impl Preconditioner for Least {
    fn extra_step(&mut self, _: &Iterate, _: &[f64]) -> Option<Vec<f64>> {
        None
    }
}

struct Whole;

impl Preconditioner for Whole {
    fn extra_step(&mut self, _: &Iterate, _: &[f64]) -> Option<Vec<f64>> {
        None
    }

    fn has_whole_steps(&self) -> bool {
        true
    }

    fn whole_step(&mut self, _: &Iterate) -> Option<Vec<f64>> {
        None
    }
}
