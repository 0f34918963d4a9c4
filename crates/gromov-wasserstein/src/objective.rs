//! The objective, as a function of a few moments of the plan.
//!
//! With costs `V core V^T` on each side, it depends on the plan only through `V^T P V'`, and the same for each
//! marginal. Those are small, they carry from a subsample to all the points, and they mix as plans do.
//!
//! Penalties and the entropy are the quadratic ones of Séjourné, Vialard and Peyré (NeurIPS 2021), which grow with
//! the square of the mass as the first term does. Between measures of mass 1 they are plain KL divergences.

use faer::MatRef;

use crate::embedding::Core;
use crate::matrices::{Matrix, inner};

#[derive(Clone)]
pub(crate) struct Moments {
    /// `V^T P V'`.
    pub cross: Matrix,
    /// `V^T diag(marginal) V` for each side.
    pub own: [Matrix; 2],
    pub mass: f64,
    /// `<M, P>`, with its share of the objective in `M`.
    pub features: f64,
    /// The sums of `r log(r/a)` and `c log(c/b)` over the marginals, and of `P log(P/(a b^T))`. For a mixture they
    /// are too large.
    pub logs: [f64; 3],
}

impl Moments {
    /// Those of the plan times `factor`.
    pub(crate) fn times(&self, factor: f64) -> Self {
        let logs = self.logs.map(|log| factor * (log + self.mass * factor.ln()));
        Self { logs, ..self.combined(factor, self, 0.0) }
    }

    /// Those of the plan that lies this share of the way to `other`.
    pub(crate) fn towards(&self, other: &Self, share: f64) -> Self {
        self.combined(1.0 - share, other, share)
    }

    fn combined(&self, own_factor: f64, other: &Self, factor: f64) -> Self {
        let number = |own: f64, other: f64| own_factor * own + factor * other;
        let matrix = |own: &Matrix, other: &Matrix| own_factor * own + factor * other;
        Self {
            cross: matrix(&self.cross, &other.cross),
            own: [0, 1].map(|side| matrix(&self.own[side], &other.own[side])),
            mass: number(self.mass, other.mass),
            features: number(self.features, other.features),
            logs: [0, 1, 2].map(|kind| number(self.logs[kind], other.logs[kind])),
        }
    }

    /// How differently the two plans pair the positions, or else their masses differ, as a share of the larger.
    pub(crate) fn distance(&self, other: &Self) -> f64 {
        /// A plan that pairs at random has a covariance of zero, so this share of the most stands in for its size.
        const LEAST_SIZE: f64 = 1e-3;
        let [own, others] = [self, other].map(|it| between_axes(&it.cross));
        let most: f64 = self.own.iter().map(|it| between_axes(it).norm_l2().sqrt()).product();
        let size =
            own.norm_l2().max(others.norm_l2()).max(LEAST_SIZE * most).max(f64::MIN_POSITIVE);
        ((own - others).norm_l2() / size).max((self.mass - other.mass).abs() / self.mass)
    }
}

/// A moment without the last two columns of each basis.
fn between_axes(moment: &Matrix) -> MatRef<'_, f64> {
    moment.get(..moment.nrows() - 2, ..moment.ncols() - 2)
}

#[derive(Clone)]
pub(crate) struct Objective {
    pub cores: [Core; 2],
    pub alpha: f64,
    pub reg: f64,
    /// Infinite for a marginal that is exact.
    pub penalties: [f64; 2],
    /// The total weights.
    pub masses: [f64; 2],
}

impl Objective {
    pub(crate) fn is_balanced(&self) -> bool {
        self.penalties == [f64::INFINITY; 2]
    }

    /// The mass of a plan to start from.
    pub(crate) fn first_mass(&self) -> f64 {
        let exact = (0..2).find(|&side| self.penalties[side].is_infinite());
        exact.map_or((self.masses[0] * self.masses[1]).sqrt(), |side| self.masses[side])
    }

    /// `sum (A_ik - B_jl)^2 P_ij Q_kl`.
    pub(crate) fn distortion(&self, p: &Moments, q: &Moments) -> f64 {
        self.squares(p, q) - 2.0 * inner(&Core::around(self.cores.each_ref(), &p.cross), &q.cross)
    }

    /// The part of that from `A^2` and `B^2`.
    pub(crate) fn squares(&self, p: &Moments, q: &Moments) -> f64 {
        (0..2)
            .map(|side| inner(&Core::around([&self.cores[side]; 2], &p.own[side]), &q.own[side]))
            .sum()
    }

    /// As it is reported.
    pub(crate) fn without_entropy(&self, plan: &Moments) -> f64 {
        let of_side = |side: usize| {
            self.penalties[side] * quadratic_kl(plan.logs[side], plan.mass, self.masses[side])
        };
        self.alpha * self.distortion(plan, plan)
            + plan.features
            + self.soft_sides().map(of_side).sum::<f64>()
    }

    /// As it is minimised.
    pub(crate) fn value(&self, plan: &Moments) -> f64 {
        let entropy = quadratic_kl(plan.logs[2], plan.mass, self.masses[0] * self.masses[1]);
        self.without_entropy(plan) + self.reg * entropy
    }

    /// What the penalties and the entropy add to every entry of the gradient, beyond those of a linear problem.
    pub(crate) fn price_of_mass(&self, plan: &Moments) -> f64 {
        self.reg * plan.logs[2]
            + self.soft_sides().map(|side| self.penalties[side] * plan.logs[side]).sum::<f64>()
    }

    pub(crate) fn soft_sides(&self) -> impl Iterator<Item = usize> {
        (0..2).filter(|&side| self.penalties[side].is_finite())
    }
}

/// Half of `KL(u ⊗ u, w ⊗ w)`, from the sum of `u log(u/w)` and the two masses.
fn quadratic_kl(log_sum: f64, mass: f64, reference: f64) -> f64 {
    mass * log_sum + 0.5 * (reference * reference - mass * mass)
}
