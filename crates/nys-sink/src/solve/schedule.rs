//! The easier problems that lead up to the user's: coarse to fine, and from small eta to large.

use crate::problem::{Level, Pair, Problem};

/// With `eta` times the clouds' second moment below this, zero potentials are a good start.
const COLD_START: f64 = 40.0;
/// The same for the squared radius, since light points far out can hold up the iteration too.
const COLD_START_FARTHEST: f64 = 2000.0;
/// The factor by which eta rises from stage to stage.
const STEP: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Stage<'a> {
    pub pair: &'a Pair,
    pub eta: f64,
    pub role: Role,
    /// For a summary, the variance that it lacks.
    pub lost_variance: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// Solved roughly, for the next stage to start from.
    Rough,
    /// The finest summary at the problem's own eta, solved to the tolerance.
    Rehearsal,
    Final,
}

/// The stages before the final one. `anneal` says whether the full clouds may have some.
pub(super) fn warm_up<'a>(
    problem: &'a Problem,
    levels: &'a [Level],
    anneal: bool,
) -> Vec<Stage<'a>> {
    let mut stages: Vec<Stage<'a>> = Vec::new();
    let cold = (COLD_START / problem.pair.second_moment())
        .min(COLD_START_FARTHEST / problem.pair.radius().powi(2));
    let summaries = levels
        .iter()
        .map(|level| (&level.pair, level.max_eta.min(problem.eta), Some(level.lost_variance)));
    for (pair, top, lost_variance) in
        summaries.chain(anneal.then_some((&problem.pair, problem.eta, None)))
    {
        let reachable = stages.last().map_or(cold, |stage| 1.01 * STEP * stage.eta);
        let mut etas = vec![top];
        while etas[etas.len() - 1] > reachable {
            etas.push(etas[etas.len() - 1] / STEP);
        }
        stages.extend(etas.into_iter().rev().map(|eta| Stage {
            pair,
            eta,
            role: Role::Rough,
            lost_variance,
        }));
    }
    stages.pop_if(|stage| stage.lost_variance.is_none());
    if let Some(last) = stages.last_mut().filter(|stage| stage.eta == problem.eta) {
        last.role = Role::Rehearsal;
    }
    stages
}
