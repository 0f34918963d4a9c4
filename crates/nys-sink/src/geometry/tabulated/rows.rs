//! The rows of the true kernel, term by term.

use kernel_exact::{Cutoff, Terms};
use numeric_core::LOWEST_LOG;

use super::table::{Columns, Table, TableRow, fold_rows};
use crate::error::Error;
use crate::geometry::interface::{Means, Row, RowEntries, RowReader};
use crate::operators::built::with_scalar;
use crate::policy::outputs::scans_rows;

pub(super) fn map(
    table: &impl Table,
    eta: f64,
    logs: &[f64],
    cutoff: Cutoff,
    means: Means<'_>,
    read: RowReader<'_>,
) -> Result<Vec<RowEntries>, Error> {
    let [rows, columns] = table.shape();
    let read = |index: usize, terms: &mut Terms| read(Row { index, offset: 0.0, terms });
    let remote = means.link_for(rows as f64 * columns as f64, cutoff).and_then(|link| {
        with_scalar!(means.precision, T => table.remote::<T>(link, eta, f64::EPSILON))?.ok()
    });
    if let Some(remote) = remote {
        return remote.map_rows(logs, cutoff, &read);
    }
    let by_pass = || {
        with_scalar!(means.precision, T => {
            Some(table.scanned::<T>(eta, f64::EPSILON).ok()?.map_rows(logs, cutoff, &read))
        })
    };
    let add = |results: &mut Vec<RowEntries>, row: TableRow<'_>| {
        results.push(read(row.index, &mut terms(&row, eta, logs, cutoff)));
    };
    let scans = !table.is_sparse() && scans_rows(rows as f64 * columns as f64, cutoff.count());
    let scanned = scans.then(by_pass).flatten();
    Ok(scanned.unwrap_or_else(|| fold_rows(table, Vec::new, add).into_iter().flatten().collect()))
}

fn terms(row: &TableRow<'_>, eta: f64, logs: &[f64], cutoff: Cutoff) -> Terms {
    let exponent = |(log, cost): (&f64, &f64)| (log - eta * cost).max(LOWEST_LOG);
    let mut exponents: Vec<f64> =
        row.columns.select(logs).iter().zip(&*row.costs).map(exponent).collect();
    let Columns::Listed(listed) = row.columns else { return Terms::new(exponents, cutoff) };
    // Forbidden pairs make up the count, as they do in a whole row.
    let forbidden = (0..logs.len()).filter(|column| listed.binary_search(column).is_err());
    let missing = cutoff.count().saturating_sub(listed.len());
    let columns: Vec<usize> = listed.iter().copied().chain(forbidden.take(missing)).collect();
    exponents.resize(columns.len(), LOWEST_LOG);
    Terms::at(columns, exponents, cutoff)
}
