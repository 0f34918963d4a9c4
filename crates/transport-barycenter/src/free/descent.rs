//! Gradient descent on the barycentre's points.
//!
//! The objective is a sum of transport costs, each with a coefficient. A step moves every point by the same sum of its
//! displacements under their plans. Without regularisation that is the fixed-point iteration of Cuturi and Doucet
//! (2014). Debiasing adds the barycentre's cost against itself, whose displacement undoes the shrinkage in the others.

use numeric_core::InParallel;
use nys_sink::{Cloud, Solution, Solver, StopReason, WarmStart, Watch};
use rand::rngs::ChaCha8Rng;

use super::centered::{Inputs, mean_square, moved};
use super::start::shake;
use crate::error::Error;
use crate::results::Barycenter;

/// The accuracy of each cost, as a share of the clouds' variance. It leaves a typical objective two to three digits.
const COST_TOLERANCE: f64 = 5e-4;

/// Plans are settled to this. The maps are then good to about this share of the blur.
const MARGINAL_TOLERANCE: f64 = 1e-2;

/// A step whose mean square is below this share of the regularisation is within the error of the maps.
const NEGLIGIBLE_STEP: f64 = MARGINAL_TOLERANCE * MARGINAL_TOLERANCE;

/// The first step adds noise of this share of the distance to the images. A start that is flat where the barycentre is
/// not would otherwise stay flat, by symmetry. One more step magnifies it by the variance over `reg`.
const SHAKE: f64 = 1e-3;

/// The share of the last step that a regularised one repeats. On the ten shapes it saved three steps in eleven.
const MOMENTUM: f64 = 0.5;

/// Points that exchange little mass with the rest can keep a descent from settling: by overshooting, and by the error of
/// their maps. So a step that is no shorter than the last ends the momentum, and multiplies the plans' tolerance by
/// this. Without that, one in nine problems of 150 normal points never converged.
const TIGHTENING: f64 = 0.3;
/// Single precision allows no less.
const LEAST_MARGINAL_TOLERANCE: f64 = 1e-5;

pub(super) struct Descent<'a> {
    pub inputs: &'a Inputs,
    pub reg: f64,
    pub is_debiased: bool,
    pub tolerance: f64,
    pub max_iterations: usize,
    /// The share of the time limit that it may use.
    pub time_share: f64,
    pub watch: &'a Watch,
}

/// A value, and how far it may be off.
#[derive(Clone, Copy, Default)]
struct Bounded {
    value: f64,
    error: f64,
}

impl Bounded {
    fn plus(self, coefficient: f64, solution: &Solution) -> Self {
        let [value, lower, upper] = match solution.exact() {
            Some(exact) => [exact.value(), exact.lower_bound(), exact.upper_bound()],
            None => [
                solution.regularized_cost(),
                solution.regularized_lower_bound(),
                solution.regularized_upper_bound(),
            ],
        };
        Self {
            value: self.value + coefficient * value,
            error: self.error + coefficient.abs() * (value - lower).max(upper - value),
        }
    }
}

struct Evaluation {
    objective: Bounded,
    step: Vec<f64>,
    /// The mean square of the displacements towards the inputs, less the barycentre's own.
    disagreement: f64,
    starts: Vec<WarmStart>,
}

