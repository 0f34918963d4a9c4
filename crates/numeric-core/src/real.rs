use std::fmt::Debug;
use std::ops::{AddAssign, MulAssign};

use crate::lanes::Lanes;

/// Stands for the logarithm of zero where minus infinity would give a NaN, in a difference or times zero. It is finite
/// in `f32`, and its exponential is zero beside any number that a solve resolves.
pub const LOWEST_LOG: f64 = -1e30;

/// The scalars that operators work in: `f32` and `f64`.
///
/// The trait is not for other types to implement, and what its supertrait `Lanes` brings with it is
/// not API.
///
/// ```
/// use numeric_core::Real;
///
/// fn rounding_error<T: Real>(value: f64) -> f64 {
///     (T::narrow(value).widen() / value - 1.0).abs()
/// }
///
/// assert!(rounding_error::<f32>(0.1) <= f32::RESOLUTION);
/// assert_eq!(rounding_error::<f64>(0.1), 0.0);
/// ```
pub trait Real:
    num_traits::Float + Lanes + AddAssign + MulAssign + Debug + Send + Sync + 'static
{
    /// The gap between 1 and the next larger number.
    const RESOLUTION: f64;
    /// The smallest positive number with full precision.
    const SMALLEST: f64;
    /// Zero.
    const ZERO: Self;
    /// One.
    const ONE: Self;

    /// The nearest number of this type.
    fn narrow(value: f64) -> Self;
    /// The same number as an `f64`.
    fn widen(self) -> f64;
}

macro_rules! real {
    ($scalar:ty) => {
        impl Real for $scalar {
            const RESOLUTION: f64 = <$scalar>::EPSILON as f64;
            const SMALLEST: f64 = <$scalar>::MIN_POSITIVE as f64;
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;

            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as $scalar
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self as f64
            }
        }
    };
}
real!(f32);
real!(f64);
