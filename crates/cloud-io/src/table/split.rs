//! Cuts text into rows and rows into cells, borrowing from the text.

use memchr::{memchr, memchr2, memchr3};

use crate::columns::MAX_COLUMNS;
use crate::number::is_missing;
use crate::text::split_line;

const BOUNDARIES: &[u8] = b",;|\t \r\n";

/// A line of the file, with its number, split into cells.
pub(super) struct Row<'a> {
    pub line: usize,
    pub text: &'a str,
    pub cells: Vec<&'a str>,
}

/// The rows that are not blank, each with the number of its first line.
pub(super) struct Lines<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1 }
    }

    /// The first line end outside quotes. Counts the line ends inside them.
    fn row_end(&mut self) -> usize {
        let bytes = self.rest.as_bytes();
        let mut from = 0;
        while let Some(found) = memchr3(b'\n', b'\r', b'"', &bytes[from..]) {
            let at = from + found;
            if bytes[at] != b'"' {
                return at;
            }
            if from == 0 && is_comment(&self.rest[..at]) {
                return memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
            }
            let opens = at == 0 || BOUNDARIES.contains(&bytes[at - 1]);
            let length = opens.then(|| quoted_length(&bytes[at..])).flatten().unwrap_or(1);
            self.line += bytes[at..at + length].iter().filter(|&&byte| byte == b'\n').count();
            from = at + length;
        }
        bytes.len()
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = (usize, &'a str);

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let line = self.line;
            let end = self.row_end();
            let row;
            (row, self.rest) = split_line(self.rest, end);
            self.line += 1;
            if !row.trim_start().is_empty() {
                return Some((line, row));
            }
        }
        None
    }
}

/// The length, with its quotes, of the cell that starts `bytes`; `None` for a stray quote.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut end = 1;
    loop {
        end += memchr(b'"', &bytes[end..])? + 1;
        match bytes.get(end) {
            Some(b'"') => end += 1,
            Some(next) if !BOUNDARIES.contains(next) => return None,
            _ => return Some(end),
        }
    }
}

/// Excel's `sep=;` counts as a comment, but its `#N/A` starts a row of data.
pub(super) fn is_comment(row: &str) -> bool {
    let row = row.trim_ascii_start();
    (row.starts_with(['#', '%']) || row.starts_with("//") || row.starts_with("sep="))
        && !row.split([',', ';', '|', '\t', ' ']).next().is_some_and(is_missing)
}

/// The number of cells up to the last that is not empty.
pub(super) fn filled(cells: &[&str]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Delimiter {
    Byte(u8),
    /// Runs of spaces and tabs.
    Blanks,
}

impl Delimiter {
    /// Replaces `cells` with those of `row`, trimmed and without their outer quotes.
    pub fn split<'a>(self, row: &'a str, cells: &mut Vec<&'a str>) {
        cells.clear();
        let mut rest = if self == Self::Blanks { row.trim_ascii() } else { row };
        while cells.len() <= MAX_COLUMNS {
            let padding = |byte: &u8| matches!(byte, b' ' | b'\t') && self != Self::Byte(*byte);
            rest = &rest[rest.bytes().take_while(padding).count()..];
            let bytes = rest.as_bytes();
            let quoted = rest.starts_with('"').then(|| quoted_length(bytes)).flatten().unwrap_or(0);
            let end = match self {
                Self::Byte(byte) => memchr(byte, &bytes[quoted..]),
                Self::Blanks => memchr2(b' ', b'\t', &bytes[quoted..]),
            };
            let cell = rest[..end.map_or(rest.len(), |end| quoted + end)].trim();
            let is_quoted = quoted > 0 && cell.len() == quoted;
            cells.push(if is_quoted { cell[1..quoted - 1].trim() } else { cell });
            let Some(end) = end else { break };
            rest = &rest[quoted + end + 1..];
        }
    }

    pub fn cells(self, row: &str) -> Vec<&str> {
        let mut cells = Vec::new();
        self.split(row, &mut cells);
        cells
    }
}
