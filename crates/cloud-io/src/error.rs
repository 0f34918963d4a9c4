//! Why a file was refused.

use std::{fmt, io};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a file could not be read or written. The message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message shows what its fields hold")]
pub enum Error {
    /// The operating system could not open or read the file.
    #[error("cannot read {file}: {cause}")]
    #[non_exhaustive]
    Read { file: String, cause: io::Error },

    /// The operating system could not create or write the file.
    #[error("cannot write {file}: {cause}")]
    #[non_exhaustive]
    Write { file: String, cause: io::Error },

    /// The file breaks the rules of its format, or holds less or more than its header claims.
    #[error("{file}: {reason}; check that the file is complete, or export it again")]
    #[non_exhaustive]
    Malformed { file: String, reason: String },

    /// The file may be sound, but it is not a kind of point cloud that this crate reads.
    #[error("{file}: {reason}")]
    #[non_exhaustive]
    Unsupported { file: String, reason: String },

    /// A coordinate or a weight is empty, not a finite number, or a negative weight.
    #[error("{file}, {place}, column {column}: {value:?} {reason}")]
    #[non_exhaustive]
    InvalidValue { file: String, place: Place, column: String, value: String, reason: String },

    /// A row has another number of cells than the rest.
    #[error(
        "{file}, line {line}: the row ends at column {found}, but the others end at column \
         {expected}; correct it, or skip such rows with --drop-invalid"
    )]
    #[non_exhaustive]
    RaggedRow { file: String, line: usize, found: usize, expected: usize },

    /// The file has more than one reasonable reading, and an option must choose.
    #[error("{file}: {reason}")]
    #[non_exhaustive]
    Ambiguous { file: String, reason: String },

    /// The columns asked for are not in the file.
    #[error("{file}: {reason}")]
    #[non_exhaustive]
    Columns { file: String, reason: String },

    /// The weights cannot be found, or do not fit the points.
    #[error("{file}: {reason}")]
    #[non_exhaustive]
    Weights { file: String, reason: String },

    /// No point is left to read.
    #[error("{file} holds no points{}", all_dropped(*dropped))]
    #[non_exhaustive]
    NoPoints { file: String, dropped: usize },

    /// Reading would take at least `needed` bytes, which is more than the memory budget.
    #[error("{file} {}; raise --max-memory", excess(*needed, *budget))]
    #[non_exhaustive]
    TooLarge { file: String, needed: u64, budget: u64 },

    /// The two files of a pair cannot be compared.
    #[error("{source_file} and {target_file}: {reason}")]
    #[non_exhaustive]
    Mismatch { source_file: String, target_file: String, reason: String },

    /// The output path is unusable, or its format cannot hold the data.
    #[error("cannot write {file}: {reason}")]
    #[non_exhaustive]
    Output { file: String, reason: String },
}

/// A position in a file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text file.
    Line(usize),
    /// A row of a binary file.
    Row(usize),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row(row) => write!(f, "row {row}"),
        }
    }
}

/// Makes a file's own text fit for a terminal: short, and without control characters.
pub(crate) fn excerpt(text: &str) -> String {
    let mut letters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut short: String = letters.by_ref().take(60).collect();
    if letters.next().is_some() {
        short.push_str("...");
    }
    short
}

fn all_dropped(dropped: usize) -> String {
    match dropped {
        0 => String::new(),
        _ => format!(": all {dropped} are invalid; run without --drop-invalid to see why"),
    }
}

fn excess(needed: u64, budget: u64) -> String {
    match (size(needed), size(budget)) {
        (needed, budget) if needed == budget => format!("needs more than the budget of {budget}"),
        (needed, budget) => format!("needs at least {needed}, but the budget is {budget}"),
    }
}

fn size(bytes: u64) -> String {
    [(40, "TiB"), (30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|(shift, _)| bytes >> shift > 0)
        .map(|(shift, unit)| format!("{:.1} {unit}", bytes as f64 / (1u64 << shift) as f64))
        .unwrap_or_else(|| format!("{bytes} bytes"))
}
