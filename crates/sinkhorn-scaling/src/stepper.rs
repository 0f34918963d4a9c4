//! Choosing each step, and guarding the accelerated ones.
//!
//! The dual is concave, so a step that is too long shows as a fall in it. Such a step is shortened,
//! and in the end replaced by Sinkhorn's own.

use crate::iterate::Iterate;
use crate::preconditioner::Preconditioner;
use crate::quasi_newton::{QuasiNewton, slope};
use crate::settings::Acceleration;

/// The length of the step as it was proposed.
const FULL_LENGTH: f64 = 1.0;

/// Rejections in a row beyond which the direction is given up. A judgement: by then the step has
/// been halved at least as often, and each try has cost two products.
const MAX_REJECTIONS: usize = 8;

/// A rejected step keeps at least this share of its length, and at most [`GENTLEST_CUT`]. These are
/// the customary limits of a backtracking search, which keep a poor fit from stopping or stalling
/// it.
const DEEPEST_CUT: f64 = 0.1;
const GENTLEST_CUT: f64 = 0.5;

/// The dual counts as linear along a step that keeps this share of its slope. A judgement: a
/// parabola would then peak a hundred steps away, so a longer step is safe.
const LINEAR_SLOPE_SHARE: f64 = 0.99;

/// How much a step grows while the dual is linear. A judgement: a thousandfold takes five steps,
/// and an overshoot takes one or two cuts to undo.
const GROWTH: f64 = 4.0;

/// Proposes steps, and learns from how they turn out.
#[derive(Clone)]
pub(crate) struct Stepper {
    acceleration: Acceleration,
    memory: QuasiNewton,
    direction: Vec<f64>,
    /// The share of `direction` to take.
    length: f64,
    /// Whether the step is Sinkhorn's own, which cannot lower the dual.
    plain: bool,
    /// How often this direction has been rejected.
    rejections: usize,
    /// The relative error of a product.
    noise: f64,
}

impl Stepper {
    pub(crate) fn new(acceleration: Acceleration, columns: usize, noise: f64) -> Self {
        Self {
            acceleration,
            memory: QuasiNewton::default(),
            direction: vec![0.0; columns],
            length: FULL_LENGTH,
            plain: true,
            rejections: 0,
            noise,
        }
    }

    pub(crate) fn is_accelerated(&self) -> bool {
        self.acceleration != Acceleration::Plain
    }

    /// Whether the proposed step is Sinkhorn's own, so that there is none to fall back on.
    pub(crate) fn is_plain(&self) -> bool {
        self.plain
    }

    /// Writes the column potentials of `trial`.
    pub(crate) fn propose(
        &mut self,
        current: &Iterate,
        help: &mut dyn Preconditioner,
        trial: &mut Iterate,
    ) {
        if self.rejections == 0 {
            self.choose_direction(current, help);
        }
        let moves = current.column_potentials.iter().zip(&self.direction);
        for (next, (now, step)) in trial.column_potentials.iter_mut().zip(moves) {
            *next = now + self.length * step;
        }
    }

    fn choose_direction(&mut self, current: &Iterate, help: &mut dyn Preconditioner) {
        if let Some(step) = self.whole_step(current, help) {
            self.direction = step;
            self.length = FULL_LENGTH;
            self.plain = false;
            return;
        }
        self.memory.direction(current, help, &mut self.direction);
        if !self.memory.is_empty() && !ascends(slope(current, &self.direction)) {
            self.memory.forget();
            self.memory.direction(current, help, &mut self.direction);
        }
        self.plain = self.memory.is_empty() && self.length == FULL_LENGTH;
    }

    fn whole_step(&self, current: &Iterate, help: &mut dyn Preconditioner) -> Option<Vec<f64>> {
        let step =
            (self.is_accelerated() && help.has_whole_steps()).then(|| help.whole_step(current))?;
        step.filter(|step| step.len() == self.direction.len() && ascends(slope(current, step)))
    }

    /// Whether to move to `trial`, which is `None` if the operator failed there.
    pub(crate) fn judge(&mut self, current: &Iterate, trial: Option<&Iterate>) -> bool {
        if self.acceleration == Acceleration::Plain {
            return true;
        }
        let Some(trial) = trial else {
            self.reject(DEEPEST_CUT);
            return false;
        };
        let change = Change {
            gain: trial.dual_objective() - current.dual_objective(),
            gain_noise: self.noise * current.mass() + current.dual_rounding(),
            slope_before: slope(current, &self.direction),
            slope_after: slope(trial, &self.direction),
        };
        let accepted = self.plain || change.is_improvement();
        if accepted {
            self.memory.record(current, trial);
            self.accept(change);
        } else {
            self.reject(change.cut(self.length));
        }
        accepted
    }

