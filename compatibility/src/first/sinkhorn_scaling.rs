//! The released API of `sinkhorn-scaling`.

use std::convert::identity;
use std::fmt::{Debug, Display};
use std::ops::ControlFlow;

use linear_operator::{LinearOperator, Real, Scaled, Weights, Workspace};
use sinkhorn_scaling::{Acceleration, Error, Iterate, Scaling, Sinkhorn, StopReason};

use crate::auto_traits::AutoTraits;

fn reexports() {
    let _: fn(sinkhorn_scaling::linear_operator::Weights) -> linear_operator::Weights = identity;
}

fn entropy() {
    let _: fn(&[f64]) -> f64 = sinkhorn_scaling::small::entropy;
}

fn kl_divergence() {
    let _: fn(&[f64], &[f64]) -> f64 = sinkhorn_scaling::small::kl_divergence;
}

fn objective() {
    let _: fn(&[f64], &[f64], f64) -> f64 = sinkhorn_scaling::small::objective;
}

fn paper_accuracy() {
    let _: fn(f64, f64, f64, usize) -> f64 = sinkhorn_scaling::small::paper_accuracy;
}

fn error_variants() {
    let _: Error = Error::Overflow;
    let _: fn(linear_operator::Error) -> Error = Error::Operator;
}

fn error_fields(it: Error) {
    match it {
        Error::WrongLength { what, found, expected, .. } => {
            let _: &'static str = what;
            let _: usize = found;
            let _: usize = expected;
        }
        Error::InvalidSetting { name, value, requirement, .. } => {
            let _: &'static str = name;
            let _: f64 = value;
            let _: &'static str = requirement;
        }
        Error::UnequalMass { rows, columns, .. } => {
            let _: f64 = rows;
            let _: f64 = columns;
        }
        _ => {}
    }
}

fn error_traits(
    it: Error,
) -> impl Debug + std::error::Error + Display + From<linear_operator::Error> + Send + Sync + Unpin {
    it
}

fn iterate() {
    let _: fn(&Iterate) -> &[f64] = Iterate::row_potentials;
    let _: fn(&Iterate) -> &[f64] = Iterate::column_potentials;
    let _: fn(&Iterate) -> Vec<f64> = Iterate::next_column_potentials;
    let _: fn(&Iterate, usize) -> f64 = Iterate::row_sum;
    let _: fn(&Iterate, usize) -> f64 = Iterate::column_sum;
    let _: fn(&Iterate) -> f64 = Iterate::mass;
    let _: fn(&Iterate) -> f64 = Iterate::marginal_error;
    let _: fn(&Iterate) -> f64 = Iterate::dual_objective;
    let _: fn(&Iterate) -> f64 = Iterate::entropic_objective;
    let _: fn(&Iterate) -> Option<f64> = Iterate::mean_log_kernel;
}

fn iterate_plan<T: Real, O: LinearOperator<T>>() {
    let _: fn(&Iterate, O) -> Scaled<O> = Iterate::plan::<T, O>;
}

fn iterate_traits(it: Iterate) -> impl Debug + AutoTraits {
    it
}

fn acceleration_variants() {
    let _: Acceleration = Acceleration::Plain;
    let _: Acceleration = Acceleration::Lbfgs;
}

fn acceleration() {
    const _: &[Acceleration] = Acceleration::CHOICES;
    let _: fn(Acceleration) -> &'static str = Acceleration::name;
}

fn acceleration_traits(
    it: Acceleration,
) -> impl Clone + Copy + Debug + Default + PartialEq + Eq + AutoTraits {
    it
}

fn sinkhorn() {
    let _: fn() -> Sinkhorn = Sinkhorn::new;
    let _: fn(f64) -> Sinkhorn = Sinkhorn::paper;
    let _: fn(Sinkhorn, f64) -> Sinkhorn = Sinkhorn::marginal_tolerance;
    let _: fn(Sinkhorn, usize) -> Sinkhorn = Sinkhorn::max_iterations;
    let _: fn(Sinkhorn, Acceleration) -> Sinkhorn = Sinkhorn::acceleration;
    let _: fn(Sinkhorn, f64) -> Sinkhorn = Sinkhorn::smoothing;
    let _: fn(Sinkhorn, f64) -> Sinkhorn = Sinkhorn::unbalanced;
    let _: fn(Sinkhorn, Vec<f64>) -> Sinkhorn = Sinkhorn::warm_start;
}

fn sinkhorn_solve<T: Real>(
    it: &Sinkhorn,
    operator: &(impl LinearOperator<T> + ?Sized),
    row_weights: &Weights,
    column_weights: &Weights,
) -> Result<Scaling, Error> {
    Sinkhorn::solve::<T>(it, operator, row_weights, column_weights)
}

fn sinkhorn_solve_observed<T: Real>(
    it: &Sinkhorn,
    operator: &(impl LinearOperator<T> + ?Sized),
    row_weights: &Weights,
    column_weights: &Weights,
    workspace: &mut Workspace<'_>,
    observer: impl FnMut(&Iterate, usize) -> ControlFlow<()>,
) -> Result<Scaling, Error> {
    Sinkhorn::solve_observed::<T>(it, operator, row_weights, column_weights, workspace, observer)
}

fn sinkhorn_traits(it: Sinkhorn) -> impl Clone + Debug + Default + AutoTraits {
    it
}

fn scaling() {
    let _: fn(&Scaling) -> &Iterate = Scaling::iterate;
    let _: fn(&Scaling) -> usize = Scaling::iterations;
    let _: fn(&Scaling) -> StopReason = Scaling::stop_reason;
}

fn scaling_traits(it: Scaling) -> impl Debug + AutoTraits {
    it
}

fn stop_reason_variants() {
    let _: StopReason = StopReason::Converged;
    let _: StopReason = StopReason::IterationLimit;
    let _: StopReason = StopReason::Stalled;
    let _: StopReason = StopReason::Observer;
    let _: StopReason = StopReason::Interrupted;
}

fn stop_reason_traits(it: StopReason) -> impl Clone + Copy + Debug + PartialEq + Eq + AutoTraits {
    it
}
