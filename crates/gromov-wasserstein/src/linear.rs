//! One linear transport problem, as the solver takes it.

use numeric_core::dot;
use nys_sink::{Cloud, CostMatrix, Solution, Solver, WarmStart};

use crate::bilinear::Bilinear;
use crate::error::Error;
use crate::features::CrossCosts;
use crate::last_step::LinearCosts;
use crate::matrices::{inner_by_row, to_rows};

/// The tolerance of a solve, as a share of the scale of its costs. Its value is far closer, and only its plan is used.
const TOLERANCE: f64 = 1e-3;
/// Under a penalty the value is hardly closer, and descent is judged by it.
const UNBALANCED_TOLERANCE: f64 = 5e-5;
/// A tolerance this far above the rounding error leaves the solver room.
const ROUNDING_MARGIN: f64 = 100.0;
/// Axes are dropped while they change the costs by no more than this share of the regularisation,
const NEGLIGIBLE_OF_REG: f64 = 0.01;
/// or of the scale, where the finest costs decide.
const NEGLIGIBLE_OF_SCALE: f64 = 2e-5;

/// A number for each point of each side.
pub(crate) type ByPoint = [Vec<f64>; 2];

pub(crate) struct Linear<'a> {
    pub weights: [&'a [f64]; 2],
    pub reg: f64,
    pub penalties: [f64; 2],
    /// About how much the costs vary.
    pub scale: f64,
    /// The share of its weight that each marginal of the plan is to be right to, unless the solver's default will do.
    pub plan_error: Option<f64>,
}

pub(crate) struct Solved {
    pub solution: Solution,
    pub costs: LinearCosts,
    /// Those that the solver was given.
    pub weights: ByPoint,
    /// For each side that is exact, the terms of one point that the solver's costs lack.
    omitted: ByPoint,
}