    /// Sets the length of the next step. Where the dual is nearly linear, as when mass must cross a
    /// gap, steps grow.
    fn accept(&mut self, change: Change) {
        self.length = if change.is_linear() && self.rejections == 0 {
            GROWTH * self.length
        } else if change.is_linear() && self.memory.is_empty() {
            // No curvature has been learnt, so a full step would have to grow all over again.
            self.length
        } else {
            FULL_LENGTH
        };
        self.rejections = 0;
    }

    /// Keeps the share `cut` of the step, or gives up its direction.
    fn reject(&mut self, cut: f64) {
        self.length *= cut;
        self.rejections += 1;
        if self.rejections > MAX_REJECTIONS || !self.length.is_finite() {
            self.memory.forget();
            self.length = FULL_LENGTH;
            self.rejections = 0;
        }
    }
}

/// Whether a direction with this slope is worth following. NaN is not.
fn ascends(slope: f64) -> bool {
    (f64::MIN_POSITIVE..f64::INFINITY).contains(&slope)
}

/// What a step did to the dual. The slopes are those of a step of full length.
#[derive(Clone, Copy)]
struct Change {
    gain: f64,
    /// How far rounding error may have moved `gain`.
    gain_noise: f64,
    slope_before: f64,
    slope_after: f64,
}

impl Change {
    /// A gain within rounding error says nothing, but the slopes still do.
    fn is_unresolved(self) -> bool {
        self.gain.abs() <= self.gain_noise
    }

    fn is_improvement(self) -> bool {
        if self.is_unresolved() {
            // A parabola is back at its first height where its slope has reversed.
            self.slope_after >= -self.slope_before
        } else {
            self.gain > 0.0
        }
    }

    fn is_linear(self) -> bool {
        self.slope_after > LINEAR_SLOPE_SHARE * self.slope_before
    }

    /// The share of a rejected step of this length to try next: the peak of a fitted parabola.
    fn cut(self, length: f64) -> f64 {
        let peak = if self.is_unresolved() {
            self.slope_before / (self.slope_before - self.slope_after)
        } else {
            let linear_gain = self.slope_before * length;
            0.5 * linear_gain / (linear_gain - self.gain)
        };
        peak.clamp(DEEPEST_CUT, GENTLEST_CUT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Noise that hides no gain, and noise that hides any.
    const NOISES: [f64; 2] = [0.0, f64::INFINITY];

    /// A step along the parabola `t - t^2 / 2`, whose peak is at 1.
    fn step_to(length: f64, gain_noise: f64) -> Change {
        let gain = length - length * length / 2.0;
        Change { gain, gain_noise, slope_before: 1.0, slope_after: 1.0 - length }
    }

    fn stepper() -> Stepper {
        Stepper::new(Acceleration::Lbfgs, 1, 0.0)
    }

    #[test]
    fn the_slopes_give_the_same_verdict_as_the_gain() {
        for noise in NOISES {
            assert!(step_to(1.9, noise).is_improvement());
            assert!(!step_to(2.1, noise).is_improvement());
        }
    }

    #[test]
    fn an_overshoot_is_cut_back_to_the_peak_within_limits() {
        for noise in NOISES {
            assert_eq!(step_to(4.0, noise).cut(4.0), 0.25);
            assert_eq!(step_to(1000.0, noise).cut(1000.0), DEEPEST_CUT);
        }
    }

    #[test]
    fn steps_grow_only_while_the_dual_is_linear() {
        let mut stepper = stepper();
        stepper.accept(step_to(0.001, 0.0));
        stepper.accept(step_to(0.004, 0.0));
        assert_eq!(stepper.length, GROWTH * GROWTH);
        stepper.accept(step_to(0.5, 0.0));
        assert_eq!(stepper.length, FULL_LENGTH);
    }

    #[test]
    fn a_long_step_outlasts_an_overshoot() {
        let mut stepper = Stepper { length: 64.0, ..stepper() };
        stepper.reject(GENTLEST_CUT);
        stepper.accept(step_to(0.001, 0.0));
        assert_eq!(stepper.length, 32.0);
    }

    #[test]
    fn a_direction_that_keeps_failing_is_given_up() {
        let mut stepper = stepper();
        for _ in 0..MAX_REJECTIONS {
            stepper.reject(GENTLEST_CUT);
            assert!(stepper.length < FULL_LENGTH);
        }
        stepper.reject(GENTLEST_CUT);
        assert_eq!(stepper.length, FULL_LENGTH);
        assert_eq!(stepper.rejections, 0);
    }
}
