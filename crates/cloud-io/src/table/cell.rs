//! What a cell looks like before the table's notation is known.

use crate::DecimalMark;
use crate::number::Notation;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Empty,
    /// NaN, NA or the like.
    Missing,
    Number,
    /// Starts like a number but is none: `1.5x`, `$3`, `12%`.
    Garbled,
    Text,
}

pub(super) fn reads_with(mark: DecimalMark, grouped: bool, cell: &str) -> bool {
    Notation { mark, grouped }.parse(cell).is_some()
}

pub(super) fn kind(cell: &str) -> Kind {
    if cell.is_empty() {
        return Kind::Empty;
    }
    // "1," and ",5" are halves of a row that was split in the wrong place.
    let value = [DecimalMark::Point, DecimalMark::Comma]
        .into_iter()
        .find_map(|mark| Notation { mark, grouped: true }.parse(cell))
        .filter(|_| !cell.starts_with(',') && !cell.ends_with(','));
    match value {
        Some(value) if value.is_finite() => Kind::Number,
        Some(_) => Kind::Missing,
        None => {
            let body = cell.trim_start_matches(|c: char| !c.is_alphanumeric());
            let is_date_or_code = body.contains(['-', '/', ':', '_']);
            let letters = body.chars().filter(|c| c.is_alphabetic()).count();
            let numeric = body.starts_with(char::is_numeric) && letters <= 3;
            if numeric && !is_date_or_code { Kind::Garbled } else { Kind::Text }
        }
    }
}

pub(super) fn numbers(cells: &[&str]) -> usize {
    cells.iter().filter(|cell| kind(cell) == Kind::Number).count()
}
