//! The additions to `nys-sink`.

use std::convert::identity;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use linear_operator::Real;
use nys_sink::{
    Cloud, Cluster, ClusterError, Cost, CostMatrix, Error, Exact, Gradients, Method, Pairwise,
    Pass, PassWorker, Plan, PlanStatus, Progress, Quantity, RelativeTo, SampledPairs, Solution,
    Solver, SparsePlan, StopReason,
};

use crate::auto_traits::AutoTraits;

fn variants() {
    let _ = [Method::Local, Method::Sparse];
    let _: Error = Error::NoPoints;
    let _: fn(ClusterError) -> Error = Error::Cluster;
}

fn error_fields(it: Error) {
    match it {
        Error::ZeroVector { cloud, row, .. } => {
            let _: &'static str = cloud;
            let _: usize = row;
        }
        Error::InvalidCost { row, column, value, .. } => {
            let _: usize = row;
            let _: usize = column;
            let _: f64 = value;
        }
        Error::NoPartner { line, index, .. } => {
            let _: &'static str = line;
            let _: usize = index;
        }
        Error::Infeasible { stranded, .. } => {
            let _: f64 = stranded;
        }
        Error::PlanTooDense { mass, budget, .. } => {
            let _: f64 = mass;
            let _: usize = budget;
        }
        Error::InCloud { list, index, cause, .. } => {
            let _: &'static str = list;
            let _: usize = index;
            let _: Box<Error> = cause;
        }
        Error::InProblem { source_index, target_index, cause, .. } => {
            let _: usize = source_index;
            let _: usize = target_index;
            let _: Box<Error> = cause;
        }
        Error::WrongCount { sources, targets, remedy, .. } => {
            let _: usize = sources;
            let _: usize = targets;
            let _: &'static str = remedy;
        }
        _ => {}
    }
}

fn cost() {
    let _ = [Cost::SquaredEuclidean, Cost::Euclidean, Cost::Cosine];
    let _: &[Cost] = Cost::CHOICES;
    let _: fn(Cost) -> &'static str = Cost::name;
}

fn cost_traits(it: Cost) -> impl Copy + Debug + Default + Eq + Hash + AutoTraits {
    it
}

fn relative_to() {
    let _ = [RelativeTo::Mean, RelativeTo::Median, RelativeTo::Max];
    let _: &[RelativeTo] = RelativeTo::CHOICES;
    let _: fn(RelativeTo) -> &'static str = RelativeTo::name;
}

fn relative_to_traits(it: RelativeTo) -> impl Copy + Debug + Eq + Hash + AutoTraits {
    it
}

fn quantity() {
    let _ = [
        Quantity::Divergence,
        Quantity::ExactCost,
        Quantity::RegularizedCost,
        Quantity::SinkhornDistance,
        Quantity::TransportCost,
    ];
    let _: &[Quantity] = Quantity::CHOICES;
    let _: fn(Quantity) -> &'static str = Quantity::name;
}

fn quantity_traits(it: Quantity) -> impl Copy + Debug + Default + Eq + Hash + AutoTraits {
    it
}

fn solver() {
    let _: fn(Solver, Cost) -> Solver = Solver::cost;
    let _: fn(Solver, bool) -> Solver = Solver::exact;
    let _: fn(Solver, f64, f64) -> Solver = Solver::penalties;
    let _: fn(Solver, RelativeTo) -> Solver = Solver::relative_to;
    let _: fn(Solver, Arc<dyn Cluster>) -> Solver = Solver::cluster;
    let _: fn(&Solver, &CostMatrix) -> Result<Solution, Error> = Solver::solve_matrix;
    let _: fn(&Solver, &[Cloud], &[Cloud]) -> Result<Vec<Solution>, Error> = Solver::solve_batch;
    let _: fn(&Solver, &[Cloud], Quantity) -> Result<Pairwise, Error> = Solver::pairwise;
    let _: fn(&Solver, &[Cloud], &[Cloud], Quantity) -> Result<Pairwise, Error> =
        Solver::pairwise_between;
}

fn solution() {
    let _: fn(&Solution) -> Option<&Exact> = Solution::exact;
    let _: fn(&Solution) -> [f64; 2] = Solution::penalties;
    let _: fn(&Solution) -> bool = Solution::used_cluster;
    let _: fn(&Solution) -> Result<PlanStatus, Error> = Solution::settle;
}

fn plan() {
    let _: fn(&Plan, usize, u64) -> Result<SampledPairs, Error> = Plan::sample;
    let _: fn(&Plan, f64) -> Result<SparsePlan, Error> = Plan::to_sparse;
    let _: fn(&Plan) -> Plan = Plan::transposed;
}

fn gradients() {
    let _: fn(&Gradients) -> Option<StopReason> = Gradients::shortfall;
}

fn progress() {
    let _: fn(&Progress) -> Option<Duration> = Progress::time_left;
    let _: fn(&Progress) -> usize = Progress::problems;
    let _: fn(&Progress) -> usize = Progress::problems_done;
}

