//! Telling slow progress from none.

use crate::iterate::Iterate;

/// Iterations without progress that are always waited out. A judgement: many times what the
/// accelerator needs to drop a bad history and learn a new one.
const PATIENCE: usize = 200;

/// The wait grows by one for this many iterations before the last progress, since a problem that
/// has been slow may go on being slow. A judgement, which keeps the waste to about a third of a
/// run.
const ITERATIONS_PER_EXTRA_WAIT: usize = 2;

/// The marginal error must fall below this share of its best to count as progress. A judgement:
/// with no margin, rounding noise would keep setting records.
const REAL_FALL: f64 = 0.999;

/// The steps that may leave the operator's range while the marginal error does not halve. Beyond them, the solution
/// lies outside that range: clusters of cells crept along its edge for 370 iterations. A judgement, at three times
/// the rejections of one direction.
const MOST_FAILURES: usize = 24;

/// How good an iterate is.
#[derive(Clone, Copy)]
pub(crate) struct Standing {
    dual: f64,
    dual_rounding: f64,
    marginal_error: f64,
    /// The sum of the columns' relative errors, if they are to be met one by one, and otherwise zero.
    relative_errors: f64,
}

impl Standing {
    pub(crate) fn of(iterate: &Iterate, is_pointwise: bool) -> Self {
        let deficits = if is_pointwise { &iterate.log_deficits[..] } else { &[] };
        Self {
            relative_errors: deficits.iter().map(|deficit| deficit.abs()).sum(),
            dual: iterate.dual_objective(),
            dual_rounding: iterate.dual_rounding(),
            marginal_error: iterate.marginal_error(),
        }
    }
}

/// The best values seen, and when one of them last improved.
///
/// All are watched: the dual stops showing progress long before the marginal error does, the marginal
/// error stands still while mass crosses a gap, and neither sees a light column.
pub(crate) struct BestSoFar {
    best_dual: f64,
    least_error: f64,
    least_relative_errors: f64,
    improved_at: usize,
    /// The steps at which the operator has failed, and the least error before the first of them.
    failures: usize,
    error_before_failures: f64,
}

impl BestSoFar {
    pub(crate) fn new(first: Standing) -> Self {
        Self {
            best_dual: first.dual,
            least_error: first.marginal_error,
            least_relative_errors: first.relative_errors,
            improved_at: 0,
            failures: 0,
            error_before_failures: first.marginal_error,
        }
    }

    /// Notes a step that was beyond the operator's range.
    pub(crate) fn note_failure(&mut self) {
        if self.least_error < 0.5 * self.error_before_failures {
            self.failures = 0;
            self.error_before_failures = self.least_error;
        }
        self.failures += 1;
    }

    /// Notes the standing at `iteration`, and says whether to give up.
    pub(crate) fn stalled(&mut self, now: Standing, iteration: usize) -> bool {
        let dual_rose = now.dual > self.best_dual + now.dual_rounding;
        let error_fell = now.marginal_error < REAL_FALL * self.least_error;
        let light_columns_improved = now.relative_errors < REAL_FALL * self.least_relative_errors;
        if dual_rose || error_fell || light_columns_improved {
            self.least_relative_errors = self.least_relative_errors.min(now.relative_errors);
            self.best_dual = self.best_dual.max(now.dual);
            self.least_error = self.least_error.min(now.marginal_error);
            self.improved_at = iteration;
        }
        let waited = iteration - self.improved_at;
        waited > PATIENCE + self.improved_at / ITERATIONS_PER_EXTRA_WAIT
            || self.failures > MOST_FAILURES
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Standing =
        Standing { dual: 1.0, dual_rounding: 1e-12, marginal_error: 1.0, relative_errors: 0.0 };

    /// The iteration at which a run with these standings gives up, if it does so early.
    fn stall(standing: impl Fn(f64) -> Standing) -> Option<usize> {
        let mut progress = BestSoFar::new(START);
        (1..10_000).find(|&iteration| progress.stalled(standing(iteration as f64), iteration))
    }

    #[test]
    fn changes_within_noise_are_no_progress() {
        let noisy = |time: f64| Standing {
            dual: 1.0 + 1e-13 * time.sin(),
            marginal_error: 1.0 + 1e-4 * time.cos(),
            ..START
        };
        assert_eq!(stall(noisy), Some(PATIENCE + 1));
    }

    #[test]
    fn small_gains_in_either_value_add_up_to_progress() {
        assert_eq!(stall(|time| Standing { dual: 1.0 + 1e-13 * time, ..START }), None);
        assert_eq!(stall(|time| Standing { marginal_error: 1.0 - 1e-5 * time, ..START }), None);
    }

    #[test]
    fn a_long_run_earns_a_longer_wait() {
        let stops_rising = |time: f64| Standing { dual: time.min(1000.0), ..START };
        assert_eq!(stall(stops_rising), Some(1000 + 500 + PATIENCE + 1));
    }

    #[test]
    fn steps_beyond_the_operators_range_end_it_unless_the_error_keeps_halving() {
        let at = |dual, marginal_error| Standing {
            dual,
            dual_rounding: 0.0,
            marginal_error,
            relative_errors: 0.0,
        };
        let ends = |fall: f64| {
            let mut best = BestSoFar::new(at(0.0, 1.0));
            (1..100).any(|step| {
                best.note_failure();
                best.stalled(at(f64::from(step), fall.powi(step)), step as usize)
            })
        };
        assert!(ends(0.999) && !ends(0.9));
    }
}
