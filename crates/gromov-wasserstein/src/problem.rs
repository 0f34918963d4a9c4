//! The problem between two embeddings, or between subsamples of them, and one step on it.

use faer::Mat;
use numeric_core::dot;
use nys_sink::{Direction, LinearOperator, Plan, Solution, Watch};
use rand::rngs::ChaCha8Rng;

use crate::bilinear::Bilinear;
use crate::embedding::{Core, Embedding, LANDMARKS, draw_by_weight};
use crate::error::{Error, check_memory};
use crate::features::CrossCosts;
use crate::linear::{Linear, Solved};
use crate::matrices::{self, Root, apply, beside, gram, inner, inner_by_row};
use crate::objective::{Moments, Objective};

/// Up to this many pairs, a stored matrix is quicker than reducing the factors, and drops nothing.
const SMALL: usize = LANDMARKS * LANDMARKS;
/// So it is from this many features on, if it fits the budget.
const MANY_FEATURES: usize = 150;
/// Up to this many pairs it is no slower than passes, and bears any penalty.
const MODERATE: f64 = 1e7;
/// The matrices of a step: the features', the gradient, its copy for the solver, the kernel and the plan, and the
/// best step's.
const MATRICES: f64 = 8.0;
/// The same for the factors, each with a row for each point.
const FACTORS: f64 = 6.0;
/// Below this share of the first mass, a plan has none. From a poor start it can fall far, and then recover.
const LEAST_MASS: f64 = 1e-40;
/// Below this share, it is the cause of a step that fails, since reg and the penalties shrink with it.
const LITTLE_MASS: f64 = 1e-3;

#[derive(Clone)]
pub(crate) struct Problem {
    pub embeddings: [Embedding; 2],
    pub weights: [Vec<f64>; 2],
    /// Times their share of the objective.
    pub features: Option<CrossCosts>,
    pub objective: Objective,
    /// About how much the entries of the gradient vary at a good plan of mass 1.
    pub scale: f64,
}

/// The solution of one linearised problem.
pub(crate) struct Step {
    pub solved: Solved,
    pub plan: Plan,
    pub moments: Moments,
    pub value: f64,
    /// It comes from the entropy, which is known only through the linear problem.
    pub value_error: f64,
}

impl Problem {
    pub(crate) fn shape(&self) -> [usize; 2] {
        self.weights.each_ref().map(Vec::len)
    }

    pub(crate) fn is_small(&self) -> bool {
        self.shape()[0] * self.shape()[1] <= SMALL
    }

    fn weights(&self) -> [&[f64]; 2] {
        self.weights.each_ref().map(Vec::as_slice)
    }

    /// With the features as a matrix where that is quicker, unless it exceeds the budget in any form.
    pub(crate) fn in_quickest_form(mut self, watch: &Watch) -> Result<Self, Error> {
        let [rows, columns] = self.shape().map(|len| len as f64);
        let as_matrix = check_memory(watch, MATRICES * rows * columns);
        let features = match &self.features {
            Some(CrossCosts::Matrix(_)) => return as_matrix.map(|()| self),
            Some(CrossCosts::Bilinear(costs)) => costs.rank(),
            None => 0,
        };
        // Under a penalty no step reduces the features, and what is no distance in them goes into the weights.
        let skews_weights = !self.objective.is_balanced()
            && matches!(&self.features, Some(CrossCosts::Bilinear(costs)) if !costs.are_distances());
        let is_better = self.is_small()
            || features >= MANY_FEATURES
            || (skews_weights && rows * columns <= MODERATE);
        if as_matrix.is_ok() && is_better {
            self.features = self.features.map(|it| CrossCosts::Matrix(it.into_matrix()));
            return Ok(self);
        }
        if let Some(CrossCosts::Bilinear(costs)) = self.features.as_ref().filter(|_| skews_weights)
        {
            self.features = Some(CrossCosts::Bilinear(costs.clone().reduced(self.weights(), 0.0)?));
        }
        let width = features + self.embeddings.iter().map(|it| it.basis.ncols()).max().unwrap_or(0);
        check_memory(watch, FACTORS * (rows + columns) * width as f64).map(|()| self)
    }

