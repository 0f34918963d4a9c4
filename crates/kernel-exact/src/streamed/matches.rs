//! The largest terms of each output in a leaf.

use super::side::Side;
use crate::tile::squared_distances;

const STRIP: usize = 256;

/// Fills `terms` with each row's best `(input index, exponent)` pairs, in falling order.
pub(super) fn find(
    rows: &[f64],
    inputs: &Side,
    candidates: &[usize],
    logs: &[f64],
    terms: &mut [(usize, f64)],
) {
    let d = inputs.dimension();
    let (height, strip) = (rows.len() / d, STRIP.min(candidates.len()));
    let count = terms.len() / height;
    let (mut columns, mut tile) = (vec![0.0; strip * d], vec![0.0; strip * height]);
    terms.fill((0, f64::NEG_INFINITY));
    for positions in candidates.chunks(STRIP) {
        let tile = &mut tile[..height * positions.len()];
        squared_distances(rows, inputs.gather(positions, &mut columns), d, -1.0, tile);
        let logs: Vec<f64> = positions.iter().map(|&position| logs[position]).collect();
        for (best, exponents) in terms.chunks_mut(count).zip(tile.chunks(positions.len())) {
            for ((exponent, log), &position) in exponents.iter().zip(&logs).zip(positions) {
                let exponent = exponent + log;
                if exponent > best[count - 1].1 {
                    let place = best.partition_point(|term| term.1 >= exponent);
                    best[place..].rotate_right(1);
                    best[place] = (inputs.index(position), exponent);
                }
            }
        }
    }
}
