//! Finds where a table's data starts, how wide it is and which columns hold text.

use std::collections::{HashMap, HashSet};

use super::cell::{Kind, kind, numbers};
use super::split::{Delimiter, Lines, Row, filled, is_comment};
use super::{dialect, header};
use crate::columns::{Schema, check_width};
use crate::context::Context;
use crate::description::count;
use crate::error::{Result, excerpt};
use crate::number::{Notation, is_integer};
use crate::plausibility::FEW;

const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 18;
/// However long they are, this many rows are needed to tell a header from data.
const MIN_SAMPLE_ROWS: usize = 4;

pub(super) struct Layout {
    pub delimiter: Delimiter,
    pub notation: Notation,
    pub schema: Schema,
    pub first_line: usize,
    /// The point count above the data.
    pub claimed: Option<u64>,
}

impl Layout {
    pub fn detect(text: &str, is_scan: bool, context: &Context) -> Result<Self> {
        let sample = sample(text);
        let delimiter = dialect::delimiter(&sample, context)?;
        let mut rows = Vec::new();
        for &(line, text) in &sample {
            let cells = delimiter.cells(text);
            check_width(cells.len() as u64, context)?;
            if filled(&cells) > 0 {
                rows.push(Row { line, text, cells });
            }
        }
        let typical = typical_rows(&rows);
        let Some(width) = typical.iter().map(|row| filled(&row.cells)).max() else {
            return Err(match rows.get(1) {
                None => context.no_points(0),
                Some(row) => context.unsupported(format!(
                    "there are no plain numbers in rows such as line {}, {:?}; save a table with \
                     one point in each row, without units or brackets",
                    row.line,
                    excerpt(row.text)
                )),
            });
        };
        let is_text = text_columns(&typical, width);

        // The first row that holds a count and nothing else; in one column it cannot be told.
        let first_number =
            rows.iter().position(|row| is_data(row, &is_text) || count_in(row).is_some());
        let claimed =
            first_number.filter(|_| width > 1).and_then(|k| Some((k, count_in(&rows[k])?)));
        if let Some((k, _)) = claimed {
            rows.remove(k);
            // A molecule's .xyz has a line of free text between the count and the atoms.
            let is_remark = |row: &Row| k == 0 && row.line == 2 && !is_data(row, &is_text);
            if is_scan && is_text[0] && rows.first().is_some_and(is_remark) {
                rows.remove(0);
            }
        }
        let start = rows.iter().position(|row| is_data(row, &is_text));
        let start = start.ok_or_else(|| match rows.last() {
            Some(row) => context.unsupported(format!(
                "no row holds plain numbers only; see line {}, {:?}",
                row.line,
                excerpt(row.text)
            )),
            None => context.no_points(0),
        })?;
        let comment = last_comment(text, rows[start].line);
        let table = header::Table {
            text,
            rows: &rows,
            start,
            comment,
            width,
            delimiter,
            is_text: &is_text,
        };
        let header::Header { mut schema, start, titles } = table.header(context)?;
        let first_line = rows.get(start).ok_or_else(|| context.no_points(0))?.line;
        if titles > 0 {
            let lines = count(titles, "title line");
            let first = excerpt(rows[0].text);
            context.note(format!("skipped {lines} above the table, starting with {first:?}"));
        }

        let data = &rows[start..];
        for column in (0..width).filter(|&column| is_text[column]) {
            let cells = || data.iter().filter_map(|row| row.cells.get(column).copied());
            if column == 0 && width > 1 && are_names(cells()) {
                schema.row_names = true;
            } else if let Some(cell) = cells().find(|cell| is_word(cell)) {
                schema.text.push((column, excerpt(cell)));
            }
        }
        // A table in a spreadsheet often starts in the second column.
        let is_margin = data.len() > 1 && data.iter().all(|row| row.cells[0].is_empty());
        schema.row_names |= is_margin && schema.columns[0].name.is_none();
        schema.position_first = is_scan;
        schema.index_first = is_scan && width > 3 && starts_with_index(data);
        let notation = dialect::notation(data, &is_text, delimiter, context)?;
        Ok(Self { delimiter, notation, schema, first_line, claimed: claimed.map(|(_, n)| n) })
    }
}

