//! What the caller can say about a file.

/// The character between the whole and the fractional part of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// As in `1.5`.
    Point,
    /// As in `1,5`.
    Comma,
}

/// How to read one file.
#[derive(Clone, Debug)]
#[must_use]
pub struct ReadOptions {
    pub(crate) columns: Option<String>,
    pub(crate) weights: Option<String>,
    pub(crate) header: Option<bool>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) drop_invalid: bool,
    pub(crate) density: bool,
    pub(crate) invert: bool,
    pub(crate) max_memory: u64,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl ReadOptions {
    /// The plain reading: no weights, no dropped points and a memory budget of 4 GiB.
    pub fn new() -> Self {
        Self {
            columns: None,
            weights: None,
            header: None,
            decimal_mark: None,
            drop_invalid: false,
            density: false,
            invert: false,
            max_memory: 4 << 30,
        }
    }

    /// Chooses the coordinates, in order (`--columns`).
    ///
    /// Takes names, numbers from 1 and ranges, separated by commas: `x,y`, `2-4`, `2-`, `pc1-pc9`.
    pub fn columns(mut self, columns: impl Into<String>) -> Self {
        self.columns = Some(columns.into());
        self
    }

    /// Takes weights from a file, or from a column given by name or number (`--source-weights`).
    pub fn weights(mut self, file_or_column: impl Into<String>) -> Self {
        self.weights = Some(file_or_column.into());
        self
    }

    /// Says whether a text table has a header (`--source-header yes|no`).
    pub fn header(mut self, present: bool) -> Self {
        self.header = Some(present);
        self
    }

    /// Settles numbers such as `1,234` in a text table (`--decimal point|comma`).
    ///
    /// A file whose own numbers show the mark is read with that mark.
    pub fn decimal_mark(mut self, mark: DecimalMark) -> Self {
        self.decimal_mark = Some(mark);
        self
    }

    /// Skips points with an empty cell, a NaN, an infinity or a ragged row (`--drop-invalid`).
    pub fn drop_invalid(mut self, drop: bool) -> Self {
        self.drop_invalid = drop;
        self
    }

    /// Reads an image, a table or an array as mass on a lattice (`--density`).
    ///
    /// Each cell is a point at its indices, counted from 0, and its value is its weight. So the first coordinate runs
    /// down an image, and the second to the right. Such a file takes no weights, and none of its cells is dropped.
    pub fn density(mut self, density: bool) -> Self {
        self.density = density;
        self
    }

    /// Makes the mass of each cell of a density the largest value less its own, so that dark is heavy (`--invert`).
    pub fn invert(mut self, invert: bool) -> Self {
        self.invert = invert;
        self
    }

    /// Limits the bytes held for the file's contents and its points (`--max-memory`).
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.max_memory = bytes;
        self
    }
}