    /// At most `size` points of each side, spread evenly over its weight.
    pub(crate) fn subsample(
        &self,
        size: usize,
        orders: [&[usize]; 2],
        random: &mut ChaCha8Rng,
    ) -> Self {
        let [(rows, source_weights), (columns, target_weights)] = [0, 1].map(|side| {
            let weights = &self.weights[side];
            if weights.len() <= size {
                return ((0..weights.len()).collect::<Vec<_>>(), weights.clone());
            }
            let drawn = draw_by_weight(weights, orders[side].iter().copied(), size, random);
            let share = self.objective.masses[side] / drawn.len() as f64;
            drawn.chunk_by(|a, b| a == b).map(|run| (run[0], share * run.len() as f64)).unzip()
        });
        Self {
            embeddings: [self.embeddings[0].select(&rows), self.embeddings[1].select(&columns)],
            weights: [source_weights, target_weights],
            features: self.features.as_ref().map(|it| it.select([&rows, &columns])),
            objective: self.objective.clone(),
            scale: self.scale,
        }
    }

    /// The plan that is best for the gradient at `state`. `start` is the solution of a like problem.
    pub(crate) fn step(
        &self,
        state: &Moments,
        plan_error: Option<f64>,
        start: Option<&Solution>,
        watch: &Watch,
    ) -> Result<Step, Error> {
        let objective = &self.objective;
        let linear = Linear {
            weights: self.weights(),
            reg: objective.reg * state.mass,
            penalties: objective.penalties.map(|penalty| penalty * state.mass),
            scale: self.scale * state.mass,
            plan_error,
        };
        let solved = match linear.solve(self.gradient(state)?, watch.solver(), start) {
            Err(Error::OutOfRange) if state.mass < LITTLE_MASS * objective.first_mass() => {
                Err(Error::NoMass)
            }
            result => result,
        }?;
        let plan = solved
            .solution
            .plan()
            .map_err(|error| watch.check().map_or_else(Error::from, |()| error.into()))?;
        watch.count_step();
        let mut moments = self.moments(&plan, objective.is_balanced() && !self.is_small());
        if moments.mass.is_nan() || moments.mass < LEAST_MASS * objective.first_mass() {
            return Err(Error::NoMass);
        }
        moments.features = self.cost_of_features(&plan, &moments)?;
        let cost = 2.0 * objective.alpha * objective.distortion(state, &moments)
            + moments.features
            + objective.price_of_mass(state) * moments.mass;
        moments.logs[2] =
            linear.log_sum(&solved, cost, moments.mass, [moments.logs[0], moments.logs[1]]);
        let value_error = linear.log_sum_error(&solved, moments.mass) * moments.mass / state.mass;
        Ok(Step { value: objective.value(&moments), value_error, solved, plan, moments })
    }

    /// An optimal plan for other costs, whatever the penalties.
    pub(crate) fn plan_for(&self, costs: &Bilinear, watch: &Watch) -> Result<Plan, Error> {
        let linear = Linear {
            weights: self.weights(),
            reg: 0.0,
            penalties: [f64::INFINITY; 2],
            scale: 1.0,
            plan_error: None,
        };
        let solved = linear.solve(CrossCosts::Matrix(costs.to_matrix()), watch.solver(), None)?;
        solved
            .solution
            .plan()
            .map_err(|error| watch.check().map_or_else(Error::from, |()| error.into()))
    }

    fn gradient(&self, state: &Moments) -> Result<CrossCosts, Error> {
        let mut structure = if self.objective.is_balanced() || self.is_small() {
            self.gradient_of_structure(state)
        } else {
            self.gradient_as_distances(state)?
        };
        let price = self.objective.price_of_mass(state);
        structure.own_costs[0].iter_mut().for_each(|cost| *cost += price);
        Ok(match &self.features {
            Some(CrossCosts::Matrix(features)) => {
                CrossCosts::Matrix(structure.to_matrix() + features)
            }
            Some(CrossCosts::Bilinear(features)) => CrossCosts::Bilinear(structure.plus(features)),
            None if self.is_small() => CrossCosts::Matrix(structure.to_matrix()),
            None => CrossCosts::Bilinear(structure),
        })
    }

