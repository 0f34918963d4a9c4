//! Finds a good local minimum: many starts on a small subsample, and ever fewer on larger ones.

use numeric_core::InParallel;
use nys_sink::{StopReason, Watch};
use rand::rngs::ChaCha8Rng;

use crate::descent::{Descent, Goal};
use crate::error::Error;
use crate::matrices::to_points;
use crate::objective::Moments;
use crate::problem::{Problem, Step};
use crate::starts::{self, Start};

/// The points of the first subsample. Each later one has [`GROWTH`] times as many.
const FIRST_SIZE: usize = 250;
const GROWTH: usize = 4;
/// Every start takes this many steps before the best few are picked.
const TRIAL_STEPS: usize = 3;
/// Those are at most this many, and have at most this many points of a side together.
const MOST_RIVALS: usize = 4;
const RIVALS_POINTS: usize = 8000;
/// An objective is close to the least if it exceeds it by at most this share. On a subsample of 250, chance moves
/// it by about half of that.
const CLOSE: f64 = 0.1;
/// Plans that are nearer to each other than this are one alignment. A mirror image was at least 0.2 away.
const DISTINCT: f64 = 0.1;
/// The chance of a subsample's draw changes its plan by more than this.
const ON_SUBSAMPLE: Goal =
    Goal { tolerance: 2e-3, max_steps: 40, keeps_plan: false, time_share: 0.3 };
/// Up to this many points, an unregularised problem also takes the independent start on all of them. No subsample
/// tells apart the near symmetries that it does, as between two orders of one matrix.
const INDEPENDENT_POINTS: usize = 1000;

pub(crate) struct Search<'a> {
    pub problem: &'a Problem,
    /// The least regularisation on a subsample, where a sharper plan would follow the chance of the draw.
    pub subsample_reg: f64,
    pub goal: Goal,
    pub watch: &'a Watch,
}

pub(crate) struct Found {
    pub step: Step,
    pub steps: usize,
    pub stop_reason: StopReason,
    /// The share by which the objective of a quite different alignment was higher, if one came close.
    pub rival_gap: Option<f64>,
}

/// The descents on one problem that may yet be the best, best first.
struct Ranking {
    descents: Vec<(Descent, StopReason)>,
    rival_gap: Option<f64>,
}

impl Search<'_> {
    pub(crate) fn run(&self, start: &Start, random: &mut ChaCha8Rng) -> Result<Found, Error> {
        let (states, earlier_gap) = match start.moments(self.problem)? {
            Some(given) => (vec![given], None),
            None => self.on_subsamples(random)?,
        };
        let was_compared = states.len() > 1;
        let Ranking { descents, rival_gap } = self.rank(self.problem, states, self.goal)?;
        let best = descents.into_iter().next();
        let (Descent { best: Some(step), steps, .. }, stop_reason) =
            best.ok_or(nys_sink::Error::NoPlan)?
        else {
            return Err(nys_sink::Error::NoPlan.into());
        };
        Ok(Found {
            step,
            steps,
            stop_reason,
            rival_gap: if was_compared { rival_gap } else { earlier_gap },
        })
    }

    /// The states for the whole problem to start from, and the latest gap to a rival.
    fn on_subsamples(&self, random: &mut ChaCha8Rng) -> Result<(Vec<Moments>, Option<f64>), Error> {
        if self.problem.is_small() {
            return Ok((starts::several(self.problem, self.watch)?, None));
        }
        let points = largest_side(self.problem);
        let order = |side: usize| {
            Ok::<_, Error>(to_points(&self.problem.embeddings[side].positions())?.tree_order())
        };
        let orders = [order(0)?, order(1)?];
        let mut states = Vec::new();
        let mut rival_gap = None;
        let mut size = FIRST_SIZE;
        while states.is_empty()
            || (2 * size <= points && !self.watch.has_spent(ON_SUBSAMPLE.time_share))
        {
            let mut subsample = self
                .problem
                .subsample(size, [&orders[0], &orders[1]], random)
                .in_quickest_form(self.watch)?;
            subsample.objective.reg = subsample.objective.reg.max(self.subsample_reg);
            if states.is_empty() {
                states = starts::several(&subsample, self.watch)?;
            }
            let was_compared = states.len() > 1;
            let ranking = self.rank(&subsample, states, ON_SUBSAMPLE)?;
            rival_gap = if was_compared { ranking.rival_gap } else { rival_gap };
            size *= GROWTH;
            let next = if 2 * size <= points { size } else { points };
            let affordable = (RIVALS_POINTS / next).max(1);
            states = ranking
                .descents
                .into_iter()
                .take(affordable)
                .map(|(descent, _)| descent.state)
                .collect();
        }
        if points <= INDEPENDENT_POINTS && self.problem.objective.reg == 0.0 {
            states.truncate(MOST_RIVALS - 1);
            states.push(starts::independent(self.problem));
        }
        Ok((states, rival_gap))
    }

    fn rank(&self, problem: &Problem, states: Vec<Moments>, goal: Goal) -> Result<Ranking, Error> {
        let run = |descents: Vec<Descent>, goal: Goal| {
            let run_one = |mut descent: Descent| {
                descent.run(problem, goal, self.watch).map(|reason| (descent, reason))
            };
            distinct(descents.into_iter().parallel_map(run_one))
        };
        let mut descents: Vec<Descent> = states.into_iter().map(Descent::new).collect();
        if descents.len() > MOST_RIVALS {
            let tried = run(descents, Goal { max_steps: TRIAL_STEPS.min(goal.max_steps), ..goal })?;
            descents = tried.into_iter().take(MOST_RIVALS).map(|(descent, _)| descent).collect();
        }
        let mut descents = run(descents, goal)?;
        let least = descents[0].0.least_value();
        // An objective of zero, as between isometric spaces, is measured against its rounding error.
        let size = least.abs().max(1e-9 * problem.scale);
        let gap = |descent: &Descent| (descent.least_value() - least) / size;
        descents.retain(|(descent, _)| gap(descent) <= CLOSE);
        Ok(Ranking { rival_gap: descents.get(1).map(|(descent, _)| gap(descent)), descents })
    }
}

fn largest_side(problem: &Problem) -> usize {
    problem.shape()[0].max(problem.shape()[1])
}

/// Best first, and each unlike those before it. A start may fail or be stopped, as long as one is left.
fn distinct(
    results: Vec<Result<(Descent, StopReason), Error>>,
) -> Result<Vec<(Descent, StopReason)>, Error> {
    let mut ended = Vec::new();
    let mut failure = None;
    for result in results {
        match result {
            Ok(descent) => ended.push(descent),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    ended.sort_by(|a, b| a.0.least_value().total_cmp(&b.0.least_value()));
    let mut kept: Vec<(Descent, StopReason)> = Vec::new();
    for next in ended {
        if kept.iter().all(|(better, _)| better.state.distance(&next.0.state) > DISTINCT) {
            kept.push(next);
        }
    }
    failure.filter(|_| kept.is_empty()).map_or(Ok(kept), Err)
}