impl Linear<'_> {
    pub(crate) fn solve(
        &self,
        costs: CrossCosts,
        solver: Solver,
        start: Option<&Solution>,
    ) -> Result<Solved, Error> {
        let (costs, weights, omitted) = match costs {
            CrossCosts::Matrix(costs) => {
                let weights = self.weights.map(<[f64]>::to_vec);
                let matrix = CostMatrix::new(to_rows(&costs), costs.ncols())
                    .map_err(|_| Error::OutOfRange)?;
                let matrix = matrix
                    .with_source_weights(weights[0].clone())?
                    .with_target_weights(weights[1].clone())?;
                (LinearCosts::Matrix(matrix), weights, Default::default())
            }
            CrossCosts::Bilinear(costs) => self.as_clouds(costs)?,
        };
        let solver =
            self.configure(solver).warm_start(start.map_or(WarmStart::Auto, WarmStart::from));
        let solve = |solver: &Solver| match &costs {
            LinearCosts::Clouds([source, target]) => solver.solve(source, target),
            LinearCosts::Matrix(matrix) => solver.solve_matrix(matrix),
        };
        let solution = match solve(&solver) {
            // Outliers can leave the value no more digits than that. The plan is settled by its marginals.
            Err(nys_sink::Error::ToleranceOutOfReach { floor, .. }) if floor < self.scale => {
                solve(&solver.tolerance(ROUNDING_MARGIN * floor))?
            }
            Err(nys_sink::Error::ToleranceOutOfReach { .. }) => return Err(Error::OutOfRange),
            result => result?,
        };
        Ok(Solved { solution, costs, weights, omitted })
    }

    fn is_balanced(&self) -> bool {
        self.penalties == [f64::INFINITY; 2]
    }

    fn configure(&self, solver: Solver) -> Solver {
        if self.reg == 0.0 {
            return solver.exact(true).tolerance(0.0);
        }
        let mass = self.weights.iter().map(|it| it.iter().sum()).fold(0.0, f64::max);
        let solver = solver.reg(self.reg).penalties(self.penalties[0], self.penalties[1]);
        let share = if self.is_balanced() { TOLERANCE } else { UNBALANCED_TOLERANCE };
        let solver = solver.tolerance(share * (self.scale + self.reg) * mass);
        self.plan_error.into_iter().fold(solver, Solver::marginal_tolerance)
    }

    /// Terms of one point do nothing to an exact marginal. Under a penalty, they act as a factor on the weight.
    fn as_clouds(&self, costs: Bilinear) -> Result<(LinearCosts, ByPoint, ByPoint), Error> {
        let negligible = (NEGLIGIBLE_OF_REG * self.reg).max(NEGLIGIBLE_OF_SCALE * self.scale);
        let costs =
            if self.is_balanced() { costs.reduced(self.weights, negligible)? } else { costs };
        let Bilinear { factors, mut own_costs } = costs;
        for (own_costs, points) in own_costs.iter_mut().zip(&factors) {
            own_costs
                .iter_mut()
                .zip(inner_by_row(points, points))
                .for_each(|(cost, norm)| *cost -= norm);
        }
        self.share_constant(&mut own_costs);
        let mut weights = self.weights.map(<[f64]>::to_vec);
        for side in (0..2).filter(|&side| self.penalties[side].is_finite()) {
            let terms = weights[side].iter_mut().zip(std::mem::take(&mut own_costs[side]));
            terms.for_each(|(weight, cost)| {
                *weight = (weight.ln() - cost / self.softness(side)).exp()
            });
        }
        let cloud = |side: usize| {
            let cloud = Cloud::new(to_rows(&factors[side]), factors[side].ncols())
                .map_err(|_| Error::OutOfRange)?;
            cloud.with_weights(weights[side].clone()).map_err(|_| Error::NoMass)
        };
        Ok((LinearCosts::Clouds([cloud(0)?, cloud(1)?]), weights, own_costs))
    }

    /// The cost that divides a weight by e.
    fn softness(&self, side: usize) -> f64 {
        self.penalties[side] + self.reg
    }

    /// Moves a constant from one side's terms to the other's, so that the total weights change least.
    fn share_constant(&self, own_costs: &mut ByPoint) {
        let soft_mean = |side: usize| {
            let terms = || {
                self.weights[side].iter().zip(&own_costs[side]).filter(|(weight, _)| **weight > 0.0)
            };
            let least = terms().fold(f64::INFINITY, |least, (_, cost)| cost.min(least));
            let sum: f64 = terms()
                .map(|(weight, cost)| weight * ((least - cost) / self.softness(side)).exp())
                .sum();
            least - self.softness(side) * (sum / self.weights[side].iter().sum::<f64>()).ln()
        };
        let shift = match self.penalties.map(f64::is_finite) {
            [false, false] => 0.0,
            [true, false] => soft_mean(0),
            [false, true] => -soft_mean(1),
            [true, true] => {
                let [source, target] = [0, 1].map(|side| self.softness(side));
                (target * soft_mean(0) - source * soft_mean(1)) / (source + target)
            }
        };
        own_costs[0].iter_mut().for_each(|cost| *cost -= shift);
        own_costs[1].iter_mut().for_each(|cost| *cost += shift);
    }

    /// About the error of `reg` times that sum.
    pub(crate) fn log_sum_error(&self, solved: &Solved, mass: f64) -> f64 {
        const USUAL_PLAN_ERROR: f64 = 1e-3;
        let softness = self.softness(0) + self.softness(1);
        let of_value =
            solved.solution.regularized_upper_bound() - solved.solution.regularized_lower_bound();
        if softness.is_finite() {
            softness * mass * self.plan_error.unwrap_or(USUAL_PLAN_ERROR)
        } else {
            of_value
        }
    }

    /// The sum of `P log(P/(a b^T))`, as what is left of the solver's value. The plan has this `cost` and `mass`,
    /// and these sums of `r log(r/a)` over its marginals.
    pub(crate) fn log_sum(
        &self,
        solved: &Solved,
        cost: f64,
        mass: f64,
        of_marginals: [f64; 2],
    ) -> f64 {
        if self.reg == 0.0 {
            return 0.0;
        }
        if self.penalties.iter().all(|penalty| penalty.is_finite()) {
            // More of the same plan gains nothing. Unlike the value, that is accurate however small the mass.
            return -(cost + dot(&self.penalties, &of_marginals)) / self.reg;
        }
        let totals = solved.weights.each_ref().map(|it| it.iter().sum::<f64>());
        let of_side = |side: usize| match self.penalties[side] {
            f64::INFINITY => -dot(&solved.omitted[side], self.weights[side]),
            penalty => penalty * (of_marginals[side] - mass + totals[side]),
        };
        let rest = solved.solution.regularized_cost() - cost - of_side(0) - of_side(1);
        rest / self.reg + mass - totals[0] * totals[1]
    }
}
