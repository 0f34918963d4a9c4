//! Text tables. The first rows decide the dialect and the layout, which then hold for every row.

mod cell;
mod dialect;
mod header;
mod layout;
mod split;

use crate::Cloud;
use crate::collector::Collector;
use crate::context::Context;
use crate::description::count;
use crate::error::{Result, excerpt};
use layout::Layout;
use split::{Lines, filled, is_comment};

/// Row names under which spreadsheets add up a table.
const TOTALS: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];

/// Reads a table. `is_scan` is for .xyz and .pts, where more columns may follow the position.
pub(crate) fn read(text: &str, is_scan: bool, context: &Context) -> Result<Cloud> {
    let Layout { delimiter, notation, schema, first_line, mut claimed } =
        Layout::detect(text, is_scan, context)?;
    let width = schema.columns.len();
    let row_names = schema.row_names;
    let mut collector = Collector::new(schema, context)?;
    let mut cells = Vec::new();
    let mut last_row = (0, "");
    let mut skipped = 0;
    let mut skipped_among_rows = 0;
    for (line, content) in Lines::new(text).skip_while(|(line, _)| *line < first_line) {
        delimiter.split(content, &mut cells);
        let used = filled(&cells);
        if is_comment(content) || (used == 0 && content != "\"\"") {
            skipped += 1;
            continue;
        }
        // A .pts file of several scans has a count above each.
        if let (Some(total), 1) = (&mut claimed, used)
            && *total == collector.rows()
            && let Ok(more) = cells[0].parse::<u64>()
        {
            *total = total.saturating_add(more);
            continue;
        }
        // In a single column, an empty cell is a blank line.
        if width == 1 && line > last_row.0 + 1 && collector.rows() > 0 {
            skipped = skipped.max(skipped_among_rows + line - last_row.0 - 1);
        }
        cells.truncate(used.max(width));
        collector.push_text(line, &cells, notation)?;
        (last_row, skipped_among_rows) = ((line, cells[0]), skipped);
    }
    if let Some(claimed) = claimed.filter(|&claimed| claimed != collector.rows()) {
        return Err(context.miscounted(claimed, collector.rows(), "points"));
    }
    let (line, name) = last_row;
    if row_names && TOTALS.contains(&name.to_lowercase().as_str()) {
        return Err(context.ambiguous(format!(
            "line {line} is named {:?}, like a summary of the rows above; remove it, or rename \
             it if it is a point",
            excerpt(name)
        )));
    }
    if skipped_among_rows > 0 {
        let lines = count(skipped_among_rows, "line");
        context.note(format!("skipped {lines} of comments or empty cells among the rows"));
    }
    collector.finish()
}
