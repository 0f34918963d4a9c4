//! Where a grid's nodes lie.

use kernel_exact::{Gaussian, Points};

use super::axis::Axis;
use super::even::MAX_NODES;
use crate::Error;
use crate::error::positive;

/// The most axes. The nodes grow exponentially with them, and the inner loops are written for three.
pub(super) const AXES: usize = 3;
/// Smaller errors count as this, which is about the resolution of `f64`.
const LEAST_ERROR: f64 = 1e-16;
/// Larger errors count as this. A judgement: a coarser grid would save few nodes.
const GREATEST_ERROR: f64 = 0.1;
/// Other clouds fit a layout if they raise its error by at most this factor. A judgement, which
/// lets in clouds that stick out by rounding. Any factor is safe, since the raised error is the one
/// declared.
const ERROR_GROWTH: f64 = 2.0;

/// The nodes of a [`Grid`](crate::Grid): the fewest that give a relative error on two clouds.
///
/// Along one axis, in units where eta is 1, `exp(-(x - y)^2)` is `sqrt(4/pi)` times the integral of
/// `exp(-2 (x - z)^2) exp(-2 (y - z)^2)` over `z`. The integrand is a fixed bump around the midpoint
/// `(x + y)/2`, so the trapezoid rule has the same small relative error for all `x` and `y`.
///
/// ```
/// use kernel_exact::{Gaussian, Points};
/// use kernel_lowrank::GridLayout;
///
/// let corners = Points::new(vec![0.0, 0.0, 4.0, 1.0], 2)?;
/// let layout = GridLayout::new(Gaussian::new(10.0)?, &corners, &corners, 1e-4)?;
/// assert!(layout.relative_error() <= 1e-4);
///
/// let shape = layout.shape();
/// assert!(shape[0] > shape[1]);
/// assert_eq!(layout.rank(), shape[0] * shape[1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct GridLayout {
    pub(super) kernel: Gaussian,
    pub(super) axes: Vec<Axis>,
    /// The relative error that was asked for.
    budget: f64,
}

impl GridLayout {
    /// Lays out a grid on which `|log K - log K~|` is at most `relative_error`, before rounding.
    /// Errors above 0.1 count as 0.1, and errors below 1e-16 as 1e-16.
    ///
    /// # Errors
    /// If the dimensions differ or exceed 3, if the error is not finite and positive, or if it
    /// takes more than about four million nodes.
    pub fn new(
        kernel: Gaussian,
        rows: &Points,
        columns: &Points,
        relative_error: f64,
    ) -> Result<Self, Error> {
        let dimension = rows.common_dimension(columns)?;
        if dimension > AXES {
            return Err(Error::GridDimension { dimension });
        }
        let budget =
            positive("the relative error", relative_error)?.clamp(LEAST_ERROR, GREATEST_ERROR);
        // An entry is a product over the axes, so their errors in its logarithm add.
        let axis_budget = budget / dimension as f64;
        let axes: Vec<Axis> = midpoint_ranges(&kernel, rows, columns)
            .map(|Midpoints { low, high }| Axis::new(0.5 * (low + high), high - low, axis_budget))
            .collect();
        let needed: f64 = axes.iter().map(|axis| axis.count() as f64).product();
        if needed > MAX_NODES as f64 {
            return Err(Error::TooManyFeatures { needed, limit: MAX_NODES });
        }
        Ok(Self { kernel, axes, budget })
    }

    /// A layout for the same clouds and error with about three fewer nodes along each axis, since
    /// they are spaced and weighted unevenly. Fitting them takes up to a few milliseconds. An axis
    /// stays as it is if it has more than about 50 nodes, or an error below about 1e-6.
    ///
    /// ```
    /// # use kernel_exact::{Gaussian, Points};
    /// # use kernel_lowrank::GridLayout;
    /// let corners = Points::new(vec![0.0, 0.0, 0.0, 1.0, 1.0, 1.0], 3)?;
    /// let layout = GridLayout::new(Gaussian::new(15.0)?, &corners, &corners, 1e-3)?;
    /// let thinned = layout.thinned();
    /// assert!(thinned.relative_error() <= 1e-3);
    /// assert!(thinned.rank() < layout.rank() * 2 / 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn thinned(&self) -> Self {
        let mut axes = self.axes.clone();
        // Each axis may use what the others leave of the budget, beyond their equal shares.
        let share = self.budget / axes.len() as f64;
        let mut spare = 0.0;
        for axis in &mut axes {
            *axis = axis.thinned(share + spare);
            spare += share - axis.error;
        }
        Self { axes, ..*self }
    }

    /// The number of nodes along each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Axis::count).collect()
    }

    /// The number of nodes, which is the operator's rank.
    pub fn rank(&self) -> usize {
        self.axes.iter().map(Axis::count).product()
    }

    /// The bound on `|log K - log K~|` in exact arithmetic.
    pub fn relative_error(&self) -> f64 {
        self.axes.iter().map(|axis| axis.error).sum()
    }

    /// The same bound for other clouds, which must lie within those of the layout.
    pub(super) fn error_for(&self, rows: &Points, columns: &Points) -> Result<f64, Error> {
        if rows.common_dimension(columns)? != self.axes.len() {
            return Err(Error::OutsideLayout);
        }
        let axes = self.axes.iter().zip(midpoint_ranges(&self.kernel, rows, columns));
        let error: f64 = axes
            .map(|(axis, Midpoints { low, high })| {
                axis.error_within((high - axis.centre).max(axis.centre - low))
            })
            .sum();
        if error <= ERROR_GROWTH * self.relative_error() {
            Ok(error)
        } else {
            Err(Error::OutsideLayout)
        }
    }
}

/// The range of `(x + y)/2` along one axis, in units where eta is 1.
struct Midpoints {
    low: f64,
    high: f64,
}

fn midpoint_ranges(
    kernel: &Gaussian,
    rows: &Points,
    columns: &Points,
) -> impl Iterator<Item = Midpoints> {
    let (row_low, row_high) = rows.bounding_box();
    let (column_low, column_high) = columns.bounding_box();
    let half_scale = 0.5 * kernel.eta().sqrt();
    (0..row_low.len()).map(move |axis| Midpoints {
        low: half_scale * (row_low[axis] + column_low[axis]),
        high: half_scale * (row_high[axis] + column_high[axis]),
    })
}
