//! The flags that the commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use numeric_core::PoolSize;
use nys_sink::{Acceleration, Cost, Method, Precision, RelativeTo, Sampler, Solver, WarmStart};

use crate::failure::Failure;
use crate::signals;

pub const EXIT_CODES: &str = "Exit codes:
  0  certified, or converged at the --rank given, or estimated to the tolerance
  3  a result is printed, but the tolerance was not reached
  2  no result";

#[derive(Args)]
pub struct Files {
    /// A table, .npy or .npz array, scan, mesh or image, gzipped or not; - for standard input
    pub source: PathBuf,
    /// The cloud to move the source onto
    pub target: PathBuf,
    /// The coordinates in both files, by name or number from 1: x,y,z or 2-4
    #[arg(long, value_name = "LIST", help_heading = "Input")]
    pub columns: Option<String>,
    /// The same for the source alone
    #[arg(long, value_name = "LIST", help_heading = "Input")]
    pub source_columns: Option<String>,
    /// The same for the target alone
    #[arg(long, value_name = "LIST", help_heading = "Input")]
    pub target_columns: Option<String>,
    /// A column of the source, a file of weights, or FILE:COLUMN [default: equal weights]
    #[arg(long, value_name = "FILE|COLUMN", help_heading = "Input")]
    pub source_weights: Option<String>,
    /// The same for the target
    #[arg(long, value_name = "FILE|COLUMN", help_heading = "Input")]
    pub target_weights: Option<String>,
    /// Whether the source table has a header [default: detected]
    #[arg(long, value_name = "ANSWER", help_heading = "Input")]
    pub source_header: Option<Answer>,
    /// The same for the target
    #[arg(long, value_name = "ANSWER", help_heading = "Input")]
    pub target_header: Option<Answer>,
    #[command(flatten)]
    pub reading: Reading,
}

/// How the files of a list are read.
#[derive(Args)]
pub struct List {
    /// The coordinates in every file, by name or number from 1: x,y,z or 2-4
    #[arg(long, value_name = "LIST", help_heading = "Input")]
    pub columns: Option<String>,
    /// The column of weights in every file, or one file of weights for all [default: equal weights]
    #[arg(long, value_name = "COLUMN|FILE", help_heading = "Input")]
    pub weights: Option<String>,
    /// Whether the tables have a header [default: detected]
    #[arg(long, value_name = "ANSWER", help_heading = "Input")]
    pub header: Option<Answer>,
    #[command(flatten)]
    pub reading: Reading,
}

