//! The rows of the true kernel, term by term.

use kernel_exact::pass::Formula;
use kernel_exact::{Cutoff, Gaussian, Points, Scanned, Streamed, Terms};
use numeric_core::{InParallel, dot};

use crate::error::Error;
use crate::geometry::interface::{Means, Row, RowEntries, RowReader};
use crate::operators::built::with_scalar;
use crate::operators::pair::Pair;
use crate::policy::outputs::{FAR_COSTS, FAR_EXPONENT, TREE_DIMENSIONS, scans_rows};
use crate::remote::operator::Remote;

/// Far rows in one task. Equal neighbours within it, as in padding, are worked out once.
const FAR_ROWS_PER_TASK: usize = 256;

pub(super) fn far_rows(pair: &Pair, eta: f64) -> Vec<usize> {
    let farthest_column = pair.columns.points.radius().powi(2);
    let least = (FAR_EXPONENT / eta).max(FAR_COSTS * farthest_column).sqrt();
    let norms = pair.rows.norms();
    (0..norms.len()).filter(|&row| norms[row] > least).collect()
}

pub(super) fn map(
    pair: &Pair,
    kernel: Gaussian,
    logs: &[f64],
    cutoff: Cutoff,
    means: Means<'_>,
    read: RowReader<'_>,
) -> Result<Vec<RowEntries>, Error> {
    let far = far_rows(pair, kernel.eta());
    if far.is_empty() {
        let read = |index: usize, terms: &mut Terms| read(Row { index, offset: 0.0, terms });
        let points = [&pair.rows.points, &pair.columns.points];
        return map_near(points, kernel, logs, cutoff, means, &read);
    }
    let near: Vec<usize> =
        (0..pair.rows.len()).filter(|row| far.binary_search(row).is_err()).collect();
    let mut results = vec![RowEntries::new(); pair.rows.len()];
    if !near.is_empty() {
        let points = pair.rows.points.select(&near);
        let read_near =
            |row: usize, terms: &mut Terms| read(Row { index: near[row], offset: 0.0, terms });
        let found =
            map_near([&points, &pair.columns.points], kernel, logs, cutoff, means, &read_near)?;
        for (&row, entries) in near.iter().zip(found) {
            results[row] = entries;
        }
    }
    let parts = far
        .chunks(FAR_ROWS_PER_TASK)
        .parallel_map(|rows| map_far(pair, kernel.eta(), logs, rows, cutoff, read));
    for (&row, entries) in far.iter().zip(parts.into_iter().flatten()) {
        results[row] = entries;
    }
    Ok(results)
}

fn map_near(
    [rows, columns]: [&Points; 2],
    kernel: Gaussian,
    logs: &[f64],
    cutoff: Cutoff,
    means: Means<'_>,
    read: &(dyn Fn(usize, &mut Terms) -> RowEntries + Sync),
) -> Result<Vec<RowEntries>, Error> {
    let entries = rows.len() as f64 * columns.len() as f64;
    if rows.dimension() > TREE_DIMENSIONS && scans_rows(entries, cutoff.count()) {
        // Exponents that are too large for a pass are left to the tree.
        let found = with_scalar!(means.precision, T => match means.link_for(entries, cutoff) {
            Some(link) => {
                let formula = Formula::Gaussian;
                let operator = Remote::new::<T>(link, formula, kernel.eta(), [rows, columns], f64::EPSILON);
                operator.ok().map(|it| it.map_rows(logs, cutoff, read))
            }
            None => {
                let operator = Scanned::<T>::new(&kernel, rows, columns, f64::EPSILON);
                operator.ok().map(|it| Ok(it.map_rows(logs, cutoff, read)))
            }
        });
        if let Some(found) = found {
            return found;
        }
    }
    Ok(Streamed::<f64>::new(&kernel, rows, columns, f64::EPSILON)?.map_rows(logs, cutoff, read))
}

/// `-eta |x|^2` would drown the differences between a far row's terms, so it stays in the offset.
fn map_far(
    pair: &Pair,
    eta: f64,
    logs: &[f64],
    rows: &[usize],
    cutoff: Cutoff,
    read: RowReader<'_>,
) -> Vec<RowEntries> {
    let d = pair.dimension();
    let mut point = Vec::new();
    let mut leading = Terms::default();
    let read_row = |&index: &usize| {
        let x = pair.rows.points.gather(&[index]);
        if x != point {
            let mut exponents = Vec::with_capacity(logs.len());
            pair.columns.points.for_each_tile(0..logs.len(), |start, tile| {
                let terms = tile.chunks(d).zip(&logs[start..]);
                exponents.extend(terms.map(|(y, log)| log + eta * (2.0 * dot(&x, y) - dot(y, y))));
            });
            leading = Terms::new(exponents, cutoff);
            point = x;
        }
        read(Row { index, offset: -eta * dot(&point, &point), terms: &mut leading.clone() })
    };
    rows.iter().map(read_row).collect()
}
