//! A value from samples of the clouds, in time linear in their points.
//!
//! A proof needs every pair that carries mass, and under a wide kernel that is most of them. But the value between
//! two samples is then close, once it is [corrected](term) to first order. What remains is a bias in proportion
//! to the samples' variance. So the samples double, and the bias is extrapolated away, until the extrapolations
//! agree. If solving in full would be about as quick, that takes over.

mod population;
mod term;

use std::sync::Arc;

use numeric_core::join;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use self::population::Population;
use self::term::{Sample, Term};
use super::earlier::Earlier;
use super::goal::{self, Goal};
use super::single;
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::estimate::{Estimate, Samples};
use crate::geometry::posed::Posed;
use crate::geometry::{self, Input};
use crate::policy::estimate::{self, Level, extrapolate};
use crate::policy::{memory, relative};
use crate::problem::settings::{Needs, Settings, Shrinking};
use crate::problem::side::{BySide, Side};
use crate::progress::Progress;
use crate::solution::Solution;

pub(crate) fn solve(
    goal: Goal,
    settings: Settings,
    input: Input<'_>,
    monitor: &Arc<Monitor>,
    earlier: &Earlier,
) -> Result<Estimate, Error> {
    let posed = geometry::pose(settings.clone(), input)?;
    let sampled = match from_samples(goal, &posed, monitor)? {
        Some(estimate) if estimate.shortfall.is_none() || monitor.poll().is_some() => {
            return Ok(estimate);
        }
        unfinished => unfinished,
    };
    drop(posed);
    let in_full = Estimate::in_full(goal::solve(goal, settings, input, monitor, None, earlier)?);
    let is_better =
        |sampled: &Estimate| in_full.shortfall.is_some() && sampled.error < in_full.error;
    let shortfall = in_full.shortfall;
    Ok(sampled.filter(is_better).map_or(in_full, |it| Estimate { shortfall, ..it }))
}

/// There is none if samples would not pay, or too few were solved.
fn from_samples(
    goal: Goal,
    posed: &Arc<Posed>,
    monitor: &Arc<Monitor>,
) -> Result<Option<Estimate>, Error> {
    let problem = &posed.problem;
    let full_time = single::expected_time(posed, monitor);
    let points = problem.supports.source.len() + problem.supports.target.len();
    if !estimate::may_pay(points, full_time) || monitor.poll().is_some() {
        return Ok(None);
    }
    monitor.report(Progress::counting(0, estimate::FEWEST_LEVELS, problem.tolerance));
    let of = |side| Population::new(posed, side);
    let (source, target) = join(|| of(Side::Source), || of(Side::Target));
    let populations = BySide { source: source?, target: target? };
    let quiet = Monitor::within(monitor);
    let sampler =
        Sampler { goal, posed, populations: &populations, monitor, quiet: &quiet, full_time };

    let mut tolerance = problem.tolerance;
    let mut best = None;
    while let Some(mut estimate) = sampler.run(tolerance)? {
        let headline = estimate.headline();
        let rounding = relative::rounding_at(problem.tolerance);
        let is_zero = problem.is_symmetric && goal == Goal::Divergence;
        let missed = posed
            .settings
            .relative_tolerance
            .filter(|it| !is_zero && !it.is_met(headline, rounding));
        estimate.meets_relative_tolerance = missed.is_none();
        let Some(relative) = missed.filter(|it| it.is_given && estimate.shortfall.is_none()) else {
            return Ok(Some(estimate));
        };
        tolerance = relative.next_tolerance(headline, tolerance);
        best = Some(estimate);
    }
    Ok(best.map(|it| Estimate { shortfall: Some(monitor.interruption()), ..it }))
}

struct Sampler<'a> {
    goal: Goal,
    posed: &'a Posed,
    populations: &'a BySide<Population>,
    monitor: &'a Monitor,
    /// For the samples, whose bounds are not the problem's.
    quiet: &'a Monitor,
    /// That of solving in full, by the cost model.
    full_time: f64,
}

