//! The additions to `nys-sink`.

use std::convert::identity;
use std::fmt::Debug;
use std::time::Duration;

use kernel_exact::Limits;
use linear_operator::{LinearOperator, Weights};
use nys_sink::distributed::{Entry, Layout, SharedSettings};
use nys_sink::{
    Assignment, Cloud, CostMatrix, Density, Error, Estimate, Exact, Gradients, Lattice, Loss,
    LossRequest, Method, Pairwise, Pass, PassWorker, Plan, PlanStatus, Points, Potentials,
    Progress, Quantity, RelativeTo, Resumption, Snapshot, Solution, Solver, StopReason, WarmStart,
    Watch,
};

use crate::auto_traits::AutoTraits;

fn entry() {
    let _: fn([f64; 3], StopReason) -> Entry = Entry::new;
    let _: fn(StopReason) -> Entry = Entry::unknown;
    let _: fn(Entry) -> [f64; 3] = Entry::numbers;
    let _: fn(Entry) -> StopReason = Entry::stop_reason;
    let _: fn(Entry) -> Option<usize> = Entry::needed_memory;
    let _: fn(Entry, Option<usize>) -> Entry = Entry::with_needed_memory;
}

fn layout() {
    let _: fn(&Layout) -> Vec<[usize; 2]> = Layout::pairs;
    let _: fn(&Layout, &[Entry]) -> Pairwise = Layout::assemble;
    let _: fn(&Layout, &[Entry], &[f64]) -> Option<(f64, Vec<usize>)> = Layout::next_round;
    let _: fn(&Layout, Duration) -> Option<Duration> = Layout::time_for_rounds;
}

fn assignment() {
    let _: fn(&Assignment) -> &[usize] = Assignment::rows;
    let _: fn(&Assignment) -> &[usize] = Assignment::columns;
    let _: fn(&Assignment) -> &[f64] = Assignment::costs;
    let _: fn(&Assignment) -> f64 = Assignment::cost;
}

fn cloud() {
    let _: fn(Points) -> Cloud = Cloud::from_points;
    let _: fn(&Cloud) -> &Weights = Cloud::weights;
}

fn pass(it: &Pass<'_>) {
    let _: bool = it.is_mergeable();
}

