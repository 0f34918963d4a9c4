//! Problems that are built to use up one term of the bounds, which random ones leave slack.

use linear_operator::{Accuracy, LinearOperator, Matrix};
use nys_sink::{CostMatrix, OperatorRequest, Solver, WarmStart};

use crate::bounds::{assert_holds, bounds};
use crate::reference::{self, Sample};
use crate::simplex;

/// Solves so closely that the bounds are hardly wider than the shrinking makes them.
fn check_shrunken(x: &Sample, y: &Sample, penalty: Option<f64>, shown: &str) {
    let eta = 1e3;
    let solver = Solver::new().eta(eta).tolerance(1e-3).marginal_tolerance(1e-11);
    let solver = penalty.map_or(solver.clone(), |penalty| solver.unbalanced(penalty));
    let solution = solver.solve(&x.cloud(), &y.cloud()).unwrap();
    assert!(format!("{solution:?}").contains(shown), "{solution:?}");
    assert_holds(&solution, &reference::solve(x, y, eta, penalty));
}

/// Three points along a line, at these heights above it.
fn near_line(heights: [f64; 3], shift: f64) -> Sample {
    let point = |(place, height)| [f64::from(place) + shift, height];
    Sample { coordinates: (0..3).zip(heights).flat_map(point).collect(), weights: vec![1.0; 3] }
}

#[test]
fn dropped_axes_may_agree_or_disagree_at_every_point() {
    let heights = [1e-3, -2e-3, 1e-3];
    for sign in [1.0, -1.0] {
        let y = near_line(heights.map(|height| sign * height), 0.1);
        check_shrunken(&near_line(heights, 0.0), &y, None, "dimension: 1");
    }
}

#[test]
fn a_dropped_axis_may_separate_unbalanced_clouds() {
    let [x, y] = [5e-7, -5e-7].map(|height| near_line([height; 3], 0.0));
    check_shrunken(&x, &y, Some(0.01), "dimension: 1");
}

#[test]
fn a_point_that_is_set_aside_may_have_the_largest_cost() {
    let x = Sample { coordinates: vec![0.0, 1.0], weights: vec![1.0, 1e-8] };
    let y = Sample { coordinates: vec![0.0], weights: vec![1.0] };
    check_shrunken(&x, &y, None, "points: 2");
}

/// Holds the product and the dense reference alike to a known value.
fn check_known([x, y]: [&Sample; 2], eta: f64, penalties: [f64; 2], truth: f64) {
    let solver = Solver::new().eta(eta).penalties(penalties[0], penalties[1]).max_iterations(3);
    let (lower, upper) = bounds(&solver.solve(&x.cloud(), &y.cloud()).unwrap());
    assert!(lower <= truth && truth <= upper, "{lower} to {upper}");
    assert!(reference::solve_penalized(x, y, eta, penalties).is_within(truth, truth));
}

/// The potentials are 1e11 times `1 / eta`, so their rounding shows in the plan.
#[test]
fn penalties_may_dwarf_the_costs() {
    let x =
        Sample { coordinates: vec![-0.00555419921875, 0.0, 0.0, 0.0, 0.0], weights: vec![1.0; 5] };
    let y = Sample { coordinates: vec![0.0], weights: vec![1.0] };
    // One target gives a closed form, which was evaluated to 60 digits.
    check_known([&x, &y], 4051978.263494744, [2850816.0, 47104.0], 185723.6445106671);
}

#[test]
fn an_exact_side_may_dwarf_the_other_sides_mass() {
    let x = Sample { coordinates: vec![0.0; 3], weights: vec![1.0; 3] };
    let y = Sample { coordinates: vec![0.0; 4], weights: vec![4e-6; 4] };
    let eta = 2.0;
    let penalty = 512.0;
    // With no costs, the plan spreads the source's mass of 3 evenly.
    let divergence_from = |mass: f64| 3.0 * (3.0 / mass).ln() - 3.0 + mass;
    let truth = penalty * divergence_from(16e-6) + divergence_from(3.0 * 16e-6) / eta;
    check_known([&x, &y], eta, [f64::INFINITY, penalty], truth);
}

/// A kernel of one entry, 1, which leaves out a half.
struct Omitting(Matrix<f64>);

impl LinearOperator<f64> for Omitting {
    fn rows(&self) -> usize {
        1
    }

    fn columns(&self) -> usize {
        1
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        self.0.apply(input, output);
    }

    fn apply_transpose(&self, input: &[f64], output: &mut [f64]) {
        self.0.apply_transpose(input, output);
    }

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        Some(Accuracy::new().with_product(1e-14).with_omission(1.0, &[0.0]))
    }
}

#[test]
fn an_operator_may_omit_all_that_it_declares() {
    let point = Sample { coordinates: vec![0.0], weights: vec![1.0] };
    for solver in [Solver::new(), Solver::new().unbalanced(1.0)] {
        let build = |_: &OperatorRequest<'_>| Ok(Omitting(Matrix::from_fn(1, 1, |_, _| 0.5)));
        let solver = solver.eta(1.0).max_iterations(100);
        let (lower, _) = bounds(&solver.solve_with(&point.cloud(), &point.cloud(), build).unwrap());
        assert!(lower <= 1e-14, "{lower}");
    }
}

const LINKS: usize = 11;
const SHIFTED: f64 = 0.05;

/// Each row keeps its mass for nothing, or passes it on by one column at a cost of 1. The first has
/// some to spare, which only the last column wants. `extra` gives further entries.
fn chain(extra: &[(usize, usize, f64)]) -> CostMatrix {
    let len = LINKS + 1;
    let mut entries = vec![f64::INFINITY; len * len];
    (0..len).for_each(|row| entries[row * len + row] = 0.0);
    (0..LINKS).for_each(|row| entries[row * len + row + 1] = 1.0);
    extra.iter().for_each(|&(row, column, cost)| entries[row * len + column] = cost);
    let weights = |heavy: usize| {
        let mut weights = vec![(1.0 - SHIFTED) / len as f64; len];
        weights[heavy] += SHIFTED;
        weights
    };
    let matrix = CostMatrix::new(entries, len).unwrap();
    matrix.with_source_weights(weights(0)).unwrap().with_target_weights(weights(LINKS)).unwrap()
}

#[test]
fn the_upper_bound_pays_for_every_step_around_forbidden_pairs() {
    let solver = Solver::new().eta(1e4).warm_start(WarmStart::Cold).max_iterations(1);
    let (_, upper) = bounds(&solver.solve_matrix(&chain(&[])).unwrap());
    assert!(upper >= SHIFTED * LINKS as f64, "{upper}");
}

#[test]
fn a_cost_that_is_huge_beside_the_smallest_is_used_where_it_pays() {
    let matrix = chain(&[(1, 0, 1.5e-6), (0, LINKS, 2.0)]);
    let solution = Solver::new().eta(1e3).solve_matrix(&matrix).unwrap();
    assert!((solution.transport_cost().unwrap() - 2.0 * SHIFTED).abs() < 1e-2, "{solution:?}");
}

#[test]
fn the_exact_reference_ends_where_tiny_costs_make_a_cycle() {
    let unit = 4e-15;
    let costs = [1.0, 3.0 * unit, unit, 0.0, 5.0 * unit, unit];
    let p = [2.0, 3.0, 1.0].map(|weight| weight / 6.0);
    let q = [2.0, 4.0].map(|weight| weight / 6.0);
    let found = simplex::exact_cost(&costs, &p, &q).unwrap();
    assert!((found / unit - 1.5).abs() < 1e-9, "{found}");
}
