//! Landmarks and the Cholesky factor of their kernel matrix.

use std::sync::Arc;

use faer::{Mat, MatRef};
use kernel_exact::Kernel;

use crate::feature_map::FeatureMap;

/// Allowance: the ridge for each landmark, in units of the resolution of `f64`. A Cholesky
/// factorisation errs in each entry by at most about one unit for each landmark, and those errors
/// mostly cancel in the norm. The margin over that is a judgement.
const FACTORISATION_ROUNDING: f64 = 16.0;
/// Allowance: the ridge for the kernel's own errors, in units of one entry's times the root of the
/// number of landmarks. Independent errors make a matrix of norm about 2 in those units; this is
/// twice that.
const ENTRY_ROUNDING: f64 = 4.0;
/// Allowance: landmarks counted beyond the real ones. The first few keep their ridge as others
/// join, and have too few errors to count on cancelling. How many to add is a judgement.
const EXTRA_LANDMARKS: usize = 16;
/// Allowance: a residual of up to this many ridges may be rounding error. One is the ridge itself,
/// and the other covers the errors that it was chosen to exceed.
pub(super) const RIDGES_OF_NOISE: f64 = 2.0;

#[derive(Clone)]
pub(super) struct Basis {
    pub kernel: Arc<dyn Kernel>,
    pub dimension: usize,
    /// Row-major coordinates of the landmarks.
    pub landmarks: Vec<f64>,
    /// The Cholesky factor of their kernel matrix, with the ridge on its diagonal.
    pub lower: Mat<f64>,
    /// The largest diagonal entry of the kernel seen so far.
    pub scale: f64,
    /// The kernel's own allowance for rounding.
    pub entry_error: f64,
}

impl Basis {
    /// No landmarks yet, for points within `radius` of the origin.
    pub(super) fn new(kernel: Arc<dyn Kernel>, dimension: usize, radius: f64) -> Self {
        let entry_error = kernel.rounding(dimension, radius);
        Self {
            kernel,
            dimension,
            landmarks: Vec::new(),
            lower: Mat::new(),
            scale: 0.0,
            entry_error,
        }
    }

    /// Makes `scale` cover the kernel's diagonal at row-major `points`.
    pub(super) fn raise_scale(&mut self, points: &[f64]) {
        let diagonal = points.chunks(self.dimension).map(|x| self.diagonal(x));
        self.scale = diagonal.fold(self.scale, f64::max);
    }

    /// What is added to the diagonal of landmark number `index`. It exceeds the norm of the
    /// rounding errors in the factorisation, so the matrix that is in effect factorised stays
    /// positive semidefinite, and so does the residual.
    pub(super) fn ridge(&self, index: usize) -> f64 {
        let size = (index + EXTRA_LANDMARKS) as f64;
        let from_factorisation = FACTORISATION_ROUNDING * size * f64::EPSILON;
        let from_entries = ENTRY_ROUNDING * size.sqrt() * self.entry_error;
        self.scale * (from_factorisation + from_entries)
    }

    pub(super) fn clear(&mut self) {
        self.landmarks.clear();
        self.lower = Mat::new();
    }

    /// Adds landmarks, given their features so far (a row each) and the factor of their residual.
    pub(super) fn append(
        &mut self,
        landmarks: &[f64],
        features: MatRef<'_, f64>,
        block: MatRef<'_, f64>,
    ) {
        let old = self.rank();
        let new = block.nrows();
        self.landmarks.extend_from_slice(landmarks);
        self.lower.resize_with(old + new, old + new, |row, column| {
            match (row.checked_sub(old), column.checked_sub(old)) {
                (Some(row), Some(column)) => block[(row, column)],
                (Some(row), None) => features[(row, column)],
                (None, _) => 0.0,
            }
        });
    }
}

impl FeatureMap for Basis {
    fn rank(&self) -> usize {
        self.landmarks.len() / self.dimension
    }

    fn evaluate(&self, points: &[f64], output: &mut [f64]) {
        if !self.landmarks.is_empty() {
            self.kernel.evaluate_tile(points, &self.landmarks, self.dimension, output);
        }
    }

    fn lower(&self) -> Option<MatRef<'_, f64>> {
        Some(self.lower.as_ref())
    }

    fn diagonal(&self, point: &[f64]) -> f64 {
        self.kernel.diagonal(point)
    }

    fn rounding(&self) -> f64 {
        RIDGES_OF_NOISE * self.ridge(self.rank())
    }
}
