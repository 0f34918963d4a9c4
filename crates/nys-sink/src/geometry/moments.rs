//! The mean and covariance of a cloud, in one or two passes.

use faer::{Mat, MatMut, MatRef};
use kernel_exact::Points;
use linear_operator::Weights;
use numeric_core::{map_chunks, multiply, squared_distance, vectorize};

use crate::certify::allowances;
use crate::policy::alignment::MOST_DIMENSIONS as COVARIANCE_DIMENSIONS;
use crate::policy::defaults::Spread;

/// Coordinates in one task: enough to repay its set of sums.
const TASK: usize = 1 << 17;
/// Up to this dimension, the sums fit in registers.
const FEW_DIMENSIONS: usize = 3;

/// The weighted moments of a cloud, in `f64`.
pub(super) struct Moments {
    pub mean: Vec<f64>,
    /// The true mean minus `mean`, which matters for clouds far from the origin.
    pub remainder: Vec<f64>,
    /// `E|x - mean|^2`.
    pub variance: f64,
    /// `E (x - mean)(x - mean)^T`, in low dimension.
    pub covariance: Option<Mat<f64>>,
}

impl Moments {
    pub(super) fn new(points: &Points, weights: &Weights) -> Self {
        // Measured from one of the points, a cloud of equal points has a variance of exactly zero.
        let first = points.gather(&[0]);
        let moments = Self::around(&first, points, weights);
        // From a point far out, the variance is lost to cancellation.
        if squared_distance(&moments.mean, &first)
            <= allowances::MOST_CANCELLATION * moments.variance
        {
            moments
        } else {
            Self::around(&moments.mean, points, weights)
        }
    }

    /// That of the squared cost between two clouds.
    pub(super) fn spread(&self, other: &Self) -> Spread {
        Spread {
            within: self.variance + other.variance,
            between: squared_distance(&self.mean, &other.mean),
        }
    }

    /// The moments from one pass around `origin`.
    fn around(origin: &[f64], points: &Points, weights: &Weights) -> Self {
        let d = points.dimension();
        let mut shift = sums(&points.transformed(origin, None), weights);
        let second = shift.split_off(d);
        let mean: Vec<f64> =
            origin.iter().zip(&shift).map(|(origin, shift)| origin + shift).collect();
        let remainder: Vec<f64> = (0..d).map(|k| shift[k] - (mean[k] - origin[k])).collect();
        let entry = |i: usize, j: usize| {
            let raw = second[if d <= COVARIANCE_DIMENSIONS { i * d + j } else { i }];
            raw - shift[i] * shift[j] + remainder[i] * remainder[j]
        };
        let covariance = (d <= COVARIANCE_DIMENSIONS).then(|| Mat::from_fn(d, d, entry));
        let variance = (0..d).map(|k| entry(k, k)).sum::<f64>().max(0.0);
        Self { mean, remainder, variance, covariance }
    }
}

/// The weighted means of the coordinates, then those of all their products or, in high
/// dimension, of their squares.
fn sums(points: &Points, weights: &Weights) -> Vec<f64> {
    let dimension = points.dimension();
    let len = dimension * if dimension <= COVARIANCE_DIMENSIONS { dimension + 1 } else { 2 };
    let add = |sums: &mut [f64], part: &[f64]| {
        sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part)
    };
    let parts = map_chunks(points.len(), TASK / dimension + 1, |range| {
        let mut sums = vec![0.0; len];
        let mut part = vec![0.0; len];
        let mut weighted = Vec::new();
        points.for_each_tile(range, |start, tile| {
            let weight = |i| weights.get(start + i);
            part.fill(0.0);
            vectorize!(dimension, |d| {
                if d <= FEW_DIMENSIONS {
                    let mut local = [0.0; FEW_DIMENSIONS * (FEW_DIMENSIONS + 1)];
                    add_products(tile, d, weight, &mut local);
                    part.copy_from_slice(&local[..len]);
                } else if d <= COVARIANCE_DIMENSIONS {
                    add_products_at_once(tile, d, weight, &mut weighted, &mut part);
                } else {
                    add_squares(tile, d, weight, &mut part);
                }
            });
            add(&mut sums, &part);
        });
        sums
    });
    let mut sums = vec![0.0; len];
    parts.iter().for_each(|part| add(&mut sums, part));
    sums.iter().map(|sum| sum / weights.total()).collect()
}

#[inline(always)]
fn add_products(tile: &[f64], d: usize, weight: impl Fn(usize) -> f64, sums: &mut [f64]) {
    let (first, second) = sums.split_at_mut(d);
    for (index, x) in tile.chunks_exact(d).enumerate() {
        let weight = weight(index);
        for i in 0..d {
            first[i] += weight * x[i];
            for j in 0..d {
                second[i * d + j] += weight * x[i] * x[j];
            }
        }
    }
}

/// The same by a matrix product, into `sums` that are zero.
#[inline(always)]
fn add_products_at_once(
    tile: &[f64],
    d: usize,
    weight: impl Fn(usize) -> f64,
    weighted: &mut Vec<f64>,
    sums: &mut [f64],
) {
    let (first, second) = sums.split_at_mut(d);
    weighted.resize(tile.len(), 0.0);
    for (index, (weighted, x)) in weighted.chunks_exact_mut(d).zip(tile.chunks_exact(d)).enumerate()
    {
        let weight = weight(index);
        for ((weighted, sum), x) in weighted.iter_mut().zip(&mut *first).zip(x) {
            *weighted = weight * x;
            *sum += *weighted;
        }
    }
    let count = tile.len() / d;
    multiply(
        MatMut::from_column_major_slice_mut(second, d, d),
        MatRef::from_column_major_slice(weighted, d, count),
        MatRef::from_row_major_slice(tile, count, d),
    );
}

#[inline(always)]
fn add_squares(tile: &[f64], d: usize, weight: impl Fn(usize) -> f64, sums: &mut [f64]) {
    let (first, second) = sums.split_at_mut(d);
    for (index, x) in tile.chunks_exact(d).enumerate() {
        let weight = weight(index);
        for ((first, second), x) in first.iter_mut().zip(&mut *second).zip(x) {
            *first += weight * x;
            *second += weight * x * x;
        }
    }
}
