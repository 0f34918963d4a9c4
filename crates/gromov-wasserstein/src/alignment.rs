use std::fmt;
use std::sync::Arc;

use nys_sink::{Plan, StopReason};

use crate::last_step::LastStep;

/// Beyond this error, an embedding has lost much of what the plan should follow. A judgement.
const POOR_EMBEDDING: f64 = 0.25;

/// A local minimum, or the best plan on the way to one. Another start may give a better.
#[derive(Clone)]
pub struct Alignment {
    pub(crate) plan: Arc<Plan>,
    pub(crate) objective: f64,
    pub(crate) objective_error: f64,
    pub(crate) mass: f64,
    pub(crate) stop_reason: StopReason,
    pub(crate) steps: usize,
    pub(crate) rival_gap: Option<f64>,
    pub(crate) reg: f64,
    pub(crate) alpha: f64,
    pub(crate) units: [f64; 3],
    pub(crate) ranks: [usize; 2],
    pub(crate) embedding_errors: [f64; 2],
    pub(crate) pieces: [usize; 2],
    pub(crate) last_step: LastStep,
}

impl Alignment {
    /// The plan. Its maps lead to the target's own coordinates, if both spaces have points.
    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    /// That of the plan under the true costs, with its penalties and without its entropy.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// How far that may be off: by rounding, and by three standard errors where it rests on a sample of the plan.
    pub fn objective_error(&self) -> f64 {
        self.objective_error
    }

    /// The sum of the plan. It is 1 unless there is a penalty.
    pub fn mass(&self) -> f64 {
        self.mass
    }

    /// Whether a further step would leave the plan as it is, within the tolerance, or not lower the objective.
    pub fn converged(&self) -> bool {
        self.stop_reason == StopReason::Converged
    }

    /// Why the descent ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// The steps that led to it on all the points.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// If a quite different alignment, such as a mirror image, came within a tenth: the share by which its
    /// objective was higher, entropy included, on the most points that both were tried on.
    pub fn rival_gap(&self) -> Option<f64> {
        self.rival_gap
    }

    /// The regularisation that was used.
    pub fn reg(&self) -> f64 {
        self.reg
    }

    /// The share of the structure in the objective.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// What [`relative_to`](crate::GromovWasserstein::relative_to) divided the costs by: the source's, the target's
    /// and the features'.
    pub fn units(&self) -> [f64; 3] {
        self.units
    }

    /// The axes of the source's embedding and of the target's.
    pub fn ranks(&self) -> [usize; 2] {
        self.ranks
    }

    /// The root mean square error of each embedding, over the standard deviation of its costs.
    pub fn embedding_errors(&self) -> [f64; 2] {
        self.embedding_errors
    }

    /// The pieces that each graph of neighbours was in, before the shortest edges between them joined them.
    pub fn pieces(&self) -> [usize; 2] {
        self.pieces
    }

    /// What a person should be told, if it has not converged or an embedding is poor.
    pub fn warning(&self) -> Option<String> {
        let error = self.embedding_errors[0].max(self.embedding_errors[1]);
        let remedy = match self.stop_reason {
            StopReason::Converged if error > POOR_EMBEDDING => {
                return Some(format!(
                    "an embedding has an error of {error:.2}, so the plan follows only the coarse structure; raise the rank"
                ));
            }
            StopReason::Converged => return None,
            StopReason::IterationLimit => "raise the iteration limit or the tolerance",
            StopReason::TimeLimit => "raise the time limit",
            _ => "let it run longer",
        };
        Some(format!("the alignment has not converged; {remedy}"))
    }

    /// The linear problem that gave the plan.
    pub fn last_step(&self) -> &LastStep {
        &self.last_step
    }
}

impl fmt::Debug for Alignment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Alignment")
            .field("objective", &self.objective)
            .field("stop_reason", &self.stop_reason)
            .field("steps", &self.steps)
            .field("rival_gap", &self.rival_gap)
            .finish_non_exhaustive()
    }
}