impl Sampler<'_> {
    /// Doubles the samples until they meet `tolerance`, or must stop.
    fn run(&self, tolerance: f64) -> Result<Option<Estimate>, Error> {
        let settings = self.settings(tolerance);
        let mut terms = self.terms();
        let mut levels: Vec<Vec<Level>> = Vec::new();
        let mut latest = None;
        let random = &mut ChaCha8Rng::seed_from_u64(settings.operator.seed);
        let points = self.populations.source.len().max(self.populations.target.len());
        for size in estimate::sizes(points) {
            let samples =
                BySide::try_from_fn(|side| self.sample(side, size, random.random(), &settings))?;
            let seed = random.random();
            match terms.iter_mut().map(|term| term.advance(&settings, &samples, seed)).collect() {
                Ok(of_terms) => levels.push(of_terms),
                Err(error) if matches!(error, Error::NoPlan) || error.is_beyond_arithmetic() => {
                    break;
                }
                Err(error) => return Err(error),
            }
            let done = levels.len();
            self.monitor.report(Progress::counting(
                done,
                estimate::FEWEST_LEVELS.max(done + 1),
                tolerance,
            ));
            latest = self.conclude(&levels, &terms[0], tolerance, random.random())?;
            let time = terms[0].solves[0]
                .as_ref()
                .map_or(0.0, |it| single::expected_time(&it.posed, self.quiet));
            if latest.as_ref().is_some_and(|it| it.error <= tolerance)
                || !estimate::may_double(time, self.full_time)
            {
                break;
            }
        }
        let shortfall = |it: &Estimate| (it.error > tolerance).then(|| self.monitor.interruption());
        Ok(latest.map(|it| Estimate { shortfall: shortfall(&it), ..it }))
    }

    fn settings(&self, tolerance: f64) -> Settings {
        let Posed { settings, problem, .. } = self.posed;
        Settings {
            eta: Some(problem.eta),
            tolerance: Some(tolerance),
            // What hardly moves a sample's value may still matter to the other points.
            shrinking: Shrinking::Exactly,
            needs: Needs { transport_cost: false, stored_operator: false, polish: false },
            solve_memory: (problem.operator_memory / memory::DIVERGENCE_PARTS).max(1),
            observer: None,
            ..settings.clone()
        }
    }

    /// The term between the clouds, and for a divergence those of each against itself.
    fn terms(&self) -> Vec<Term<'_>> {
        let is_symmetric = self.posed.problem.is_symmetric;
        let cross = BySide::from_fn(|side| if is_symmetric { Side::Source } else { side });
        let own = Side::BOTH.map(|side| BySide::from_fn(|_| side));
        let has_own = self.goal == Goal::Divergence && !is_symmetric;
        let clouds = [cross].into_iter().chain(own.into_iter().filter(|_| has_own));
        clouds.map(|clouds| Term::new(clouds, self.populations, self.quiet)).collect()
    }

    fn sample(
        &self,
        side: Side,
        size: usize,
        seed: u64,
        settings: &Settings,
    ) -> Result<Sample, Error> {
        let population = &self.populations[side];
        let draw = population.draw(size, seed)?;
        Ok(Sample {
            support: geometry::prepare(&population.cloud(&draw.sample), "a sample", settings)?,
            draw,
        })
    }

    /// `levels` has an entry for each term.
    fn conclude(
        &self,
        levels: &[Vec<Level>],
        cross: &Term<'_>,
        tolerance: f64,
        seed: u64,
    ) -> Result<Option<Estimate>, Error> {
        let problem = &self.posed.problem;
        let of_cross: Vec<Level> = levels.iter().map(|terms| terms[0]).collect();
        let (Some(cost), [Some(last), Some(previous)]) = (extrapolate(&of_cross), &cross.solves)
        else {
            return Ok(None);
        };
        let mass_gap =
            problem.weights(Side::Source).total() - problem.weights(Side::Target).total();
        let debiased = |terms: &Vec<Level>| match terms[..] {
            [cross, source, target] => {
                cross.debiased([source, target], 0.5 * mass_gap.powi(2) / problem.eta)
            }
            _ => Level { value: 0.0, noise: 0.0, second_order: 0.0, ..terms[0] },
        };
        let divergence = (self.goal == Goal::Divergence)
            .then(|| extrapolate(&levels.iter().map(debiased).collect::<Vec<_>>()))
            .flatten();

        let source = &self.populations.source;
        let supports = &last.posed.problem.supports;
        let samples = Samples {
            size: supports.source.len().max(supports.target.len()),
            source: problem.supports.source.cloud.points.clone(),
            previous: Solution::shared(Arc::clone(previous)),
            variance_share: estimate::last_variance_share(&of_cross),
            probes: source.cloud(&source.draw(estimate::PILOT_SIZE, seed)?.sample),
        };
        Ok(Some(Estimate {
            regularized_cost: cost.value.max(0.0),
            divergence: divergence.map(|it| it.value.max(0.0)),
            error: cost.error.max(divergence.map_or(0.0, |it| it.error))
                + 2.0 * problem.budget.shrinking,
            tolerance,
            shortfall: None,
            meets_relative_tolerance: true,
            solution: Solution::shared(Arc::clone(last)),
            samples: Some(samples),
        }))
    }
}
