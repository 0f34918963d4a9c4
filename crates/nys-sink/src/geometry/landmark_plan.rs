//! The plan between all columns and a few landmarks, for any cost.

use kernel_exact::Cutoff;

use crate::geometry::interface::{Geometry, LandmarkPlan, Means, Row, RowEntries};
use crate::policy::coarse;

/// `forward` has the landmarks in its rows, and `backward` is its transpose. `g` holds the columns'
/// potentials at `eta`. Each column keeps this many links.
pub(super) fn between(
    forward: &dyn Geometry,
    backward: &dyn Geometry,
    eta: f64,
    g: &[f64],
    links: usize,
) -> Option<LandmarkPlan> {
    let q = forward.column_weights();
    let logs: Vec<f64> = (0..g.len()).map(|j| g[j] + q.log(j)).collect();
    let log_sum = |row: Row<'_>| vec![(0, row.offset + row.terms.normalize())];
    let sums =
        forward.map_rows(eta, &logs, Cutoff::share(coarse::UNSEEN), Means::EXACT, &log_sum).ok()?;

    let p = forward.row_weights();
    let logs: Vec<f64> = sums.iter().enumerate().map(|(i, sum)| p.log(i) - sum[0].1).collect();
    let strongest = |row: Row<'_>| into_shares(row.terms.largest(links));
    let columns =
        backward.map_rows(eta, &logs, Cutoff::largest(links), Means::EXACT, &strongest).ok()?;
    // Every iteration reads them all, which takes a quarter of the time once they lie in one run.
    let padded = columns
        .into_iter()
        .flat_map(|own| own.into_iter().chain(std::iter::repeat((0, 0.0))).take(links));
    let mut lists = (Vec::with_capacity(g.len() * links), Vec::with_capacity(g.len() * links));
    lists.extend(padded.map(|(landmark, share)| (landmark as u32, share)));
    let (linked, shares) = lists;
    Some(LandmarkPlan { eta, landmarks: logs.len(), linked, shares, links })
}

/// From logarithms, largest first, to shares that sum to 1.
fn into_shares(mut entries: RowEntries) -> RowEntries {
    let top = entries[0].1;
    entries.iter_mut().for_each(|(_, log)| *log = (*log - top).exp());
    let sum: f64 = entries.iter().map(|(_, term)| term).sum();
    entries.iter_mut().for_each(|(_, term)| *term /= sum);
    entries
}
