//! The items of `gromov-wasserstein`.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use gromov_wasserstein::{
    Alignment, Error, FeatureCost, Features, GromovWasserstein, LastStep, LinearCosts, Pairwise,
    Space, Start, Structure,
};
use linear_operator::LinearOperator;
use nys_sink::{Cloud, CostMatrix, Plan, Points, Progress, RelativeTo, Solution, StopReason};

use crate::auto_traits::AutoTraits;

fn alignment() {
    let _: fn(&Alignment) -> &Arc<Plan> = Alignment::plan;
    let _: fn(&Alignment) -> f64 = Alignment::objective;
    let _: fn(&Alignment) -> f64 = Alignment::objective_error;
    let _: fn(&Alignment) -> f64 = Alignment::mass;
    let _: fn(&Alignment) -> bool = Alignment::converged;
    let _: fn(&Alignment) -> StopReason = Alignment::stop_reason;
    let _: fn(&Alignment) -> usize = Alignment::steps;
    let _: fn(&Alignment) -> Option<f64> = Alignment::rival_gap;
    let _: fn(&Alignment) -> f64 = Alignment::reg;
    let _: fn(&Alignment) -> f64 = Alignment::alpha;
    let _: fn(&Alignment) -> [f64; 3] = Alignment::units;
    let _: fn(&Alignment) -> [usize; 2] = Alignment::ranks;
    let _: fn(&Alignment) -> [f64; 2] = Alignment::embedding_errors;
    let _: fn(&Alignment) -> [usize; 2] = Alignment::pieces;
    let _: fn(&Alignment) -> Option<String> = Alignment::warning;
    let _: fn(&Alignment) -> &LastStep = Alignment::last_step;
}

fn error() {
    let _: Error = Error::OutOfRange;
    let _: Error = Error::NoMass;
    let _: fn(nys_sink::Error) -> Error = Error::Transport;
}

fn feature_cost() {
    let _: FeatureCost = FeatureCost::SquaredEuclidean;
    let _: FeatureCost = FeatureCost::Cosine;
    let _: FeatureCost = FeatureCost::KullbackLeibler;
    let _: &[FeatureCost] = FeatureCost::CHOICES;
    let _: fn(FeatureCost) -> &'static str = FeatureCost::name;
}

fn features() {
    let _: fn(&Points, &Points, FeatureCost) -> Result<Features, Error> = Features::new;
    let _: fn(&[f64], usize) -> Result<Features, Error> = Features::matrix;
}

fn last_step() {
    let _: fn(&LastStep) -> &Solution = LastStep::solution;
    let _: fn(&LastStep) -> &LinearCosts = LastStep::costs;
    let _: fn(&LastStep) -> [&[f64]; 2] = LastStep::weights;
}

fn linear_costs() {
    let _: fn([Cloud; 2]) -> LinearCosts = LinearCosts::Clouds;
    let _: fn(CostMatrix) -> LinearCosts = LinearCosts::Matrix;
}

fn pairwise() {
    let _: fn(&Pairwise) -> &[f64] = Pairwise::objectives;
    let _: fn(&Pairwise) -> &[bool] = Pairwise::converged;
}

