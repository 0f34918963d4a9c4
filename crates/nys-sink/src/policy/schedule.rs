//! The easier problems that lead up to the user's: coarse to fine, and from small eta to large.

use super::budget::Scale;
use super::cost_model::MOST_CORRECTED_DIMENSIONS;

/// Below this sharpness, zero potentials are a good start.
const COLD_START: f64 = 40.0;
/// The same for the farthest cost, since light points far out can hold up the iteration too.
const COLD_START_FARTHEST: f64 = 2000.0;
/// The factor by which eta rises from stage to stage. It halves the kernel's width, as one summary
/// halves the voxels of the one before.
const STEP: f64 = 4.0;
/// Keeps rounding from adding a stage where eta rises by exactly one step.
const STEP_SLACK: f64 = 1.01;
/// Beyond this sharpness, a subsample's potentials follow its own chance neighbours. From 50 to 100, clouds in 4 to 30
/// dimensions took the same time to a twentieth.
const SUBSAMPLE_SHARPNESS: f64 = 80.0;
/// Voxels that resolve this sharpness are a better start than a subsample. From 100 to 400, cubes in 3-D took half as
/// long again from the subsample.
const FINE_VOXELS: f64 = 100.0;
/// From this sharpness and so many columns on, a stored matrix starts from a subsample. On scans and cells of
/// 2,000 points that saved a third to a half of the iterations. On costs with no pattern it added one to three.
const LEAST_STORED_SHARPNESS: f64 = 5.0;
const LEAST_STORED_COLUMNS: usize = 1500;
/// No operator wants a subsample of fewer columns, so they are not priced for it.
pub(crate) const LEAST_SUBSAMPLED_COLUMNS: usize = LEAST_STORED_COLUMNS;
/// A sparse model raises eta by at most this factor.
const MODELLED_STEP: f64 = 5.0;
/// A summary's stage gets no more iterations than this. They do not count against the user's limit.
const SUMMARY_ITERATIONS: usize = 1000;
/// A summary that lacks more than this many tolerances leaves the full clouds most of the work.
const CLOSE_SUMMARY: f64 = 10.0;
/// Beyond [`MOST_CORRECTED_DIMENSIONS`], that work is little only up to this sharpness. In 4-D it was 2 to 4 iterations at 6,
/// and 10 to 46 at 80.
const CLOSE_SHARPNESS: f64 = 10.0;
/// A summary is expected to give the upper bound if it is within this share of the tolerance.
const BOUNDING_SUMMARY: f64 = 0.5;

/// A light point far out can claim a whole edge of the finer columns, to a depth that a sharp kernel
/// takes hundreds of iterations to undo. If their mean potential falls by more than this (at 0.3 the photographs took a third
/// longer), eta steps back,
const MOST_FALL: f64 = 1.0;
/// until the fall is below this,
const FALL_AFTER_BACKTRACKING: f64 = 0.2;
/// but by no more than this many steps.
const MOST_BACKTRACKING: usize = 6;

/// The points that a stage works on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Level {
    /// The summary of this number, counting from the coarsest.
    Summary(usize),
    Full,
}

/// What a stage is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// Solved roughly, for the next stage to start from.
    Rough,
    /// The finest summary at the problem's own eta, solved to the tolerance.
    FinestSummary,
    Final,
    /// The final stage again, until each single marginal is within this relative error.
    Settling {
        error: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    pub level: Level,
    pub eta: f64,
    pub role: Role,
}

/// The stages before the final one at `eta`.
///
/// `summary_etas` holds the largest eta that each summary resolves, coarsest first.
/// `anneals_full` says whether the full clouds may have stages of smaller eta.
pub(crate) fn warm_up(
    eta: f64,
    scale: Scale,
    summary_etas: &[f64],
    anneals_full: bool,
) -> Vec<Step> {
    let cold = (COLD_START / scale.typical_cost).min(COLD_START_FARTHEST / scale.farthest_cost);
    let summaries =
        summary_etas.iter().enumerate().map(|(number, top)| (Level::Summary(number), top.min(eta)));
    let mut steps: Vec<Step> = Vec::new();
    for (level, top) in summaries.chain(anneals_full.then_some((Level::Full, eta))) {
        let reachable = steps.last().map_or(cold, |step| STEP_SLACK * STEP * step.eta);
        let falling =
            std::iter::successors(Some(top), |&eta| (eta > reachable).then(|| eta / STEP));
        let first = steps.len();
        steps.extend(falling.map(|eta| Step { level, eta, role: Role::Rough }));
        steps[first..].reverse();
    }
    // The last step on the full clouds is the final stage itself.
    steps.pop_if(|step| step.level == Level::Full);
    if let Some(last) = steps.last_mut().filter(|step| step.eta == eta) {
        last.role = Role::FinestSummary;
    }
    steps
}

