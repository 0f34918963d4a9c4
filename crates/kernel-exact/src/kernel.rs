//! The kernel trait, and the two kernels that come with it.

use numeric_core::{exp_in_place, squared_distance, vectorize};

use crate::error::positive;
use crate::rounding::entry_allowance;
use crate::{Error, tile};

/// Exponents from here on are refused. Neighbouring values of `f64` are 1/8 apart there, so an
/// entry would have no correct digit.
const SHARPNESS_LIMIT: f64 = 1e15;

/// Allowance: the terms of `|x|^2 + |y|^2 - 2 <x, y>` add up, in magnitude, to at most this many
/// squared radii, however small their sum is.
const CANCELLING_TERMS: f64 = 4.0;

/// A symmetric, positive semidefinite function of two points.
///
/// ```
/// use kernel_exact::Kernel;
///
/// struct Cauchy;
///
/// impl Kernel for Cauchy {
///     fn evaluate(&self, x: &[f64], y: &[f64]) -> f64 {
///         1.0 / (1.0 + x.iter().zip(y).map(|(a, b)| (a - b).powi(2)).sum::<f64>())
///     }
/// }
///
/// let mut row = [0.0; 2];
/// Cauchy.evaluate_tile(&[0.0], &[0.0, 1.0], 1, &mut row);
/// assert_eq!(row, [1.0, 0.5]);
/// ```
pub trait Kernel: Send + Sync {
    /// The value at one pair of points.
    fn evaluate(&self, x: &[f64], y: &[f64]) -> f64;

    /// The values between two tiles of row-major points, written row-major. Override it to
    /// vectorise.
    fn evaluate_tile(&self, rows: &[f64], columns: &[f64], dimension: usize, output: &mut [f64]) {
        let pairs =
            rows.chunks(dimension).flat_map(|x| columns.chunks(dimension).map(move |y| (x, y)));
        for (entry, (x, y)) in output.iter_mut().zip(pairs) {
            *entry = self.evaluate(x, y);
        }
    }

    /// The value of a point with itself. Override it where that is a constant.
    fn diagonal(&self, point: &[f64]) -> f64 {
        self.evaluate(point, point)
    }

    /// An allowance `e` for rounding: at points within `radius` of the origin, a value `k` is
    /// computed to within `e k (1 + |log k|)`.
    fn rounding(&self, dimension: usize, radius: f64) -> f64 {
        let _ = radius;
        entry_allowance(dimension) * f64::EPSILON
    }
}

/// `exp(-eta |x - y|^2)`, the kernel of the squared Euclidean cost.
///
/// ```
/// use kernel_exact::{Gaussian, Kernel};
///
/// let value = Gaussian::new(0.1)?.evaluate(&[0.0, 0.0], &[3.0, 4.0]);
/// assert!((value.ln() + 2.5).abs() < 1e-14);
/// # Ok::<(), kernel_exact::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gaussian {
    eta: f64,
}

impl Gaussian {
    /// The kernel with this `eta`, the inverse of the regularisation.
    ///
    /// # Errors
    /// Unless `eta` is finite and positive.
    pub fn new(eta: f64) -> Result<Self, Error> {
        Ok(Self { eta: positive("eta", eta)? })
    }

    /// Its `eta`.
    pub fn eta(&self) -> f64 {
        self.eta
    }

    /// `eta radius^2`: the size of the exponents for points within `radius` of the origin.
    ///
    /// # Errors
    /// From 1e15 on, where `f64` cannot tell the exponents apart.
    pub fn sharpness(&self, radius: f64) -> Result<f64, Error> {
        let value = self.eta * radius * radius;
        if value < SHARPNESS_LIMIT { Ok(value) } else { Err(Error::TooSharp { value }) }
    }
}

impl Kernel for Gaussian {
    fn evaluate(&self, x: &[f64], y: &[f64]) -> f64 {
        (-self.eta * squared_distance(x, y)).exp()
    }

    fn diagonal(&self, _: &[f64]) -> f64 {
        1.0
    }

    fn evaluate_tile(&self, rows: &[f64], columns: &[f64], dimension: usize, output: &mut [f64]) {
        tile::squared_distances(rows, columns, dimension, -self.eta, output);
        if dimension > tile::DIRECT_DIMENSIONS {
            // Cancellation can leave a squared distance below zero.
            for exponent in output.iter_mut() {
                *exponent = if *exponent < 0.0 { *exponent } else { 0.0 };
            }
        }
        exp_in_place(output);
    }

    fn rounding(&self, dimension: usize, radius: f64) -> f64 {
        let cancellation = if dimension > tile::DIRECT_DIMENSIONS {
            CANCELLING_TERMS * self.eta * radius * radius
        } else {
            0.0
        };
        entry_allowance(dimension) * f64::EPSILON * (1.0 + cancellation)
    }
}

/// `exp(-eta |x - y|)`, the kernel of the Euclidean cost.
///
/// ```
/// use kernel_exact::{Exponential, Kernel};
///
/// let value = Exponential::new(0.1)?.evaluate(&[0.0, 0.0], &[3.0, 4.0]);
/// assert!((value.ln() + 0.5).abs() < 1e-14);
/// # Ok::<(), kernel_exact::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exponential {
    eta: f64,
}

impl Exponential {
    /// The kernel with this `eta`, the inverse of the regularisation.
    ///
    /// # Errors
    /// Unless `eta` is finite and positive.
    pub fn new(eta: f64) -> Result<Self, Error> {
        Ok(Self { eta: positive("eta", eta)? })
    }

    /// Its `eta`.
    pub fn eta(&self) -> f64 {
        self.eta
    }
}

impl Kernel for Exponential {
    fn evaluate(&self, x: &[f64], y: &[f64]) -> f64 {
        (-self.eta * squared_distance(x, y).sqrt()).exp()
    }

    fn diagonal(&self, _: &[f64]) -> f64 {
        1.0
    }

    fn evaluate_tile(&self, rows: &[f64], columns: &[f64], dimension: usize, output: &mut [f64]) {
        // The square root would turn the cancellation of inner products into an error of 1e-8.
        tile::by_differences(rows, columns, dimension, 1.0, output);
        vectorize!(|| output.iter_mut().for_each(|entry| *entry = -self.eta * entry.sqrt()));
        exp_in_place(output);
    }
}
