//! Picks the driver for what was asked.

use std::sync::Arc;

use super::single::{self, Head};
use super::solved::Solved;
use super::{divergence, exact};
use crate::divergence::Divergence;
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::geometry::{self, Input};
use crate::operators::task::CustomBuilder;
use crate::problem::settings::Settings;
use crate::problem::side::BySide;
use crate::solution::Solution;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal {
    Regularized,
    /// Only clouds have one.
    Divergence,
    Exact,
}

/// What the caller brings to a solve.
#[derive(Clone, Copy, Default)]
pub(crate) struct Aids<'a> {
    pub custom: Option<CustomBuilder<'a>>,
    /// Each cloud's problem against itself, if that has been solved before.
    pub own: BySide<Option<&'a Arc<Solved>>>,
}

pub(crate) fn solve(
    goal: Goal,
    settings: Settings,
    input: Input<'_>,
    monitor: &Monitor,
    aids: Aids<'_>,
) -> Result<Solution, Error> {
    match (goal, input) {
        (Goal::Exact, _) => {
            let (solved, exact) = exact::solve(settings, input, monitor)?;
            Ok(Solution::with_exact(solved, exact))
        }
        (Goal::Divergence, Input::Clouds(supports)) => {
            let terms = divergence::solve(settings, supports, monitor, aids.custom, aids.own)?;
            Ok(Solution::with_divergence(Divergence::new(terms)))
        }
        (Goal::Regularized | Goal::Divergence, _) => {
            let posed = geometry::pose(settings, input)?;
            let tolerance = posed.problem.tolerance;
            single::solve(posed, tolerance, monitor, aids.custom, Head::default())
                .map(Solution::single)
        }
    }
}
