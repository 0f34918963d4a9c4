//! The solved scalings, and their extension to points that were not part of the problem.

use std::sync::Arc;

use kernel_exact::Points;
use linear_operator::{Direction, Workspace};
use numeric_core::largest;

use crate::engine::passing::with_passing_operator;
use crate::engine::stage::Finished;
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::operators::axis_groups::{axis_group, axis_groups};
use crate::operators::built::{Built, SharedOperator};
use crate::operators::task::Task;
use crate::options::Method;
use crate::policy::outputs;
use crate::problem::definition::Problem;
use crate::problem::side::{BySide, Side};

pub(crate) struct Dual {
    pub posed: Arc<Posed>,
    /// The logarithms of the scalings, weights included.
    pub logs: BySide<Vec<f64>>,
    pub built: Built,
}

impl Dual {
    pub(crate) fn new(posed: &Arc<Posed>, finished: &Finished) -> Self {
        let iterate = finished.scaling.iterate();
        let plan = iterate.plan(&finished.built.operator);
        let mut columns = plan.column_logs().to_vec();
        let direction = posed.problem.direction(Side::Source);
        if direction == Direction::Transpose && finished.built.label.method != Method::Paper {
            // The last half step goes to the source, so that each of its points has the right mass.
            let steps =
                iterate.next_column_potentials().into_iter().zip(iterate.column_potentials());
            columns.iter_mut().zip(steps).for_each(|(log, (next, now))| *log += next - now);
        }
        let logs = direction.output_input(plan.row_logs().to_vec(), columns).into();
        Self { posed: Arc::clone(posed), logs, built: finished.built.clone() }
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.posed.problem
    }

    /// The user's rows on `side` that are better treated as new points, under the true kernel: those
    /// of zero weight, and those whose mass a low-rank kernel gets far less right than is typical.
    /// Such points are too light to move the value, so its bounds say nothing of them.
    pub(crate) fn unresolved(&self, side: Side) -> Vec<usize> {
        let support = &self.problem().supports[side];
        let mut rows = support.left_out();
        let residuals = self.built.operator.accuracy().and_then(|accuracy| accuracy.residuals());
        let Some((s, t)) = residuals else { return rows };
        let (own_residuals, other_residuals) = self.problem().direction(side).output_input(s, t);
        let others = &self.logs[side.other()];
        let weights = &support.weights;
        let shift = largest(others);
        let total: f64 =
            others.iter().zip(other_residuals).map(|(log, t)| (log - shift).exp() * t).sum();
        let doubt = |i: usize| {
            (self.logs[side][i] - weights.log(i) + shift).exp() * own_residuals[i] * total
        };
        let typical =
            (0..weights.len()).map(|i| weights.get(i) * doubt(i)).sum::<f64>() / weights.total();
        let most = outputs::most_doubt(typical);
        rows.extend((0..weights.len()).filter(|&i| doubt(i) > most).map(|i| support.row(i)));
        rows
    }

    /// The aligned potentials that `points` would have on `side`, in units of the kernel's logarithm.
    pub(crate) fn potentials_at(&self, side: Side, points: &Points) -> Result<Vec<f64>, Error> {
        let damping = self.problem().marginals.damping(self.problem().eta);
        self.extend(side, points, |_, log_sums| log_sums.iter().map(|log| -damping * log).collect())
    }

    /// The mean position, on the other side, of where `points` would be sent from `side`.
    pub(super) fn images_of(&self, side: Side, points: &Points) -> Result<Vec<f64>, Error> {
        let d = points.dimension();
        let others = self.centred(side.other());
        self.extend(side, points, |operator, log_sums| {
            let normalizers: Vec<f64> = log_sums.iter().map(|log| -log).collect();
            let mut images = self.posed.placement.origin(side.other()).repeat(points.len());
            for axes in axis_groups(d, points.len() + others.len()) {
                let width = axes.len();
                let y = axis_group(&others, axes.clone());
                let mut means = vec![0.0; points.len() * width];
                let logs = &self.logs[side.other()];
                operator.apply_scaled(
                    Direction::Forward,
                    &normalizers,
                    logs,
                    &y,
                    width,
                    &mut means,
                );
                for (image, means) in images.chunks_mut(d).zip(means.chunks(width)) {
                    image[axes.clone()].iter_mut().zip(means).for_each(|(x, mean)| *x += mean);
                }
            }
            images
        })
    }

    /// The support of `side`, moved to its origin but not mapped.
    pub(super) fn centred(&self, side: Side) -> Points {
        self.problem().supports[side].points().transformed(self.posed.placement.origin(side), None)
    }

    /// Gives `finish` an operator from `points` to the other side, and the logarithms of its
    /// product with that side's scalings.
    fn extend<R>(
        &self,
        side: Side,
        points: &Points,
        finish: impl Fn(&SharedOperator, &[f64]) -> R,
    ) -> Result<R, Error> {
        let problem = self.problem();
        let logs = &self.logs[side.other()];
        let geometry = self.posed.placement.reach(side, points)?;
        let task = Task::one_product(problem.budget, problem.tolerance, problem.eta, logs);
        with_passing_operator(&*geometry, &task, |operator| {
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
