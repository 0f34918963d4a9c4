use numeric_core::vectorize;
use numeric_core::{exp_in_place, squared_distance};

use crate::error::positive;
use crate::{Error, tile};

/// A symmetric, positive semidefinite function of two points.
///
/// ```
/// struct Cauchy;
///
/// impl kernel_exact::Kernel for Cauchy {
///     fn evaluate(&self, x: &[f64], y: &[f64]) -> f64 {
///         1.0 / (1.0 + x.iter().zip(y).map(|(a, b)| (a - b).powi(2)).sum::<f64>())
///     }
/// }
/// ```
pub trait Kernel: Send + Sync {
    /// The value at one pair of points.
    fn evaluate(&self, x: &[f64], y: &[f64]) -> f64;

    /// The values between two tiles of row-major points, written row-major. Override it to
    /// vectorise.
    fn evaluate_tile(&self, rows: &[f64], columns: &[f64], dimension: usize, output: &mut [f64]) {
        let pairs =
            rows.chunks(dimension).flat_map(|x| columns.chunks(dimension).map(move |y| (x, y)));
        output.iter_mut().zip(pairs).for_each(|(entry, (x, y))| *entry = self.evaluate(x, y));
    }

    /// The value of a point with itself. Override it where that is a constant.
    fn diagonal(&self, point: &[f64]) -> f64 {
        self.evaluate(point, point)
    }

    /// An allowance `e` for rounding: at points within `radius` of the origin, a value `k` is
    /// computed to within `e k (1 + |log k|)`.
    fn rounding(&self, dimension: usize, radius: f64) -> f64 {
        let _ = radius;
        from_differences(dimension)
    }
}

fn from_differences(dimension: usize) -> f64 {
    (2.0 + tile::summation_allowance(dimension)) * f64::EPSILON
}

/// `exp(-eta |x - y|^2)`, the kernel of the squared Euclidean cost.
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
    #[doc(hidden)]
    pub fn sharpness(&self, radius: f64) -> Result<f64, Error> {
        let value = self.eta * radius * radius;
        if value < 1e15 { Ok(value) } else { Err(Error::TooSharp { value }) }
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
            output
                .iter_mut()
                .for_each(|exponent| *exponent = if *exponent < 0.0 { *exponent } else { 0.0 });
        }
        exp_in_place(output);
    }

    fn rounding(&self, dimension: usize, radius: f64) -> f64 {
        let cancellation = if dimension > tile::DIRECT_DIMENSIONS {
            4.0 * self.eta * radius * radius
        } else {
            0.0
        };
        from_differences(dimension) * (1.0 + cancellation)
    }
}

/// `exp(-eta |x - y|)`, the kernel of the Euclidean cost.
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
