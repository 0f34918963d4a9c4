use std::ops::ControlFlow;
use std::time::Duration;

use linear_operator::Weights;
use nys_sink::{Progress, Solver, Watch};

use crate::error::Error;

/// The settings of a barycentre. All have defaults, and are checked when one is asked for.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct BarycenterSolver {
    shares: Option<Vec<f64>>,
    pub(crate) reg: Option<f64>,
    pub(crate) is_biased: bool,
    pub(crate) size: Option<usize>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) seed: u64,
    pub(crate) max_iterations: Option<usize>,
    /// Holds the time limit, the budget and the observer.
    limits: Solver,
}

impl BarycenterSolver {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how much each input counts. They are scaled to sum to 1, and are equal by default.
    pub fn shares(self, shares: Vec<f64>) -> Self {
        Self { shares: Some(shares), ..self }
    }

    /// Sets the regularisation in the kernel `exp(-C / reg)`, as POT's `reg` does. For clouds it may be zero.
    ///
    /// The default for clouds is 1/100 of their mean variance. For densities it is `2 blur^2`, with a blur of one
    /// cell. For histograms it is 1/5,000 of the range of the costs.
    pub fn reg(self, reg: f64) -> Self {
        Self { reg: Some(reg), ..self }
    }

    /// Whether to undo the bias of regularisation, which shrinks clouds and blurs densities. It is on by default.
    pub fn debiased(self, debiased: bool) -> Self {
        Self { is_biased: !debiased, ..self }
    }

    /// Gives the barycentre of clouds this many points of equal weight. By default it has the weights of the
    /// cloud with the most points.
    pub fn size(self, size: usize) -> Self {
        Self { size: Some(size), ..self }
    }

    /// For clouds, stops once a step would lower the objective by about this share; the default is 3e-4. For a fixed
    /// support, stops at this [marginal error](crate::DensityBarycenter::marginal_error); the default is 1e-3.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Seeds every random choice. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Limits the iterations. The default is 300 for clouds, and 20,000 for a fixed support.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Sets the memory budget in bytes. The default is half of the memory available.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { limits: self.limits.max_memory(bytes), ..self }
    }

    /// Stops at about this time, with the barycentre so far.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { limits: self.limits.time_limit(time_limit), ..self }
    }

    /// Calls `observer` now and then, from any thread, with the iterations that are done. If it breaks, the work
    /// stops with the barycentre so far.
    pub fn observer(
        self,
        observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { limits: self.limits.observer(observer), ..self }
    }

    pub(crate) fn watch(&self) -> Watch {
        Watch::start(self.limits.clone().seed(self.seed), 1)
    }

    /// Checks the settings, and returns the inputs that count, each with its share of 1.
    pub(crate) fn with_shares<'a, I>(&self, inputs: &'a [I]) -> Result<Vec<(f64, &'a I)>, Error> {
        self.check()?;
        if inputs.is_empty() {
            return Err(Error::NoInputs);
        }
        let shares = self.shares.clone().unwrap_or_else(|| vec![1.0; inputs.len()]);
        if shares.len() != inputs.len() {
            return Err(Error::ShareCount { found: shares.len(), inputs: inputs.len() });
        }
        let shares = Weights::new(shares).map_err(|error| match error {
            linear_operator::Error::InvalidWeight { index, value, .. } => {
                Error::InvalidShare { index, value }
            }
            _ => Error::InvalidSetting {
                name: "every share",
                value: 0.0,
                requirement: "positive for at least one input",
            },
        })?;
        Ok(shares.normalized().iter().zip(inputs).filter(|(share, _)| *share > 0.0).collect())
    }

    fn check(&self) -> Result<(), Error> {
        let check = |name, value: Option<f64>, requirement, holds: fn(f64) -> bool| match value {
            Some(value) if !holds(value) => Err(Error::InvalidSetting { name, value, requirement }),
            _ => Ok(()),
        };
        check("reg", self.reg, "finite, and zero or more", |it| {
            (0.0..f64::INFINITY).contains(&it)
        })?;
        check("the tolerance", self.tolerance, "finite and positive", |it| {
            it > 0.0 && it.is_finite()
        })?;
        for (name, count) in [("the size", self.size), ("the iteration limit", self.max_iterations)]
        {
            check(name, count.map(|it| it as f64), "at least 1", |it| it > 0.0)?;
        }
        Ok(())
    }
}
