//! The largest terms of each output in a leaf.

use super::side::{STRIP, Side};
use crate::tile::squared_distances;

/// One term of an output's sum.
#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    /// The caller's index of the input.
    pub input: usize,
    pub exponent: f64,
}

/// Fills `terms` with equally many for each of `rows`: its largest, in falling order.
pub(super) fn find(
    rows: &[f64],
    inputs: &Side,
    candidates: &[usize],
    logs: &[f64],
    terms: &mut [Term],
) {
    let d = inputs.dimension();
    let height = rows.len() / d;
    let count = terms.len() / height;
    let strip = STRIP.min(candidates.len());
    let mut columns = vec![0.0; strip * d];
    let mut tile = vec![0.0; strip * height];
    terms.fill(Term { input: 0, exponent: f64::NEG_INFINITY });
    for positions in candidates.chunks(STRIP) {
        let tile = &mut tile[..height * positions.len()];
        squared_distances(rows, inputs.gather(positions, &mut columns), d, -1.0, tile);
        let logs: Vec<f64> = positions.iter().map(|&position| logs[position]).collect();
        for (best, exponents) in terms.chunks_mut(count).zip(tile.chunks(positions.len())) {
            for ((exponent, log), &position) in exponents.iter().zip(&logs).zip(positions) {
                let exponent = exponent + log;
                if exponent > best[count - 1].exponent {
                    let place = best.partition_point(|term| term.exponent >= exponent);
                    best[place..].rotate_right(1);
                    best[place] = Term { input: inputs.index(position), exponent };
                }
            }
        }
    }
}
