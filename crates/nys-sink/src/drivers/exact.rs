//! Unregularised transport, to a tolerance.
//!
//! A regularised plan bounds the cost from above, and its potentials from below. So eta rises until that
//! interval is narrow enough. Once it would have to rise further than the simplex needs for a start, the
//! simplex takes over and gives the [optimum](super::optimal).

use std::ops::ControlFlow;
use std::sync::Arc;

use linear_operator::Interrupt;

use super::earlier::Earlier;
use super::solved::Solved;
use super::{optimal, single};
use crate::engine::monitor::Monitor;
use crate::engine::state::{Origin, State};
use crate::error::Error;
use crate::exact::Exact;
use crate::geometry::posed::Posed;
use crate::geometry::{self, Input};
use crate::interval::Interval;
use crate::options::Method;
use crate::outputs::exact;
use crate::outputs::scaled::ScaledPlan;
use crate::policy::exact::{PATIENCE, SOLVE_SHARE, first_eta, marginal_tolerance, next_eta};
use crate::policy::{memory, vertex};
use crate::problem::settings::{Settings, Shrinking};
use crate::solution::Solution;
use crate::stop_reason::StopReason;
use crate::vertex::solution::Vertex;

pub(crate) fn solve(
    mut settings: Settings,
    input: Input<'_>,
    monitor: &Monitor,
    earlier: &Earlier,
) -> Result<Solution, Error> {
    // A method that was asked for, or an eta to take up from, calls for a regularised plan.
    let is_open = settings.operator.method == Method::Auto && settings.eta.is_none();
    let may_pivot = settings.needs_vertex || is_open;
    if may_pivot && let Some(vertex) = optimal::at_once(&settings, input, earlier, monitor)? {
        // The simplex takes some weights that leave no regularised problem, and so no default.
        let default =
            || geometry::pose(settings.clone(), input).ok().map(|it| it.problem.tolerance);
        return report(vertex, &settings, default, earlier.iterations);
    }
    // The plan must be one between all the points, and have no negative entry.
    settings.shrinking = Shrinking::Exactly;
    settings.operator.needs_positive_entries = true;
    let mut last_eta = f64::INFINITY;
    if settings.needs_vertex {
        optimal::check_memory(&settings, input)?;
        settings.eta = None;
    }
    let posed = geometry::pose(settings.clone(), input)?;
    let problem = &posed.problem;
    let scale = problem.budget.scale;
    if may_pivot && optimal::check_memory(&settings, input).is_ok() {
        last_eta = vertex::starting_eta(input.shape(), posed.geometry.dimension(), scale);
    }
    let tolerance = if settings.needs_vertex { 0.0 } else { problem.tolerance };
    let needed = marginal_tolerance(problem.tolerance, scale);
    let eta = settings.eta.unwrap_or(if settings.needs_vertex {
        last_eta
    } else {
        let [rows, columns] = input.shape();
        first_eta(tolerance, scale, rows.min(columns), posed.geometry.dimension())
    });
    let asked_tolerance = settings.tolerance;
    let settings = Settings {
        tolerance: Some(problem.tolerance),
        marginal_tolerance: Some(settings.marginal_tolerance.map_or(needed, |it| it.min(needed))),
        ..settings
    };
    drop(posed);
    let iterations = earlier.iterations;
    Ascent {
        settings,
        input,
        monitor,
        asked_tolerance,
        tolerance,
        last_eta,
        iterations,
        best: None,
    }
    .run(eta, earlier)
}

/// A default tolerance is reported only if rounding lets the vertex meet it.
fn report(
    vertex: Vertex,
    settings: &Settings,
    default_tolerance: impl FnOnce() -> Option<f64>,
    iterations: usize,
) -> Result<Solution, Error> {
    let default = || default_tolerance().filter(|&it| it >= vertex.interval.width());
    let tolerance = settings.reported_tolerance().or_else(default);
    Solution::with_vertex(vertex, &Settings { tolerance, ..settings.clone() }, iterations)
}

/// Solves at rising eta.
struct Ascent<'a> {
    settings: Settings,
    input: Input<'a>,
    monitor: &'a Monitor,
    /// The user's own, in whose absence the settings hold a default.
    asked_tolerance: Option<f64>,
    /// The width that the interval is to have.
    tolerance: f64,
    /// The one from which the simplex starts, if it may.
    last_eta: f64,
    iterations: usize,
    best: Option<Bounded>,
}

/// The solve with the cheapest plan so far, and what all solves say of the unregularised cost.
struct Bounded {
    solved: Solved,
    plan_cost: f64,
    interval: Interval,
}

