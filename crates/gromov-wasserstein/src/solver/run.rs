//! From spaces to an alignment.

use std::sync::Arc;

use numeric_core::{InParallel, on_worker};
use nys_sink::{Method, Precision, Watch};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::GromovWasserstein;
use crate::alignment::Alignment;
use crate::descent::Goal;
use crate::embedding::{Embedding, LANDMARKS, Rank};
use crate::error::{Error, check_memory, one_each};
use crate::features::{CrossCosts, Features};
use crate::last_step::LastStep;
use crate::metric::Metric;
use crate::objective::Objective;
use crate::pairwise::Pairwise;
use crate::problem::{Problem, Step};
use crate::search::{Found, Search};
use crate::space::{Costs, Space, Structure};
use crate::starts::Start;
use crate::{residual, units};

// The manual states these defaults, so they stay.
const ALPHA: f64 = 0.5;
const NEIGHBOURS: usize = 30;
const MAX_ITERATIONS: usize = 1000;
const TOLERANCE: f64 = 1e-3;
const SMALL_TOLERANCE: f64 = 1e-6;
/// The scale of the gradient over the default regularisation.
const SHARPNESS: f64 = 100.0;

/// The error of the objective, as a share of its terms' sizes: from a plan that is stored in `f64`, and from one
/// whose products are in `f32` or skip entries. Those were right to a tenth of this.
const ROUNDING: [f64; 2] = [1e-12, 1e-5];

/// A term has two entries. The logarithm of each has a cost and two potentials, none beyond the largest cost, and is
/// rounded once for the objective and once for the user.
const LOGARITHM_ROUNDINGS: f64 = 12.0;
/// The fourth powers of these, and their sums, stay within `f64`.
const LENGTHS: std::ops::Range<f64> = 1e-45..1e45;

/// A space, with what does not depend on the other one.
struct Embedded<'a> {
    space: &'a Space,
    metric: Metric,
    embedding: Embedding,
    unit: f64,
    weights: Vec<f64>,
    scale: f64,
}

impl GromovWasserstein {
    /// Aligns two spaces by their structure alone.
    ///
    /// # Errors
    /// If a setting is invalid, the memory budget is too small, or the work is stopped before it has a plan.
    pub fn solve(&self, source: &Space, target: &Space) -> Result<Alignment, Error> {
        self.solve_one([source, target], None)
    }

    /// Aligns them by their structure and their features.
    ///
    /// # Errors
    /// Unless each point has features, and as [`solve`](Self::solve).
    pub fn solve_fused(
        &self,
        source: &Space,
        target: &Space,
        features: Features,
    ) -> Result<Alignment, Error> {
        let [rows, columns] = features.0.shape();
        one_each("rows of the source's features", rows, source.len())?;
        one_each("rows of the target's features", columns, target.len())?;
        self.solve_one([source, target], Some(features.0))
    }

    /// Aligns every two of many small spaces, a pair to a thread.
    ///
    /// # Errors
    /// If the start belongs to one pair, and as [`solve`](Self::solve).
    pub fn pairwise(&self, spaces: &[Space]) -> Result<Pairwise, Error> {
        self.check(false)?;
        if matches!(self.start, Start::Pairs(_) | Start::Plan(_)) {
            let reason = "pairs or a plan can start only one alignment; leave the start out";
            return Err(Error::ConflictingSettings { reason });
        }
        let len = spaces.len();
        let pairs: Vec<[usize; 2]> = (0..len).flat_map(|i| (i..len).map(move |j| [i, j])).collect();
        let watch = self.watch(pairs.len());
        let rank = self.rank_for(spaces.iter());
        let embedded = spaces.iter().parallel_map(|space| self.embed(space, rank, &watch));
        let embedded = embedded.into_iter().collect::<Result<Vec<_>, _>>()?;
        let results = pairs.iter().parallel_map(|pair| {
            watch.check()?;
            let alignment = self.align(pair.map(|it| &embedded[it]), None, &watch)?;
            watch.count_problem();
            Ok::<_, Error>((alignment.objective, alignment.converged()))
        });
        let mut all =
            Pairwise { objectives: vec![0.0; len * len], converged: vec![false; len * len] };
        for (&[i, j], result) in pairs.iter().zip(results) {
            let result = result?;
            for place in [i * len + j, j * len + i] {
                (all.objectives[place], all.converged[place]) = result;
            }
        }
        Ok(all)
    }

