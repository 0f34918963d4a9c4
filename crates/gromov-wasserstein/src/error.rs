use nys_sink::{StopReason, Watch};

/// Why there is no alignment.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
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
    /// Two settings contradict each other.
    #[error("{reason}")]
    #[non_exhaustive]
    ConflictingSettings {
        /// The conflict and its remedy.
        reason: &'static str,
    },
    /// A list does not have one entry for each point.
    #[error("there are {found} {what} for {points} points; give one for each point")]
    #[non_exhaustive]
    WrongLength {
        /// What was counted.
        what: &'static str,
        /// How many were given.
        found: usize,
        /// The number of points.
        points: usize,
    },
    /// A matrix has an entry that cannot be used.
    #[error(
        "the entry in row {row} and column {column} (counting from 0) of {matrix} is {value}; {remedy}"
    )]
    #[non_exhaustive]
    InvalidEntry {
        /// Which matrix.
        matrix: &'static str,
        /// The entry's row.
        row: usize,
        /// Its column.
        column: usize,
        /// Its value.
        value: f64,
        /// What to change.
        remedy: &'static str,
    },
    /// The objective is beyond the range or the digits of `f64`.
    #[error(
        "the squares of the costs are too large, too small or too far apart to compute with; rescale the points, remove far outliers, or raise reg and the penalties"
    )]
    OutOfRange,
    /// The memory budget is too small.
    #[error("the alignment needs about {:.1} MB of memory, which is more than the budget or the system allows; raise the budget, or lower the rank or the number of features", .bytes / 1e6)]
    #[non_exhaustive]
    OverBudget {
        /// What it needs.
        bytes: f64,
    },
    /// Under the penalties, it is cheapest to move next to nothing.
    #[error("the plan has lost its mass; raise the penalties, or scale the costs with relative_to")]
    NoMass,
    /// The work was stopped before it had a plan between all the points.
    #[error("the work ended before there was a plan ({}); give it more time", reason.name())]
    #[non_exhaustive]
    Stopped {
        /// Why it ended.
        reason: StopReason,
    },
    /// The points or weights were invalid, or a step failed.
    #[error(transparent)]
    Transport(#[from] nys_sink::Error),
}

impl From<kernel_exact::Error> for Error {
    fn from(error: kernel_exact::Error) -> Self {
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

pub(crate) fn one_each(what: &'static str, found: usize, points: usize) -> Result<(), Error> {
    if found == points { Ok(()) } else { Err(Error::WrongLength { what, found, points }) }
}

/// Refuses the first of these row-major `entries` that is not valid.
pub(crate) fn check_entries(
    matrix: &'static str,
    entries: &[f64],
    columns: usize,
    remedy: &'static str,
    is_valid: impl Fn(usize, usize) -> bool,
) -> Result<(), Error> {
    let mut places =
        (0..entries.len() / columns).flat_map(|row| (0..columns).map(move |column| (row, column)));
    places.find(|&(row, column)| !is_valid(row, column)).map_or(Ok(()), |(row, column)| {
        Err(Error::InvalidEntry {
            matrix,
            row,
            column,
            value: entries[row * columns + column],
            remedy,
        })
    })
}
