//! The released API of `nys-sink`.

use std::convert::identity;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::ControlFlow;
use std::time::Duration;

use kernel_exact::{Limits, Points};
use kernel_lowrank::Sampler;
use linear_operator::{LinearOperator, Real};
use nys_sink::{
    Cloud, Divergence, Error, Gradients, Matches, Method, OperatorRequest, Plan, Potentials,
    Precision, Progress, Solution, Solver, StopReason, WarmStart,
};
use sinkhorn_scaling::Acceleration;

use crate::auto_traits::AutoTraits;

fn reexports() {
    let _: fn(nys_sink::Points) -> kernel_exact::Points = identity;
    let _: fn(nys_sink::Sampler) -> kernel_lowrank::Sampler = identity;
    let _: fn(nys_sink::linear_operator::Weights) -> linear_operator::Weights = identity;
    let _: fn(nys_sink::Direction) -> linear_operator::Direction = identity;
    let _: fn(
        Box<dyn nys_sink::LinearOperator<f64>>,
    ) -> Box<dyn linear_operator::LinearOperator<f64>> = identity;
    let _: fn(nys_sink::Acceleration) -> sinkhorn_scaling::Acceleration = identity;
}

fn cloud_new<T: Real>() {
    let _: fn(Vec<T>, usize) -> Result<Cloud, Error> = Cloud::new::<T>;
}

fn cloud() {
    let _: fn(Cloud, Vec<f64>) -> Result<Cloud, Error> = Cloud::with_weights;
    let _: fn(&Cloud) -> Cloud = Cloud::normalized;
    let _: fn(&Cloud) -> usize = Cloud::len;
    let _: fn(&Cloud) -> usize = Cloud::dimension;
    let _: fn(&Cloud) -> &Points = Cloud::points;
}

fn cloud_traits(it: Cloud) -> impl Clone + Debug + AutoTraits {
    it
}

fn divergence() {
    let _: fn(&Divergence) -> f64 = Divergence::value;
    let _: fn(&Divergence) -> f64 = Divergence::lower_bound;
    let _: fn(&Divergence) -> f64 = Divergence::upper_bound;
    let _: fn(&Divergence) -> Result<Gradients, Error> = Divergence::gradients;
}

fn divergence_traits(it: Divergence) -> impl Clone + Debug + Send + Sync + Unpin {
    it
}

fn error_variants() {
    let _: Error = Error::NoPlan;
    let _: fn(Box<dyn std::error::Error + Send + Sync>) -> Error = Error::CustomOperator;
    let _: fn(linear_operator::Error) -> Error = Error::Operator;
    let _: fn(kernel_exact::Error) -> Error = Error::Kernel;
    let _: fn(kernel_lowrank::Error) -> Error = Error::LowRank;
    let _: fn(sinkhorn_scaling::Error) -> Error = Error::Scaling;
    let _: fn(transport_round::Error) -> Error = Error::Round;
}

fn error_fields(it: Error) {
    match it {
        Error::DimensionMismatch { source_dimension, target_dimension, .. } => {
            let _: usize = source_dimension;
            let _: usize = target_dimension;
        }
        Error::WrongLength { what, found, points, .. } => {
            let _: &'static str = what;
            let _: usize = found;
            let _: usize = points;
        }
        Error::InvalidSetting { name, value, requirement, .. } => {
            let _: &'static str = name;
            let _: f64 = value;
            let _: &'static str = requirement;
        }
        Error::ConflictingSettings { reason, .. } => {
            let _: &'static str = reason;
        }
        Error::ToleranceOutOfReach { tolerance, floor, precision, .. } => {
            let _: f64 = tolerance;
            let _: f64 = floor;
            let _: Precision = precision;
        }
        Error::TauOutOfReach { tau, floor, .. } => {
            let _: f64 = tau;
            let _: f64 = floor;
        }
        _ => {}
    }
}

fn error_traits(
    it: Error,
) -> impl Debug
+ std::error::Error
+ Display
+ From<linear_operator::Error>
+ From<kernel_exact::Error>
+ From<transport_round::Error>
+ From<kernel_lowrank::Error>
+ From<sinkhorn_scaling::Error>
+ Send
+ Sync
+ Unpin {
    it
}

fn gradients() {
    let _: fn(&Gradients) -> &[f64] = Gradients::source_coordinates;
    let _: fn(&Gradients) -> &[f64] = Gradients::target_coordinates;
    let _: fn(&Gradients) -> &[f64] = Gradients::source_weights;
    let _: fn(&Gradients) -> &[f64] = Gradients::target_weights;
}

