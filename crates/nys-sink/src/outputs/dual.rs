//! The solved scalings, by the user's sides.

use std::sync::Arc;

use kernel_exact::Points;
use numeric_core::sum_terms;
use sinkhorn_scaling::Iterate;

use crate::engine::stage::Finished;
use crate::error::Error;
use crate::geometry::interface::{Geometry, Means};
use crate::geometry::posed::Posed;
use crate::operators::built::Built;
use crate::options::{Method, Precision};
use crate::policy::outputs::{MOST_ROUNDING, PLAN_ERROR};
use crate::problem::definition::Problem;
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

pub(crate) struct Dual {
    pub posed: Arc<Posed>,
    pub built: Built,
    /// That of the operator, which is below the problem's if the solve was stopped on the way there.
    pub eta: f64,
    /// The logarithms of the scalings, weights included.
    pub logs: BySide<Vec<f64>>,
    /// The indices that the operator does not resolve. There are none once the plan has settled.
    unresolved: BySide<Vec<usize>>,
    keeps_digits: bool,
}

impl Dual {
    pub(crate) fn new(posed: &Arc<Posed>, finished: &Finished) -> Self {
        let mut dual = Self::as_evaluated(posed, finished);
        let problem = &posed.problem;
        // The last half step goes to this side, so that each of its points has the right mass.
        let favoured = problem.marginals.lone_exact_side().unwrap_or(Side::Source);
        if problem.is_symmetric {
            // Their mean is free of any drift of one side against the other.
            let BySide { source, target } = &mut dual.logs;
            source.iter_mut().zip(&*target).for_each(|(log, other)| *log = 0.5 * (*log + other));
            target.copy_from_slice(source);
        } else if favoured == problem.column_side() && finished.built.label.method != Method::Paper
        {
            let iterate = finished.scaling.iterate();
            let steps =
                iterate.next_column_potentials().into_iter().zip(iterate.column_potentials());
            dual.logs[favoured]
                .iter_mut()
                .zip(steps)
                .for_each(|(log, (next, now))| *log += next - now);
        }
        dual
    }

    /// The scalings of the last iterate, as they are.
    fn as_evaluated(posed: &Arc<Posed>, finished: &Finished) -> Self {
        let plan = finished.scaling.iterate().plan(&finished.built.operator);
        let rows = plan.row_logs().to_vec();
        let columns = plan.column_logs().to_vec();
        let direction = posed.problem.direction(Side::Source);
        let outliers = finished.uncertainty(&*posed.geometry, PLAN_ERROR).unresolved;
        Self {
            posed: Arc::clone(posed),
            built: finished.built.clone(),
            eta: finished.eta,
            logs: direction.output_input(rows, columns).into(),
            unresolved: direction.output_input(outliers.rows, outliers.columns).into(),
            keeps_digits: keeps_digits(finished.scaling.iterate()),
        }
    }

    /// Refuses a plan whose entries have lost their digits. Its potentials keep theirs.
    pub(crate) fn check_entries(&self) -> Result<(), Error> {
        if self.keeps_digits { Ok(()) } else { Err(Error::PlanTooSharp) }
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.posed.problem
    }

    pub(super) fn support(&self, side: Side) -> &Support {
        &self.problem().supports[side]
    }

    pub(super) fn damping(&self, side: Side) -> f64 {
        self.problem().marginals[side].damping(self.eta)
    }

    /// How to read rows of the true kernel. Only an operator on its entries shows that `f32` will do.
    pub(crate) fn means(&self) -> Means<'_> {
        let precision = if self.built.abilities.has_true_entries() {
            self.built.label.precision
        } else {
            Precision::F64
        };
        Means { precision, link: self.posed.settings.link.as_ref() }
    }

    /// The indices that are better treated as new points, under the true kernel.
    pub(super) fn unresolved(&self, side: Side) -> &[usize] {
        &self.unresolved[side]
    }

    /// The potential of each index, in units of the kernel's logarithm.
    pub(crate) fn aligned_potentials(&self, side: Side) -> Vec<f64> {
        let weights = &self.support(side).weights;
        self.logs[side].iter().enumerate().map(|(index, log)| log - weights.log(index)).collect()
    }

    /// The mass that each of the user's rows sends: its weight, less what a penalty lets it keep.
    pub(super) fn masses(&self, side: Side) -> Vec<f64> {
        let support = self.support(side);
        let decay = 1.0 / self.damping(side) - 1.0;
        let potentials = self.aligned_potentials(side).into_iter().enumerate();
        let mass = |(index, f): (usize, f64)| {
            if decay == 0.0 {
                support.weights.get(index)
            } else {
                (support.weights.log(index) - decay * f).exp()
            }
        };
        support.share_out(potentials.map(mass).collect(), 1)
    }

    /// The costs from `points`, taken as points of `side`, to the other side's support.
    pub(super) fn reach(&self, side: Side, points: &Points) -> Result<Box<dyn Geometry>, Error> {
        self.posed.placement.reach(side, points, None)
    }
}

/// Whether rounding leaves the potentials of most of the mass enough digits after the point, and each some.
fn keeps_digits(iterate: &Iterate) -> bool {
    fn mean_rounding(potentials: &[f64], mass: impl Fn(usize) -> f64 + Sync) -> f64 {
        let [sum, total] = sum_terms(potentials.len(), |index| {
            let mass = mass(index);
            let rounding = if mass > 0.0 { f64::EPSILON * potentials[index].abs() } else { 0.0 };
            // Beyond 1, however light a point is, it may come out with any mass.
            [if rounding > 1.0 { f64::INFINITY } else { mass * rounding }, mass]
        });
        sum / total.max(f64::MIN_POSITIVE)
    }
    let of_rows = mean_rounding(iterate.row_potentials(), |row| iterate.row_sum(row));
    let of_columns =
        mean_rounding(iterate.column_potentials(), |column| iterate.log_target(column).exp());
    of_rows + of_columns <= MOST_ROUNDING
}
