use std::f64::consts::PI;

use kernel_exact::{Gaussian, Points};

use crate::Error;
use crate::error::positive;

const MAX_NODES: usize = 1 << 22;

/// The nodes of a [`Grid`](crate::Grid): the fewest that give a relative error on two clouds.
///
/// Along one axis, in units where eta is 1, `exp(-(x - y)^2)` is `sqrt(4/pi)` times the integral of
/// `exp(-2 (x - z)^2) exp(-2 (y - z)^2)` over `z`. The integrand is a fixed bump around the midpoint
/// `(x + y)/2`, so the trapezoid rule has the same small relative error for all `x` and `y`.
#[derive(Clone, Debug)]
pub struct GridLayout {
    pub(super) kernel: Gaussian,
    pub(super) axes: Vec<Axis>,
}

/// Lengths are in units where eta is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    /// The middle and the length of the range of midpoints.
    pub centre: f64,
    pub range: f64,
    pub count: usize,
    pub step: f64,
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
        if dimension > 3 {
            return Err(Error::GridDimension { dimension });
        }
        let budget =
            positive("the relative error", relative_error)?.clamp(1e-16, 0.1) / dimension as f64;
        let ranges = midpoint_ranges(&kernel, rows, columns);
        let axes: Vec<Axis> =
            ranges.map(|(low, high)| Axis::new(0.5 * (low + high), high - low, budget)).collect();
        let needed: f64 = axes.iter().map(|axis| axis.count as f64).product();
        if needed > MAX_NODES as f64 {
            return Err(Error::TooManyFeatures { needed, limit: MAX_NODES });
        }
        Ok(Self { kernel, axes })
    }

    /// The number of nodes along each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.count).collect()
    }

    /// The number of nodes, which is the operator's rank.
    pub fn rank(&self) -> usize {
        self.axes.iter().map(|axis| axis.count).product()
    }

    /// The bound on `|log K - log K~|` in exact arithmetic.
    pub fn relative_error(&self) -> f64 {
        self.axes.iter().map(Axis::error).sum()
    }

    /// The same bound for other clouds, which must lie within those of the layout.
    pub(super) fn error_for(&self, rows: &Points, columns: &Points) -> Result<f64, Error> {
        if rows.common_dimension(columns)? != self.axes.len() {
            return Err(Error::OutsideLayout);
        }
        let widened = self.axes.iter().zip(midpoint_ranges(&self.kernel, rows, columns));
        let error: f64 = widened
            .map(|(axis, (low, high))| {
                Axis { range: 2.0 * (high - axis.centre).max(axis.centre - low), ..*axis }.error()
            })
            .sum();
        if error <= 2.0 * self.relative_error() { Ok(error) } else { Err(Error::OutsideLayout) }
    }
}

fn midpoint_ranges(
    kernel: &Gaussian,
    rows: &Points,
    columns: &Points,
) -> impl Iterator<Item = (f64, f64)> {
    let ((row_low, row_high), (column_low, column_high)) =
        (rows.bounding_box(), columns.bounding_box());
    let half = 0.5 * kernel.eta().sqrt();
    (0..row_low.len())
        .map(move |k| (half * (row_low[k] + column_low[k]), half * (row_high[k] + column_high[k])))
}

impl Axis {
    fn new(centre: f64, range: f64, budget: f64) -> Self {
        // The step at which aliasing alone would use the whole budget.
        let widest = PI / (2.0 * (2.0 / budget).ln().sqrt());
        let least = (range / widest).min(2.0 * MAX_NODES as f64) as usize + 1;
        let best_with = |count: usize| {
            // Steps crowd towards the widest, where a long axis has its best one.
            let steps = (0..48).map(|k| widest * (1.0 - 0.4 * 0.8f64.powi(k)));
            let axes = steps
                .map(|step| Self { centre, range, count, step })
                .map(|axis| (axis.error(), axis));
            axes.min_by(|a, b| a.0.total_cmp(&b.0))
                .filter(|(error, _)| *error <= budget)
                .map(|(_, axis)| axis)
        };
        let beyond_any_limit =
            Self { centre, range, count: least.max(2 * MAX_NODES), step: widest };
        (least..least + 256).find_map(best_with).unwrap_or(beyond_any_limit)
    }

    /// The position of a node relative to the centre.
    pub(super) fn node(&self, index: usize) -> f64 {
        (index as f64 - 0.5 * (self.count - 1) as f64) * self.step
    }

    /// The weight of a node in the trapezoid rule.
    pub(super) fn weight(&self) -> f64 {
        self.step * (4.0 / PI).sqrt()
    }

    /// Aliasing by Poisson's summation formula, plus the nodes left out at both ends.
    fn error(&self) -> f64 {
        let margin = self.node(self.count) - 0.5 * self.range;
        if margin <= 0.0 {
            return f64::INFINITY;
        }
        let decay = (-(PI / (2.0 * self.step)).powi(2)).exp();
        let tail = |distance: f64| {
            self.weight() * (-4.0 * distance * distance).exp()
                / -(-8.0 * distance * self.step).exp_m1()
        };
        let error =
            2.0 * decay / (1.0 - decay.powi(3)) + tail(margin) + tail(margin + 0.5 * self.range);
        if error < 1.0 { -(-error).ln_1p() } else { f64::INFINITY }
    }
}