fn gradients_traits(it: Gradients) -> impl Clone + Debug + AutoTraits {
    it
}

fn method_variants() {
    let _: Method = Method::Auto;
    let _: Method = Method::Nystrom;
    let _: Method = Method::Grid;
    let _: Method = Method::Taylor;
    let _: Method = Method::Dense;
    let _: Method = Method::Streamed;
    let _: Method = Method::Paper;
    let _: Method = Method::Custom;
}

fn method() {
    const _: &[Method] = Method::CHOICES;
    let _: fn(Method) -> &'static str = Method::name;
}

fn method_traits(
    it: Method,
) -> impl Clone + Copy + Debug + Default + PartialEq + Eq + Hash + Display + AutoTraits {
    it
}

fn precision_variants() {
    let _: Precision = Precision::Auto;
    let _: Precision = Precision::F32;
    let _: Precision = Precision::F64;
}

fn precision() {
    const _: &[Precision] = Precision::CHOICES;
    let _: fn(Precision) -> &'static str = Precision::name;
}

fn precision_traits(
    it: Precision,
) -> impl Clone + Copy + Debug + Default + PartialEq + Eq + Hash + Display + AutoTraits {
    it
}

fn warm_start_variants() {
    let _: WarmStart = WarmStart::Auto;
    let _: WarmStart = WarmStart::Cold;
    let _: fn(Potentials) -> WarmStart = WarmStart::Potentials;
}

fn warm_start_traits(it: WarmStart) -> impl Clone + Debug + Default + AutoTraits {
    it
}

fn matches() {
    let _: fn(&Matches) -> usize = Matches::count;
    let _: fn(&Matches) -> &[usize] = Matches::indices;
    let _: fn(&Matches) -> &[f64] = Matches::masses;
}

fn matches_traits(it: Matches) -> impl Clone + Debug + AutoTraits {
    it
}

fn plan() {
    let _: fn(&Plan, usize) -> Result<Vec<f64>, Error> = Plan::row;
    let _: fn(&Plan, usize) -> Result<Matches, Error> = Plan::best_matches;
    let _: fn(&Plan) -> Result<Vec<f64>, Error> = Plan::to_dense;
    let _: fn(&Plan) -> Result<Vec<f64>, Error> = Plan::barycentric_map;
    let _: fn(&Plan, f64) -> Result<Vec<f64>, Error> = Plan::interpolate;
    let _: fn(&Plan, &Points) -> Result<Vec<f64>, Error> = Plan::map_points;
}

fn plan_traits(it: Plan) -> impl LinearOperator<f64> + Debug + Send + Sync + Unpin {
    it
}

fn potentials() {
    let _: fn(Vec<f64>, Vec<f64>) -> Result<Potentials, Error> = Potentials::new;
    let _: fn(&Potentials) -> &[f64] = Potentials::source;
    let _: fn(&Potentials) -> &[f64] = Potentials::target;
}

fn potentials_traits(it: Potentials) -> impl Clone + Debug + AutoTraits {
    it
}

fn progress() {
    let _: fn(&Progress) -> usize = Progress::iterations;
    let _: fn(&Progress) -> f64 = Progress::lower_bound;
    let _: fn(&Progress) -> f64 = Progress::upper_bound;
    let _: fn(&Progress) -> f64 = Progress::tolerance;
}

fn progress_traits(it: Progress) -> impl Clone + Copy + Debug + AutoTraits {
    it
}