/// How every file is read.
#[derive(Args)]
pub struct Reading {
    /// The decimal mark, for tables whose numbers leave it open, such as 1,234
    #[arg(long, value_name = "MARK", help_heading = "Input")]
    pub decimal: Option<Mark>,
    /// Skip points with an empty cell, a NaN or a ragged row
    #[arg(long, help_heading = "Input")]
    pub drop_invalid: bool,
    /// Centre each cloud's bounding box and scale it into the unit cube
    #[arg(long, help_heading = "Input")]
    pub normalize: bool,
    /// Read images, tables and arrays as mass on a lattice: each cell is a point at its row and column
    #[arg(long, conflicts_with = "drop_invalid", help_heading = "Input")]
    pub density: bool,
    /// The distance between a density's cells, or one for each axis, such as 2,0.5 [default: 1]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = positive, allow_negative_numbers = true, requires = "density", help_heading = "Input")]
    pub spacing: Vec<f64>,
    /// Make dark mean heavy: each cell's mass is the largest value less its own
    #[arg(long, requires = "density", help_heading = "Input")]
    pub invert: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Answer {
    Yes,
    No,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Mark {
    Point,
    Comma,
}

/// What to solve, and with what resources.
#[derive(Args)]
pub struct Problem {
    /// The cost C between two points: |x-y|^2, |x-y|, or 1 minus their cosine
    #[arg(long, default_value = "sqeuclidean", value_parser = one_of(Cost::CHOICES, Cost::name), help_heading = "Problem")]
    cost: Cost,
    /// The kernel is exp(-eta C); larger is closer to exact transport [default: 20/spread, where spread
    /// is the sum of the two clouds' variances, or its root for the cost euclidean]
    #[arg(long, group = "regularization", value_parser = positive, allow_negative_numbers = true, help_heading = "Problem")]
    eta: Option<f64>,
    /// Sets eta to 1/REG, like POT's reg and OTT's epsilon
    #[arg(long, group = "regularization", value_parser = positive, allow_negative_numbers = true, help_heading = "Problem")]
    reg: Option<f64>,
    /// Sets eta to 1/(2 BLUR^2), or 1/BLUR for the cost euclidean, like GeomLoss's blur
    #[arg(long, group = "regularization", value_parser = positive, allow_negative_numbers = true, help_heading = "Problem")]
    blur: Option<f64>,
    /// The additive error to certify, in units of cost; for exact transport, 0 gives an optimal plan
    /// [default: spread/1000]
    #[arg(long, value_parser = not_negative, allow_negative_numbers = true, help_heading = "Problem")]
    tolerance: Option<f64>,
    /// Also go on until the interval is within this share of the value [default without --tolerance:
    /// 0.01, for up to twenty times as long]
    #[arg(long, value_name = "SHARE", value_parser = positive, allow_negative_numbers = true, help_heading = "Problem")]
    relative_tolerance: Option<f64>,
    /// Let the marginals stray at this KL penalty, like POT's unbalanced, or at one for each side, such
    /// as 1,50 or 1,inf; weights are then not scaled to sum to 1
    #[arg(long, value_name = "PENALTY", value_parser = penalties, allow_hyphen_values = true, help_heading = "Problem")]
    unbalanced: Option<[f64; 2]>,
    /// Take --reg and --unbalanced as multiples of this cost; beyond a million pairs of points, the
    /// median is that of a seeded sample
    #[arg(long, value_name = "COST", value_parser = one_of(RelativeTo::CHOICES, RelativeTo::name), help_heading = "Problem")]
    relative_to: Option<RelativeTo>,

    /// The scalar that the operator works in
    #[arg(long, default_value = "auto", value_parser = one_of(Precision::CHOICES, Precision::name), help_heading = "Method")]
    precision: Precision,
    #[command(flatten)]
    pub run: Run,
}

/// What every command takes.
#[derive(Args)]
pub struct Run {
    /// Seeds every random choice
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "Method")]
    pub seed: u64,
    /// The number of threads; the result does not depend on it [default: RAYON_NUM_THREADS, or else
    /// OMP_NUM_THREADS, or else all cores]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Limits")]
    threads: Option<usize>,
    /// The memory budget, such as 500MB or 2GiB [default: half of the memory available]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_memory: Option<usize>,
    /// Stop after this many iterations on the full clouds [default: 100000]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Limits")]
    pub max_iterations: Option<usize>,
    /// Stop a solve after about this long, with the best bounds so far
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = "Limits")]
    time_limit: Option<f64>,
    /// Print JSON instead of a summary
    #[arg(long)]
    pub json: bool,
}

impl Run {
    /// Starts the threads, and returns the memory budget.
    pub fn claim_resources(&self) -> Result<usize, Failure> {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(PoolSize::new(self.threads).threads());
        signals::deferred(|| pool.build_global()).map_err(|error| {
            Failure::Other(format!("cannot start the threads: {error}; lower --threads"))
        })?;
        Ok(self.max_memory.unwrap_or_else(|| kernel_exact::Limits::new().max_memory()))
    }

    /// One with this seed and these limits.
    pub fn solver(&self, max_memory: usize) -> Solver {
        let solver = Solver::new().seed(self.seed).max_memory(max_memory);
        let solver = set(solver, self.max_iterations, Solver::max_iterations);
        set(solver, self.time_limit(), Solver::time_limit)
    }

    pub fn time_limit(&self) -> Option<Duration> {
        self.time_limit.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    }
}

impl Problem {
    /// The regularisation that was given, for a barycentre of densities.
    pub fn barycenter_reg(&self) -> Result<Option<f64>, Failure> {
        if self.cost != Cost::default() || self.unbalanced.is_some() || self.relative_to.is_some() {
            return Err(Failure::Other(
                "an interpolated density needs the squared cost, without --unbalanced or --relative-to; leave those out, or write --coupling or --matches".into(),
            ));
        }
        Ok(self.reg.or(self.eta.map(f64::recip)).or(self.blur.map(|blur| 2.0 * blur * blur)))
    }

    pub fn solver(&self, max_memory: usize) -> Solver {
        let mut solver = self.run.solver(max_memory).cost(self.cost).precision(self.precision);
        solver = set(solver, self.eta, Solver::eta);
        solver = set(solver, self.reg, Solver::reg);
        solver = set(solver, self.blur, Solver::blur);
        solver = set(solver, self.tolerance, Solver::tolerance);
        solver = set(solver, self.relative_tolerance, Solver::relative_tolerance);
        solver = set(solver, self.unbalanced, |solver, [source, target]| {
            solver.penalties(source, target)
        });
        set(solver, self.relative_to, Solver::relative_to)
    }
}

