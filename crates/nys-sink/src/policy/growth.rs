//! How an operator improves after a failure: mostly, how the rank of a low-rank one rises.
//!
//! An *error* here is the mean residual `s_i t_j` of the operator's entries.

use super::cost_model::TINY_ENTRIES;
use crate::options::Precision;

/// A stored matrix is stored anew at most this often, so that a hopeless one ends in an error.
pub(crate) const MAX_RESCALINGS: usize = 20;

/// The rank does not grow by itself beyond this, where building takes as long as most exact solves.
pub(crate) const MAX_RANK: usize = 4096;
/// The rank that is settled for when no affordable one would do and there is no other operator.
pub(crate) const FALLBACK_RANK: usize = 1024;
/// The error below which the rounding of `f32` factors gets in the way: 25 resolutions.
const LEAST_SINGLE_ERROR: f64 = 3e-6;
/// At a fixed rank with an error above this, `f32` loses nothing that the rank has not lost.
pub(crate) const ROUGH_ERROR: f64 = 3.0 * LEAST_SINGLE_ERROR;
/// Taylor's first rank. Its rank doubles, since a degree more or less changes it that much.
const FIRST_TAYLOR_RANK: usize = 32;

/// Nyström's first rank. A smaller one takes no less time.
const FIRST_RANK: usize = 24;
/// The factors by which it rises: at first, while the error is far off, and when it is near.
pub(crate) const FIRST_STEP: f64 = 1.5;
const LONG_STEP: f64 = 1.6;
const SHORT_STEP: f64 = 1.25;
/// An error this many times its target is far off.
const FAR_OFF: f64 = 100.0;
/// At the highest rank, an error within this factor of its target is still worth a try.
const NEAR_MISS: f64 = 2.0;
/// From this rank on, the fall of the error so far predicts the rest.
const TELLING_RANK: usize = 64;
/// A rank is given up only if it would be too high even at this share of the prediction.
const OPTIMISM: f64 = 0.5;
/// Errors are capped here, so that their logarithm is not zero.
const WORST_ERROR: f64 = 0.999;

/// Ranks are tried for breaking even in steps of a quarter octave, from 2 to [`MAX_RANK`].
const STEPS_PER_OCTAVE: u32 = 4;
/// Nyström must promise to be this many times faster than its rival, since it may fail.
const REQUIRED_GAIN: f64 = 2.0;
/// Below this rank it seldom certifies, and has little to win.
const LEAST_TRIAL_RANK: f64 = 32.0;
/// It needs about this many landmarks for each kernel-sized patch that the clouds fill.
const LANDMARKS_PER_PATCH: f64 = 4.0;

/// The error that is aimed for, and the rank that may be spent on it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RankTarget {
    pub error: f64,
    pub max_rank: usize,
}

impl RankTarget {
    pub(crate) fn step(self, error: f64) -> f64 {
        if error > FAR_OFF * self.error { LONG_STEP } else { SHORT_STEP }
    }

    pub(crate) fn is_clearly_missed(self, error: f64) -> bool {
        error > NEAR_MISS * self.error
    }

    /// Whether the error falls too slowly, if its logarithm goes on in proportion to the rank. No benchmark
    /// comes to that: it limits the loss where the cost model is wrong.
    pub(crate) fn is_hopeless(self, rank: usize, error: f64) -> bool {
        let needed = OPTIMISM * rank as f64 * self.error.ln() / error.min(WORST_ERROR).ln();
        rank >= TELLING_RANK && needed > self.max_rank as f64
    }
}

/// The precision of factors that stand for this many `entries` and aim for `error`. Left open, `f32` gets
/// only a try that `can_be_repeated`: the first, if the rank is free. A tiny problem needs `f64` to polish
/// its plan.
pub(crate) fn precision(
    given: Precision,
    entries: f64,
    can_be_repeated: bool,
    error: f64,
) -> Precision {
    let single_may_do = can_be_repeated && entries > TINY_ENTRIES && error >= LEAST_SINGLE_ERROR;
    match given {
        Precision::Auto if single_may_do => Precision::F32,
        given => given.or_double(),
    }
}

pub(crate) fn next_rank(rank: usize, step: f64) -> usize {
    ((rank as f64 * step) as usize).max(FIRST_RANK)
}

pub(crate) fn next_taylor_rank(rank: usize) -> usize {
    (2 * rank).clamp(FIRST_TAYLOR_RANK, MAX_RANK)
}

/// The highest rank at which Nyström beats the time of a rival, if that rank could be enough.
/// The inverse of `mean_entry` counts the patches that the clouds fill.
pub(crate) fn rank_worth_trying(
    time_at: impl Fn(f64) -> f64,
    time_to_beat: f64,
    mean_entry: impl FnOnce() -> f64,
) -> Option<usize> {
    let steps = STEPS_PER_OCTAVE..=STEPS_PER_OCTAVE * MAX_RANK.ilog2();
    let rank = steps
        .map(|step| 2f64.powf(f64::from(step) / f64::from(STEPS_PER_OCTAVE)))
        .take_while(|&rank| REQUIRED_GAIN * time_at(rank) < time_to_beat)
        .last()?;
    (rank >= LEAST_TRIAL_RANK && rank * mean_entry() >= LANDMARKS_PER_PATCH)
        .then_some(rank as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slowly_falling_error_is_given_up_but_not_at_once() {
        let aim = RankTarget { error: 1e-8, max_rank: 500 };
        assert!(aim.is_hopeless(100, 0.5));
        assert!(aim.is_hopeless(100, 1.5));
        assert!(!aim.is_hopeless(100, 1e-3));
        assert!(!aim.is_hopeless(FIRST_RANK, 0.5));
    }

    #[test]
    fn the_rank_always_rises() {
        for rank in [0, 1, FIRST_RANK, 1000] {
            assert!(next_rank(rank, SHORT_STEP) > rank && next_taylor_rank(rank) > rank);
        }
    }

    #[test]
    fn nystrom_is_tried_only_at_a_rank_that_wins_and_could_cover_the_clouds() {
        let time_at = |rank: f64| rank * rank;
        assert_eq!(rank_worth_trying(time_at, 2.1 * 256.0 * 256.0, || 0.1), Some(256));
        assert_eq!(rank_worth_trying(time_at, 2.1 * 256.0 * 256.0, || 0.001), None);
        assert_eq!(rank_worth_trying(time_at, 500.0, || 1.0), None);
        assert_eq!(rank_worth_trying(time_at, f64::INFINITY, || 1.0), Some(MAX_RANK));
    }
}
