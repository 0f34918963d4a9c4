//! Finds the points of a cloud that are equal.

use std::hash::Hasher;

use kernel_exact::Points;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet, FxHasher};

use crate::policy::shrinking::{FEW_POINTS, LEAST_DUPLICATES};
use crate::policy::summaries::crowding_sample;

/// A cloud's distinct points, in the order of their first appearance.
pub(super) struct Distinct {
    /// The first row with each.
    pub rows: Vec<usize>,
    /// The number of each row's point among them.
    pub numbers: Vec<usize>,
}

fn key(point: &[f64]) -> u64 {
    let mut hasher = FxHasher::default();
    for x in point {
        // Adding zero makes -0 and 0 one number. Round numbers differ only in their high bits.
        let bits = (x + 0.0).to_bits();
        hasher.write_u64(bits ^ (bits >> 32));
    }
    hasher.finish()
}

/// Whether a sample shows enough equal points to be worth merging.
pub(super) fn are_common(points: &Points) -> bool {
    // A random sample, since an even one would miss copies that stand together.
    let count = crowding_sample(points.len()).max(FEW_POINTS).min(points.len());
    let mut random = ChaCha8Rng::seed_from_u64(0);
    // Rand's own sampler would list every row first.
    let mut rows = FxHashSet::with_capacity_and_hasher(count, FxBuildHasher);
    while rows.len() < count {
        rows.insert(random.random_range(0..points.len()));
    }
    let rows = Vec::from_iter(rows);
    let mut keys: Vec<u64> = points.gather(&rows).chunks(points.dimension()).map(key).collect();
    keys.sort_unstable();
    let pairs: usize = keys.chunk_by(|a, b| a == b).map(|run| run.len() * (run.len() - 1)).sum();
    pairs as f64 / (keys.len() as f64).powi(2) * points.len() as f64 >= LEAST_DUPLICATES
}

pub(super) fn distinct(points: &Points) -> Distinct {
    let d = points.dimension();
    let mut found = Distinct { rows: Vec::new(), numbers: Vec::with_capacity(points.len()) };
    let mut by_key = FxHashMap::<u64, usize>::default();
    let mut first = vec![0.0; d];
    points.for_each_tile(0..points.len(), |start, tile| {
        for (row, point) in (start..).zip(tile.chunks_exact(d)) {
            let fresh = found.rows.len();
            let known = *by_key.entry(key(point)).or_insert(fresh);
            // Unequal points that share a key stay apart.
            let is_copy = found
                .rows
                .get(known)
                .is_some_and(|&at| points.read(at..at + 1, &mut first) == point);
            if !is_copy {
                found.rows.push(row);
            }
            found.numbers.push(if is_copy { known } else { fresh });
        }
    });
    found
}
