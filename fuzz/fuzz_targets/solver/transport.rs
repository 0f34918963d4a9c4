//! The bounds of a solve hold the dense answer.

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use nys_sink::{
    Acceleration, Cost, Error, Method, Potentials, Precision, Sampler, Solution, Solver, WarmStart,
};

use crate::input::{Form, Problem, cloud, costs_between, number, optional};
use crate::reference::{self, Sample};
use crate::simplex;

/// That of the reference for exact transport, as a share of the largest cost.
const SIMPLEX_ERROR: f64 = 1e-10;

pub fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let method = *input.choose(Method::CHOICES)?;
    let solver = solver(input, method)?;
    // A grid in three dimensions can have millions of nodes, which only slows the search.
    let is_grid = matches!(method, Method::Grid | Method::Local);
    let dimension = *input.choose(if is_grid { &[1, 2][..] } else { &[1, 2, 3, 9] })?;
    let problem = Problem::new(input, dimension)?;
    let start = match input.int_in_range(0..=3)? {
        0 => WarmStart::Auto,
        1 => WarmStart::Cold,
        2 => {
            let mut numbers =
                |it: &Sample| (0..it.len()).map(|_| number(input)).collect::<Result<_>>();
            let [x, y] = &problem.clouds;
            Potentials::new(numbers(x)?, numbers(y)?).map_or(WarmStart::Auto, WarmStart::Potentials)
        }
        _ => {
            let other = Trial { solver: solver.clone(), problem: Problem::new(input, dimension)? };
            other.solve().as_ref().map_or(WarmStart::Auto, WarmStart::from)
        }
    };
    let trial = Trial { solver: solver.warm_start(start), problem };
    if let Ok(solution) = trial.solve() {
        trial.check(&solution);
    }
    Ok(())
}

fn solver(input: &mut Unstructured<'_>, method: Method) -> Result<Solver> {
    let mut solver = Solver::new()
        .method(method)
        .precision(*input.choose(Precision::CHOICES)?)
        .sampler(*input.choose(Sampler::CHOICES)?)
        .acceleration(*input.choose(Acceleration::CHOICES)?)
        .align(!input.arbitrary::<bool>()?)
        .max_iterations(*input.choose(&[60, 1, 3])?)
        .max_memory(1 << 26);
    solver = optional(input)?.into_iter().fold(solver, Solver::eta);
    solver = optional(input)?.into_iter().fold(solver, Solver::tolerance);
    solver = match input.int_in_range(0..=6)? {
        0 => solver.exact(true),
        3 => solver.exact(true).tolerance(0.0),
        1 => solver.unbalanced(number(input)?),
        2 => {
            let source = optional(input)?.unwrap_or(f64::INFINITY);
            solver.penalties(source, optional(input)?.unwrap_or(f64::INFINITY))
        }
        _ => solver,
    };
    if input.ratio(1, 6)? {
        solver = solver.relative_tolerance(number(input)?);
    }
    if input.ratio(1, 6)? {
        solver = solver.rank(input.int_in_range(0..=14)?);
    }
    Ok(solver.divergence(input.ratio(1, 4)?))
}

#[derive(Debug)]
struct Trial {
    solver: Solver,
    problem: Problem,
}

impl Trial {
    fn solve(&self) -> std::result::Result<Solution, Error> {
        let [x, y] = &self.problem.clouds;
        match self.problem.form {
            Form::Clouds(cost) => self.solver.clone().cost(cost).solve(&cloud(x)?, &cloud(y)?),
            Form::Dense | Form::Sparse => self.solver.solve_matrix(&self.problem.matrix()?),
        }
    }

    /// An interval around the regularised cost. It holds everything if the reference overflows.
    fn dense(&self, costs: &[f64], clouds: [&Sample; 2], solution: &Solution) -> [f64; 2] {
        let dense = reference::solve_costs(costs, clouds, solution.eta(), solution.penalties());
        let rounding =
            dense.rounding + self.problem.cost_rounding() * dense.plan.iter().sum::<f64>();
        if (dense.value + dense.gap + rounding).is_finite() {
            [dense.value - rounding, dense.value + dense.gap + rounding]
        } else {
            [f64::NEG_INFINITY, f64::INFINITY]
        }
    }

    fn dense_divergence(&self, cost: Cost, cross: [f64; 2], solution: &Solution) -> [f64; 2] {
        let [x, y] = self
            .problem
            .clouds
            .each_ref()
            .map(|it| self.dense(&costs_between(cost, it, it), [it, it], solution));
        let [a, b] = self.problem.clouds.each_ref().map(|it| it.weights.iter().sum::<f64>());
        let excess = if solution.penalties()[0].is_finite() { a - b } else { 0.0 };
        let term = excess * excess / (2.0 * solution.eta());
        [cross[0] - (x[1] + y[1]) / 2.0 + term, cross[1] - (x[0] + y[0]) / 2.0 + term]
    }

    fn check(&self, solution: &Solution) {
        let check = |what: &str, [lower, value, upper]: [f64; 3], right: [f64; 2]| {
            let is_sound =
                lower.is_finite() && upper.is_finite() && lower <= value && value <= upper;
            assert!(
                is_sound && lower <= right[1] && right[0] <= upper,
                "{what}: {right:?} beside {lower} to {upper}: {solution:?} {self:?}"
            );
        };
        let [x, y] = &self.problem.clouds;
        let value = solution.regularized_cost();
        let lower = solution.regularized_lower_bound();
        let upper = solution.regularized_upper_bound();
        let cross = self.dense(&self.problem.costs, [x, y], solution);
        check("the regularised cost", [lower, value, upper], cross);
        if let (Some(found), Form::Clouds(cost)) = (solution.divergence(), self.problem.form) {
            let right = self.dense_divergence(cost, cross, solution);
            check(
                "the divergence",
                [found.lower_bound(), found.value(), found.upper_bound()],
                right,
            );
        }
        if let Some(found) = solution.exact()
            && let Some(optimum) =
                simplex::exact_cost(&self.problem.costs, &x.shares(), &y.shares())
        {
            let slack = self.problem.cost_rounding() + SIMPLEX_ERROR * self.problem.largest_cost();
            check(
                "the exact cost",
                [found.lower_bound(), found.value(), found.upper_bound()],
                [optimum - slack, optimum + slack],
            );
            if found.is_optimal() {
                self.check_vertex(solution, optimum, slack);
            }
        }

        let moved = solution.plan().and_then(|plan| plan.barycentric_map()).unwrap_or_default();
        let is_finite = moved.into_iter().chain(solution.transport_cost()).all(f64::is_finite);
        assert!(is_finite, "{solution:?} {self:?}");
    }

    /// A plan that is called optimal has few entries, and they cost the optimum.
    fn check_vertex(&self, solution: &Solution, optimum: f64, slack: f64) {
        let [x, y] = &self.problem.clouds;
        let plan = solution.plan().and_then(|plan| plan.to_dense()).expect("a vertex has a plan");
        let entries = || plan.iter().zip(&self.problem.costs).filter(|(mass, _)| **mass != 0.0);
        let cost: f64 = entries().map(|(mass, cost)| mass * cost).sum();
        assert!(
            entries().count() < x.len() + y.len()
                && (cost - optimum).abs() <= 2.0 * slack + f64::MIN_POSITIVE,
            "the plan {plan:?} costs {cost}, not {optimum}: {self:?}"
        );
    }
}
