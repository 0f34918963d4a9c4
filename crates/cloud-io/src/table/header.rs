//! Decides which line of a table, if any, names its columns.

use super::cell::{Kind, kind, numbers};
use super::split::{Delimiter, Lines, Row, filled, is_comment};
use crate::columns::Schema;
use crate::context::{Context, Role};
use crate::error::{Error, Result, excerpt};
use crate::number::is_integer;

/// The first rows of a table.
pub(super) struct Table<'a> {
    pub text: &'a str,
    pub rows: &'a [Row<'a>],
    /// The first row that could be data.
    pub start: usize,
    pub comment: Option<&'a str>,
    pub width: usize,
    pub delimiter: Delimiter,
    pub is_text: &'a [bool],
}

pub(super) struct Header {
    pub schema: Schema,
    /// The first row of data.
    pub start: usize,
    /// The rows above the data other than the header.
    pub titles: usize,
}

impl Table<'_> {
    pub fn header(&self, context: &Context) -> Result<Header> {
        let start = self.start;
        let headerless = || Header { schema: Schema::unnamed(self.width), start, titles: start };
        if context.options.header == Some(false) {
            // A line with numbers in it is then a damaged point, not a title.
            let is_point = |row: &Row| row.cells.len() == self.width && numbers(&row.cells) > 0;
            let start = start - usize::from(self.rows[..start].last().is_some_and(is_point));
            return Ok(Header { start, titles: start, ..headerless() });
        }
        if let Some(header) = self.names_higher_up() {
            return Ok(header);
        }
        if let Some(schema) = self.names_above(context)? {
            return Ok(Header { schema, start, titles: start - 1 });
        }
        if context.options.header == Some(true) || self.starts_with_numbered_names(context)? {
            let names = &self.rows[start].cells;
            let schema = self.fit(names).ok_or_else(|| self.misfit(&self.rows[start], context))?;
            return Ok(Header { schema, start: start + 1, titles: start });
        }
        let commented = self.comment.map(|text| self.delimiter.cells(text)).filter(|names| {
            filled(names) == self.width && names.iter().all(|name| kind(name) != Kind::Number)
        });
        Ok(match commented.and_then(|names| self.fit(&names)) {
            Some(schema) => Header { schema, start, titles: start },
            None => headerless(),
        })
    }

    /// A header that a line of units, or a damaged first point, separates from the data.
    fn names_higher_up(&self) -> Option<Header> {
        let has_numbers = |k: &usize| numbers(&self.rows[*k].cells) > 0;
        (0..self.start).rev().take(4).filter(|k| !has_numbers(k)).find_map(|k| {
            let schema = self.fit(&self.rows[k].cells)?;
            let damaged = (k + 1..self.start).find(has_numbers);
            let is_certain = schema.axes(None).is_some()
                || damaged.is_some_and(|row| self.rows[row].cells.len() == self.width);
            let start = damaged.unwrap_or(self.start);
            is_certain.then(|| Header { schema, start, titles: start - 1 })
        })
    }

    /// The names in the line of text just above the data.
    fn names_above(&self, context: &Context) -> Result<Option<Schema>> {
        let Some(row) = self.rows[..self.start].last() else { return Ok(None) };
        let Some(schema) = self.fit(&row.cells) else {
            let may_lack_index = row.cells.len() + 1 == self.width
                && self.rows[self.start..].iter().all(|row| is_integer(row.cells[0]));
            let is_sentence = self.delimiter == Delimiter::Blanks && !may_lack_index;
            let is_title = filled(&row.cells) == 1 || is_sentence;
            return if is_title { Ok(None) } else { Err(self.misfit(row, context)) };
        };
        // A first point with one mistyped cell must not pass for a header.
        let cells =
            || row.cells.iter().zip(self.is_text).filter(|(_, text)| !**text).map(|(c, _)| *c);
        let numeric: Vec<&str> = cells().filter(|cell| kind(cell) == Kind::Number).collect();
        let doubtful = match numeric[..] {
            [] => cells().all(|cell| kind(cell) != Kind::Text || has_fraction(cell)),
            _ => numeric.len() < 2 || !counts_from(0, &numeric),
        };
        if doubtful && context.options.header.is_none() {
            return Err(self.ask(
                row,
                "mixes numbers and text, so it may be a damaged point",
                context,
            ));
        }
        Ok(Some(schema))
    }

    /// The schema with these names, if they fit the data.
    fn fit(&self, names: &[&str]) -> Option<Schema> {
        let named = filled(names);
        let data = &self.rows[self.start..];
        let unescaped = |skip: usize, width: usize| {
            let names = std::iter::repeat_n(&"", skip).chain(names).take(width);
            Schema::named(names.map(|name| name.replace("\"\"", "\"")))
        };
        // A title in a spreadsheet is padded with delimiters to the table's width.
        let is_padded_title = named == 1 && self.width > 1;
        if names.len() >= self.width && !is_padded_title {
            let width = self.width.max(named);
            let row_names = names[0].is_empty() && width > 1;
            let fits = named <= self.width || data.iter().any(|row| row.cells.len() >= named);
            return fits.then(|| Schema { row_names, ..unescaped(0, width) });
        }
        // R's write.table and pandas' to_string give the row names no heading.
        let first: Vec<&str> = data.iter().map(|row| row.cells[0]).collect();
        let quoted = |row: &Row| row.text.starts_with('"') && !row.text.trim_end().ends_with('"');
        let has_row_names = self.is_text[0]
            || data.iter().all(quoted)
            || (first.len() > 1 && (counts_from(0, &first) || counts_from(1, &first)));
        (names.len() + 1 == self.width && named == names.len() && has_row_names)
            .then(|| Schema { row_names: true, ..unescaped(1, self.width) })
    }

    /// Whether the first row of numbers is the `0,1,2` that pandas writes for unnamed columns.
    fn starts_with_numbered_names(&self, context: &Context) -> Result<bool> {
        let first = &self.rows[self.start];
        let below = &self.rows[self.start + 1..];
        let names = &first.cells[..filled(&first.cells)];
        if below.is_empty() || names.len() != self.width {
            return Ok(false);
        }
        let indexed = self.width > 1 && (names[0].is_empty() || self.is_text[0]);
        let numbered: Vec<usize> =
            (usize::from(indexed)..self.width).filter(|&k| !self.is_text[k]).collect();
        let labels: Vec<&str> = numbered.iter().map(|&k| names[k]).collect();
        let holds = |column: usize, whole: bool| {
            let mut cells = below.iter().filter_map(|row| row.cells.get(column));
            cells.any(|cell| kind(cell) == Kind::Number && is_integer(cell) == whole)
        };
        let fractions = numbered.iter().filter(|&&k| holds(k, false)).count();
        // pandas writes 1.0 in a column of fractions; a program that writes 1 wrote this row too.
        let mixed = numbered.iter().any(|&k| holds(k, false) && holds(k, true));
        let is_pandas = counts_from(0, &labels);
        if is_pandas && names[0].is_empty() {
            return Ok(true);
        }
        if context.role == Role::Weights {
            context.doubted_header.set(self.width == 1 && (is_pandas || self.is_count()));
            return Ok(false);
        }
        if !mixed && fractions > 0 && self.is_count() {
            return Err(self.ask(first, "may be the number of points", context));
        }
        let consecutive = labels.first().and_then(|label| label.parse().ok());
        let years = labels.len() >= 3 && consecutive.is_some_and(|from| counts_from(from, &labels));
        match (is_pandas, labels.len()) {
            _ if mixed => Ok(false),
            (true, 3..) if fractions > 0 => {
                let line = first.line;
                let flag = context.flag("header");
                context
                    .note(format!("line {line} is read as a header; {flag} no makes it a point"));
                Ok(true)
            }
            (true, 1) if fractions == 0 => Ok(false),
            (true, _) => Err(self.ask(first, "may be a header written by pandas", context)),
            _ if years && fractions > 0 && below.len() > 2 => {
                Err(self.ask(first, "may number the columns", context))
            }
            _ => Ok(false),
        }
    }

    /// Whether the first row could be a point, but is the number of rows (and of columns) below.
    fn is_count(&self) -> bool {
        let first = &self.rows[self.start];
        let ([count] | [count, "2"]) = first.cells[..] else { return false };
        let below =
            Lines::new(self.text).filter(|(line, row)| *line > first.line && !is_comment(row));
        count.parse().is_ok_and(|count: usize| count > 1 && count == below.count())
    }

    fn ask(&self, row: &Row, doubt: &str, context: &Context) -> Error {
        let flag = context.flag("header");
        let remedy = match context.role {
            Role::Points => {
                format!("give {flag} yes if it is a header, or {flag} no if it is a point")
            }
            Role::Masses => {
                format!("give {flag} yes if it is a header, or {flag} no if it holds mass")
            }
            Role::Weights => "correct it, or remove it if it is a header".into(),
        };
        context.ambiguous(format!("line {}, {:?}, {doubt}; {remedy}", row.line, excerpt(row.text)))
    }

    fn misfit(&self, row: &Row, context: &Context) -> Error {
        context.ambiguous(format!(
            "line {}, {:?}, names {} columns, but the rows have {}; correct it, quote any numbers \
             with commas in them, or give {} no to skip the line",
            row.line,
            excerpt(row.text),
            filled(&row.cells),
            self.width,
            context.flag("header")
        ))
    }
}

fn counts_from(first: u32, cells: &[&str]) -> bool {
    let mut numbers = (u64::from(first)..).zip(cells);
    !cells.is_empty() && numbers.all(|(number, cell)| *cell == number.to_string())
}

fn has_fraction(cell: &str) -> bool {
    cell.split_whitespace().any(|word| kind(word) == Kind::Number && !is_integer(word))
}
