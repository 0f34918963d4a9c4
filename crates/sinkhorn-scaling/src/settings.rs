use linear_operator::{Real, Weights};

use crate::Error;

/// How the next column potentials are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Acceleration {
    /// Sinkhorn's own step, which makes the column sums exact.
    Plain,
    /// L-BFGS on the dual objective, with Sinkhorn's step as its preconditioner. A step that
    /// lowers the objective or breaks the operator is shortened, and then replaced by a plain one.
    #[default]
    Lbfgs,
}

impl Acceleration {
    /// Every kind of step.
    pub const CHOICES: &[Self] = &[Self::Lbfgs, Self::Plain];

    /// Its name on the command line and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Lbfgs => "lbfgs",
        }
    }
}

/// The settings of a scaling, checked when [`solve`](Self::solve) is called.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sinkhorn {
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: usize,
    pub(crate) acceleration: Acceleration,
    pub(crate) smoothing: f64,
    pub(crate) unbalanced: Option<f64>,
    pub(crate) warm_start: Option<Vec<f64>>,
}

impl Default for Sinkhorn {
    fn default() -> Self {
        Self {
            tolerance: None,
            max_iterations: 100_000,
            acceleration: Acceleration::default(),
            smoothing: 0.0,
            unbalanced: None,
            warm_start: None,
        }
    }
}

impl Sinkhorn {
    /// Accelerated scaling from zero potentials.
    pub fn new() -> Self {
        Self::default()
    }

    /// The paper's algorithm, which leaves the marginals within `delta` of the weights in L1: plain
    /// steps, on weights smoothed by `delta / 8`, down to an error of `delta / 2`.
    pub fn paper(delta: f64) -> Self {
        Self::new()
            .acceleration(Acceleration::Plain)
            .smoothing(delta / 8.0)
            .marginal_tolerance(delta / 2.0)
            .max_iterations(usize::MAX)
    }

    /// Stops at this L1 marginal error, relative to the plan's mass. The default is 1e-5 for `f32`
    /// and 1e-9 for `f64`.
    pub fn marginal_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Stops after this many pairs of products. The default is 100,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Chooses the kind of step.
    pub fn acceleration(self, acceleration: Acceleration) -> Self {
        Self { acceleration, ..self }
    }

    /// Mixes this share of equal weights into each marginal. The paper's bound on the number of
    /// iterations needs it.
    pub fn smoothing(self, smoothing: f64) -> Self {
        Self { smoothing, ..self }
    }

    /// Replaces the marginal constraints by `penalty` times their generalised Kullback-Leibler
    /// divergences from the weights. In units of cost, the penalty is `penalty / eta`.
    pub fn unbalanced(self, penalty: f64) -> Self {
        Self { unbalanced: Some(penalty), ..self }
    }

    /// Starts from these column potentials.
    pub fn warm_start(self, column_potentials: Vec<f64>) -> Self {
        Self { warm_start: Some(column_potentials), ..self }
    }

    /// Checks the settings against the problem, and returns the tolerance.
    pub(crate) fn check<T: Real>(
        &self,
        shape: (usize, usize),
        rows: &Weights,
        columns: &Weights,
    ) -> Result<f64, Error> {
        let start = self.warm_start.as_deref();
        for (what, found, expected) in [
            ("row weights", rows.len(), shape.0),
            ("column weights", columns.len(), shape.1),
            ("starting potentials", start.map_or(shape.1, <[f64]>::len), shape.1),
        ] {
            if found != expected {
                return Err(Error::WrongLength { what, found, expected });
            }
        }
        let tolerance =
            self.tolerance.unwrap_or(if T::RESOLUTION > f64::EPSILON { 1e-5 } else { 1e-9 });
        let penalty = self.unbalanced.unwrap_or(1.0);
        let potential = start
            .unwrap_or_default()
            .iter()
            .copied()
            .find(|value| !value.is_finite())
            .unwrap_or(0.0);
        for (name, value, in_range, requirement) in [
            ("the marginal tolerance", tolerance, tolerance > 0.0, "finite and positive"),
            ("the unbalanced penalty", penalty, penalty > 0.0, "finite and positive"),
            (
                "the smoothing",
                self.smoothing,
                (0.0..=1.0).contains(&self.smoothing),
                "between 0 and 1",
            ),
            (
                "the iteration limit",
                self.max_iterations as f64,
                self.max_iterations > 0,
                "at least 1",
            ),
            ("a starting potential", potential, true, "finite"),
        ] {
            if !(value.is_finite() && in_range) {
                return Err(Error::InvalidSetting { name, value, requirement });
            }
        }
        let same_mass = numeric_core::same_total::<T>(rows.total(), columns.total());
        if self.unbalanced.is_none() && !same_mass {
            return Err(Error::UnequalMass { rows: rows.total(), columns: columns.total() });
        }
        Ok(tolerance)
    }

    pub(crate) fn smoothed(&self, weights: &Weights) -> Result<Weights, Error> {
        if self.smoothing == 0.0 {
            return Ok(weights.clone());
        }
        let equal = self.smoothing * weights.total() / weights.len() as f64;
        Ok(Weights::new(
            weights.iter().map(|weight| (1.0 - self.smoothing) * weight + equal).collect(),
        )?)
    }
}