    fn solve_one(
        &self,
        spaces: [&Space; 2],
        features: Option<CrossCosts>,
    ) -> Result<Alignment, Error> {
        self.check(features.is_some())?;
        let watch = self.watch(1);
        let rank = self.rank_for(spaces.into_iter());
        let alignment = on_worker(|| {
            let embed = |side: usize| self.embed(spaces[side], rank, &watch);
            let (source, target) = numeric_core::join(|| embed(0), || embed(1));
            self.align([&source?, &target?], features, &watch)
        });
        watch.end();
        alignment
    }

    fn watch(&self, problems: usize) -> Watch {
        Watch::start(self.limits.clone(), problems)
    }

    fn rank_for<'a>(&self, mut spaces: impl Iterator<Item = &'a Space>) -> Rank {
        let whole = spaces.all(|space| space.len() <= LANDMARKS).then_some(LANDMARKS);
        self.rank.or(whole).map_or(Rank::ByError, Rank::Fixed)
    }

    fn embed<'a>(
        &self,
        space: &'a Space,
        rank: Rank,
        watch: &Watch,
    ) -> Result<Embedded<'a>, Error> {
        if self.neighbours.is_some()
            && !matches!(space.costs, Costs::Points(_, Structure::Geodesic))
        {
            let reason =
                "only geodesic costs have neighbours; choose that structure, or leave them out";
            return Err(Error::ConflictingSettings { reason });
        }
        let neighbours = self.neighbours.unwrap_or(NEIGHBOURS);
        check_memory(watch, numbers_to_embed(space, rank, neighbours))?;
        let random = &mut ChaCha8Rng::seed_from_u64(self.seed);
        let weights = space.weights(self.is_balanced());
        let metric = Metric::new(space, neighbours)?;
        let embedding = Embedding::new(&metric, &weights, rank, random, watch)?;
        let unit = self
            .relative_to
            .map(|it| units::of_structure(it, &metric, &embedding, &weights, random));
        let unit = unit.transpose()?.unwrap_or(1.0);
        let embedding = embedding.in_units_of(unit);
        let scale = embedding.scale(&weights);
        let extent = embedding.positions().norm_max();
        if extent > 0.0 && !LENGTHS.contains(&extent) {
            return Err(Error::OutOfRange);
        }
        Ok(Embedded { scale, space, metric, embedding, unit, weights })
    }

    fn align(
        &self,
        sides: [&Embedded<'_>; 2],
        features: Option<CrossCosts>,
        watch: &Watch,
    ) -> Result<Alignment, Error> {
        let random = &mut ChaCha8Rng::seed_from_u64(self.seed);
        let weights = sides.map(|side| &side.weights[..]);
        let unit = self
            .relative_to
            .zip(features.as_ref())
            .map(|(it, costs)| units::of_features(it, costs, weights, random));
        let unit = unit.transpose()?.unwrap_or(1.0);
        let problem = self.pose(sides, features, unit, random)?.in_quickest_form(watch)?;
        let usual = if problem.is_small() { SMALL_TOLERANCE } else { TOLERANCE };
        let goal = Goal {
            tolerance: self.tolerance.unwrap_or(usual),
            max_steps: self.max_iterations.unwrap_or(MAX_ITERATIONS),
            keeps_plan: true,
            time_share: 1.0,
        };
        let search =
            Search { problem: &problem, subsample_reg: problem.scale / SHARPNESS, goal, watch };
        let found = search.run(&self.start, random)?;
        self.report(sides, &problem.objective, found, unit)
    }

    /// The features are to be divided by `unit`.
    fn pose(
        &self,
        sides: [&Embedded<'_>; 2],
        features: Option<CrossCosts>,
        unit: f64,
        random: &mut ChaCha8Rng,
    ) -> Result<Problem, Error> {
        let alpha = self.alpha.unwrap_or(if features.is_some() { ALPHA } else { 1.0 });
        let features = features.map(|it| it.times((1.0 - alpha) / unit));
        let weights = sides.map(|side| &side.weights[..]);
        let of_features = features.as_ref().map_or(0.0, |it| units::spread(it, weights, random));
        let scale = alpha * sides[0].scale.abs().sqrt() * sides[1].scale.abs().sqrt() + of_features;
        // Where a space is a single point, every plan is as good as any other.
        let scale = [scale, sides[0].scale + sides[1].scale]
            .into_iter()
            .find(|&it| it != 0.0)
            .unwrap_or(1.0);
        if !(1e-200..1e200).contains(&scale) {
            return Err(Error::OutOfRange);
        }
        let objective = Objective {
            cores: sides.map(|side| side.embedding.core.clone()),
            alpha,
            reg: self.reg.unwrap_or(scale / SHARPNESS),
            penalties: self.penalties.unwrap_or([f64::INFINITY; 2]),
            masses: weights.map(|it| it.iter().sum()),
        };
        let embeddings = sides.map(|side| side.embedding.clone());
        Ok(Problem {
            embeddings,
            weights: weights.map(<[f64]>::to_vec),
            features,
            objective,
            scale,
        })
    }

    fn report(
        &self,
        sides: [&Embedded<'_>; 2],
        objective: &Objective,
        found: Found,
        feature_unit: f64,
    ) -> Result<Alignment, Error> {
        let Found { step: Step { solved, plan, moments, .. }, steps, stop_reason, rival_gap } =
            found;
        let solution = &solved.solution;
        let is_sparse = solution.exact().is_some_and(|exact| exact.is_optimal());
        let costs = sides.map(|it| residual::Costs {
            metric: &it.metric,
            unit: it.unit,
            embedding: &it.embedding,
        });
        let [residual, sampling] = residual::mean(costs, &plan, is_sparse, self.seed)?;
        let share = objective.alpha * moments.mass * moments.mass;
        let is_stored = is_sparse
            || (solution.method(), solution.precision()) == (Method::Dense, Precision::F64);
        let size = objective.alpha * objective.squares(&moments, &moments) + moments.features.abs();
        let value = objective.without_entropy(&moments) + share * residual;
        // The logarithms of a sharp plan's entries are large, and their rounding is the entries' own.
        let of_logarithms = if is_sparse {
            0.0
        } else {
            f64::EPSILON * solved.costs.largest() * solution.eta() * LOGARITHM_ROUNDINGS
        };
        let rounding = size * ROUNDING[usize::from(!is_stored)] + value.abs() * of_logarithms;
        let plan = match sides.map(|side| side.space.points()) {
            [Some(source), Some(target)] => plan.between(source, target)?,
            _ => plan.without_points(),
        };
        Ok(Alignment {
            plan: Arc::new(plan),
            // Only the features' costs can be negative.
            objective: value.max(moments.features),
            objective_error: share * sampling + rounding,
            mass: if objective.is_balanced() { 1.0 } else { moments.mass },
            stop_reason,
            steps,
            rival_gap,
            reg: objective.reg,
            alpha: objective.alpha,
            units: [sides[0].unit, sides[1].unit, feature_unit],
            ranks: sides.map(|side| side.embedding.core.rank()),
            embedding_errors: sides.map(|side| side.embedding.error),
            pieces: sides.map(|side| side.metric.pieces()),
            last_step: LastStep {
                solution: solved.solution,
                costs: solved.costs,
                weights: solved.weights,
            },
        })
    }
}

/// About the most that are held at once: the landmarks' matrices, the axes in three copies, and any graph.
fn numbers_to_embed(space: &Space, rank: Rank, neighbours: usize) -> f64 {
    let len = space.len() as f64;
    let landmarks = len.min(rank.landmarks() as f64);
    let of_embedding =
        4.0 * landmarks * landmarks + 3.0 * len * landmarks.min(rank.most_axes() as f64);
    match &space.costs {
        Costs::Points(points, Structure::SquaredEuclidean) => 3.0 * len * points.dimension() as f64,
        Costs::Points(_, Structure::Geodesic) => {
            of_embedding + 3.0 * len * len.min(neighbours as f64)
        }
        Costs::Points(..) | Costs::Matrix(_) => of_embedding,
    }
}
