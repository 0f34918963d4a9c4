mod checks;
mod run;

use std::fmt;
use std::ops::ControlFlow;
use std::time::Duration;

use nys_sink::{Progress, RelativeTo, Solver};

use crate::starts::Start;

/// The settings of an alignment. All have defaults, and are checked by [`solve`](Self::solve).
#[derive(Clone, Default)]
#[must_use]
pub struct GromovWasserstein {
    alpha: Option<f64>,
    reg: Option<f64>,
    relative_to: Option<RelativeTo>,
    penalties: Option<[f64; 2]>,
    start: Start,
    neighbours: Option<usize>,
    rank: Option<usize>,
    tolerance: Option<f64>,
    seed: u64,
    max_iterations: Option<usize>,
    /// Holds the time limit, the budget and the observer.
    limits: Solver,
}

impl GromovWasserstein {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the share of the structure in the objective, from 0 to 1, as POT's `alpha` does. The default with
    /// features is 0.5.
    pub fn alpha(self, alpha: f64) -> Self {
        Self { alpha: Some(alpha), ..self }
    }

    /// Adds `reg KL(P, a b^T)` to what is minimised, as POT's `epsilon` does. Zero gives a sparse plan. The default
    /// follows the costs, and blurs the plan over about a tenth of the clouds.
    pub fn reg(self, reg: f64) -> Self {
        Self { reg: Some(reg), ..self }
    }

    /// Divides each of the three costs by its own mean, median or largest value, as moscot does. The other
    /// settings and the objective are then in those units.
    pub fn relative_to(self, statistic: RelativeTo) -> Self {
        Self { relative_to: Some(statistic), ..self }
    }

    /// Lets each marginal stray from its weights, which are then used as they are. A marginal `r` with weights `a`
    /// adds half of its penalty times `KL(r ⊗ r, a ⊗ a)`, and the entropy takes that form too. An infinite
    /// penalty keeps that marginal exact.
    pub fn penalties(self, source: f64, target: f64) -> Self {
        Self { penalties: Some([source, target]), ..self }
    }

    /// Chooses where to start.
    pub fn start(self, start: Start) -> Self {
        Self { start, ..self }
    }

    /// Sets the neighbours that each point is joined to, for geodesic costs. The default is 30.
    pub fn neighbours(self, neighbours: usize) -> Self {
        Self { neighbours: Some(neighbours), ..self }
    }

    /// Fixes the axes of each embedding. By default it gets those that leave an error of 2%, up to 48, and all
    /// of them if both spaces have at most 400 points.
    pub fn rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self }
    }

    /// Ends the descent once a step changes the plan's covariance between the two spaces by this share. The default
    /// is 1e-3, and 1e-6 for up to 160,000 pairs of points.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Seeds every random choice. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Limits the steps from each start on all the points. The default is 1,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Sets the memory budget in bytes. The default is half of the memory available.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { limits: self.limits.max_memory(bytes), ..self }
    }

    /// Stops at about this time, with the best plan so far.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { limits: self.limits.time_limit(time_limit), ..self }
    }

    /// Calls `observer` now and then, from any thread, with the steps or the pairs that are done. If it breaks,
    /// the work stops with the best plan so far.
    pub fn observer(
        self,
        observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { limits: self.limits.observer(observer), ..self }
    }
}

impl fmt::Debug for GromovWasserstein {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("GromovWasserstein")
            .field("alpha", &self.alpha)
            .field("reg", &self.reg)
            .field("penalties", &self.penalties)
            .finish_non_exhaustive()
    }
}
