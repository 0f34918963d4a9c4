//! The solved scalings, and their extension to points that were not part of the problem.

use std::sync::Arc;

use kernel_exact::{Gaussian, Points};
use linear_operator::{Direction, Weights, Workspace};
use numeric_core::largest;

use crate::problem::{Measure, Pair, Problem};
use crate::solve::{Finished, SharedOperator, Task, for_each_axis_group, with_passing_operator};
use crate::{Error, Method, Precision};

pub(crate) struct Dual {
    pub problem: Arc<Problem>,
    /// The logarithms of the scalings, weights included, of the source and of the target.
    pub logs: [Vec<f64>; 2],
    operator: SharedOperator,
}

impl Dual {
    pub(crate) fn new(problem: &Arc<Problem>, finished: &Finished) -> Self {
        let iterate = finished.scaling.iterate();
        let plan = iterate.plan(&finished.built.operator);
        let (rows, mut columns) = (plan.row_logs().to_vec(), plan.column_logs().to_vec());
        let direction = problem.sides[0].direction;
        if direction == Direction::Transpose && finished.built.method != Method::Paper {
            // The last half step goes to the source, so that each of its points has the right mass.
            let steps =
                iterate.next_column_potentials().into_iter().zip(iterate.column_potentials());
            columns.iter_mut().zip(steps).for_each(|(log, (next, now))| *log += next - now);
        }
        Self {
            problem: Arc::clone(problem),
            logs: direction.output_input(rows, columns).into(),
            operator: Arc::clone(&finished.built.operator),
        }
    }

    /// The user's rows on `side` that are better treated as new points, under the true kernel: those
    /// of zero weight, and those whose mass a low-rank kernel gets far less right than is typical.
    /// Such points are too light to move the value, so its bounds say nothing of them.
    pub(crate) fn unresolved(&self, side: usize) -> Vec<usize> {
        let own = &self.problem.sides[side];
        let mut rows = own.dropped();
        if let Some((s, t)) = self.operator.accuracy().and_then(|accuracy| accuracy.residuals()) {
            let (own_residuals, other_residuals) = own.direction.output_input(s, t);
            let (others, weights) = (&self.logs[1 - side], &self.problem.measure(side).weights);
            let shift = largest(others);
            let total: f64 =
                others.iter().zip(other_residuals).map(|(log, t)| (log - shift).exp() * t).sum();
            let share = |i: usize| {
                (self.logs[side][i] - weights.log(i) + shift).exp() * own_residuals[i] * total
            };
            let typical = (0..weights.len()).map(|i| weights.get(i) * share(i)).sum::<f64>()
                / weights.total();
            rows.extend(
                (0..weights.len())
                    .filter(|&i| share(i) > (100.0 * typical).max(0.01))
                    .map(|i| own.row(i)),
            );
        }
        rows
    }

    /// The aligned potentials that `points` would have on `side`, in units of the kernel's logarithm.
    pub(crate) fn potentials_at(&self, side: usize, points: &Points) -> Result<Vec<f64>, Error> {
        let damping = self.problem.damping(self.problem.eta);
        self.extend(side, points, |_, log_sums| log_sums.iter().map(|log| -damping * log).collect())
    }

    /// The mean position, on the other side, of where `points` would be sent from `side`.
    pub(super) fn images_of(&self, side: usize, points: &Points) -> Result<Vec<f64>, Error> {
        let (d, origin) = (points.dimension(), &self.problem.sides[1 - side].frame.origin);
        self.extend(side, points, |operator, log_sums| {
            let normalizers: Vec<f64> = log_sums.iter().map(|log| -log).collect();
            let mut images = origin.repeat(points.len());
            let others = self.centred(1 - side);
            for_each_axis_group(&others, points.len() + others.len(), |axes, coordinates| {
                let mut means = vec![0.0; points.len() * axes.len()];
                operator.apply_scaled(
                    Direction::Forward,
                    &normalizers,
                    &self.logs[1 - side],
                    &coordinates,
                    axes.len(),
                    &mut means,
                );
                for (image, means) in images.chunks_mut(d).zip(means.chunks(axes.len())) {
                    image[axes.clone()].iter_mut().zip(means).for_each(|(x, mean)| *x += mean);
                }
            });
            images
        })
    }

    /// The user's points of positive weight on `side`, moved to their origin but not mapped.
    pub(super) fn centred(&self, side: usize) -> Points {
        let side = &self.problem.sides[side];
        let points = side
            .kept
            .as_ref()
            .map_or_else(|| side.cloud.points.clone(), |kept| side.cloud.points.select(kept));
        points.transformed(&side.frame.origin, None)
    }

    /// Gives `finish` an operator from `points` to the other side, and the logarithms of its
    /// product with that side's scalings.
    fn extend<R>(
        &self,
        side: usize,
        points: &Points,
        finish: impl Fn(&SharedOperator, &[f64]) -> R,
    ) -> Result<R, Error> {
        let (problem, logs) = (&*self.problem, &self.logs[1 - side]);
        let rows =
            Measure::new(problem.sides[side].frame.apply(points), Weights::uniform(points.len())?);
        let pair = Pair { rows, columns: problem.measure(1 - side).clone() };
        let task = Task {
            problem,
            pair: &pair,
            cover: &pair,
            kernel: Gaussian::new(problem.eta)?,
            tolerance: problem.tolerance,
            product_tolerance: problem.product_tolerance(problem.tolerance, problem.eta),
            iterations: 0.0,
            span: largest(logs) - logs.iter().copied().fold(f64::INFINITY, f64::min),
            bounded_above: false,
            memory: 0,
            method: Method::Auto,
            precision: Precision::Auto,
        };
        with_passing_operator(task, |operator| {
            let mut log_sums = vec![0.0; points.len()];
            operator.log_apply(
                Direction::Forward,
                logs,
                &mut log_sums,
                &mut Workspace::default(),
            )?;
            Ok(finish(operator, &log_sums))
        })
    }
}
