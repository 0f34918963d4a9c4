//! How large the sparse model is, how far it is solved, and how far it is trusted.

/// The entries drawn from each row at first, with which a pass divides the error by 10 to 40. Half as many are an
/// eighth faster as a rule, but can miss the links between clusters, and then took ten times as long.
const DRAWS: usize = 64;
/// They are at most these, once the model has been widened,
const MOST_DRAWS: usize = 4 * DRAWS;
/// and at least, if memory is short.
pub(crate) const LEAST_DRAWS: usize = DRAWS / 4;
/// The bytes of a draw while a model is made: in the sample and in the matrix, with a quarter more for
/// those of the columns, and a third for what the allocator holds back.
pub(crate) const DRAW_BYTES: usize = 40;

/// The share of a sum that a pass may skip in a stage that only starts the next. Real clouds lost 0.002 at
/// most, and took the exponentials of half as many entries as at 1e-4.
pub(crate) const ROUGH_PRODUCT: f64 = 0.1;

/// The model's iteration ends after this many steps at the latest.
pub(crate) const MOST_ITERATIONS: usize = 150;
/// It is solved to this share of the pass's error. Sampling leaves 0.02 to 0.1, and 0.003 took longer.
const ERROR_SHARE: f64 = 0.02;
/// A step from a large error leaves about a fifth of its square, so the model goes to this share of that.
const SQUARE_SHARE: f64 = 0.08;
/// After the points have moved, the old sample sees the error better than a new one sees that of a pass, so
/// it is solved as if the error were this share of what it is.
pub(crate) const CHANGE_SHARE: f64 = 0.2;
/// About the marginal error that raising eta causes.
const RAISED_ETA_ERROR: f64 = 0.3;
/// No sample is worth solving further than rounding allows.
const LEAST_ERROR: f64 = 1e-14;
/// The move, in units of the kernel's logarithm, at which the damping on a typical column matches its error.
/// Clusters of the cytometry move by 200; at 30 they took 24 passes, and from 1,000 on they took four.
pub(crate) const TRUST_RADIUS: f64 = 1500.0;
/// A rejected step divides that by this.
const RADIUS_SHRINKAGE: f64 = 4.0;
/// A step is poor if it leaves more than this share of both errors.
const POOR_SHARE: f64 = 0.6;
/// After this many poor steps in a row, the model is given up.
const PATIENCE: usize = 5;

/// A subsample has one in this many points of each side, so its own passes are next to free.
pub(crate) const SUBSAMPLE_PARTS: usize = 8;
/// With fewer columns than this, it would be too noisy to help.
const LEAST_SUBSAMPLE: usize = 500;

pub(crate) fn is_worth_subsampling(columns: usize) -> bool {
    columns >= SUBSAMPLE_PARTS * LEAST_SUBSAMPLE
}

/// The model's Hessian costs about three iterations, and is taken after this many. From none to four, the total
/// is about the same.
pub(crate) const ITERATIONS_BEFORE_HESSIAN: usize = 2;

/// The groups of columns that the Hessian is taken between.
pub(crate) fn groups(columns: usize) -> usize {
    /// From 128 to 600, cells, cytometry and pixels took the same time. Their matrix is factored in a millisecond.
    const MOST_GROUPS: usize = 256;
    /// A judgement, which keeps that work below a product's in a small model.
    const LEAST_GROUP: usize = 16;
    columns.div_ceil(LEAST_GROUP).min(MOST_GROUPS)
}

/// The share of its mass by which a column is held in place in its own Newton step. The dual is far from quadratic
/// where the marginal `error` is large.
pub(crate) fn column_anchor(error: f64) -> f64 {
    /// From 0.01 to 0.1 does as well.
    const LEAST: f64 = 0.03;
    /// So does 10. Without it, a step to a higher eta took up to twice the iterations.
    const PER_ERROR: f64 = 2.0;
    LEAST + PER_ERROR * error
}

/// How much work goes into each model.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    most_draws: usize,
    /// With twice the draws, solved ten times as far. That takes three times as long, and saves about one pass in five.
    is_thorough: bool,
}

impl Effort {
    /// Given the draws that fit in memory, and how many usual models take as long as one pass.
    pub(crate) fn new(affordable_draws: usize, models_per_pass: f64) -> Self {
        /// From here on, that pass takes longer than the further work.
        const DEAR_PASS: f64 = 8.0;
        let most_draws = affordable_draws.clamp(LEAST_DRAWS, MOST_DRAWS);
        Self { most_draws, is_thorough: models_per_pass >= DEAR_PASS }
    }

    fn first_draws(self) -> usize {
        self.most_draws.min(if self.is_thorough { 2 * DRAWS } else { DRAWS })
    }
}

/// What one model is solved for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ModelTarget {
    pub marginal_error: f64,
    pub pointwise_error: f64,
    /// The inverse of the penalty that holds the columns' potentials in place.
    pub damping: f64,
}

impl ModelTarget {
    /// After a pass with these errors, for eta multiplied by `eta_factor`.
    pub(crate) fn new(
        marginal_error: f64,
        pointwise_error: f64,
        eta_factor: f64,
        trust_radius: f64,
    ) -> Self {
        let least = if eta_factor > 1.0 { RAISED_ETA_ERROR } else { LEAST_ERROR };
        let error = marginal_error.max(least);
        let of_square = if eta_factor > 1.0 { 0.0 } else { SQUARE_SHARE * error.min(1.0) };
        Self {
            marginal_error: ERROR_SHARE.max(of_square) * error,
            pointwise_error: ERROR_SHARE * pointwise_error.clamp(least, 1.0),
            damping: error / trust_radius,
        }
    }