/// How to solve it, for the commands that solve once.
#[derive(Args)]
pub struct Approach {
    /// The operator that stands for the kernel
    #[arg(long, default_value = "auto", value_parser = one_of(Method::CHOICES, Method::name), help_heading = "Method")]
    method: Method,
    /// Fix the rank of nystrom or taylor [default: grown until the bounds close]
    #[arg(long, value_name = "R", value_parser = count, help_heading = "Method")]
    rank: Option<usize>,
    /// How Nyström's landmarks are drawn [default: pivoted; leverage for the method paper]
    #[arg(long, value_parser = one_of(Sampler::CHOICES, Sampler::name), help_heading = "Method")]
    sampler: Option<Sampler>,
    /// The kind of iteration; plain is the paper's
    #[arg(long, default_value = "lbfgs", value_parser = one_of(Acceleration::CHOICES, Acceleration::name), help_heading = "Method")]
    acceleration: Acceleration,
    /// Whether to start from summaries and smaller eta (auto), or from zero (cold)
    #[arg(long, default_value = "auto", value_parser = ["auto", "cold"], help_heading = "Method")]
    warm_start: String,
    /// Do not align the clouds first; the answer is the same, but needs more rank
    #[arg(long, help_heading = "Method")]
    no_align: bool,
    /// Also find the debiased Sinkhorn divergence, which is 0 for equal clouds
    #[arg(long, help_heading = "Problem")]
    divergence: bool,
    /// Find the unregularised cost, within an interval as wide as the tolerance; for the squared cost it
    /// is W2 squared
    #[arg(long, help_heading = "Problem")]
    pub exact: bool,
    /// Also iterate until the L1 marginal error is this small; transport brings every single marginal
    /// within this share of its weight [default: 0.001 for transport, 0.05 for distance]
    #[arg(long, value_name = "ERROR", value_parser = positive, allow_negative_numbers = true, help_heading = "Problem")]
    marginal_tolerance: Option<f64>,
}

impl Approach {
    pub fn apply(&self, solver: Solver) -> Solver {
        let mut solver = solver
            .method(self.method)
            .acceleration(self.acceleration)
            .align(!self.no_align)
            .exact(self.exact)
            .divergence(self.divergence);
        solver = set(solver, self.rank, Solver::rank);
        solver = set(solver, self.sampler, Solver::sampler);
        solver = set(solver, self.marginal_tolerance, Solver::marginal_tolerance);
        solver.warm_start(if self.warm_start == "cold" { WarmStart::Cold } else { WarmStart::Auto })
    }
}

/// Calls a builder's method if there is a value for it.
pub fn set<B, V>(builder: B, value: Option<V>, method: impl FnOnce(B, V) -> B) -> B {
    match value {
        Some(value) => method(builder, value),
        None => builder,
    }
}

pub fn one_of<V: Copy + Send + Sync + 'static>(
    choices: &'static [V],
    name: fn(V) -> &'static str,
) -> impl TypedValueParser<Value = V> {
    PossibleValuesParser::new(choices.iter().map(|&choice| name(choice))).try_map(move |text| {
        choices.iter().copied().find(|&choice| name(choice) == text).ok_or("not a choice")
    })
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value > 0.0)
        .ok_or("it must be a finite, positive number, such as 15 or 1e-4")
}

/// The library knows where zero is allowed.
pub fn not_negative(text: &str) -> Result<f64, &'static str> {
    if text.parse() == Ok(0.0) { Ok(0.0) } else { positive(text) }
}

pub fn penalties(text: &str) -> Result<[f64; 2], &'static str> {
    let side = |text: &str| text.trim().parse().ok().filter(|&penalty: &f64| penalty > 0.0);
    let both = match text.split_once(',') {
        None => positive(text).ok().map(|penalty| [penalty; 2]),
        Some((source, target)) => side(source).zip(side(target)).map(<[f64; 2]>::from),
    };
    both.ok_or("it must be a finite, positive number, or one for each side, such as 1,50 or 1,inf")
}

pub fn fraction(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..=1.0).contains(value))
        .ok_or("it must be a number from 0 to 1")
}

pub fn count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&count| count > 0).ok_or("it must be a whole number, at least 1")
}

fn size(text: &str) -> Result<usize, &'static str> {
    let bytes = parse_size::parse_size(text).ok().filter(|&bytes| bytes > 0);
    bytes
        .map(|bytes| usize::try_from(bytes).unwrap_or(usize::MAX))
        .ok_or("it must be a positive size, such as 500MB or 2GiB")
}
