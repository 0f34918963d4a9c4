use std::path::PathBuf;

use gromov_wasserstein::{FeatureCost, GromovWasserstein, Structure};
use nys_sink::RelativeTo;

use crate::arguments::{Files, Run, count, fraction, not_negative, one_of, penalties, set};
use crate::plan_tables::PlanTables;

const EXIT_CODES: &str = "Exit codes:
  0  converged, to a local minimum
  3  a result is printed, but it has not converged
  2  no result";

/// `None` stands for files that hold the costs themselves.
const STRUCTURES: &[Option<Structure>] = &[
    Some(Structure::SquaredEuclidean),
    Some(Structure::Euclidean),
    Some(Structure::Geodesic),
    None,
];

#[derive(clap::Args)]
#[command(after_help = EXIT_CODES)]
#[command(mut_arg("max_iterations", |it| it.help("Stop after this many steps from a start [default: 1000]")))]
#[command(mut_arg("time_limit", |it| it.help("Stop after about this long, with the best plan so far")))]
pub struct Arguments {
    /// Write each source point's image among the target's coordinates: .npy, .csv or .ply
    #[arg(long, short, value_name = "FILE", help_heading = "Output")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub tables: PlanTables,
    /// The cost within each cloud; with precomputed, each file is a square matrix of costs
    #[arg(long, default_value = "sqeuclidean", value_parser = one_of(STRUCTURES, |it| it.map_or("precomputed", Structure::name)), help_heading = "Problem")]
    pub structure: std::option::Option<Structure>,
    /// A table of features for each cloud, with the same columns and a row for each point
    #[arg(long, value_names = ["SOURCE", "TARGET"], num_args = 2, group = "fused", help_heading = "Problem")]
    pub features: Vec<PathBuf>,
    /// The cost between features; kl is for counts, as in PASTE
    #[arg(long, default_value = "sqeuclidean", value_parser = one_of(FeatureCost::CHOICES, FeatureCost::name), requires = "features", help_heading = "Problem")]
    pub feature_cost: FeatureCost,
    /// In place of features, a matrix of costs with a row for each source point
    #[arg(long, value_name = "FILE", group = "fused", help_heading = "Problem")]
    pub feature_matrix: Option<PathBuf>,
    /// The share of the structure in the objective, like POT's alpha [default with features: 0.5]
    #[arg(long, value_parser = fraction, allow_negative_numbers = true, help_heading = "Problem")]
    alpha: Option<f64>,
    /// The entropy's weight, like POT's epsilon; 0 gives a sparse plan [default: follows the costs]
    #[arg(long, value_parser = not_negative, allow_negative_numbers = true, help_heading = "Problem")]
    reg: Option<f64>,
    /// Divide each of the three costs by its own mean, median or largest value
    #[arg(long, value_name = "COST", value_parser = one_of(RelativeTo::CHOICES, RelativeTo::name), help_heading = "Problem")]
    relative_to: Option<RelativeTo>,
    /// Let the marginals stray at this penalty, or at one for each side, such as 1,inf
    #[arg(long, value_name = "PENALTY", value_parser = penalties, allow_hyphen_values = true, help_heading = "Problem")]
    unbalanced: Option<[f64; 2]>,
    /// The neighbours of each point, for geodesic costs [default: 30]
    #[arg(long, value_name = "K", value_parser = count, help_heading = "Problem")]
    neighbours: Option<usize>,
    /// Start from the pairs in this table: source row, target row, counted from 0 [default: the best of
    /// several starts]
    #[arg(long, value_name = "FILE", help_heading = "Method")]
    pub start: Option<PathBuf>,
    /// Fix the axes of the embeddings [default: those that leave an error of 2%]
    #[arg(long, value_name = "R", value_parser = count, help_heading = "Method")]
    rank: Option<usize>,
    /// End once a step changes the plan by this share [default: 1e-3, or 1e-6 for small clouds]
    #[arg(long, value_parser = not_negative, allow_negative_numbers = true, help_heading = "Method")]
    tolerance: Option<f64>,
    #[command(flatten)]
    pub run: Run,
    #[command(flatten)]
    pub files: Files,
}

impl Arguments {
    pub fn solver(&self, max_memory: usize) -> GromovWasserstein {
        let mut solver = GromovWasserstein::new().seed(self.run.seed).max_memory(max_memory);
        solver = set(solver, self.alpha, GromovWasserstein::alpha);
        solver = set(solver, self.reg, GromovWasserstein::reg);
        solver = set(solver, self.relative_to, GromovWasserstein::relative_to);
        solver = set(solver, self.unbalanced, |it, [source, target]| it.penalties(source, target));
        solver = set(solver, self.neighbours, GromovWasserstein::neighbours);
        solver = set(solver, self.rank, GromovWasserstein::rank);
        solver = set(solver, self.tolerance, GromovWasserstein::tolerance);
        solver = set(solver, self.run.max_iterations, GromovWasserstein::max_iterations);
        set(solver, self.run.time_limit(), GromovWasserstein::time_limit)
    }
}
