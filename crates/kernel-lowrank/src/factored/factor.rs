//! The features of one cloud, and their residuals.

use std::sync::Arc;

use faer::{MatMut, MatRef};
use kernel_exact::{Limits, Points};
use linear_operator::{Direction, FusedProducts, LinearOperator, Matrix, Real};
use numeric_core::{Buffer, dot, exp_in_place, largest, map_chunks, multiply, share_length};
use numeric_core::{InParallel, vectorize};

use super::FeatureMap;
use super::recomputed::{Recomputed, add_all, tile_length};
use crate::Error;

/// Storing and summing in `T` move an entry by at most this many times its resolution, relative
/// to the norms of the two feature vectors.
const PRODUCT_ROUNDING: f64 = 8.0;

pub(super) struct Factor<T> {
    recomputed: Recomputed,
    stored: Option<Matrix<T>>,
    residuals: Buffer<f64>,
}

impl<T: Real> Factor<T> {
    pub(super) fn new(
        map: &Arc<dyn FeatureMap>,
        points: &Points,
        store: bool,
        limits: &Limits<'_>,
    ) -> Result<Self, Error> {
        let (rank, share) = (map.rank(), 8 * tile_length(map.rank()));
        let mut stored = store.then(|| Matrix::zeros(points.len(), rank));
        let mut residuals = Buffer::zeros(points.len());
        let mut rows =
            stored.as_mut().map_or(&mut [][..], Matrix::as_mut_slice).chunks_mut(share * rank);
        let shares = residuals
            .chunks_mut(share)
            .map(|residuals| (residuals, rows.next().unwrap_or_default()));
        shares.enumerate().parallel_try(|(index, (residuals, rows))| {
            compute(&**map, points, index * share, residuals, rows)?;
            Ok::<_, Error>(limits.check_interrupt()?)
        })?;
        Ok(Self {
            recomputed: Recomputed { map: Arc::clone(map), points: points.clone() },
            stored,
            residuals,
        })
    }

    pub(super) fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    pub(super) fn is_stored(&self) -> bool {
        self.stored.is_some()
    }

    pub(super) fn operator(&self) -> &dyn LinearOperator<T> {
        self.stored.as_ref().map_or(&self.recomputed, |matrix| matrix)
    }

    pub(super) fn fused(&self) -> &dyn FusedProducts<T> {
        self.stored.as_ref().map_or(&self.recomputed, |matrix| matrix)
    }

    /// `sum_i exp(logs_i) phi(x_i) x_i^T`, as a column-major matrix and the logarithm of its scale.
    pub(super) fn moments(&self, logs: &[f64]) -> (Vec<f64>, f64) {
        let Recomputed { map, points } = &self.recomputed;
        assert_eq!(logs.len(), points.len(), "there must be one scaling for each point");
        let (rank, d, tile) = (map.rank(), points.dimension(), tile_length(map.rank()));
        let (shift, radius) = (largest(logs), points.radius().max(f64::MIN_POSITIVE));
        let mut moments =
            add_all(map_chunks(points.len(), share_length(points.len(), rank * d), |range| {
                let (mut x, mut weights, mut sum) =
                    (vec![0.0; tile * d], vec![0.0; tile], vec![0.0; rank * d]);
                let (mut narrow, mut wide) = (Products::<T>::default(), Products::<f64>::default());
                let mut values = Vec::new();
                for start in range.clone().step_by(tile) {
                    let rows = start..range.end.min(start + tile);
                    let (x, weights) =
                        (points.read(rows.clone(), &mut x), &mut weights[..rows.len()]);
                    weights
                        .iter_mut()
                        .zip(&logs[start..])
                        .for_each(|(weight, log)| *weight = log - shift);
                    exp_in_place(weights);
                    if let Some(stored) = &self.stored {
                        narrow.add(
                            &stored.as_slice()[rows.start * rank..rows.end * rank],
                            x,
                            weights,
                            radius,
                            &mut sum,
                        );
                    } else {
                        values.resize(rows.len() * rank, 0.0);
                        map.evaluate(x, &mut values);
                        wide.add(&values, x, weights, radius, &mut sum);
                    }
                }
                sum
            }));
        if self.stored.is_none() {
            map.whiten(
                Direction::Forward,
                MatMut::from_column_major_slice_mut(&mut moments, rank, d),
            );
        }
        (moments, shift + radius.ln())
    }
}

/// Writes the residuals of the points from `first` on, and their features unless `rows` is empty.
fn compute<T: Real>(
    map: &dyn FeatureMap,
    points: &Points,
    first: usize,
    residuals: &mut [f64],
    rows: &mut [T],
) -> Result<(), Error> {
    let (rank, d, floor) = (map.rank(), points.dimension(), map.rounding());
    let tile = tile_length(rank).min(residuals.len());
    let (mut x, mut features, mut rows) =
        (vec![0.0; tile * d], vec![0.0; tile * rank], rows.chunks_mut(tile * rank));
    for (start, residuals) in (first..).step_by(tile).zip(residuals.chunks_mut(tile)) {
        let x = points.read(start..start + residuals.len(), &mut x);
        let (features, rows) =
            (&mut features[..residuals.len() * rank], rows.next().unwrap_or_default());
        map.features(x, features);
        vectorize!(|| {
            for (residual, features) in residuals.iter_mut().zip(features.chunks_exact(rank)) {
                *residual = dot(features, features);
            }
            for (entry, feature) in rows.iter_mut().zip(&*features) {
                *entry = T::narrow(*feature);
            }
        });
        for (residual, x) in residuals.iter_mut().zip(x.chunks(d)) {
            let (norm, diagonal) = (*residual, map.diagonal(x));
            let consistent = diagonal.is_finite() && norm <= diagonal * 1.001 + floor;
            if !consistent {
                return Err(Error::InvalidKernel);
            }
            *residual =
                ((diagonal - norm).max(0.0) + floor + PRODUCT_ROUNDING * T::RESOLUTION * norm)
                    .sqrt();
        }
    }
    Ok(())
}

/// Buffers for one tile's part of the moments.
struct Products<T>(Vec<T>, Vec<T>);

impl<T> Default for Products<T> {
    fn default() -> Self {
        Self(Vec::new(), Vec::new())
    }
}

impl<T: Real> Products<T> {
    fn add(
        &mut self,
        features: &[T],
        points: &[f64],
        weights: &[f64],
        radius: f64,
        sum: &mut [f64],
    ) {
        let (Self(weighted, part), count) = (self, weights.len());
        let (rank, d) = (features.len() / count, points.len() / count);
        weighted.resize(points.len(), T::ZERO);
        part.resize(sum.len(), T::ZERO);
        vectorize!(|| {
            for ((weighted, x), weight) in
                weighted.chunks_exact_mut(d).zip(points.chunks_exact(d)).zip(weights)
            {
                let factor = weight / radius;
                weighted.iter_mut().zip(x).for_each(|(entry, x)| *entry = T::narrow(x * factor));
            }
        });
        multiply(
            MatMut::from_column_major_slice_mut(part, rank, d),
            MatRef::from_column_major_slice(features, rank, count),
            MatRef::from_row_major_slice(weighted, count, d),
        );
        sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += part.widen());
    }
}