fn operator_request<'a>() {
    let _: fn(&OperatorRequest<'a>) -> &'a Points = OperatorRequest::rows;
    let _: fn(&OperatorRequest<'a>) -> &'a Points = OperatorRequest::columns;
    let _: fn(&OperatorRequest<'a>) -> f64 = OperatorRequest::eta;
    let _: fn(&OperatorRequest<'a>) -> f64 = OperatorRequest::tolerance;
    let _: fn(&OperatorRequest<'a>) -> Limits<'a> = OperatorRequest::limits;
}

fn operator_request_traits<'a>(
    it: OperatorRequest<'a>,
) -> impl Clone + Copy + Debug + Send + Sync + Unpin {
    it
}

fn solution() {
    let _: fn(&Solution) -> f64 = Solution::sinkhorn_distance;
    let _: fn(&Solution) -> f64 = Solution::lower_bound;
    let _: fn(&Solution) -> f64 = Solution::upper_bound;
    let _: fn(&Solution) -> f64 = Solution::regularized_cost;
    let _: fn(&Solution) -> Option<f64> = Solution::transport_cost;
    let _: fn(&Solution) -> Option<&Divergence> = Solution::divergence;
    let _: fn(&Solution) -> bool = Solution::is_certified;
    let _: fn(&Solution) -> StopReason = Solution::stop_reason;
    let _: fn(&Solution) -> Option<f64> = Solution::estimated_error;
    let _: fn(&Solution) -> f64 = Solution::eta;
    let _: fn(&Solution) -> f64 = Solution::tolerance;
    let _: fn(&Solution) -> Method = Solution::method;
    let _: fn(&Solution) -> Precision = Solution::precision;
    let _: fn(&Solution) -> Option<usize> = Solution::rank;
    let _: fn(&Solution) -> usize = Solution::iterations;
    let _: fn(&Solution) -> Option<f64> = Solution::marginal_error;
    let _: fn(&Solution) -> Option<f64> = Solution::mass;
    let _: fn(&Solution) -> Result<Plan, Error> = Solution::plan;
    let _: fn(&Solution) -> Result<Potentials, Error> = Solution::potentials;
    let _: fn(&Solution) -> Result<Gradients, Error> = Solution::gradients;
}

fn solution_traits(it: Solution) -> impl Clone + Debug + Send + Sync + Unpin {
    it
}

fn stop_reason_variants() {
    let _: StopReason = StopReason::Certified;
    let _: StopReason = StopReason::Converged;
    let _: StopReason = StopReason::IterationLimit;
    let _: StopReason = StopReason::TimeLimit;
    let _: StopReason = StopReason::Interrupted;
    let _: StopReason = StopReason::Stalled;
    let _: StopReason = StopReason::OperatorError;
}

fn stop_reason() {
    let _: fn(StopReason) -> &'static str = StopReason::name;
    let _: fn(StopReason) -> bool = StopReason::is_success;
}

fn stop_reason_traits(
    it: StopReason,
) -> impl Clone + Copy + Debug + PartialEq + Eq + Display + AutoTraits {
    it
}

fn solver() {
    let _: fn() -> Solver = Solver::new;
    let _: fn(Solver, f64) -> Solver = Solver::eta;
    let _: fn(Solver, f64) -> Solver = Solver::reg;
    let _: fn(Solver, f64) -> Solver = Solver::blur;
    let _: fn(Solver, f64) -> Solver = Solver::tolerance;
    let _: fn(Solver, f64) -> Solver = Solver::marginal_tolerance;
    let _: fn(Solver, f64) -> Solver = Solver::unbalanced;
    let _: fn(Solver, bool) -> Solver = Solver::divergence;
    let _: fn(Solver, Method) -> Solver = Solver::method;
    let _: fn(Solver, usize) -> Solver = Solver::rank;
    let _: fn(Solver, Sampler) -> Solver = Solver::sampler;
    let _: fn(Solver, Precision) -> Solver = Solver::precision;
    let _: fn(Solver, u64) -> Solver = Solver::seed;
    let _: fn(Solver, bool) -> Solver = Solver::align;
    let _: fn(Solver, Acceleration) -> Solver = Solver::acceleration;
    let _: fn(Solver, WarmStart) -> Solver = Solver::warm_start;
    let _: fn(Solver, usize) -> Solver = Solver::max_memory;
    let _: fn(Solver, usize) -> Solver = Solver::max_iterations;
    let _: fn(Solver, Duration) -> Solver = Solver::time_limit;
    let _: fn(&Solver, &Cloud, &Cloud) -> Result<Solution, Error> = Solver::solve;
}

fn solver_observer(
    it: Solver,
    observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
) -> Solver {
    Solver::observer(it, observer)
}

fn solver_solve_with<T: Real, O: LinearOperator<T> + 'static>(
    it: &Solver,
    source: &Cloud,
    target: &Cloud,
    build: impl Fn(&OperatorRequest<'_>) -> Result<O, Box<dyn std::error::Error + Send + Sync>> + Sync,
) -> Result<Solution, Error> {
    Solver::solve_with::<T, O>(it, source, target, build)
}

fn solver_traits(it: Solver) -> impl Clone + Default + Debug + Send + Sync + Unpin {
    it
}
