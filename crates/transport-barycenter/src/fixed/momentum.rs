//! The loop around the iteration, with Nesterov's momentum.
//!
//! Plain iterations spread a correction by diffusion, so their number grows with the square of the lattice's size
//! over the blur. Momentum takes about the root of that, for one more copy of the scalings.

use nys_sink::{StopReason, Watch};

use super::iteration::{Buffers, Problem, Scalings, update};
use crate::error::Error;

/// The error ripples under momentum, so that starts afresh only once it has risen by this factor. A judgement.
const RESTART_RISE: f64 = 2.0;

/// The iteration has stalled after this many without a new least error. A judgement: several times the longest ripple.
const PATIENCE: usize = 3000;

/// The goal of a problem that only gives the next its start. Lattices of any size then take 10 to 80 iterations each.
const START: Goal = Goal { tolerance: 1e-3, max_iterations: 1000 };

/// The plans hold all the mass by construction. If they miss it by this share, the scalings have lost their digits.
const LOST_MASS: f64 = 0.01;

/// When to stop.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub tolerance: f64,
    pub max_iterations: usize,
}

impl Goal {
    pub(super) fn for_start(self) -> Self {
        Self { max_iterations: self.max_iterations.min(START.max_iterations), ..START }
    }
}

pub(super) struct Outcome {
    pub scalings: Scalings,
    pub buffers: Buffers,
    pub marginal_error: f64,
    pub iterations: usize,
    pub stop_reason: StopReason,
}

/// The least error since some iteration, and how many have followed.
struct Record {
    error: f64,
    iterations: usize,
}

impl Record {
    const NEW: Self = Self { error: f64::INFINITY, iterations: 0 };
}

/// Takes at least one iteration, unless it is interrupted.
pub(super) fn converge(
    problem: &Problem<'_>,
    mut scalings: Scalings,
    goal: Goal,
    watch: &Watch,
) -> Result<Outcome, Error> {
    let mut previous = scalings.clone();
    let mut next = scalings.clone();
    let mut buffers = problem.buffers();
    let mut marginal_error = f64::INFINITY;
    let mut iterations = 0;
    let mut since_restart = Record::NEW;
    let mut since_best = Record::NEW;
    let stop_reason = loop {
        marginal_error = match problem.iterate(&scalings, &mut next, &mut buffers, watch) {
            Err(Error::Stopped { reason }) if iterations > 0 => break reason,
            error => error?,
        };
        iterations += 1;
        watch.count_step();
        since_best = match marginal_error < since_best.error {
            true => Record { error: marginal_error, iterations: 0 },
            false => Record { iterations: since_best.iterations + 1, ..since_best },
        };
        if marginal_error <= goal.tolerance {
            break StopReason::Converged;
        } else if let Err(reason) = watch.check() {
            break reason;
        } else if iterations >= goal.max_iterations {
            break StopReason::IterationLimit;
        } else if since_best.iterations >= PATIENCE {
            break StopReason::Stalled;
        }

        if marginal_error > RESTART_RISE * since_restart.error {
            since_restart = Record::NEW;
        }
        let momentum = since_restart.iterations as f64 / (since_restart.iterations + 3) as f64;
        since_restart = Record {
            error: since_restart.error.min(marginal_error),
            iterations: since_restart.iterations + 1,
        };
        for (ahead, (next, previous)) in
            scalings.vectors().zip(next.vectors().zip(previous.vectors()))
        {
            update(ahead, [next, previous], |_, [next, previous]| {
                next + momentum * (next - previous)
            });
        }
        std::mem::swap(&mut previous, &mut next);
    };
    let has_mass = (buffers.barycenter.iter().sum::<f64>() - 1.0).abs() <= LOST_MASS;
    has_mass
        .then_some(Outcome { scalings, buffers, marginal_error, iterations, stop_reason })
        .ok_or(Error::Diverged)
}
