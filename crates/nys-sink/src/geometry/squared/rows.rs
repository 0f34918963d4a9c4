//! The rows of the true kernel, term by term.

use kernel_exact::{Cutoff, Gaussian, Scanned, Streamed, Terms};
use numeric_core::{InParallel, dot};

use crate::error::Error;
use crate::geometry::interface::{Entries, Row, RowReader};
use crate::operators::built::with_scalar;
use crate::operators::pair::Pair;
use crate::options::Precision;
use crate::policy::outputs::{FAR_COSTS, FAR_EXPONENT, TREE_DIMENSIONS, scans_rows};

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
    precision: Precision,
    read: RowReader<'_>,
) -> Result<Vec<Entries>, Error> {
    let far = far_rows(pair, kernel.eta());
    let near: Vec<usize> =
        (0..pair.rows.len()).filter(|row| far.binary_search(row).is_err()).collect();
    let mut results = vec![Entries::new(); pair.rows.len()];
    if !near.is_empty() {
        let points =
            if far.is_empty() { pair.rows.points.clone() } else { pair.rows.points.select(&near) };
        let read_near =
            |row: usize, terms: &mut Terms| read(Row { index: near[row], offset: 0.0, terms });
        let columns = &pair.columns.points;
        let entries = points.len() as f64 * columns.len() as f64;
        let scanned = if pair.dimension() > TREE_DIMENSIONS && scans_rows(entries, cutoff.count()) {
            with_scalar!(precision, T => {
            let operator = Scanned::<T>::new(&kernel, &points, columns, f64::EPSILON);
            operator.ok().map(|it| it.map_rows(logs, cutoff, &read_near))
            })
        } else {
            None
        };
        let found = match scanned {
            Some(found) => found,
            None => Streamed::<f64>::new(&kernel, &points, columns, f64::EPSILON)?
                .map_rows(logs, cutoff, &read_near),
        };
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

/// `-eta |x|^2` would drown the differences between a far row's terms, so it stays in the offset.
fn map_far(
    pair: &Pair,
    eta: f64,
    logs: &[f64],
    rows: &[usize],
    cutoff: Cutoff,
    read: RowReader<'_>,
) -> Vec<Entries> {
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