fn exact() {
    let _: fn(&Exact) -> f64 = Exact::value;
    let _: fn(&Exact) -> f64 = Exact::lower_bound;
    let _: fn(&Exact) -> f64 = Exact::upper_bound;
}

fn exact_traits(it: Exact) -> impl Copy + Debug + AutoTraits {
    it
}

fn plan_status() {
    let _: fn(&PlanStatus) -> Option<StopReason> = PlanStatus::shortfall;
    let _: fn(&PlanStatus) -> f64 = PlanStatus::marginal_error;
    let _: fn(&PlanStatus) -> usize = PlanStatus::iterations;
}

fn plan_status_traits(it: PlanStatus) -> impl Copy + Debug + AutoTraits {
    it
}

fn sampled_pairs() {
    let _: fn(&SampledPairs) -> &[usize] = SampledPairs::rows;
    let _: fn(&SampledPairs) -> &[usize] = SampledPairs::columns;
}

fn sampled_pairs_traits(it: SampledPairs) -> impl Clone + Debug + AutoTraits {
    it
}

fn sparse_plan() {
    let _: fn(&SparsePlan) -> usize = SparsePlan::rows;
    let _: fn(&SparsePlan) -> usize = SparsePlan::columns;
    let _: fn(&SparsePlan) -> &[usize] = SparsePlan::row_starts;
    let _: fn(&SparsePlan) -> &[usize] = SparsePlan::indices;
    let _: fn(&SparsePlan) -> &[f64] = SparsePlan::masses;
}

fn sparse_plan_traits(it: SparsePlan) -> impl Clone + Debug + AutoTraits {
    it
}

fn pairwise() {
    let _: fn(&Pairwise) -> usize = Pairwise::rows;
    let _: fn(&Pairwise) -> usize = Pairwise::columns;
    let _: fn(&Pairwise) -> &[f64] = Pairwise::values;
    let _: fn(&Pairwise) -> &[f64] = Pairwise::lower_bounds;
    let _: fn(&Pairwise) -> &[f64] = Pairwise::upper_bounds;
    let _: fn(&Pairwise) -> &[bool] = Pairwise::certified;
    let _: fn(&Pairwise) -> Option<f64> = Pairwise::eta;
    let _: fn(&Pairwise) -> f64 = Pairwise::tolerance;
    let _: fn(&Pairwise) -> StopReason = Pairwise::stop_reason;
}

fn pairwise_traits(it: Pairwise) -> impl Clone + Debug + AutoTraits {
    it
}

fn cost_matrix_new<T: Real>() {
    let _: fn(Vec<T>, usize) -> Result<CostMatrix, Error> = CostMatrix::new::<T>;
    let _: fn(Vec<T>, usize) -> Result<CostMatrix, Error> = CostMatrix::column_major::<T>;
}

fn cost_matrix() {
    let _: fn(CostMatrix, Vec<f64>) -> Result<CostMatrix, Error> = CostMatrix::with_source_weights;
    let _: fn(CostMatrix, Vec<f64>) -> Result<CostMatrix, Error> = CostMatrix::with_target_weights;
    let _: fn(&CostMatrix) -> usize = CostMatrix::rows;
    let _: fn(&CostMatrix) -> usize = CostMatrix::columns;
    let _: fn(&CostMatrix) -> Vec<f64> = CostMatrix::to_vec;
}

fn cost_matrix_traits(it: CostMatrix) -> impl Clone + Debug + AutoTraits {
    it
}

fn pass_worker() {
    let _: fn(&[u8], usize, usize) -> Result<PassWorker, Error> = PassWorker::new;
    let _: fn(&PassWorker, &[u8], usize) -> Result<Vec<u8>, Error> = PassWorker::run;
}

fn pass_worker_traits(it: PassWorker) -> impl Send + Sync {
    it
}

fn pass(it: &mut Pass<'_>) -> Result<(), ClusterError> {
    let _: fn(ClusterError) -> Box<dyn std::error::Error + Send + Sync> = identity;
    let _: u64 = it.key();
    let _: Vec<u8> = it.points();
    let _: &[u8] = it.request();
    let _: usize = it.blocks();
    let _: bool = it.is_interrupted();
    it.receive(&[])
}

struct Least;

impl Cluster for Least {
    fn threads(&self) -> Result<usize, ClusterError> {
        Ok(1)
    }

    fn run(&self, it: &mut Pass<'_>) -> Result<(), ClusterError> {
        pass(it)
    }
}

struct Whole;

impl Cluster for Whole {
    fn threads(&self) -> Result<usize, ClusterError> {
        Ok(1)
    }

    fn run(&self, it: &mut Pass<'_>) -> Result<(), ClusterError> {
        pass(it)
    }

    fn is_abandoned(&self) -> bool {
        true
    }
}
