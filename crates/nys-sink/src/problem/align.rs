//! The change of coordinates that makes two clouds overlap.
//!
//! The plan depends on the points only through the inner products `<x, y>`, up to terms of one
//! point alone. So each cloud may be centred on its own mean, and `x` mapped by `A` if `y` is mapped
//! by `A^-1`. With `A^2` the optimal map between Gaussians of the two covariances, both clouds end
//! up with the same covariance.

use faer::{Mat, Side};
use kernel_exact::Points;
use numeric_core::{dot, squared_distance};

use super::moments::Moments;

/// How one cloud's coordinates change.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub origin: Vec<f64>,
    /// Row-major.
    matrix: Option<Vec<f64>>,
    /// This origin minus the other cloud's.
    gap: Vec<f64>,
}

impl Frame {
    pub(crate) fn apply(&self, points: &Points) -> Points {
        points.transformed(&self.origin, self.matrix.as_deref())
    }

    pub(super) fn is_linear(&self) -> bool {
        self.matrix.is_some()
    }

    /// Each point's own part of the cost: `|x - y|^2` is the aligned cost plus the terms of `x` and `y`.
    pub(crate) fn terms(&self, points: &Points) -> Vec<f64> {
        let (d, mut terms) = (points.dimension(), Vec::with_capacity(points.len()));
        let constant = 0.5 * dot(&self.gap, &self.gap);
        points.transformed(&self.origin, None).for_each_tile(0..points.len(), |_, tile| {
            terms.extend(tile.chunks(d).map(|x| {
                let stretch = self.matrix.as_ref().map_or(0.0, |matrix| {
                    dot(x, x) - matrix.chunks(d).map(|row| dot(row, x).powi(2)).sum::<f64>()
                });
                constant + 2.0 * dot(&self.gap, x) + stretch
            }));
        });
        terms
    }
}

pub(super) struct Alignment {
    pub frames: [Frame; 2],
    /// Each aligned cloud's `E|x|^2`.
    pub second_moments: [f64; 2],
    /// What to add to a value of the aligned problem.
    pub offset: f64,
    /// What rounding in the coordinates may do to a value.
    pub rounding: f64,
}

impl Alignment {
    /// Moves both clouds by the same amount, which leaves every cost as it is.
    pub(super) fn common(moments: &[Moments; 2], origin: Vec<f64>) -> Self {
        let second_moments = moments.each_ref().map(|moments| {
            let shift: Vec<f64> =
                moments.mean.iter().zip(&origin).map(|(mean, origin)| mean - origin).collect();
            moments.variance + dot(&shift, &shift) + 2.0 * dot(&shift, &moments.remainder)
        });
        let frame = Frame { gap: vec![0.0; origin.len()], origin, matrix: None };
        let rounding = ROUNDING * (second_moments[0] + second_moments[1]);
        Self { frames: [frame.clone(), frame], second_moments, offset: 0.0, rounding }
    }

    /// Centres each cloud on its own mean, and with `linear` also maps them where that helps.
    pub(super) fn separate(moments: &[Moments; 2], eta: f64, linear: bool) -> Self {
        let [x, y] = moments;
        let frame = |own: &Moments, other: &Moments| {
            let gap = own.mean.iter().zip(&other.mean).map(|(own, other)| own - other).collect();
            Frame { origin: own.mean.clone(), matrix: None, gap }
        };
        let frames = [frame(x, y), frame(y, x)];
        let spread = x.variance + y.variance;
        let offset = squared_distance(&x.mean, &y.mean)
            + 2.0 * (dot(&frames[0].gap, &x.remainder) + dot(&frames[1].gap, &y.remainder));
        let rounding =
            ROUNDING * spread + (4.0 + (x.mean.len() as f64).sqrt()) * f64::EPSILON * offset.abs();
        let mut alignment =
            Self { frames, second_moments: [x.variance, y.variance], offset, rounding };

        let covariances =
            x.covariance.as_ref().zip(y.covariance.as_ref()).filter(|_| linear && spread > 0.0);
        let Some((sx, sy)) = covariances else { return alignment };
        let Some(maps) = linear_maps(&(sx / spread), &(sy / spread), 0.25 / (eta * spread)) else {
            return alignment;
        };
        let mapped = [(&maps[0], sx), (&maps[1], sy)].map(|(map, covariance)| {
            (map * covariance * map.transpose()).diagonal().column_vector().sum().max(0.0)
        });
        if mapped[0] + mapped[1] < 0.99 * spread {
            let d = x.mean.len();
            let defect = (maps[0].transpose() * &maps[1] - Mat::<f64>::identity(d, d)).norm_l2();
            let stretch =
                maps[0].squared_norm_l2() * x.variance + maps[1].squared_norm_l2() * y.variance;
            alignment.rounding += defect * spread + ROUNDING * stretch;
            alignment.offset += spread - mapped[0] - mapped[1];
            alignment.second_moments = mapped;
            for (frame, map) in alignment.frames.iter_mut().zip(maps) {
                frame.matrix = Some(map.row_iter().flat_map(|row| row.iter().copied()).collect());
            }
        }
        alignment
    }
}

/// The allowance for rounding in moments and coordinates, relative to the squared lengths involved.
const ROUNDING: f64 = 128.0 * f64::EPSILON;

/// `A` and `A^-1`, for covariances of total trace 1. The ridge is the kernel's own width, below which
/// overlap does not matter; its floor keeps the maps well conditioned.
fn linear_maps(sx: &Mat<f64>, sy: &Mat<f64>, ridge: f64) -> Option<[Mat<f64>; 2]> {
    let ridge = Mat::<f64>::identity(sx.nrows(), sx.nrows()) * ridge.clamp(1e-4, 1e4);
    let [root, inverse_root] = square_roots(&(sx + &ridge))?;
    let [middle, _] = square_roots(&(&root * (sy + &ridge) * &root))?;
    square_roots(&(&inverse_root * middle * &inverse_root))
}

/// `M^(1/2)` and `M^(-1/2)` for a positive definite `M`.
fn square_roots(matrix: &Mat<f64>) -> Option<[Mat<f64>; 2]> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    let (vectors, values) = (eigen.U(), eigen.S().column_vector());
    let power = |exponent: f64| {
        Mat::from_fn(values.nrows(), values.nrows(), |i, k| {
            vectors[(i, k)] * values[k].powf(exponent)
        }) * vectors.transpose()
    };
    values.iter().all(|&value| value > 0.0).then(|| [power(0.5), power(-0.5)])
}
