//! An assignment is one to one, and no other costs less.

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use nys_sink::{Assignment, Error, Solver};

use crate::input::{Form, Problem, cloud, optional};

/// That of two sums of costs, as a share of the largest.
const ROUNDING: f64 = 1e-10;

pub fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let max_cost = optional(input)?.filter(|it| it.is_finite());
    let dimension = *input.choose(&[1, 2, 9])?;
    let mut problem = Problem::new(input, dimension)?;
    problem.clouds.iter_mut().for_each(|it| it.weights.fill(1.0));
    let [rows, columns] = problem.clouds.each_ref().map(|it| it.len());
    let net_costs: Vec<f64> =
        problem.costs.iter().map(|cost| cost - max_cost.unwrap_or(0.0)).collect();
    let pairs = if max_cost.is_some() { 0 } else { rows.min(columns) };
    let least = least_cost(&net_costs, columns, 0, pairs);

    let found = match assign(&problem, max_cost) {
        Ok(found) => found,
        Err(Error::NoAssignment { .. }) if least.is_finite() => {
            panic!("refused, though {least} is possible: {max_cost:?} {problem:?}")
        }
        Err(_) => return Ok(()),
    };
    let is_distinct = |it: &[usize]| (0..it.len()).all(|place| !it[..place].contains(&it[place]));
    let places = found.rows().iter().zip(found.columns());
    let total: f64 = places.map(|(row, column)| net_costs[row * columns + column]).sum();
    let size = problem.largest_cost() + max_cost.map_or(0.0, f64::abs);
    let slack = ROUNDING * size + rows as f64 * problem.cost_rounding() + f64::MIN_POSITIVE;
    assert!(
        is_distinct(found.rows())
            && is_distinct(found.columns())
            && found.rows().len() >= pairs
            && total <= least + slack,
        "{found:?} costs {total}, not {least}: {max_cost:?} {problem:?}"
    );
    Ok(())
}

fn assign(problem: &Problem, max_cost: Option<f64>) -> std::result::Result<Assignment, Error> {
    let [x, y] = &problem.clouds;
    match problem.form {
        Form::Clouds(cost) => Solver::new().cost(cost).assignment(&cloud(x)?, &cloud(y)?, max_cost),
        Form::Dense | Form::Sparse => Solver::new().assignment_matrix(&problem.matrix()?, max_cost),
    }
}

/// By trying every choice of at least this many `pairs` from the rows of `costs`. The bits of `taken` are columns.
fn least_cost(costs: &[f64], columns: usize, taken: u32, pairs: usize) -> f64 {
    let Some((row, rest)) = costs.split_at_checked(columns) else {
        return if pairs == 0 { 0.0 } else { f64::INFINITY };
    };
    let paired = (0..columns).filter(|column| taken & (1 << column) == 0).map(|column| {
        row[column] + least_cost(rest, columns, taken | (1 << column), pairs.saturating_sub(1))
    });
    paired.fold(least_cost(rest, columns, taken, pairs), f64::min)
}