impl Descent<'_> {
    /// The result is the last cloud whose objective is known.
    pub(super) fn run(
        &self,
        mut cloud: Cloud,
        random: &mut ChaCha8Rng,
    ) -> Result<Barycenter, Error> {
        let constant = self.costs_of_inputs()?;
        let mut evaluation = self.evaluate(&cloud, self.solver())?;
        let mut iterations = 1;
        let mut last_target = Vec::new();
        let mut last_size = f64::INFINITY;
        let mut momentum = if self.reg > 0.0 { MOMENTUM } else { 0.0 };
        let mut marginal_tolerance = MARGINAL_TOLERANCE;
        let stop_reason = loop {
            self.watch.count_step();
            let step_size = mean_square(&cloud, &evaluation.step);
            let is_small =
                step_size <= self.tolerance * evaluation.disagreement + self.negligible_step();
            // The first step is taken however small: it shakes the points, or it is the first exact one.
            if is_small && iterations > 1 {
                break StopReason::Converged;
            } else if iterations >= self.max_iterations {
                break StopReason::IterationLimit;
            } else if self.watch.has_spent(self.time_share) {
                break StopReason::TimeLimit;
            }
            let mut target = cloud.points().to_vec();
            target.iter_mut().zip(&evaluation.step).for_each(|(x, step)| *x += step);
            let mut coordinates = target.clone();
            // The first two steps are long, and say little of the next.
            if iterations > 2 {
                if step_size >= last_size {
                    momentum = 0.0;
                    marginal_tolerance =
                        (TIGHTENING * marginal_tolerance).max(LEAST_MARGINAL_TOLERANCE);
                }
                coordinates
                    .iter_mut()
                    .zip(&last_target)
                    .for_each(|(x, last)| *x += momentum * (*x - last));
            }
            last_target = target;
            last_size = step_size;
            if iterations == 1 && self.reg > 0.0 {
                shake(&mut coordinates, SHAKE * evaluation.disagreement.sqrt(), random);
            }
            let next = moved(&cloud, coordinates)?;
            let starts = std::mem::take(&mut evaluation.starts);
            match self.evaluate(
                &next,
                self.solver_to(marginal_tolerance).warm_start(WarmStart::Each(starts)),
            ) {
                Err(Error::Stopped { reason }) => break reason,
                evaluated => evaluation = evaluated?,
            }
            cloud = next;
            iterations += 1;
        };
        Ok(Barycenter {
            cloud,
            objective: (evaluation.objective.value + constant.value).max(0.0),
            objective_error: evaluation.objective.error + constant.error,
            reg: self.reg,
            iterations,
            stop_reason,
        })
    }

    /// Without regularisation, it is rounding.
    fn negligible_step(&self) -> f64 {
        (NEGLIGIBLE_STEP * self.reg.min(self.inputs.variance))
            .max(f64::EPSILON * self.inputs.variance)
    }

    fn has_own_term(&self) -> bool {
        self.is_debiased && self.reg > 0.0
    }

    fn solver(&self) -> Solver {
        self.solver_to(MARGINAL_TOLERANCE)
    }

    fn solver_to(&self, marginal_tolerance: f64) -> Solver {
        if self.reg == 0.0 {
            return self.watch.solver().exact(true).tolerance(0.0);
        }
        let solver = self.watch.solver().reg(self.reg).marginal_tolerance(marginal_tolerance);
        if self.inputs.variance > 0.0 {
            solver.tolerance(COST_TOLERANCE * self.inputs.variance)
        } else {
            solver
        }
    }

    /// Whatever came of `work` is dropped if the watch has stopped it.
    fn unless_stopped<R>(&self, work: Result<R, nys_sink::Error>) -> Result<R, Error> {
        self.watch.check()?;
        Ok(work?)
    }

    /// The part of the objective that does not depend on the barycentre.
    fn costs_of_inputs(&self) -> Result<Bounded, Error> {
        if !self.has_own_term() {
            return Ok(Bounded::default());
        }
        let Inputs { clouds, shares, .. } = self.inputs;
        let solutions = self.unless_stopped(self.solver().solve_batch(clouds, clouds))?;
        Ok(shares
            .iter()
            .zip(&solutions)
            .fold(Bounded::default(), |sum, (share, it)| sum.plus(-0.5 * share, it)))
    }

    fn evaluate(&self, cloud: &Cloud, solver: Solver) -> Result<Evaluation, Error> {
        let Inputs { clouds, shares, .. } = self.inputs;
        let targets: Vec<Cloud> =
            clouds.iter().chain(self.has_own_term().then_some(cloud)).cloned().collect();
        let sources = vec![cloud.clone(); targets.len()];
        let solutions = self.unless_stopped(solver.solve_batch(&sources, &targets))?;
        let maps = solutions.iter().parallel_map(|solution| solution.plan()?.barycentric_map());
        let mut maps: Vec<Vec<f64>> = self.unless_stopped(maps.into_iter().collect())?;

        let own_images =
            maps.split_off(clouds.len()).pop().unwrap_or_else(|| cloud.points().to_vec());
        let coefficients = shares.iter().copied().chain([-0.5]);
        let mut evaluation = Evaluation {
            objective: coefficients
                .zip(&solutions)
                .fold(Bounded::default(), |sum, (share, it)| sum.plus(share, it)),
            step: vec![0.0; own_images.len()],
            disagreement: 0.0,
            starts: solutions.iter().map(WarmStart::from).collect(),
        };
        for (share, mut displacements) in shares.iter().zip(maps) {
            for ((displacement, own), step) in
                displacements.iter_mut().zip(&own_images).zip(&mut evaluation.step)
            {
                *displacement -= own;
                *step += share * *displacement;
            }
            evaluation.disagreement += share * mean_square(cloud, &displacements);
        }
        Ok(evaluation)
    }
}