/// The same from a subsample. It is solved at the eta of the first pass over the full clouds, and sparse
/// models raise eta from there, in equal steps. A single step is taken before that pass: under the wider kernel
/// it would skip less, and on the cells and in six dimensions it saved no later one.
pub(crate) fn subsampled_warm_up(eta: f64, scale: Scale) -> Vec<Step> {
    let first = eta.min(SUBSAMPLE_SHARPNESS / scale.typical_cost);
    let rough = |level, eta| Step { level, eta, role: Role::Rough };
    let count = (eta / first / STEP_SLACK).log(MODELLED_STEP).ceil().max(0.0);
    let first = if count == 0.0 { eta } else { first };
    let of_subsample =
        warm_up(first, scale, &[], true).into_iter().map(|step| step.eta).chain([first]);
    let of_step =
        |step| if count == 1.0 { eta } else { first * (eta / first).powf(step as f64 / count) };
    let of_full = (0..count as usize).map(of_step);
    of_subsample
        .map(|eta| rough(Level::Summary(0), eta))
        .chain(of_full.map(|eta| rough(Level::Full, eta)))
        .collect()
}

/// Whether a subsample is a better start than voxels that resolve `max_eta`. Those hold on to every far point, which can
/// claim a whole edge of the finer columns: with strays in 4-D, the passes took up to four times as long.
pub(crate) fn is_subsample_better(max_eta: f64, eta: f64, scale: Scale) -> bool {
    let has_far_points = eta * scale.farthest_cost > COLD_START_FARTHEST;
    max_eta * scale.typical_cost < FINE_VOXELS && (max_eta < eta || has_far_points)
}

/// Whether `eta` exceeds `other` by enough to call for a stage of its own.
pub(crate) fn is_sharper(eta: f64, other: f64) -> bool {
    eta > STEP_SLACK * other
}

/// Beyond a cold start, annealing does better than so small a subsample.
pub(crate) fn is_worth_subsampling_stored(columns: usize, sharpness: f64) -> bool {
    columns >= LEAST_STORED_COLUMNS && (LEAST_STORED_SHARPNESS..=COLD_START).contains(&sharpness)
}

/// [`warm_up`] for a cloud against itself. That converges in a few iterations from any start, so only
/// a summary that may give the upper bound is worth solving.
pub(crate) fn symmetric_warm_up(eta: f64, summary_etas: &[f64]) -> Vec<Step> {
    let finest = summary_etas.iter().rposition(|&top| top >= eta);
    finest
        .map(|number| Step { level: Level::Summary(number), eta, role: Role::FinestSummary })
        .into_iter()
        .collect()
}

/// The values of eta, in rising order, to go through before a stage at `eta` whose mean potential fell by
/// `fall` on the way from coarser points.
pub(crate) fn backtracking(eta: f64, fall: f64) -> Vec<f64> {
    let steps =
        if fall > MOST_FALL { (fall / FALL_AFTER_BACKTRACKING).log(STEP).ceil() } else { 0.0 };
    (1..=(steps as usize).min(MOST_BACKTRACKING))
        .rev()
        .map(|step| eta / STEP.powi(step as i32))
        .collect()
}

/// The iterations that a stage may take, of which the user's limit leaves `left`. A rough stage on
/// the full clouds leaves half of them to those after it.
pub(crate) fn iterations_for(is_summary: bool, role: Role, left: usize) -> usize {
    match role {
        _ if is_summary => SUMMARY_ITERATIONS,
        Role::Final | Role::Settling { .. } => left,
        Role::Rough | Role::FinestSummary => left / 2,
    }
}

