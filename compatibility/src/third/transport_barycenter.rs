//! The items of `transport-barycenter`.

use std::fmt::Debug;
use std::ops::ControlFlow;
use std::time::Duration;

use linear_operator::{LinearOperator, Real, Weights};
use nys_sink::{Cloud, CostMatrix, Density, Progress, StopReason};
use transport_barycenter::{Barycenter, BarycenterSolver, DensityBarycenter, Error};

use crate::auto_traits::AutoTraits;

fn error() {
    let _: Error = Error::NoInputs;
    let _: Error = Error::Diverged;
    let _: fn(nys_sink::Error) -> Error = Error::Transport;
}

fn barycenter() {
    let _: fn(&Barycenter) -> &Cloud = Barycenter::cloud;
    let _: fn(&Barycenter) -> f64 = Barycenter::objective;
    let _: fn(&Barycenter) -> f64 = Barycenter::objective_error;
    let _: fn(&Barycenter) -> f64 = Barycenter::reg;
    let _: fn(&Barycenter) -> usize = Barycenter::iterations;
    let _: fn(&Barycenter) -> bool = Barycenter::converged;
    let _: fn(&Barycenter) -> StopReason = Barycenter::stop_reason;
    let _: fn(&Barycenter) -> Option<String> = Barycenter::warning;
}

fn density_barycenter() {
    let _: fn(&DensityBarycenter) -> &[f64] = DensityBarycenter::masses;
    let _: fn(DensityBarycenter) -> Vec<f64> = DensityBarycenter::into_masses;
    let _: fn(&DensityBarycenter) -> f64 = DensityBarycenter::marginal_error;
    let _: fn(&DensityBarycenter) -> Option<f64> = DensityBarycenter::reg;
    let _: fn(&DensityBarycenter) -> usize = DensityBarycenter::iterations;
    let _: fn(&DensityBarycenter) -> bool = DensityBarycenter::converged;
    let _: fn(&DensityBarycenter) -> StopReason = DensityBarycenter::stop_reason;
    let _: fn(&DensityBarycenter) -> Option<String> = DensityBarycenter::warning;
}

fn barycenter_solver() {
    let _: fn(&BarycenterSolver, &[Density]) -> Result<DensityBarycenter, Error> =
        BarycenterSolver::of_densities;
    let _: fn(&BarycenterSolver, &[Weights], &CostMatrix) -> Result<DensityBarycenter, Error> =
        BarycenterSolver::of_histograms;
    let _: fn(&BarycenterSolver, &[Cloud]) -> Result<Barycenter, Error> =
        BarycenterSolver::of_clouds;
    let _: fn() -> BarycenterSolver = BarycenterSolver::new;
    let _: fn(BarycenterSolver, Vec<f64>) -> BarycenterSolver = BarycenterSolver::shares;
    let _: fn(BarycenterSolver, f64) -> BarycenterSolver = BarycenterSolver::reg;
    let _: fn(BarycenterSolver, bool) -> BarycenterSolver = BarycenterSolver::debiased;
    let _: fn(BarycenterSolver, usize) -> BarycenterSolver = BarycenterSolver::size;
    let _: fn(BarycenterSolver, f64) -> BarycenterSolver = BarycenterSolver::tolerance;
    let _: fn(BarycenterSolver, u64) -> BarycenterSolver = BarycenterSolver::seed;
    let _: fn(BarycenterSolver, usize) -> BarycenterSolver = BarycenterSolver::max_iterations;
    let _: fn(BarycenterSolver, usize) -> BarycenterSolver = BarycenterSolver::max_memory;
    let _: fn(BarycenterSolver, Duration) -> BarycenterSolver = BarycenterSolver::time_limit;
}

fn error_fields(it: Error) {
    match it {
        Error::InvalidSetting { name, value, requirement, .. } => {
            let _: &'static str = name;
            let _: f64 = value;
            let _: &'static str = requirement;
        }
        Error::ConflictingSettings { reason, .. } => {
            let _: &'static str = reason;
        }
        Error::ShareCount { found, inputs, .. } => {
            let _: usize = found;
            let _: usize = inputs;
        }
        Error::InvalidShare { index, value, .. } => {
            let _: usize = index;
            let _: f64 = value;
        }
        Error::Mismatch { index, what, found, expected, remedy, .. } => {
            let _: usize = index;
            let _: &'static str = what;
            let _: String = found;
            let _: String = expected;
            let _: &'static str = remedy;
        }
        Error::OverBudget { bytes, .. } => {
            let _: f64 = bytes;
        }
        Error::Stopped { reason, .. } => {
            let _: StopReason = reason;
        }
        _ => {}
    }
}

fn error_traits(it: Error) -> impl std::error::Error + Send + Sync + Unpin {
    it
}

fn barycenter_traits(it: Barycenter) -> impl Clone + Debug + AutoTraits {
    it
}

fn density_barycenter_traits(it: DensityBarycenter) -> impl Clone + Debug + AutoTraits {
    it
}

fn barycenter_solver_with_kernel<T: Real>(
    it: &BarycenterSolver,
    histograms: &[Weights],
    kernel: &impl LinearOperator<T>,
) -> Result<DensityBarycenter, Error> {
    BarycenterSolver::with_kernel(it, histograms, kernel)
}

fn barycenter_solver_observer(
    it: BarycenterSolver,
    observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
) -> BarycenterSolver {
    BarycenterSolver::observer(it, observer)
}

fn barycenter_solver_traits(
    it: BarycenterSolver,
) -> impl Clone + Debug + Default + Send + Sync + Unpin {
    it
}

fn conversions() {
    let _: fn(nys_sink::Error) -> Error = Error::from;
    let _: fn(kernel_exact::Error) -> Error = Error::from;
    let _: fn(linear_operator::Error) -> Error = Error::from;
    let _: fn(StopReason) -> Error = Error::from;
}