impl Ascent<'_> {
    fn run(mut self, mut eta: f64, earlier: &Earlier) -> Result<Solution, Error> {
        let mut state = None;
        let mut fruitless = 0;
        let stop_reason = loop {
            let is_last = eta >= self.last_eta;
            let states = |posed: &Arc<Posed>| match self.best {
                None => earlier.states(posed),
                Some(_) => Ok(Vec::from_iter(state.take())),
            };
            let solved = match self.solve_at(eta, states) {
                Ok(ControlFlow::Continue(solved)) => solved,
                Ok(ControlFlow::Break(solution)) => return Ok(solution),
                Err(error) if error.is_beyond_arithmetic() => match self.pivot_unaided()? {
                    Some(solution) => return Ok(solution),
                    None if self.best.is_some() => {
                        break self.monitor.poll().unwrap_or(StopReason::Stalled);
                    }
                    None => return Err(error),
                },
                Err(error) => return Err(error),
            };
            self.iterations = solved.outcome.iterations;
            state = solved.state();
            let obstacle = self.obstacle(&solved);
            if let Some(solution) =
                self.pivot_from(state.as_ref().filter(|_| is_last && obstacle.is_none()))?
            {
                return Ok(solution);
            }

            let before = self.width();
            self.include(solved)?;
            fruitless = if self.width() < before { 0 } else { fruitless + 1 };
            if (0.0..=self.tolerance).contains(&self.width()) && !self.settings.needs_vertex {
                break StopReason::Certified;
            }
            let is_stalled = is_last || fruitless == PATIENCE || self.width() < 0.0;
            if let Some(reason) =
                obstacle.or(self.monitor.poll()).or(is_stalled.then_some(StopReason::Stalled))
            {
                break reason;
            }
            eta = next_eta(eta, self.width() / self.tolerance);
            self.settings.starts_cold = false;
        };
        let Bounded { solved, interval, .. } = self.best.ok_or(Error::NoPlan)?;
        solved.keep_plan(None);
        let upper = Some(interval.upper).filter(|it| it.is_finite());
        let interval =
            Interval { upper: upper.unwrap_or(solved.outcome.regularized.upper), ..interval };
        let least_memory = self.input.memory() + memory::of_exact(self.input.shape());
        let needed_memory = Some(least_memory).filter(|&it| it > self.settings.max_memory);
        let exact = Exact {
            interval,
            stop_reason,
            iterations: self.iterations,
            is_optimal: false,
            needed_memory,
        };
        Ok(Solution::with_exact(solved, exact, self.tolerance))
    }

    /// A regularised solve, unless a stored vertex makes it needless.
    fn solve_at(
        &self,
        eta: f64,
        states: impl FnOnce(&Arc<Posed>) -> Result<Vec<State>, Error>,
    ) -> Result<ControlFlow<Solution, Solved>, Error> {
        let posed = self.pose(eta)?;
        let states = states(&posed)?;
        let stored = states.iter().find(|it| matches!(it.origin, Origin::Stored));
        if let Some(solution) = self.pivot_from(stored.filter(|_| eta >= self.last_eta))? {
            return Ok(ControlFlow::Break(solution));
        }
        let aim = SOLVE_SHARE * posed.problem.tolerance;
        single::solve(posed, aim, self.monitor, None, states, self.iterations)
            .map(ControlFlow::Continue)
    }

    /// The simplex resolves costs that no regularised solve does, but is slower without one.
    fn pivot_unaided(&self) -> Result<Option<Solution>, Error> {
        let is_wanted = self.settings.needs_vertex || vertex::may_start_unaided(self.input.shape());
        if !(is_wanted && self.last_eta.is_finite()) {
            return Ok(None);
        }
        self.report(optimal::unaided(&self.settings, self.input, self.monitor)?)
    }

    fn report(&self, vertex: Option<Vertex>) -> Result<Option<Solution>, Error> {
        let asked = Settings { tolerance: self.asked_tolerance, ..self.settings.clone() };
        vertex.map(|it| report(it, &asked, || self.settings.tolerance, self.iterations)).transpose()
    }

    fn pose(&self, eta: f64) -> Result<Arc<Posed>, Error> {
        let mut settings = Settings { eta: Some(eta.min(self.last_eta)), ..self.settings.clone() };
        if self.best.is_some() {
            // That solve keeps its vectors meanwhile.
            let [rows, columns] = self.input.shape();
            let kept = memory::of_iteration(rows.max(columns), rows.min(columns));
            settings.solve_memory = settings.solve_memory.saturating_sub(kept);
        }
        if eta >= self.last_eta {
            // The simplex needs only rough potentials.
            settings.tolerance = Some(vertex::STARTING_TOLERANCE / self.last_eta);
            settings.marginal_tolerance = Some(vertex::STARTING_MARGINALS);
            settings.needs.transport_cost = false;
            let enough = self.iterations.saturating_add(vertex::STARTING_ITERATIONS);
            settings.max_iterations = settings.max_iterations.min(enough);
        }
        geometry::pose(settings, self.input)
    }

    fn pivot_from(&self, state: Option<&State>) -> Result<Option<Solution>, Error> {
        let Some(state) = state else { return Ok(None) };
        self.report(optimal::from_state(state, self.input, self.monitor)?)
    }

    fn obstacle(&self, solved: &Solved) -> Option<StopReason> {
        let reason = solved.outcome.stop_reason;
        let has_iterations = solved.outcome.iterations < self.settings.max_iterations;
        reason
            .is_cut_short()
            .then_some(reason)
            .or((!has_iterations).then_some(StopReason::IterationLimit))
    }

    fn width(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.interval.width())
    }

    fn include(&mut self, solved: Solved) -> Result<(), Error> {
        let interval = interval(&solved, Interrupt::new(&|| self.monitor.poll().is_some()))?;
        let latest = Bounded { solved, plan_cost: interval.upper, interval };
        self.best = Some(match self.best.take() {
            Some(best) => {
                let interval = intersection(best.interval, interval);
                Bounded {
                    interval,
                    ..if latest.plan_cost < best.plan_cost { latest } else { best }
                }
            }
            None => latest,
        });
        Ok(())
    }
}

