//! One regularised cost, from samples of growing size.
//!
//! A sample's own value is off by the chance of its draw. To first order, that is the difference between two
//! sums of the value's gradient in the weights: over all points, and over the sample. The gradient changes
//! little from one sample to the next, so the sum over all points is updated from a further sample of them
//! (multilevel Monte Carlo).

use std::sync::Arc;

use super::population::{Draw, Population, Total};
use crate::drivers::single;
use crate::drivers::solved::Solved;
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::geometry::{self, Input};
use crate::outputs::dual::Dual;
use crate::outputs::gradients::in_weights_at;
use crate::policy::estimate::{self, Level};
use crate::problem::settings::Settings;
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

pub(super) struct Term<'a> {
    /// The clouds of its two sides.
    clouds: BySide<Side>,
    populations: &'a BySide<Population>,
    monitor: &'a Monitor,
    /// The latest solve, and the one before.
    pub solves: [Option<Arc<Solved>>; 2],
    /// The sum of the latest gradient over all points, and its variance.
    total: f64,
    variance: f64,
}

/// The sample of one cloud.
pub(super) struct Sample {
    pub draw: Draw,
    pub support: Support,
}

impl<'a> Term<'a> {
    pub(super) fn new(
        clouds: BySide<Side>,
        populations: &'a BySide<Population>,
        monitor: &'a Monitor,
    ) -> Self {
        Self { clouds, populations, monitor, solves: [None, None], total: 0.0, variance: 0.0 }
    }

    /// Solves between the next samples. `settings` have the tolerance of the estimate. It is
    /// [`Error::NoPlan`] if the monitor stops the work.
    pub(super) fn advance(
        &mut self,
        settings: &Settings,
        samples: &BySide<Sample>,
        seed: u64,
    ) -> Result<Level, Error> {
        let solved = self.solve(settings, samples)?;
        let dual = dual_of(&solved)?;
        let previous = self.solves[0].as_deref().map(dual_of).transpose()?;
        let tolerance = solved.posed.problem.tolerance;
        let mut value = solved.outcome.regularized.value;
        let mut scatter = 0.0;

        // The two sides of a cloud against itself have the same gradient.
        let is_symmetric = self.clouds.source == self.clouds.target;
        let (sides, count) =
            if is_symmetric { (&Side::BOTH[..1], 2.0) } else { (&Side::BOTH[..], 1.0) };
        for &side in sides {
            let draw = &samples[self.clouds[side]].draw;
            value -= count * draw.total(&self.gradient(&dual, side, draw)?).sum;
            let change = self.change(&dual, previous.as_ref(), side, tolerance / count, seed)?;
            self.total += count * change.sum;
            self.variance += count * count * change.variance;
            scatter += count * change.scatter;
        }
        let second_order = dual.eta * scatter;
        self.solves = [Some(Arc::new(solved)), self.solves[0].take()];
        Ok(Level {
            value: value + self.total,
            noise: self.variance.sqrt(),
            second_order,
            variance: Side::BOTH.iter().map(|&it| samples[self.clouds[it]].draw.variance).sum(),
        })
    }

    fn solve(&self, settings: &Settings, samples: &BySide<Sample>) -> Result<Solved, Error> {
        let supports = BySide::from_fn(|side| &samples[self.clouds[side]].support);
        let posed = geometry::pose(settings.clone(), Input::Clouds(supports))?;
        let tolerance = estimate::SOLVE_SHARE * posed.problem.tolerance;
        let states = Vec::from_iter(self.solves[0].as_deref().and_then(Solved::state));
        let solved = single::solve(posed, tolerance, self.monitor, None, states, 0)?;
        if solved.outcome.stop_reason.is_success() { Ok(solved) } else { Err(Error::NoPlan) }
    }

    /// The sum over all points of one gradient less the other.
    fn change(
        &self,
        latest: &Dual,
        previous: Option<&Dual>,
        side: Side,
        tolerance: f64,
        seed: u64,
    ) -> Result<Total, Error> {
        let population = &self.populations[self.clouds[side]];
        let from_sample = |size: usize, seed: u64| {
            let draw = population.draw(size, seed)?;
            let mut changes = self.gradient(latest, side, &draw)?;
            if let Some(previous) = previous {
                let before = self.gradient(previous, side, &draw)?;
                changes.iter_mut().zip(before).for_each(|(change, before)| *change -= before);
            }
            Ok(draw.total(&changes))
        };
        let seed = seed.wrapping_add(side as u64);
        if previous.is_none() {
            return from_sample(population.len(), seed);
        }
        let pilot = from_sample(estimate::PILOT_SIZE, seed)?;
        match estimate::size_for_noise(pilot.variance.sqrt(), tolerance) {
            Some(size) => from_sample(size, !seed),
            None => Ok(pilot),
        }
    }

    /// In the weight of each point of `draw`.
    fn gradient(&self, dual: &Dual, side: Side, draw: &Draw) -> Result<Vec<f64>, Error> {
        let points = &self.populations[self.clouds[side]].points;
        let others = dual.problem().supports[side.other()].len();
        let mut gradient = Vec::with_capacity(draw.chances.len());
        for batch in draw.sample.indices.chunks(estimate::batch_size(others)) {
            if self.monitor.poll().is_some() {
                return Err(Error::NoPlan);
            }
            gradient.extend(in_weights_at(dual, side, &points.select(batch))?);
        }
        Ok(gradient)
    }
}

fn dual_of(solved: &Solved) -> Result<Dual, Error> {
    let checkpoint = solved.outcome.checkpoint.as_ref().ok_or(Error::NoPlan)?;
    Ok(Dual::new(&solved.posed, &checkpoint.finished))
}