    pub(crate) fn with_effort(self, effort: Effort) -> Self {
        /// With it, two steps took the atlas from 0.7 to 8e-5. The sample's noise leaves no use for less.
        const THOROUGH_SHARE: f64 = 0.1;
        let share = if effort.is_thorough { THOROUGH_SHARE } else { 1.0 };
        Self { marginal_error: share * self.marginal_error, ..self }
    }

    /// For a stage that would end at this marginal error as a whole.
    pub(crate) fn enough_for(self, error: f64) -> Self {
        /// The rest is left to the sample's noise.
        const SHARE: f64 = 0.3;
        /// Where the usual aim is at most this many times that share, the step may be the last, so the model goes all the
        /// way. The sample's noise is about twice the usual aim, but along the tree it costs as little as a seventh.
        const REACH: f64 = 15.0;
        let enough = SHARE * error;
        let may_end = self.marginal_error <= REACH * enough;
        Self { marginal_error: if may_end { enough } else { self.marginal_error }, ..self }
    }

    /// For a plan that is done once each marginal is within `error`.
    pub(crate) fn no_further_than(self, error: f64) -> Self {
        /// The rest is left to the sample's noise. At 0.2 the cells took three times as long over it.
        const POINTWISE_SHARE: f64 = 0.5;
        /// The error as a whole is that of a typical point, far below the worst one's.
        const MARGINAL_SHARE: f64 = 0.04;
        let pointwise_error = self.pointwise_error.max(POINTWISE_SHARE * error);
        let marginal_error = self.marginal_error.max(MARGINAL_SHARE * error);
        Self { marginal_error, pointwise_error, ..self }
    }
}

/// What the steps so far say of the model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trust {
    draws: usize,
    effort: Effort,
    trust_radius: f64,
    poor_steps: usize,
    /// The marginal and the pointwise error before the last step.
    errors: Option<[f64; 2]>,
}

impl Trust {
    pub(crate) fn new(effort: Effort) -> Self {
        Self {
            draws: effort.first_draws(),
            effort,
            trust_radius: TRUST_RADIUS,
            poor_steps: 0,
            errors: None,
        }
    }

    pub(crate) fn holds(&self) -> bool {
        self.poor_steps < PATIENCE
    }

    /// For the next pass.
    pub(crate) fn draws(&self) -> usize {
        if self.holds() { self.draws } else { 0 }
    }

    pub(crate) fn effort(&self) -> Effort {
        self.effort
    }

    pub(crate) fn trust_radius(&self) -> f64 {
        self.trust_radius
    }

    /// Takes in the errors after a step that took this many passes to be accepted.
    pub(crate) fn learn(&mut self, passes: usize, marginal_error: f64, pointwise_error: f64) {
        let before = self.errors.replace([marginal_error, pointwise_error]);
        let Some([marginal, pointwise]) = before.filter(|_| self.holds()) else { return };
        if passes > 1 {
            self.trust_radius /= RADIUS_SHRINKAGE;
        }
        if marginal_error > POOR_SHARE * marginal && pointwise_error > POOR_SHARE * pointwise {
            self.poor_steps += 1;
            self.draws = (2 * self.draws).min(self.effort.most_draws);
        } else {
            self.poor_steps = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_model_that_helps_stays_as_it_is() {
        let mut trust = Trust::new(Effort::new(MOST_DRAWS, 1.0));
        (0..20).for_each(|step| trust.learn(1, 0.2f64.powi(step), 1.0));
        assert_eq!((trust.draws(), trust.trust_radius()), (DRAWS, TRUST_RADIUS));
    }

    #[test]
    fn a_dear_pass_gets_a_better_model_as_far_as_memory_allows() {
        let draws = |affordable| Trust::new(Effort::new(affordable, 100.0)).draws();
        assert_eq!([draws(1000), draws(DRAWS)], [2 * DRAWS, DRAWS]);
        let usual = ModelTarget::new(0.1, 1.0, 1.0, TRUST_RADIUS);
        let aim = |models_per_pass| usual.with_effort(Effort::new(1000, models_per_pass));
        assert!(aim(100.0).marginal_error < aim(1.0).marginal_error);
    }

    #[test]
    fn a_step_that_may_be_the_last_aims_at_the_end_from_either_side() {
        let aim = |error, end| {
            ModelTarget::new(error, 1.0, 1.0, TRUST_RADIUS).enough_for(end).marginal_error
        };
        assert_eq!(aim(1e-2, 1e-4), aim(2e-4, 1e-4));
        assert_eq!(aim(1e-2, 1e-7), aim(1e-2, 0.0));
        assert!(aim(1e-2, 1e-4) < aim(1e-2, 0.0));
    }

    #[test]
    fn a_poor_model_is_widened_and_in_the_end_given_up_for_good() {
        let mut trust = Trust::new(Effort::new(3 * DRAWS, 1.0));
        (0..3).for_each(|_| trust.learn(2, 0.5, 1.0));
        assert!(trust.draws() == 3 * DRAWS && trust.trust_radius() < TRUST_RADIUS);
        (0..PATIENCE).for_each(|_| trust.learn(1, 0.5, 1.0));
        trust.learn(1, 1e-9, 1e-9);
        assert!(!trust.holds() && trust.draws() == 0);
    }
}
