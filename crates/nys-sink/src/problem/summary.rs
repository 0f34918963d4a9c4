//! Coarser versions of a problem, in which each voxel's points are merged at their centroid.
//!
//! A plan between centroids lifts to a plan between the points with the same inner product and the
//! same KL term. So a summary gives an upper bound as well as a warm start, however the points are
//! grouped.

use kernel_exact::Points;
use linear_operator::Weights;
use linear_operator::internal::{map_chunks, with_dimension};
use rustc_hash::FxHashMap;

use super::{Measure, Pair, Problem};

/// Above this dimension, voxels rarely hold more than one point.
const DIMENSIONS: usize = 8;
/// A problem with fewer points, or a side with fewer than a quarter of this, is not summarised.
const SMALL: usize = 2400;
/// The largest `eta side^2` at which voxels still resolve the kernel.
const RESOLUTION: f64 = 2.0;

pub(crate) struct Level {
    pub pair: Pair,
    /// The variance lost by merging: the most by which the full value exceeds this level's.
    pub lost_variance: f64,
    /// The largest eta worth solving at.
    pub max_eta: f64,
}

/// The summaries of a problem, coarsest first.
pub(crate) fn summaries(problem: &Problem) -> Vec<Level> {
    let (full, mut levels) = (&problem.pair, Vec::<Level>::new());
    if full.dimension() > DIMENSIONS || full.second_moment() == 0.0 {
        return levels;
    }
    let (mut side, mut current) = (finest_side(problem), full.clone());
    while current.len() > SMALL && side < 2.0 * full.radius() {
        let (rows, columns) =
            rayon::join(|| merge(&current.rows, side), || merge(&current.columns, side));
        let coarser = Pair {
            rows: rows.unwrap_or(current.rows.clone()),
            columns: columns.unwrap_or(current.columns.clone()),
        };
        if 2 * coarser.len() <= current.len() {
            let lost_variance = (full.second_moment() - coarser.second_moment()).max(0.0);
            levels.push(Level {
                pair: coarser.clone(),
                lost_variance,
                max_eta: RESOLUTION / (side * side),
            });
            current = coarser;
        }
        side *= 2.0;
    }
    levels.reverse();
    levels
}

/// The side of the finest voxels. They are fine enough either for their bound to meet the
/// tolerance, which loses about `side^2 / 12` for each axis and cloud, or, for a wide kernel, for
/// their warm start to leave a marginal error of about `eta side^2 / 50` that does.
fn finest_side(problem: &Problem) -> f64 {
    let (pair, tolerance) = (&problem.pair, problem.tolerance / problem.mass());
    let (dimension, scale) = (pair.dimension() as f64, pair.second_moment());
    let wanted = (tolerance * (2.5f64).max(30.0 / (problem.eta * scale)))
        .min(RESOLUTION / problem.eta)
        .min(scale / 25.0)
        .sqrt();
    // Voxels much finer than the spacing of the points would merge none.
    let spacing =
        0.25 * scale.sqrt() * (pair.columns.len().max(SMALL) as f64).powf(-1.0 / dimension);
    wanted.max(spacing)
}

/// Each voxel's weight and weighted sum of coordinates, in order of first appearance.
#[derive(Default)]
struct Voxels {
    slots: FxHashMap<u64, u32>,
    keys: Vec<u64>,
    sums: Vec<f64>,
}

impl Voxels {
    #[inline(always)]
    fn sums(&mut self, key: u64, width: usize) -> &mut [f64] {
        let slot = *self.slots.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.sums.resize(self.keys.len() * width, 0.0);
            (self.keys.len() - 1) as u32
        });
        &mut self.sums[slot as usize * width..][..width]
    }
}

/// The centroids of the voxels, unless they are more than half as many as the points.
fn merge(measure: &Measure, side: f64) -> Option<Measure> {
    let (dimension, len) = (measure.points.dimension(), measure.len());
    if len <= SMALL / 4 {
        return None;
    }
    let (low, high) = measure.points.bounding_box();
    let parts = map_chunks(len, len.div_ceil(16).max(1 << 19), |range| {
        let (mut voxels, most) = (Voxels::default(), range.len().min(len / 2));
        measure.points.for_each_tile(range, |start, tile| {
            if voxels.keys.len() > most {
                return;
            }
            with_dimension(
                dimension,
                #[inline(always)]
                |d| {
                    for (index, x) in tile.chunks_exact(d).enumerate() {
                        // Voxels whose keys collide are merged, which costs tightness but not truth.
                        let cell =
                            |axis: usize| ((x[axis] - low[axis]) * side.recip()) as i64 as u64;
                        let key = (0..d).fold(0u64, |key, axis| {
                            key.wrapping_add(cell(axis)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
                        });
                        let (weight, sums) =
                            (measure.weights.get(start + index), voxels.sums(key, d + 1));
                        sums[d] += weight;
                        (0..d).for_each(|axis| sums[axis] += weight * x[axis]);
                    }
                },
            );
        });
        voxels
    });
    let voxels = parts.into_iter().reduce(|mut all, part| {
        for (&key, sums) in part.keys.iter().zip(part.sums.chunks(dimension + 1)) {
            all.sums(key, dimension + 1).iter_mut().zip(sums).for_each(|(all, part)| *all += part);
        }
        all
    })?;
    if voxels.keys.len() > len / 2 {
        return None;
    }
    let sums = || voxels.sums.chunks(dimension + 1);
    let centroids = sums().flat_map(|sums| {
        (0..dimension).map(|axis| (sums[axis] / sums[dimension]).clamp(low[axis], high[axis]))
    });
    let total: f64 = Weights::new(sums().map(|sums| sums[dimension]).collect()).ok()?.total();
    let weights = Weights::new(
        sums().map(|sums| sums[dimension] / total * measure.weights.total()).collect(),
    )
    .ok()?;
    Some(Measure::new(Points::new(centroids.collect(), dimension).ok()?, weights))
}