fn sample(text: &str) -> Vec<(usize, &str)> {
    let mut sample = Vec::new();
    let mut bytes = 0;
    for (line, row) in Lines::new(text).filter(|(_, row)| !is_comment(row)).take(SAMPLE_ROWS) {
        if bytes > SAMPLE_BYTES && sample.len() >= MIN_SAMPLE_ROWS {
            break;
        }
        bytes += row.len();
        sample.push((line, row));
    }
    sample
}

/// The last comment above `line`, without its marker. NumPy writes a header that way.
fn last_comment(text: &str, line: usize) -> Option<&str> {
    let above = Lines::new(text).take_while(|(number, _)| *number < line);
    let (_, comment) = above.filter(|(_, row)| is_comment(row)).last()?;
    Some(comment.trim_ascii_start().strip_prefix(['#', '%', '/'])?.trim_start_matches(['#', '/']))
}

/// The rows with numbers that have the commonest length.
fn typical_rows<'a>(rows: &'a [Row<'a>]) -> Vec<&'a Row<'a>> {
    let mut numeric: Vec<&Row> = rows.iter().filter(|row| numbers(&row.cells) > 0).collect();
    if numeric.is_empty() {
        numeric
            .extend(rows.iter().filter(|row| row.cells.iter().any(|c| kind(c) == Kind::Missing)));
    }
    let mut tally = HashMap::new();
    for row in &numeric {
        let (rows, found) = tally.entry(row.cells.len()).or_insert((0, 0));
        *rows += 1;
        *found += numbers(&row.cells);
    }
    let length = tally.into_iter().max_by_key(|&(length, votes)| (votes, length)).map(|(n, _)| n);
    numeric.retain(|row| Some(row.cells.len()) == length);
    numeric
}

fn is_word(cell: &str) -> bool {
    matches!(kind(cell), Kind::Text | Kind::Garbled)
}

/// Measurements with units, or with typing errors among them, must not vanish as row names.
fn are_names<'a>(mut cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    cells.clone().any(|cell| kind(cell) == Kind::Text)
        && cells.all(|cell| kind(cell) != Kind::Number || is_integer(cell))
}

fn text_columns(rows: &[&Row], width: usize) -> Vec<bool> {
    // The first row may be a header such as "id,0,1", or a title.
    let rows = &rows[usize::from(rows.len() > 1)..];
    let is_text = |column: usize| {
        let words = rows.iter().filter(|row| is_word(row.cells[column])).count();
        words > rows.iter().filter(|row| kind(row.cells[column]) == Kind::Number).count()
    };
    (0..width).map(is_text).collect()
}

/// A damaged row counts as data, so that it is reported instead of skipped as a title.
fn is_data(row: &Row, is_text: &[bool]) -> bool {
    let cells = row.cells.iter().enumerate().filter(|(k, _)| is_text.get(*k) != Some(&true));
    let kinds: Vec<Kind> = cells.map(|(_, cell)| kind(cell)).collect();
    let is_whole = row.cells.len() >= is_text.len();
    let found = kinds.iter().filter(|&&kind| kind == Kind::Number).count();
    if kinds.contains(&Kind::Text) {
        return row.cells.len() != is_text.len()
            && kinds[0] == Kind::Number
            && 2 * found > kinds.len();
    }
    found > 0 || (is_whole && kinds.contains(&Kind::Missing))
}

/// Whether the first cells are distinct whole numbers, and fractions follow them.
fn starts_with_index(rows: &[Row]) -> bool {
    let mut seen = HashSet::new();
    let is_fraction = |cell: &&str| kind(cell) == Kind::Number && !is_integer(cell);
    rows.len() >= FEW
        && rows.iter().all(|row| is_integer(row.cells[0]) && seen.insert(row.cells[0]))
        && rows.iter().any(|row| row.cells.get(1).is_some_and(is_fraction))
}

fn count_in(row: &Row) -> Option<u64> {
    row.cells[0].parse().ok().filter(|_| filled(&row.cells) == 1)
}
