//! From a solver's settings to checked ones.

use kernel_exact::Limits;

use super::Solver;
use crate::error::{Error, positive};
use crate::options::{Cost, Method, Precision};
use crate::policy::defaults;
use crate::policy::relative::{self, RelativeTolerance};
use crate::problem::marginals::Marginals;
use crate::problem::settings::{Kind, Needs, OperatorSettings, Settings, Shrinking, TimeSpent};
use crate::remote::link::Link;
use crate::units::{Regularization, Unbalanced};
use crate::warm_start::WarmStart;

impl Solver {
    pub(super) fn checked(&self, kind: Kind) -> Result<Settings, Error> {
        let eta = self.regularization.map(|it| it.eta(self.cost)).transpose()?;
        self.check_numbers()?;
        let marginals = self.unbalanced.map_or(Ok(Marginals::BALANCED), Unbalanced::marginals)?;
        let conflict = self
            .conflict(kind == Kind::Custom, marginals)
            .or(self.conflict_of_cost(kind))
            .or(self.conflict_of_exact(marginals));
        if let Some(reason) = conflict {
            return Err(Error::ConflictingSettings { reason });
        }
        let is_left_to_rank = self.method == Method::Auto && self.rank.is_some();
        let method = if is_left_to_rank { Method::Nystrom } else { self.method };
        let shrinking = if method.needs_every_point() {
            Shrinking::Never
        } else if method.is_under_study() {
            Shrinking::Merging
        } else {
            Shrinking::ForValue
        };
        let max_memory = self.max_memory.unwrap_or_else(|| Limits::new().max_memory());
        Ok(Settings {
            cost: self.cost,
            eta,
            tolerance: self.positive_tolerance(),
            relative_tolerance: self.checked_relative_tolerance(method),
            needs_vertex: self.tolerance == Some(0.0),
            marginal_tolerance: self.marginal_tolerance,
            marginals,
            operator: OperatorSettings {
                method,
                precision: self.precision,
                rank: self.rank,
                sampler: self.sampler,
                seed: self.seed,
                needs_positive_entries: false,
                prefers_f32: false,
            },
            shrinking,
            needs: Needs::ALL,
            align: !self.unaligned,
            acceleration: self.acceleration,
            starts_cold: matches!(self.warm_start, WarmStart::Cold),
            max_memory,
            solve_memory: max_memory,
            max_iterations: self.max_iterations.unwrap_or(defaults::MAX_ITERATIONS),
            time_limit: self.time_limit,
            time_spent: TimeSpent::default(),
            observer: self.observer.clone(),
            link: self
                .cluster
                .clone()
                .filter(|_| kind == Kind::Clouds)
                .map(|it| Link::new(it, self.method))
                .transpose()?,
        })
    }

    /// Only exact transport takes a tolerance of zero.
    fn positive_tolerance(&self) -> Option<f64> {
        self.tolerance.filter(|&tolerance| !(self.exact && tolerance == 0.0))
    }

    /// An operator that is under study, or of a fixed rank, is not asked for more than it was.
    fn checked_relative_tolerance(&self, method: Method) -> Option<RelativeTolerance> {
        let is_open =
            (self.tolerance.is_none() || self.tolerance_is_default) && !method.is_under_study();
        let share = self.relative_tolerance.or(is_open.then_some(relative::DEFAULT_SHARE))?;
        Some(RelativeTolerance { share, is_given: self.relative_tolerance.is_some() })
    }

    fn check_numbers(&self) -> Result<(), Error> {
        let count = |count: Option<usize>| count.map(|count| count as f64);
        for (name, value) in [
            ("the tolerance", self.positive_tolerance()),
            ("the relative tolerance", self.relative_tolerance),
            ("the marginal tolerance", self.marginal_tolerance),
            ("the rank", count(self.rank)),
            ("the iteration limit", count(self.max_iterations)),
            ("the memory budget", count(self.max_memory)),
        ] {
            value.map(|value| positive(name, value)).transpose()?;
        }
        Ok(())
    }

    fn conflict(&self, has_custom: bool, marginals: Marginals) -> Option<&'static str> {
        let has_reg = matches!(self.regularization, Some(Regularization::Reg(_)));
        if self.method == Method::Custom && !has_custom {
            Some("the method custom needs an operator; call solve_with")
        } else if self.method == Method::Lattice {
            Some(
                "the method lattice cannot be asked for; use the method auto, which takes it where it is quickest",
            )
        } else if self.method == Method::Simplex {
            Some(
                "the method simplex cannot be asked for; ask for exact transport with a tolerance of 0",
            )
        } else if self.method == Method::Paper && !marginals.is_balanced() {
            Some("the method paper has no unbalanced form; use the method auto")
        } else if self.divergence && marginals.source != marginals.target {
            Some("the divergence is defined only for equal penalties; give one for both sides")
        } else if self.relative_to.is_some() && !has_reg && marginals.is_balanced() {
            Some(
                "only reg and the penalties can be relative to a cost; give reg, in place of eta or blur",
            )
        } else if self.method == Method::Truncated && self.precision == Precision::F32 {
            Some("the method truncated works in f64; leave the precision at auto")
        } else if self.rank.is_some() && !self.method.takes_rank() {
            Some(
                "only the methods nystrom and taylor take a rank; leave the rank out, or change the method",
            )
        } else {
            None
        }
    }

    fn conflict_of_cost(&self, kind: Kind) -> Option<&'static str> {
        let is_matrix = kind == Kind::Matrix;
        let has_blur = matches!(self.regularization, Some(Regularization::Blur(_)));
        let needs_squared_cost = !self.method.serves_any_cost() || self.rank.is_some();
        if needs_squared_cost && (is_matrix || self.cost == Cost::Euclidean) {
            Some(
                "that method or rank serves only the squared and the cosine cost; use the method auto, dense, streamed or sparse",
            )
        } else if is_matrix && self.divergence {
            Some(
                "the divergence needs each side's costs against itself, which a matrix lacks; solve the three matrices in turn",
            )
        } else if is_matrix && (has_blur || self.cost != Cost::default()) {
            Some(
                "a matrix is its own cost, and has no lengths to blur; leave those out, and give reg or eta",
            )
        } else {
            None
        }
    }

    fn conflict_of_exact(&self, marginals: Marginals) -> Option<&'static str> {
        // Potentials belong to an eta, so a run that takes up where another stopped may name its first.
        let resumes = self.warm_start.is_given();
        if !self.exact {
            None
        } else if self.regularization.is_some() && !resumes {
            Some(
                "exact transport picks eta by itself; leave out eta, reg and blur, and set the tolerance",
            )
        } else if !marginals.is_balanced() {
            Some("exact transport has no unbalanced form; leave out either exact or the penalties")
        } else if self.divergence {
            Some(
                "the exact cost needs no divergence, since it has no bias; leave out one of the two",
            )
        } else if self.method.is_under_study() || self.rank.is_some() {
            Some(
                "a low-rank plan can have negative entries, so it bounds no exact cost; use the method auto, without a rank",
            )
        } else {
            None
        }
    }
}
