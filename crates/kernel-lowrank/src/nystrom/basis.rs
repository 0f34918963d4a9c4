//! Landmarks and the Cholesky factor of their kernel matrix.

use std::sync::Arc;

use faer::{Mat, MatRef};
use kernel_exact::Kernel;

use crate::factored::FeatureMap;

#[derive(Clone)]
pub(super) struct Basis {
    pub kernel: Arc<dyn Kernel>,
    pub dimension: usize,
    /// Row-major coordinates of the landmarks.
    pub landmarks: Vec<f64>,
    pub lower: Mat<f64>,
    /// The largest diagonal entry of the kernel seen so far.
    pub scale: f64,
    /// The kernel's own allowance for rounding.
    pub entry_error: f64,
}

impl Basis {
    /// What is added to the diagonal of landmark number `index`. It exceeds the norm of the
    /// rounding errors in the factorisation, so the matrix that is in effect factorised stays
    /// positive semidefinite, and so does the residual.
    pub(super) fn ridge(&self, index: usize) -> f64 {
        let size = (index + 16) as f64;
        self.scale * (16.0 * size * f64::EPSILON + 4.0 * size.sqrt() * self.entry_error)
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
        let (old, new) = (self.rank(), block.nrows());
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
        2.0 * self.ridge(self.rank())
    }
}
