//! The plan between all columns and a few landmarks that stand for the rows.

use kernel_exact::{Cutoff, Gaussian};

use super::rows;
use super::voxels::Voxels;
use crate::geometry::interface::{Entries, Row, Sketch};
use crate::operators::pair::{Measure, Pair};
use crate::options::Precision;
use crate::policy::{coarse, summaries};

/// The sketch near the column potentials `g` at `eta`, if it fits in `memory`.
pub(super) fn of(pair: &Pair, eta: f64, g: &[f64], memory: usize) -> Option<Sketch> {
    let links = coarse::links(pair.dimension())?;
    let most = coarse::most_landmarks(pair.len());
    if coarse::bytes(pair.columns.len(), links, most) > memory {
        return None;
    }
    let (landmarks, coarse_eta) = landmarks(&pair.rows, eta, most, memory)?;
    let kernel = Gaussian::new(coarse_eta).ok()?;

    let q = &pair.columns.weights;
    let logs: Vec<f64> = (0..g.len()).map(|j| g[j] * coarse_eta / eta + q.log(j)).collect();
    let forward = Pair { rows: landmarks.clone(), columns: pair.columns.clone() };
    let log_sum = |row: Row<'_>| vec![(0, row.offset + row.terms.normalize())];
    let sums =
        rows::map(&forward, kernel, &logs, Cutoff::share(coarse::UNSEEN), Precision::F64, &log_sum)
            .ok()?;
    let logs: Vec<f64> =
        sums.iter().enumerate().map(|(i, sum)| landmarks.weights.log(i) - sum[0].1).collect();

    let backward = Pair { rows: pair.columns.clone(), columns: landmarks };
    let strongest = |row: Row<'_>| into_shares(row.terms.largest(links));
    let links =
        rows::map(&backward, kernel, &logs, Cutoff::largest(links), Precision::F64, &strongest)
            .ok()?;
    Some(Sketch { eta: coarse_eta, landmarks: logs.len(), links })
}

/// At most `most` centroids of voxels, and the largest eta up to `eta` that they resolve.
fn landmarks(rows: &Measure, eta: f64, most: usize, memory: usize) -> Option<(Measure, f64)> {
    if rows.len() <= most {
        return Some((rows.clone(), eta));
    }
    let sides =
        std::iter::successors(Some(summaries::side_for(eta)), |side| Some(side * coarse::WIDENING));
    // Each try starts from the last that merged enough, which spares passes over all the rows.
    let mut finer = rows.clone();
    for side in sides.take(coarse::MOST_WIDENINGS) {
        match Voxels::new(&finer, side).merge(memory) {
            Some(merged) if merged.len() <= most => {
                return Some((merged, summaries::max_eta(side).min(eta)));
            }
            Some(merged) if merged.len() > summaries::LEAST_REDUCTION * most => finer = merged,
            Some(_) | None => {}
        }
    }
    None
}

/// From logarithms, largest first, to shares that sum to 1.
fn into_shares(mut entries: Entries) -> Entries {
    let top = entries[0].1;
    entries.iter_mut().for_each(|(_, log)| *log = (*log - top).exp());
    let sum: f64 = entries.iter().map(|(_, term)| term).sum();
    entries.iter_mut().for_each(|(_, term)| *term /= sum);
    entries
}