    /// `2 alpha sum_kl (A_ik - B_jl)^2 P_kl`.
    fn gradient_of_structure(&self, state: &Moments) -> Bilinear {
        let Objective { cores, alpha, .. } = &self.objective;
        let bases = self.embeddings.each_ref().map(|it| &it.basis);
        let own_costs = [0, 1].map(|side| {
            let middle = 2.0 * alpha * Core::around([&cores[side]; 2], &state.own[side]);
            inner_by_row(&(bases[side] * middle), bases[side])
        });
        let middle = 2.0 * alpha * Core::around(cores.each_ref(), &state.cross);
        Bilinear { factors: [bases[0] * middle, bases[1].clone()], own_costs }
    }

    /// The same as the squared distance that it is, between a row of `A` and one of `B` under the plan. That takes
    /// twice the axes, but leaves no terms of one point, which a small penalty would turn into huge weights.
    fn gradient_as_distances(&self, state: &Moments) -> Result<Bilinear, Error> {
        let Moments { own: [source, target], cross, .. } = state;
        let joint = faer::concat![[source, cross], [cross.transpose(), target]];
        let root = (2.0 * self.objective.alpha).sqrt() * Root::of(&joint)?.colouring;
        let parts = <[_; 2]>::from(root.split_at_row(source.nrows()));
        let points = |side: usize| {
            self.objective.cores[side].after(&self.embeddings[side].basis) * parts[side]
        };
        Ok(Bilinear::between([0, 1].map(points)))
    }

    /// Those of any plan, but for its entropy and features in a matrix. `has_weights` if its columns sum to theirs.
    pub(crate) fn moments(&self, plan: &dyn LinearOperator<f64>, has_weights: bool) -> Moments {
        let [source, target] = self.embeddings.each_ref().map(|it| &it.basis);
        let features = match &self.features {
            Some(CrossCosts::Bilinear(features)) => Some(features),
            Some(CrossCosts::Matrix(_)) | None => None,
        };
        // Each product is a pass over the plan, so one serves for everything.
        let with_features = features.map(|it| beside(target, &it.factors[1]));
        let images = apply(plan, Direction::Forward, with_features.as_ref().unwrap_or(target));
        let rows = images.col_as_slice(self.objective.cores[1].rank());
        let column_sums =
            (!has_weights).then(|| apply(plan, Direction::Transpose, &Mat::ones(rows.len(), 1)));
        let marginals =
            [rows, column_sums.as_ref().map_or(&self.weights[1][..], |it| it.col_as_slice(0))];

        let (of_structure, of_features) = images.split_at_col(target.ncols());
        let cost_of = |it: &Bilinear| {
            dot(&it.own_costs[0], marginals[0]) + dot(&it.own_costs[1], marginals[1])
                - 2.0 * inner(&it.factors[0], &of_features.to_owned())
        };
        let log_sum = |side: usize| {
            let terms = marginals[side]
                .iter()
                .zip(&self.weights[side])
                .filter(|(sum, weight)| sum.min(**weight) > 0.0);
            terms.map(|(sum, weight)| sum * (sum / weight).ln()).sum()
        };
        Moments {
            cross: source.transpose() * of_structure,
            own: [gram(source, marginals[0]), gram(target, marginals[1])],
            mass: rows.iter().sum(),
            features: features.map_or(0.0, cost_of),
            logs: [log_sum(0), log_sum(1), 0.0],
        }
    }

    fn cost_of_features(&self, plan: &Plan, moments: &Moments) -> Result<f64, Error> {
        let Some(CrossCosts::Matrix(costs)) = &self.features else { return Ok(moments.features) };
        Ok(inner(costs, &matrices::from_rows(&plan.to_dense()?, costs.ncols())))
    }
}
