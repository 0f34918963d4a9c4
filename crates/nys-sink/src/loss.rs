use crate::error::Error;
use crate::outputs::gradients::{Gradients, Wanted};
use crate::problem::side::BySide;
use crate::solution::Solution;
use crate::stop_reason::StopReason;
use crate::warm_start::WarmStart;

/// What [`Solver::losses`](crate::Solver::losses) is to compute beside the values. At first that is nothing.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct LossRequest {
    wanted: BySide<Wanted>,
    pub(crate) is_fine: bool,
    keeps_starts: bool,
}

impl LossRequest {
    /// The values alone.
    pub fn new() -> Self {
        Self::default()
    }

    /// The gradient in the source's coordinates.
    pub fn source_coordinates(mut self, wanted: bool) -> Self {
        self.wanted.source.coordinates = wanted;
        self
    }

    /// The gradient in the source's weights.
    pub fn source_weights(mut self, wanted: bool) -> Self {
        self.wanted.source.weights = wanted;
        self
    }

    /// The gradient in the target's coordinates.
    pub fn target_coordinates(mut self, wanted: bool) -> Self {
        self.wanted.target.coordinates = wanted;
        self
    }

    /// The gradient in the target's weights.
    pub fn target_weights(mut self, wanted: bool) -> Self {
        self.wanted.target.weights = wanted;
        self
    }

    /// A far smaller default tolerance, fit for checking gradients by finite differences.
    pub fn fine(self, is_fine: bool) -> Self {
        Self { is_fine, ..self }
    }

    /// A [warm start](Loss::warm_start) from each problem, which keeps its solution in memory.
    pub fn warm_starts(self, keeps_starts: bool) -> Self {
        Self { keeps_starts, ..self }
    }
}

/// All that a training step keeps of a solve.
#[derive(Clone, Debug)]
pub struct Loss {
    value: f64,
    gradients: Option<Gradients>,
    stop_reason: StopReason,
    warm_start: Option<WarmStart>,
}

impl Loss {
    pub(crate) fn of(solution: &Solution, request: LossRequest) -> Result<Self, Error> {
        let wanted = request.wanted;
        let divergence = solution.divergence();
        let gradients = || match divergence {
            Some(divergence) => divergence.wanted_gradients(wanted),
            None => solution.wanted_gradients(wanted),
        };
        Ok(Self {
            value: divergence.map_or(solution.regularized_cost(), |it| it.value()),
            gradients: (wanted.source.any() || wanted.target.any()).then(gradients).transpose()?,
            stop_reason: solution.stop_reason(),
            warm_start: request.keeps_starts.then(|| solution.into()),
        })
    }

    /// The divergence if there is one, and otherwise the regularised cost.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Its gradients, if any was asked for. The others are empty.
    pub fn gradients(&self) -> Option<&Gradients> {
        self.gradients.as_ref()
    }

    /// Why the solve ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// Where the next step may start, if that was asked for.
    pub fn warm_start(&self) -> Option<&WarmStart> {
        self.warm_start.as_ref()
    }
}