/// What one solve says of the unregularised cost. After an interrupt, that is only what its own bounds say.
fn interval(solved: &Solved, interrupt: Interrupt<'_>) -> Result<Interval, Error> {
    let problem = &solved.posed.problem;
    let regularized = solved.outcome.regularized;
    let finished = solved.outcome.checkpoint.as_ref().map(|it| &it.finished);
    let of_plan = match finished.filter(|_| !interrupt.requested()) {
        Some(it) => exact::interval(&ScaledPlan::new(&solved.posed, it)?, it, interrupt)?,
        None => None,
    };
    let interval = of_plan.unwrap_or_else(|| {
        // The KL term of any plan is at most the smaller entropy, and so at most half of their sum.
        let lower = regularized.lower - 0.5 * problem.entropy - problem.budget.rounding;
        Interval { value: lower, lower, ..Interval::UNKNOWN }
    });
    // Aligned costs are never negative, and regularising only adds to the value.
    let least = problem.offset - problem.budget.rounding - problem.budget.shrinking;
    let least = if problem.has_negative_costs { least } else { least.max(0.0) };
    // A positive plan without a finite cost has lost its digits, and must not pass for the best.
    let is_positive =
        of_plan.is_some() && finished.is_some_and(|it| it.built.has_positive_entries());
    let upper = if is_positive { interval.upper } else { regularized.upper };
    Ok(intersection(interval, Interval { value: least, lower: least, upper }))
}

fn intersection(first: Interval, second: Interval) -> Interval {
    let lower = first.lower.max(second.lower);
    let upper = first.upper.min(second.upper);
    Interval { value: first.value.max(second.value).min(upper).max(lower), lower, upper }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::{Cloud, Solver};

    #[test]
    fn an_interrupt_before_any_pass_of_the_bounds_leaves_wider_ones_that_hold() {
        const PASSES: usize = 4;
        const OPTIMUM: f64 = 1.5;
        let source = Cloud::new(vec![0.0, 0.0, 1.0, 0.0], 2).unwrap();
        let target = Cloud::new(vec![0.0, 1.0, 2.0, 1.0], 2).unwrap();
        let solution = Solver::new().eta(3.0).solve(&source, &target).unwrap();
        let solved = solution.as_earlier().cross.unwrap();
        let after = |passes| {
            let asked = AtomicUsize::new(0);
            let must_stop = || asked.fetch_add(1, Ordering::Relaxed) >= passes;
            interval(&solved, Interrupt::new(&must_stop)).unwrap()
        };
        for passes in 0..PASSES {
            let cut = after(passes);
            assert!(cut.lower <= OPTIMUM && OPTIMUM <= cut.upper, "{cut:?}");
            assert!(cut.width() > after(PASSES).width(), "{cut:?}");
        }
    }
}
