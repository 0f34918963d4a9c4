//! Which kind of step to take. A scaling passes through the kinds in their order here.

use crate::anderson::Anderson;
use crate::iterate::Iterate;
use crate::preconditioner::Preconditioner;
use crate::stepper::Stepper;

/// A symmetric step must leave at most this share of one of the two errors. A judgement: near the
/// solution it leaves an eighth, and it leaves nearly all if the operator is not quite symmetric.
const SYMMETRIC_FALL: f64 = 0.8;

pub(crate) enum Strategy {
    /// The mean of the row potentials and of the columns' reply to them. Where a plain step would
    /// multiply a part of the error by `l^2`, this multiplies it by `l (1 - l) / 2`.
    Symmetric { successor: Stepper },
    /// Up the dual objective.
    Ascent(Stepper),
    /// For the columns that are too light to show in that.
    Pointwise(Anderson),
}

impl Strategy {
    /// Moves on to the light columns, once the marginal error as a whole is met.
    pub(crate) fn turn_to_light_columns(&mut self) {
        if matches!(self, Self::Ascent(stepper) if stepper.is_accelerated()) {
            *self = Self::Pointwise(Anderson::default());
        }
    }

    /// Whether the proposed step is Sinkhorn's own, so that there is none to fall back on.
    pub(crate) fn is_plain(&self) -> bool {
        match self {
            Self::Symmetric { .. } => false,
            Self::Ascent(stepper) => stepper.is_plain(),
            Self::Pointwise(anderson) => anderson.is_plain(),
        }
    }

    /// Writes the column potentials of `trial`.
    pub(crate) fn propose(
        &mut self,
        current: &Iterate,
        help: &mut dyn Preconditioner,
        trial: &mut Iterate,
    ) {
        match self {
            Self::Symmetric { .. } => {
                let pairs = trial.column_potentials.iter_mut().zip(current.row_potentials());
                for (column, (next, f)) in pairs.enumerate() {
                    *next = 0.5 * (f + current.next_column_potential(column));
                }
            }
            Self::Ascent(stepper) => stepper.propose(current, help, trial),
            Self::Pointwise(anderson) => anderson.propose(current, trial),
        }
    }

    /// Whether to move to `trial`, which is `None` if the operator failed there.
    pub(crate) fn judge(&mut self, current: &Iterate, trial: Option<&Iterate>) -> bool {
        match self {
            Self::Symmetric { successor } => {
                let improves = trial.is_some_and(|trial| {
                    trial.marginal_error() < SYMMETRIC_FALL * current.marginal_error()
                        || trial.pointwise_error() < SYMMETRIC_FALL * current.pointwise_error()
                });
                if !improves {
                    *self = Self::Ascent(successor.clone());
                }
                trial.is_some()
            }
            Self::Ascent(stepper) => stepper.judge(current, trial),
            Self::Pointwise(anderson) => anderson.judge(current, trial),
        }
    }
}
