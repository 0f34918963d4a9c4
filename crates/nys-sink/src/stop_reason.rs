use std::fmt;

/// Why a solve ended. It displays as the cause and what to change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The bounds met the tolerance.
    Certified,
    /// The iteration converged at the rank that was fixed, though the bounds did not close.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The time ran out.
    TimeLimit,
    /// The observer asked for a stop.
    Interrupted,
    /// The iteration stopped making progress.
    Stalled,
    /// The iteration converged, but the operator's own error keeps the bounds apart.
    OperatorError,
}

impl StopReason {
    /// Its name in JSON and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Certified => "certified",
            Self::Converged => "converged",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Interrupted => "interrupted",
            Self::Stalled => "stalled",
            Self::OperatorError => "operator_error",
        }
    }

    /// Whether the work was cut short from outside.
    pub(crate) fn is_cut_short(self) -> bool {
        matches!(self, Self::TimeLimit | Self::Interrupted)
    }

    /// The one to report for two solves together.
    pub(crate) fn worse(self, other: Self) -> Self {
        let gravity = |it: Self| (it.is_cut_short(), !it.is_success(), it != Self::Certified);
        if gravity(other) > gravity(self) { other } else { self }
    }

    /// The reason and its remedies, as it displays. For exact transport, which has no eta, those are others.
    pub fn describe(self, is_exact: bool) -> String {
        match self {
            Self::TimeLimit if is_exact => "the time limit was reached; raise it or the tolerance".into(),
            Self::Stalled if is_exact => "rounding error keeps the bounds apart; raise the tolerance, remove far outliers, or leave the method and precision at auto".into(),
            _ => self.to_string(),
        }
    }

    /// Whether the solve did all that was asked of it.
    pub fn is_success(self) -> bool {
        matches!(self, Self::Certified | Self::Converged)
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Certified => "the bounds met the tolerance",
            Self::Converged => "the iteration converged at the fixed rank; for bounds within the tolerance, raise the rank or leave it out",
            Self::IterationLimit => "the iteration limit was reached; raise it or the tolerance",
            Self::TimeLimit => "the time limit was reached; raise it or the tolerance, or lower eta",
            Self::Interrupted => "the solve was interrupted; let it run longer, or raise the tolerance",
            Self::Stalled => "rounding error stopped the iteration's progress; raise the tolerance, lower eta, remove far outliers, or leave the precision at auto",
            Self::OperatorError => "the operator's own error keeps the bounds apart; raise the tolerance, or leave the method and precision at auto",
        })
    }
}
