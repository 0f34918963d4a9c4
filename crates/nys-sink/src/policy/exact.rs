//! How eta rises until the interval on the unregularised cost closes.

use super::budget::Scale;

/// The first eta times the tolerance. A plan's cost exceeds the optimum by about half the clouds'
/// intrinsic dimension over eta, so surfaces close at once.
const FIRST_ETA: f64 = 1.5;
/// The first sharpness is at most this. Between finitely many points the excess soon falls faster.
const FIRST_SHARPNESS: f64 = 2000.0;
/// Among many points in few dimensions that comes later, at a blur of about twice their spacing: a sharpness of this
/// times their number to the power `2 / dimension`.
const SHARPNESS_PER_CELL: f64 = 0.1;
/// From round to round, eta rises by the width over the tolerance and this margin,
const MARGIN: f64 = 1.3;
/// but by at least this, so that a round is worth its bounds, and by at most this, from which the last
/// potentials are still a good start.
const LEAST_STEP: f64 = 1.5;
const LONGEST_STEP: f64 = 4.0;
/// The share of the tolerance that each regularised solve aims for. Its marginal error then costs Round
/// about as much, and its products' error a tenth.
pub(crate) const SOLVE_SHARE: f64 = 0.25;
/// The share for the mass that Round moves, at a typical cost.
const ROUND_SHARE: f64 = 0.25;
/// No marginal error above this gives a plan worth having, and `f64` reaches none below this.
const LOOSEST_MARGINALS: f64 = 1e-3;
const TIGHTEST_MARGINALS: f64 = 1e-14;
/// Rounds in a row that may fail to narrow the interval.
pub(crate) const PATIENCE: usize = 3;

pub(crate) fn first_eta(
    tolerance: f64,
    scale: Scale,
    points: usize,
    dimension: Option<usize>,
) -> f64 {
    let cells = dimension.map_or(0.0, |it| (points as f64).powf(2.0 / it.max(2) as f64));
    (FIRST_ETA / tolerance)
        .min(FIRST_SHARPNESS.max(SHARPNESS_PER_CELL * cells) / scale.typical_cost)
}

/// After a round at `eta` that left the bounds this many tolerances apart.
pub(crate) fn next_eta(eta: f64, tolerances: f64) -> f64 {
    eta * (MARGIN * tolerances).clamp(LEAST_STEP, LONGEST_STEP)
}

pub(crate) fn marginal_tolerance(tolerance: f64, scale: Scale) -> f64 {
    (ROUND_SHARE * tolerance / scale.typical_cost).clamp(TIGHTEST_MARGINALS, LOOSEST_MARGINALS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eta_starts_within_reach_and_always_rises() {
        let scale = Scale { typical_cost: 1.0, farthest_cost: 4.0 };
        assert_eq!(
            [1e-2, 1e-9].map(|tolerance| first_eta(tolerance, scale, 100, Some(2))),
            [150.0, 2000.0]
        );
        assert_eq!(first_eta(1e-9, scale, 100_000, Some(2)), 1e4);
        assert_eq!([1.01, 2.0, f64::INFINITY].map(|it| next_eta(10.0, it)), [15.0, 26.0, 40.0]);
    }
}
