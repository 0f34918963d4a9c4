//! The eigenvalues of a small kernel matrix, and what follows from them.

use faer::{Mat, Side};
use kernel_exact::{Kernel, Limits, Points};

use crate::Error;
use crate::error::positive;

/// Square matrices that the budget must hold: the kernel's, two copies of the eigenvectors, and by
/// a judgement two more for the decomposition's workspace.
const MATRICES_HELD: usize = 5;

/// The eigendecomposition of a small cloud's kernel matrix, for checking the theory. It takes cubic
/// time.
///
/// ```
/// use kernel_exact::{Gaussian, Points};
///
/// let far_apart = Points::new(vec![0.0, 10.0], 1)?;
/// let spectrum = kernel_lowrank::Spectrum::new(&Gaussian::new(1.0)?, &far_apart)?;
/// assert!((spectrum.effective_dimension(0.5)? - 1.0).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Spectrum {
    eigenvalues: Vec<f64>,
    eigenvectors: Mat<f64>,
}

impl Spectrum {
    /// Decomposes the matrix of `kernel` on `points`.
    ///
    /// # Errors
    /// If it would take more than half of the memory available, or the kernel is not finite.
    pub fn new(kernel: &(impl Kernel + ?Sized), points: &Points) -> Result<Self, Error> {
        let n = points.len();
        let d = points.dimension();
        let bytes_per_pair = MATRICES_HELD * size_of::<f64>();
        Limits::new().check_memory(bytes_per_pair as f64 * (n as f64).powi(2))?;
        let coordinates = points.to_vec();
        let point = |index: usize| &coordinates[index * d..][..d];
        let matrix = Mat::from_fn(n, n, |i, j| kernel.evaluate(point(i), point(j)));
        let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| Error::InvalidKernel)?;
        // They come smallest first, and rounding can leave some below zero.
        let eigenvalues =
            eigen.S().column_vector().iter().rev().map(|value| value.max(0.0)).collect();
        Ok(Self { eigenvalues, eigenvectors: eigen.U().reverse_cols().to_owned() })
    }

    /// The eigenvalues, largest first. Those below about `1e-16` times the largest are noise.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// The effective dimension `sum_j lambda_j / (lambda_j + level n)`.
    ///
    /// # Errors
    /// Unless `level` is finite and positive.
    pub fn effective_dimension(&self, level: f64) -> Result<f64, Error> {
        Ok(self.shares(level)?.iter().sum())
    }

    /// The ridge leverage scores: the diagonal of `K (K + level n I)^-1`. They sum to the effective
    /// dimension.
    ///
    /// # Errors
    /// Unless `level` is finite and positive.
    pub fn ridge_leverage_scores(&self, level: f64) -> Result<Vec<f64>, Error> {
        let shares = self.shares(level)?;
        Ok(self
            .eigenvectors
            .row_iter()
            .map(|row| row.iter().zip(&shares).map(|(u, share)| u * u * share).sum())
            .collect())
    }

    /// `lambda / (lambda + level n)` for each eigenvalue.
    fn shares(&self, level: f64) -> Result<Vec<f64>, Error> {
        let ridge = positive("the level", level)? * self.eigenvalues.len() as f64;
        Ok(self.eigenvalues.iter().map(|value| value / (value + ridge)).collect())
    }
}
