use nys_sink::{StopReason, Watch};

/// Why there is no barycentre.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The list of inputs is empty.
    #[error("there is nothing to average; give at least one input")]
    NoInputs,
    /// A number is outside its range.
    #[error("{name} is {value}; it must be {requirement}")]
    #[non_exhaustive]
    InvalidSetting {
        /// The setting.
        name: &'static str,
        /// Its value.
        value: f64,
        /// Its range, in words.
        requirement: &'static str,
    },
    /// A setting does not fit the inputs.
    #[error("{reason}")]
    #[non_exhaustive]
    ConflictingSettings {
        /// The conflict and its remedy.
        reason: &'static str,
    },
    /// There is not one share for each input.
    #[error("there are {found} shares for {inputs} inputs; give one for each")]
    #[non_exhaustive]
    ShareCount {
        /// How many were given.
        found: usize,
        /// The number of inputs.
        inputs: usize,
    },
    /// A share is negative, infinite or NaN.
    #[error("share {index} (counting from 0) is {value}; shares must be finite and not negative")]
    #[non_exhaustive]
    InvalidShare {
        /// Its place in the list.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// An input does not lie in the same space as the first, or as the costs.
    #[error(
        "input {index} (counting from 0) has {what} {found}, where {expected} is needed; {remedy}"
    )]
    #[non_exhaustive]
    Mismatch {
        /// Its place in the list.
        index: usize,
        /// What differs, such as its dimension or its shape.
        what: &'static str,
        /// What it has.
        found: String,
        /// What it should have.
        expected: String,
        /// What to change.
        remedy: &'static str,
    },
    /// The memory budget is too small.
    #[error("the barycentre needs about {:.1} MB of memory, which is more than the budget or the system allows; raise the budget, or use fewer or smaller inputs", .bytes / 1e6)]
    #[non_exhaustive]
    OverBudget {
        /// What it needs.
        bytes: f64,
    },
    /// The scalings grew beyond what `f64` resolves.
    #[error(
        "the iteration diverged; raise reg, or turn debiasing off, which needs costs such as a squared distance"
    )]
    Diverged,
    /// The work was stopped before it had a result.
    #[error("the work ended before there was a barycentre ({}); give it more time", reason.name())]
    #[non_exhaustive]
    Stopped {
        /// Why it ended.
        reason: StopReason,
    },
    /// A product or a solve failed.
    #[error(transparent)]
    Transport(#[from] nys_sink::Error),
}

impl From<kernel_exact::Error> for Error {
    fn from(error: kernel_exact::Error) -> Self {
        Self::Transport(error.into())
    }
}

impl From<linear_operator::Error> for Error {
    fn from(error: linear_operator::Error) -> Self {
        Self::Transport(error.into())
    }
}

impl From<StopReason> for Error {
    fn from(reason: StopReason) -> Self {
        Self::Stopped { reason }
    }
}

/// Refuses to hold this many numbers beyond the budget.
pub(crate) fn check_memory(watch: &Watch, numbers: f64) -> Result<(), Error> {
    let bytes = numbers * size_of::<f64>() as f64;
    watch.limits().check_memory(bytes).map_err(|_| Error::OverBudget { bytes })
}

/// Refuses the first input whose `what` is not as `expected`.
pub(crate) fn check_all<V: PartialEq + std::fmt::Debug>(
    what: &'static str,
    values: impl Iterator<Item = V>,
    expected: V,
    remedy: &'static str,
) -> Result<(), Error> {
    values.enumerate().find(|(_, value)| *value != expected).map_or(Ok(()), |(index, found)| {
        Err(Error::Mismatch {
            index,
            what,
            found: format!("{found:?}"),
            expected: format!("{expected:?}"),
            remedy,
        })
    })
}