fn gromov_wasserstein() {
    let _: fn(&GromovWasserstein, &Space, &Space) -> Result<Alignment, Error> =
        GromovWasserstein::solve;
    let _: fn(&GromovWasserstein, &Space, &Space, Features) -> Result<Alignment, Error> =
        GromovWasserstein::solve_fused;
    let _: fn(&GromovWasserstein, &[Space]) -> Result<Pairwise, Error> =
        GromovWasserstein::pairwise;
    let _: fn() -> GromovWasserstein = GromovWasserstein::new;
    let _: fn(GromovWasserstein, f64) -> GromovWasserstein = GromovWasserstein::alpha;
    let _: fn(GromovWasserstein, f64) -> GromovWasserstein = GromovWasserstein::reg;
    let _: fn(GromovWasserstein, RelativeTo) -> GromovWasserstein = GromovWasserstein::relative_to;
    let _: fn(GromovWasserstein, f64, f64) -> GromovWasserstein = GromovWasserstein::penalties;
    let _: fn(GromovWasserstein, Start) -> GromovWasserstein = GromovWasserstein::start;
    let _: fn(GromovWasserstein, usize) -> GromovWasserstein = GromovWasserstein::neighbours;
    let _: fn(GromovWasserstein, usize) -> GromovWasserstein = GromovWasserstein::rank;
    let _: fn(GromovWasserstein, f64) -> GromovWasserstein = GromovWasserstein::tolerance;
    let _: fn(GromovWasserstein, u64) -> GromovWasserstein = GromovWasserstein::seed;
    let _: fn(GromovWasserstein, usize) -> GromovWasserstein = GromovWasserstein::max_iterations;
    let _: fn(GromovWasserstein, usize) -> GromovWasserstein = GromovWasserstein::max_memory;
    let _: fn(GromovWasserstein, Duration) -> GromovWasserstein = GromovWasserstein::time_limit;
}

fn space() {
    let _: fn(Points, Structure) -> Space = Space::new;
    let _: fn(Vec<f64>) -> Result<Space, Error> = Space::precomputed;
    let _: fn(Space, Vec<f64>) -> Result<Space, Error> = Space::with_weights;
}

fn structure() {
    let _: Structure = Structure::SquaredEuclidean;
    let _: Structure = Structure::Euclidean;
    let _: Structure = Structure::Geodesic;
    let _: &[Structure] = Structure::CHOICES;
    let _: fn(Structure) -> &'static str = Structure::name;
}

fn start() {
    let _: Start = Start::Auto;
    let _: Start = Start::Independent;
    let _: fn(Vec<(usize, usize)>) -> Start = Start::Pairs;
    let _: fn(Arc<dyn LinearOperator<f64>>) -> Start = Start::Plan;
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
        Error::WrongLength { what, found, points, .. } => {
            let _: &'static str = what;
            let _: usize = found;
            let _: usize = points;
        }
        Error::InvalidEntry { matrix, row, column, value, remedy, .. } => {
            let _: &'static str = matrix;
            let _: usize = row;
            let _: usize = column;
            let _: f64 = value;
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

fn alignment_traits(it: Alignment) -> impl Clone + Debug + Send + Sync + Unpin {
    it
}

fn error_traits(it: Error) -> impl std::error::Error + Send + Sync + Unpin {
    it
}

fn feature_cost_traits(it: FeatureCost) -> impl Copy + Debug + Default + Eq + Hash + AutoTraits {
    it
}

fn features_traits(it: Features) -> impl Clone + Debug + AutoTraits {
    it
}

fn last_step_traits(it: LastStep) -> impl Clone + Debug + Send + Sync + Unpin {
    it
}

fn linear_costs_traits(it: LinearCosts) -> impl Clone + Debug + AutoTraits {
    it
}

fn pairwise_traits(it: Pairwise) -> impl Clone + Debug + AutoTraits {
    it
}

fn gromov_wasserstein_observer(
    it: GromovWasserstein,
    observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
) -> GromovWasserstein {
    GromovWasserstein::observer(it, observer)
}

fn gromov_wasserstein_traits(
    it: GromovWasserstein,
) -> impl Clone + Default + Debug + Send + Sync + Unpin {
    it
}

fn space_traits(it: Space) -> impl Clone + Debug + AutoTraits {
    it
}

fn structure_traits(it: Structure) -> impl Copy + Debug + Default + Eq + Hash + AutoTraits {
    it
}

fn start_traits(it: Start) -> impl Clone + Default + Debug + Send + Sync + Unpin {
    it
}

fn linear_costs_is_complete(it: LinearCosts) {
    match it {
        LinearCosts::Clouds(_) | LinearCosts::Matrix(_) => {}
    }
}

fn conversions() {
    let _: fn(nys_sink::Error) -> Error = Error::from;
    let _: fn(kernel_exact::Error) -> Error = Error::from;
    let _: fn(StopReason) -> Error = Error::from;
}
