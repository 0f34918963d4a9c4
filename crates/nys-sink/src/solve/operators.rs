//! Builds the operators that were chosen.

use std::sync::Arc;

use kernel_exact::{Dense, Limits, Points, Streamed};
use kernel_lowrank::{Factored, Grid};
use linear_operator::{Direction, LinearOperator, Real, Widened};
use numeric_core::{dot, sum_terms};
use sinkhorn_scaling::Iterate;

use super::choice::{Choice, Kind, Task, choose};
use super::growth::Growth;
use crate::problem::Pair;
use crate::{Error, Method, OperatorRequest, Precision};

pub(crate) type SharedOperator = Arc<dyn LinearOperator<f64>>;
pub(crate) type CustomBuilder<'a> =
    &'a (dyn Fn(&OperatorRequest<'_>) -> Result<SharedOperator, Error> + Sync);
type InnerProduct = Box<dyn Fn(&[f64], &[f64]) -> f64 + Send + Sync>;

/// An operator of either precision, and what it is.
pub(crate) struct Built {
    pub operator: SharedOperator,
    pub method: Method,
    pub precision: Precision,
    pub rank: Option<usize>,
    /// A faster way to `sum P_ij <x_i, y_j>` than by products.
    inner_product: Option<InnerProduct>,
}

impl Built {
    fn new<T: Real>(
        operator: impl LinearOperator<T> + 'static,
        method: Method,
        rank: Option<usize>,
    ) -> Self {
        let precision = if T::RESOLUTION > f64::EPSILON { Precision::F32 } else { Precision::F64 };
        Self {
            operator: Arc::new(Widened::new(operator)),
            method,
            precision,
            rank,
            inner_product: None,
        }
    }

    pub(super) fn factored<T: Real>(operator: Factored<T>, method: Method) -> Self {
        let operator = Arc::new(operator);
        let built = Self::new(Arc::clone(&operator), method, Some(operator.rank()));
        Self {
            inner_product: Some(Box::new(move |rows, columns| {
                operator.scaled_inner_product(rows, columns)
            })),
            ..built
        }
    }

    /// `<C, P>` for the aligned plan of an iterate.
    pub(super) fn cost(&self, pair: &Pair, eta: f64, iterate: &Iterate) -> f64 {
        if let Some(mean_log) = iterate.mean_log_kernel() {
            return -mean_log / eta;
        }
        let (x, y, plan) = (pair.rows.norms(), pair.columns.norms(), iterate.plan(&self.operator));
        let squares = sum_terms(x.len(), |i| [iterate.row_sum(i) * x[i] * x[i]])[0]
            + sum_terms(y.len(), |j| [iterate.column_sum(j) * y[j] * y[j]])[0];
        if let Some(inner_product) = &self.inner_product {
            return squares - 2.0 * inner_product(plan.row_logs(), plan.column_logs());
        }
        let mut inner = 0.0;
        for_each_axis_group(&pair.columns.points, pair.len(), |axes, columns| {
            let mut means = vec![0.0; x.len() * axes.len()];
            plan.apply_matrix(Direction::Forward, &columns, axes.len(), &mut means);
            let rows = axis_group(&pair.rows.points, axes);
            inner += rows
                .chunks(4096)
                .zip(means.chunks(4096))
                .map(|(rows, means)| dot(rows, means))
                .sum::<f64>();
        });
        squares - 2.0 * inner
    }
}

/// Calls `visit(axes, those coordinates of every point)` on groups of axes that are small enough
/// for a product over `total` points to take little memory.
pub(crate) fn for_each_axis_group(
    points: &Points,
    total: usize,
    mut visit: impl FnMut(std::ops::Range<usize>, Vec<f64>),
) {
    let (d, group) = (points.dimension(), ((1 << 22) / total).max(1));
    for axes in (0..d).step_by(group).map(|start| start..d.min(start + group)) {
        visit(axes.clone(), axis_group(points, axes));
    }
}

fn axis_group(points: &Points, axes: std::ops::Range<usize>) -> Vec<f64> {
    let mut values = Vec::with_capacity(points.len() * axes.len());
    points.for_each_tile(0..points.len(), |_, tile| {
        values.extend(tile.chunks(points.dimension()).flat_map(|point| &point[axes.clone()]));
    });
    values
}

/// Builds an operator that needs no growing. `start` holds the column potentials to begin from.
pub(super) fn build(
    choice: &Choice,
    task: &Task<'_>,
    start: &[f64],
    limits: &Limits<'_>,
) -> Result<Built, Error> {
    fn typed<T: Real>(
        kind: &Kind,
        task: &Task<'_>,
        start: &[f64],
        limits: &Limits<'_>,
    ) -> Result<Built, Error> {
        let (kernel, rows, columns) =
            (&task.kernel, &task.pair.rows.points, &task.pair.columns.points);
        Ok(match kind {
            Kind::Dense => Built::new(
                Dense::<T>::rescaled(kernel, rows, columns, start, limits)?,
                Method::Dense,
                None,
            ),
            Kind::Grid(layout) => Built::new(
                Grid::<T>::new(layout, rows, columns)?,
                Method::Grid,
                Some(layout.rank()),
            ),
            _ => Built::new(
                Streamed::<T>::new(kernel, rows, columns, task.product_tolerance)?,
                Method::Streamed,
                None,
            ),
        })
    }
    debug_assert!(!Growth::handles(&choice.kind));
    if choice.precision == Precision::F32 {
        typed::<f32>(&choice.kind, task, start, limits)
    } else {
        typed::<f64>(&choice.kind, task, start, limits)
    }
}

pub(super) fn build_custom(
    builder: CustomBuilder<'_>,
    task: &Task<'_>,
    limits: Limits<'_>,
) -> Result<Built, Error> {
    let (rows, columns) = (&task.pair.rows.points, &task.pair.columns.points);
    let operator = builder(&OperatorRequest {
        rows,
        columns,
        eta: task.kernel.eta(),
        tolerance: task.tolerance,
        limits,
    })?;
    if let Some((rows, columns)) = operator.accuracy().and_then(|accuracy| accuracy.residuals()) {
        crate::error::one_each("row residuals", rows.len(), task.pair.rows.len())?;
        crate::error::one_each("column residuals", columns.len(), task.pair.columns.len())?;
    }
    Ok(Built {
        operator,
        method: Method::Custom,
        precision: task.precision,
        rank: None,
        inner_product: None,
    })
}

/// Runs `products` on the cheapest operator for `task` on which it succeeds. This is for a few
/// products outside the iteration, so nothing is stored.
pub(crate) fn with_passing_operator<R>(
    task: Task<'_>,
    mut products: impl FnMut(&SharedOperator) -> Result<R, Error>,
) -> Result<R, Error> {
    let task =
        Task { iterations: 0.5, bounded_above: false, memory: 0, method: Method::Auto, ..task };
    let mut outcome = Err(Error::NoPlan);
    for choice in choose(&task)? {
        outcome =
            build(&choice, &task, &[], &Limits::new()).and_then(|built| products(&built.operator));
        if outcome.as_ref().err().is_none_or(Error::is_interrupt) {
            break;
        }
    }
    outcome
}