/// Whether solving a summary that lacks `lost_cost` leaves only an iteration or two.
pub(crate) fn is_close(lost_cost: f64, tolerance: f64, sharpness: f64, dimension: usize) -> bool {
    let converges_fast = dimension <= MOST_CORRECTED_DIMENSIONS || sharpness <= CLOSE_SHARPNESS;
    lost_cost < if converges_fast { CLOSE_SUMMARY } else { BOUNDING_SUMMARY } * tolerance
}

/// Whether an upper bound this far above the value leaves the operator only the lower bound.
pub(crate) fn is_bounded_above(excess: f64, tolerance: f64) -> bool {
    excess <= BOUNDING_SUMMARY * tolerance
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCALE: Scale = Scale { typical_cost: 1.0, farthest_cost: 4.0 };

    fn etas(steps: &[Step]) -> Vec<f64> {
        steps.iter().map(|step| step.eta).collect()
    }

    #[test]
    fn a_wide_kernel_on_small_clouds_needs_no_warm_up() {
        assert_eq!(warm_up(20.0, SCALE, &[], true), []);
    }

    #[test]
    fn eta_rises_in_steps_from_a_cold_start() {
        assert_eq!(etas(&warm_up(1024.0, SCALE, &[], true)), [16.0, 64.0, 256.0]);
        assert_eq!(warm_up(1024.0, SCALE, &[], false), []);
    }

    #[test]
    fn a_far_point_lowers_the_first_eta() {
        let scale = Scale { farthest_cost: 1000.0, ..SCALE };
        assert_eq!(etas(&warm_up(16.0, scale, &[], true)), [1.0, 4.0]);
    }

    #[test]
    fn only_a_start_that_fits_badly_makes_eta_step_back() {
        assert!(backtracking(64.0, 0.1).is_empty() && backtracking(64.0, f64::NAN).is_empty());
        assert_eq!(backtracking(64.0, 10.0 * FALL_AFTER_BACKTRACKING), [4.0, 16.0]);
        assert_eq!(backtracking(64.0, f64::INFINITY).len(), MOST_BACKTRACKING);
    }

    #[test]
    fn only_a_summary_at_the_problems_eta_is_the_finest_summary() {
        let roles = |eta| -> Vec<Role> {
            warm_up(eta, SCALE, &[32.0, 128.0], true).iter().map(|step| step.role).collect()
        };
        assert_eq!(roles(100.0), [Role::Rough, Role::FinestSummary]);
        assert_eq!(roles(200.0), [Role::Rough, Role::Rough]);
    }

    #[test]
    fn the_first_pass_is_made_at_the_subsamples_eta_unless_one_step_is_left() {
        let levels = |eta| {
            let steps = subsampled_warm_up(eta, SCALE);
            steps.iter().map(|step| (step.level, step.eta.round())).collect::<Vec<_>>()
        };
        assert_eq!(levels(30.0), [(Level::Summary(0), 30.0)]);
        assert_eq!(levels(200.0)[1..], [(Level::Summary(0), 80.0), (Level::Full, 200.0)]);
        assert_eq!(
            levels(1280.0)[1..],
            [(Level::Summary(0), 80.0), (Level::Full, 80.0), (Level::Full, 320.0)]
        );
    }

    #[test]
    fn coarse_voxels_give_way_to_a_subsample_if_they_fall_short_or_hold_far_points() {
        let far = Scale { farthest_cost: 1000.0, ..SCALE };
        assert!(is_subsample_better(20.0, 200.0, SCALE) && is_subsample_better(20.0, 20.0, far));
        assert!(!is_subsample_better(20.0, 20.0, SCALE) && !is_subsample_better(200.0, 900.0, far));
    }

    #[test]
    fn under_a_sharp_kernel_beyond_three_dimensions_only_a_summary_that_bounds_is_close() {
        assert!(is_close(5.0, 1.0, 80.0, 3) && is_close(5.0, 1.0, 2.0, 4));
        assert!(!is_close(5.0, 1.0, 80.0, 4) && is_close(0.4, 1.0, 80.0, 4));
    }
}
