//! Finds a table's delimiter and decimal mark from its first rows.

use super::cell::{Kind, kind, numbers, reads_with};
use super::split::{Delimiter, Row};
use crate::DecimalMark::{Comma, Point};
use crate::context::Context;
use crate::error::{Result, excerpt};
use crate::number::{Notation, is_integer};

/// In order of precedence: a comma in a row with semicolons is a decimal mark.
const DELIMITERS: [Delimiter; 5] = [
    Delimiter::Byte(b'\t'),
    Delimiter::Byte(b';'),
    Delimiter::Byte(b'|'),
    Delimiter::Byte(b','),
    Delimiter::Blanks,
];

/// Each row votes with the numbers that it yields, so that titles count for little.
pub(super) fn delimiter(sample: &[(usize, &str)], context: &Context) -> Result<Delimiter> {
    let mut votes = [0; DELIMITERS.len()];
    for (_, row) in sample {
        let vote = DELIMITERS.iter().enumerate().find_map(|(k, &delimiter)| {
            let cells = delimiter.cells(row);
            let splits = cells.len() > 1 || delimiter == Delimiter::Blanks;
            let found = numbers(&cells);
            (splits && found > 0 && !fits_another(row, delimiter)).then_some((k, found))
        });
        if let Some((k, found)) = vote {
            votes[k] += found;
        }
    }
    let best = (0..votes.len()).rev().max_by_key(|&k| votes[k]).filter(|&k| votes[k] > 0);
    // Without a single number, the delimiter only serves to point at the first bad cell.
    let present =
        |delimiter: &Delimiter| sample.iter().all(|(_, row)| delimiter.cells(row).len() > 1);
    let delimiter = best.map(|k| DELIMITERS[k]).or_else(|| DELIMITERS.into_iter().find(present));
    match delimiter.unwrap_or(Delimiter::Blanks) {
        Delimiter::Byte(b',') if is_one_column(sample, context)? => Ok(Delimiter::Blanks),
        delimiter => Ok(delimiter),
    }
}

/// Whether the row is more like `1,5 2,5` or `1,<tab>2` than cells between `delimiter`.
fn fits_another(row: &str, delimiter: Delimiter) -> bool {
    match delimiter {
        Delimiter::Byte(b',') => {
            let words = Delimiter::Blanks.cells(row);
            let with_commas = |word: &&str| word.contains(',') && kind(word) != Kind::Number;
            words.len() > 1 && numbers(&words) > 1 && !words.iter().any(with_commas)
        }
        Delimiter::Byte(b'\t') => row.contains(",\t") || row.contains(";\t"),
        _ => false,
    }
}

/// Whether rows such as `3,25` are one number each rather than two.
fn is_one_column(sample: &[(usize, &str)], context: &Context) -> Result<bool> {
    let starts_as_number = |row: &str| row.split(',').next().map(str::trim).is_some_and(is_integer);
    let start = sample.iter().position(|(_, row)| starts_as_number(row)).unwrap_or(sample.len());
    let (above, rows) = sample.split_at(start);
    let Some((line, example)) = rows.iter().find(|(_, row)| row.contains(',')) else {
        return Ok(false);
    };
    let has_two_names = above.last().is_some_and(|(_, row)| row.contains(','));
    if has_two_names || !rows.iter().all(|(_, row)| reads_with(Comma, false, row)) {
        return Ok(false);
    }
    if let Some(mark) = context.options.decimal_mark {
        return Ok(mark == Comma);
    }
    let looks_fractional = |(_, row): &(usize, &str)| match row.trim().split_once(',') {
        Some((whole, fraction)) => {
            whole == "-0" || (fraction.len() > 1 && fraction.starts_with('0'))
        }
        None => false,
    };
    let below_one = rows.len() > 3 && rows.iter().all(|(_, row)| row.starts_with("0,"));
    if !above.is_empty() || below_one || rows.iter().any(looks_fractional) {
        return Err(context.ambiguous(format!(
            "line {line}, {:?}, may be one number or two; give --decimal comma for one, or \
             --decimal point for two",
            excerpt(example)
        )));
    }
    if rows.len() > 3 {
        context.note(format!(
            "{:?} is read as two whole numbers; give --decimal comma if it is one number",
            excerpt(example)
        ));
    }
    Ok(false)
}

/// The notation of the numbers in `rows`, leaving aside the columns of text.
pub(super) fn notation(
    rows: &[Row],
    is_text: &[bool],
    delimiter: Delimiter,
    context: &Context,
) -> Result<Notation> {
    let mut points = 0;
    let mut commas = 0;
    let mut grouped = false;
    let mut integers = false;
    let mut open_comma = None;
    let mut open_point = None;
    for row in rows {
        let cells = row.cells.iter().zip(is_text).enumerate();
        for (column, (&cell, _)) in cells.filter(|(_, (_, is_text))| !**is_text) {
            match (reads_with(Point, true, cell), reads_with(Comma, true, cell)) {
                (true, false) => points += 1,
                (false, true) => commas += 1,
                (true, true) if cell.contains(',') => _ = open_comma.get_or_insert((row, column)),
                (true, true) if cell.contains('.') && cell.len() > 1 => {
                    open_point.get_or_insert((row, column));
                }
                (true, true) => integers |= is_integer(cell),
                (false, false) => continue,
            }
            grouped |= !reads_with(Point, false, cell) && !reads_with(Comma, false, cell);
        }
    }
    if points + commas > 0 {
        return Ok(Notation { mark: if commas > points { Comma } else { Point }, grouped });
    }
    // Semicolons go with decimal commas, so there "1.234" beside "987" may well be thousands.
    let semicolons = delimiter == Delimiter::Byte(b';');
    let open = match (open_comma, open_point) {
        (Some(_), None) if semicolons => return Ok(Notation { mark: Comma, grouped }),
        (None, Some(_)) if !(semicolons && integers) => {
            return Ok(Notation { mark: Point, grouped });
        }
        _ => open_comma.or(open_point),
    };
    match (context.options.decimal_mark, open) {
        (Some(mark), Some(_)) => Ok(Notation { mark, grouped: true }),
        (Some(mark), None) if delimiter != Delimiter::Byte(b',') => Ok(Notation { mark, grouped }),
        (_, None) => Ok(Notation { mark: Point, grouped }),
        (None, Some((row, column))) => Err(context.ambiguous(format!(
            "line {}, column {}: {:?} may have a decimal mark or a thousands separator; give \
             --decimal comma or --decimal point",
            row.line,
            column + 1,
            excerpt(row.cells[column])
        ))),
    }
}
