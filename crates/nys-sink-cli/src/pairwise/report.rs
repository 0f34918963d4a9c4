//! A matrix as JSON, or as a summary for a person.

use nys_sink::{Pairwise, Quantity};
use serde_json::{Value, json};

use crate::input::Side;
use crate::report::{line, short};

/// A wider matrix does not fit a terminal.
const MOST_COLUMNS_SHOWN: usize = 12;
const CELL_WIDTH: usize = 12;

pub struct Matrix<'a> {
    pub solved: Pairwise,
    pub quantity: Quantity,
    pub rows: &'a [Side],
    /// Empty if the columns are the rows.
    pub others: &'a [Side],
    pub read_seconds: f64,
    pub solve_seconds: f64,
}

impl Matrix<'_> {
    /// Those of the rows and of the columns.
    pub fn names(&self) -> [Vec<&str>; 2] {
        let columns = if self.others.is_empty() { self.rows } else { self.others };
        [self.rows, columns].map(|sides| sides.iter().map(|side| side.file.as_str()).collect())
    }

    pub fn is_certified(&self) -> bool {
        !self.solved.certified().contains(&false)
    }

    fn notes(&self) -> Vec<String> {
        let of_side = |side: &Side| {
            let dropped = side.description.dropped_rows().len();
            let of_dropped = (dropped > 0).then(|| format!("dropped {dropped} of its points"));
            let notes = side.description.notes().iter().cloned().chain(of_dropped);
            notes.map(|note| format!("{}: {note}", side.file)).collect::<Vec<_>>()
        };
        self.rows.iter().chain(self.others).flat_map(of_side).collect()
    }

    pub fn to_json(&self, written: &[String]) -> Value {
        let solved = &self.solved;
        let [rows, columns] = self.names();
        let nested = |values: &[f64]| json!(values.chunks(columns.len()).collect::<Vec<_>>());
        json!({
            "quantity": self.quantity.name(),
            "rows": rows,
            "columns": columns,
            "values": nested(solved.values()),
            "lower_bounds": nested(solved.lower_bounds()),
            "upper_bounds": nested(solved.upper_bounds()),
            "certified": solved.certified().chunks(columns.len()).collect::<Vec<_>>(),
            "stop_reason": solved.stop_reason().name(),
            "eta": solved.eta(),
            "tolerance": solved.tolerance(),
            "notes": self.notes(),
            "written": written,
            "seconds": { "read": self.read_seconds, "solve": self.solve_seconds },
        })
    }

    pub fn summarize(&self, written: &[String], shows_values: bool) -> Vec<String> {
        let solved = &self.solved;
        let first = &self.rows[0];
        let mut lines = vec![line("first cloud", format!("{}: {}", first.file, first.description))];
        lines.extend(self.notes().into_iter().map(|note| line("note", note)));
        lines.push(line(
            "matrix",
            format!("{}, {} by {}", self.quantity.name(), solved.rows(), solved.columns()),
        ));
        if shows_values {
            lines.extend(self.table());
        }
        let certified = solved.certified().iter().filter(|&&it| it).count();
        let unfinished = solved.values().iter().filter(|value| value.is_nan()).count();
        let eta = solved.eta().map(|eta| format!(", eta {}", short(eta))).unwrap_or_default();
        let entries = solved.values().len();
        lines.push(line(
            "status",
            format!(
                "{certified} of {entries} certified at tolerance {}{eta}",
                short(solved.tolerance())
            ),
        ));
        lines.extend(
            (unfinished > 0).then(|| line("unfinished", format!("{unfinished}, marked NaN"))),
        );
        lines.push(line(
            "seconds",
            format!("{:.3} reading, {:.3} solving", self.read_seconds, self.solve_seconds),
        ));
        lines.extend((!written.is_empty()).then(|| line("written", written.join(", "))));
        lines
    }

    fn table(&self) -> Vec<String> {
        let [rows, columns] = self.names();
        if columns.len() > MOST_COLUMNS_SHOWN {
            return vec![line("", "too wide to show; give --output or --json")];
        }
        let margin = rows.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> =
            columns.iter().map(|name| name.chars().count().max(CELL_WIDTH)).collect();
        let row = |name: &str, cells: Vec<String>| {
            let cells = cells.iter().zip(&widths).map(|(cell, width)| format!("  {cell:>width$}"));
            format!("{name:margin$}{}", cells.collect::<String>())
        };

        let body = rows.iter().zip(self.solved.values().chunks(columns.len()));
        let header = row("", columns.iter().map(|&name| name.to_owned()).collect());
        [header]
            .into_iter()
            .chain(
                body.map(|(name, values)| row(name, values.iter().copied().map(short).collect())),
            )
            .collect()
    }
}