fn cost_matrix() {
    let _: fn([usize; 2], Vec<(usize, usize, f64)>) -> Result<CostMatrix, Error> =
        CostMatrix::sparse;
    let _: fn(&CostMatrix) -> Option<Vec<(usize, usize, f64)>> = CostMatrix::sparse_entries;
    let _: fn(&CostMatrix) -> [f64; 2] = CostMatrix::range;
    let _: fn(&CostMatrix, f64, &Limits<'_>) -> Result<Box<dyn LinearOperator<f64>>, Error> =
        CostMatrix::kernel;
}

fn density() {
    let _: fn(Vec<f64>, Lattice) -> Result<Density, Error> = Density::new;
    let _: fn(&Density) -> &[f64] = Density::masses;
    let _: fn(&Density) -> &Lattice = Density::lattice;
    let _: fn(&Density) -> Result<Cloud, Error> = Density::to_cloud;
}

fn error() {
    let _: fn(transport_simplex::Error) -> Error = Error::Simplex;
    let _: Error = Error::PlanTooSharp;
    let _ = |it: Error| matches!(it, Error::NoAssignment { .. });
}

fn estimate() {
    let _: fn(&Estimate) -> f64 = Estimate::regularized_cost;
    let _: fn(&Estimate) -> Option<f64> = Estimate::divergence;
    let _: fn(&Estimate) -> f64 = Estimate::estimated_error;
    let _: fn(&Estimate) -> f64 = Estimate::tolerance;
    let _: fn(&Estimate) -> Option<StopReason> = Estimate::shortfall;
    let _: fn(&Estimate) -> bool = Estimate::meets_relative_tolerance;
    let _: fn(&Estimate) -> Option<String> = Estimate::warning;
    let _: fn(&Estimate) -> f64 = Estimate::eta;
    let _: fn(&Estimate) -> Option<usize> = Estimate::sample_size;
    let _: fn(&Estimate) -> Result<Vec<f64>, Error> = Estimate::barycentric_map;
    let _: fn(&Estimate) -> Result<Option<f64>, Error> = Estimate::estimated_map_error;
}

fn exact() {
    let _: fn(&Exact) -> bool = Exact::is_optimal;
    let _: fn(&Exact) -> Option<String> = Exact::memory_warning;
}

fn loss() {
    let _: fn(&Loss) -> f64 = Loss::value;
    let _: fn(&Loss) -> Option<&Gradients> = Loss::gradients;
    let _: fn(&Loss) -> StopReason = Loss::stop_reason;
    let _: fn(&Loss) -> Option<&WarmStart> = Loss::warm_start;
}

fn loss_request() {
    let _: fn() -> LossRequest = LossRequest::new;
    let _: fn(LossRequest, bool) -> LossRequest = LossRequest::source_coordinates;
    let _: fn(LossRequest, bool) -> LossRequest = LossRequest::source_weights;
    let _: fn(LossRequest, bool) -> LossRequest = LossRequest::target_coordinates;
    let _: fn(LossRequest, bool) -> LossRequest = LossRequest::target_weights;
    let _: fn(LossRequest, bool) -> LossRequest = LossRequest::fine;
    let _: fn(LossRequest, bool) -> LossRequest = LossRequest::warm_starts;
}

fn method() {
    let _: Method = Method::Truncated;
    let _: Method = Method::Simplex;
    let _: Method = Method::Lattice;
}

fn gradients() {
    let _: fn(&Gradients) -> Option<StopReason> = Gradients::coordinates_shortfall;
}

fn plan() {
    let _: fn(&Plan, &Points, &Points) -> Result<Plan, Error> = Plan::between;
    let _: fn(&Plan) -> Plan = Plan::without_points;
}

fn pairwise() {
    let _: fn(&Pairwise) -> &[bool] = Pairwise::meets_relative_tolerance;
    let _: fn(&Pairwise) -> Option<String> = Pairwise::memory_warning;
}

fn plan_status() {
    let _: fn(&PlanStatus) -> Method = PlanStatus::method;
}

fn progress() {
    let _: fn(usize, usize, f64) -> Progress = Progress::counting;
}

fn pass_worker() {
    let _: fn(&[u8], &[&[u8]]) -> Result<Vec<u8>, Error> = PassWorker::merge;
}

fn solution() {
    let _: fn(&Solution) -> f64 = Solution::regularized_lower_bound;
    let _: fn(&Solution) -> f64 = Solution::regularized_upper_bound;
    let _: fn(&Solution) -> bool = Solution::meets_relative_tolerance;
    let _: fn(&Solution) -> Option<Resumption> = Solution::resumption;
}

fn solver() {
    let _: fn(&Solver, &Cloud, &Cloud, Option<f64>) -> Result<Assignment, Error> =
        Solver::assignment;
    let _: fn(&Solver, &CostMatrix, Option<f64>) -> Result<Assignment, Error> =
        Solver::assignment_matrix;
    let _: fn(&Solver, &Cloud, &Cloud) -> Result<Estimate, Error> = Solver::estimate;
    let _: fn(&Solver, &[Cloud], &[Cloud], LossRequest) -> Result<Vec<Loss>, Error> =
        Solver::losses;
    let _: fn(
        &Solver,
        &[Cloud],
        Option<&[Cloud]>,
        Quantity,
    ) -> Result<(Layout, SharedSettings), Error> = Solver::lay_out_pairwise;
    let _: fn(&Solver, &[Cloud], &[Cloud]) -> Result<SharedSettings, Error> =
        Solver::batch_settings;
    let _: fn(&Solver, &[Cloud], Vec<usize>, &[[usize; 2]], Quantity) -> Result<Vec<Entry>, Error> =
        Solver::solve_entries;
    let _: fn(Solver, f64) -> Solver = Solver::default_tolerance;
    let _: fn(Solver, f64) -> Solver = Solver::relative_tolerance;
    let _: fn(&Solver, &Cloud, &Cloud, RelativeTo) -> Result<f64, Error> = Solver::cost_statistic;
}

fn watch() {
    let _: fn(Solver, usize) -> Watch = Watch::start;
    let _: fn(&Watch) = Watch::count_step;
    let _: fn(&Watch) = Watch::count_problem;
    let _: fn(&Watch) -> Result<(), StopReason> = Watch::check;
    let _: fn(&Watch, f64) -> bool = Watch::has_spent;
    let _: fn(&Watch) -> Limits<'static> = Watch::limits;
    let _: fn(&Watch) -> Solver = Watch::solver;
    let _: fn(&Watch) = Watch::end;
}

fn stop_reason() {
    let _: fn(StopReason, bool) -> String = StopReason::describe;
}

fn warm_start() {
    let _: fn(Snapshot) -> WarmStart = WarmStart::Solution;
    let _: fn(Vec<WarmStart>) -> WarmStart = WarmStart::Each;
    let _: fn(Potentials) -> WarmStart = WarmStart::stored;
}

fn shared_settings_fields(it: SharedSettings) {
    let _: Option<f64> = it.eta;
    let _: Option<f64> = it.tolerance;
    let _: [f64; 2] = it.penalties;
    let _: Vec<usize> = it.identities;
}

fn error_fields(it: Error) {
    match it {
        Error::NotOptimal { reason, .. } => {
            let _: StopReason = reason;
        }
        Error::InvalidMass { indices, value, .. } => {
            let _: Vec<usize> = indices;
            let _: f64 = value;
        }
        Error::InvalidTotalMass { total, .. } => {
            let _: f64 = total;
        }
        Error::InvalidPair { row, column, fault, .. } => {
            let _: usize = row;
            let _: usize = column;
            let _: &'static str = fault;
        }
        _ => {}
    }
}

fn resumption_fields(it: Resumption) {
    let _: Potentials = it.potentials;
    let _: f64 = it.eta;
    let _: f64 = it.tolerance;
    let _: [f64; 2] = it.penalties;
    let _: usize = it.max_iterations;
}

fn entry_traits(it: Entry) -> impl Copy + Debug + AutoTraits {
    it
}

fn shared_settings_traits(it: SharedSettings) -> impl Clone + Debug + AutoTraits {
    it
}

fn layout_traits(it: Layout) -> impl Clone + Send + Sync + Unpin {
    it
}

fn assignment_traits(it: Assignment) -> impl Clone + Debug + AutoTraits {
    it
}

fn density_traits(it: Density) -> impl Clone + Debug + AutoTraits {
    it
}

fn estimate_traits(it: Estimate) -> impl Clone + Debug + Send + Sync + Unpin {
    it
}

fn loss_traits(it: Loss) -> impl Clone + Debug + AutoTraits {
    it
}

fn loss_request_traits(it: LossRequest) -> impl Copy + Debug + Default + AutoTraits {
    it
}

fn resumption_traits(it: Resumption) -> impl Clone + Debug + AutoTraits {
    it
}

fn watch_traits(it: Watch) -> impl Clone + Debug + Send + Sync + Unpin {
    it
}

fn snapshot_traits(it: Snapshot) -> impl Clone + Debug + AutoTraits {
    it
}

fn conversions() {
    let _: fn(kernel_exact::Lattice) -> Lattice = identity;
    let _: fn(&Solution) -> WarmStart = |it| WarmStart::from(it);
}
