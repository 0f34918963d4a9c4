//! The other costs, the user's own matrix, and exact transport.

use std::collections::BTreeMap;

use nys_sink::{
    Cloud, Cost, CostMatrix, Error, LinearOperator, Method, Precision, RelativeTo, Solution,
    Solver, WarmStart,
};
use rand::RngExt;

use crate::bounds::assert_holds;
use crate::random::{Random, seeded};
use crate::reference::{self, Sample};
use crate::simplex::{cost_of, exact_cost};

const BALANCED: [f64; 2] = [f64::INFINITY; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Points(Cost),
    Matrix,
    Forbidding,
}

const KINDS: [Kind; 5] = [
    Kind::Points(Cost::SquaredEuclidean),
    Kind::Points(Cost::Euclidean),
    Kind::Points(Cost::Cosine),
    Kind::Matrix,
    Kind::Forbidding,
];

fn costs_between(cost: Cost, x: &Sample, y: &Sample) -> Vec<f64> {
    // One less an inner product would lose the digits of a small cost, and even its sign.
    let length = |x: &[f64]| x.iter().map(|x| x * x).sum::<f64>().sqrt();
    let cosine = |x: &[f64], y: &[f64]| {
        x.iter().zip(y).map(|(a, b)| 0.5 * (a / length(x) - b / length(y)).powi(2)).sum::<f64>()
    };
    match cost {
        Cost::Euclidean => reference::costs(x, y).into_iter().map(f64::sqrt).collect(),
        Cost::Cosine => x.points().flat_map(|x| y.points().map(move |y| cosine(x, y))).collect(),
        _ => reference::costs(x, y),
    }
}

/// Awkward points, with ties, duplicates and unequal weights, or a matrix with the same weights.
#[derive(Debug)]
struct Trial {
    kind: Kind,
    clouds: [Sample; 2],
    costs: Vec<f64>,
    is_column_major: bool,
    /// The range of the finite costs.
    range: f64,
}

impl Trial {
    fn new(random: &mut Random) -> Self {
        let kind = random.pick(&KINDS);
        let dimension = random.pick(&[1, 2, 3, 9]);
        let mut clouds = [0; 2].map(|_| {
            let len = random.0.random_range(1..13);
            random.awkward(len, dimension)
        });
        if kind == Kind::Points(Cost::Cosine) {
            clouds.iter_mut().flat_map(|it| &mut it.coordinates).for_each(|x| *x += 0.3);
        }
        let [x, y] = &clouds;
        let costs = if let Kind::Points(cost) = kind {
            costs_between(cost, x, y)
        } else {
            let steps = random.pick(&[2, 1000]);
            let shift = random.pick(&[0.0, -0.5, -3.0, 100.0]);
            let forbidden = if kind == Kind::Forbidding { random.pick(&[0.1, 0.4]) } else { 0.0 };
            let entry = |_| {
                let cost = shift + f64::from(random.0.random_range(0..=steps)) / f64::from(steps);
                if random.0.random::<f64>() < forbidden { f64::INFINITY } else { cost }
            };
            (0..x.len() * y.len()).map(entry).collect()
        };
        let finite = || costs.iter().copied().filter(|cost| cost.is_finite());
        let range =
            (finite().fold(f64::MIN, f64::max) - finite().fold(f64::MAX, f64::min)).max(1e-2);
        Self { kind, is_column_major: random.0.random(), clouds, costs, range }
    }

    fn solve(&self, solver: Solver) -> Result<Solution, Error> {
        let [x, y] = &self.clouds;
        if let Kind::Points(cost) = self.kind {
            return solver.cost(cost).solve(&x.cloud(), &y.cloud());
        }
        let matrix = if self.is_column_major {
            let entry = |k: usize| self.costs[k % x.len() * y.len() + k / x.len()];
            CostMatrix::column_major((0..self.costs.len()).map(entry).collect(), x.len())
        } else {
            CostMatrix::new(self.costs.clone(), y.len())
        };
        solver.solve_matrix(
            &matrix?
                .with_source_weights(x.weights.clone())?
                .with_target_weights(y.weights.clone())?,
        )
    }

    fn exact_cost(&self) -> Option<f64> {
        exact_cost(&self.costs, &self.clouds[0].shares(), &self.clouds[1].shares())
    }
}

/// Runs `check` on seeded trials, and counts its answers by kind.
fn count(
    cases: u32,
    check: impl Fn(&Trial, &mut Random) -> &'static str,
) -> impl Fn(Kind, &str) -> f64 {
    let cases = seeded(cases).cases;
    let mut counts = BTreeMap::<String, usize>::new();
    for seed in 0..cases {
        let random = &mut Random::new(seed.into());
        let trial = Trial::new(random);
        let checked =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&trial, random)));
        let answer = checked.unwrap_or_else(|_| panic!("seed {seed}, {trial:?}"));
        *counts.entry(format!("{:?} {answer}", trial.kind)).or_default() += 1;
    }
    println!("{counts:#?}");
    move |kind, answer| {
        let count = counts.get(&format!("{kind:?} {answer}")).copied().unwrap_or(0);
        (count * KINDS.len()) as f64 / f64::from(cases)
    }
}

#[test]
fn the_dense_answer_is_within_the_bounds_for_every_cost() {
    let share = count(2000, |trial, random| {
        let eta = random.log_uniform(0.1, 3000.0) / trial.range;
        let soft = trial.range * random.log_uniform(0.3, 30.0);
        let penalties = random.pick(&[
            BALANCED,
            BALANCED,
            [soft, soft],
            [soft, f64::INFINITY],
            [f64::INFINITY, soft],
        ]);
        let solver = Solver::new()
            .eta(eta)
            .penalties(penalties[0], penalties[1])
            .tolerance(trial.range * random.log_uniform(1e-6, 0.1))
            .method(random.pick(&[Method::Auto, Method::Dense, Method::Streamed, Method::Sparse]))
            .precision(random.pick(&[Precision::Auto, Precision::Auto, Precision::F32]))
            .max_iterations(random.pick(&[1, 2, 5, 1000, 1000, 1000]));
        let solution = match trial.solve(solver) {
            Ok(solution) => solution,
            Err(Error::Infeasible { .. }) if trial.exact_cost().is_none() => return "infeasible",
            Err(error @ Error::Infeasible { .. }) => panic!("{error}"),
            Err(_) => return "refused",
        };
        let [x, y] = &trial.clouds;
        assert!(penalties != BALANCED || trial.exact_cost().is_some());
        let expected = reference::solve_costs(&trial.costs, [x, y], eta, penalties);
        // Mass below 1e-12 that has nowhere to go is taken off, but the reference's dual grows without end.
        let dearest =
            trial.costs.iter().copied().filter(|it| it.is_finite()).fold(f64::MIN, f64::max);
        if penalties == BALANCED
            && expected.value > dearest + (x.len() as f64).ln() / eta + trial.range
        {
            return "stranded";
        }
        assert_holds(&solution, &expected);
        match (expected.gap <= 0.1 * solution.tolerance(), solution.is_certified()) {
            (false, _) => "vague reference",
            (true, true) => "certified",
            (true, false) => "uncertified",
        }
    });
    for kind in KINDS {
        assert!(share(kind, "certified") > 0.25 && share(kind, "uncertified") > 0.05, "{kind:?}");
    }
    assert!(
        share(Kind::Forbidding, "infeasible") > 0.02 && share(Kind::Forbidding, "stranded") < 0.01
    );
}

#[test]
fn exact_intervals_hold_the_optimum_and_the_plan_costs_the_upper_bound() {
    let share = count(600, |trial, random| {
        // A method that is asked for by name keeps the simplex out.
        let method = random.pick(&[Method::Auto, Method::Dense]);
        let limit = random.pick(&[3, 100_000, 100_000, 100_000]);
        let mut solver = Solver::new().exact(true).method(method).max_iterations(limit);
        if random.0.random() {
            solver = solver.tolerance(trial.range * random.log_uniform(1e-6, 0.1));
        }
        let (solution, optimum) = match (trial.solve(solver), trial.exact_cost()) {
            (Ok(solution), Some(optimum)) => (solution, optimum),
            (Err(Error::Infeasible { .. } | Error::NoPartner { .. }), None) => return "infeasible",
            // The reference overlooks a line that is lighter than its rounding.
            (Err(Error::NoPartner { .. }), Some(_)) => return "infeasible",
            // A stored matrix that was asked for by name has nothing to fall back on.
            (Err(Error::Operator(_) | Error::Kernel(_)), _) if method == Method::Dense => {
                return "failed";
            }
            (outcome, optimum) => panic!("{outcome:?} {optimum:?}"),
        };
        let exact = solution.exact().unwrap();
        let rounding = 1e-13 * (trial.range + optimum.abs());
        assert!(
            exact.lower_bound() <= optimum + rounding && optimum <= exact.upper_bound() + rounding,
            "{exact:?} {optimum}"
        );
        assert_eq!(exact.is_optimal(), method == Method::Auto);
        assert!(!exact.is_optimal() || (exact.value() - optimum).abs() <= rounding);
        let plan = solution.plan().unwrap().to_dense().unwrap();
        let cost = cost_of(&plan, &trial.costs);
        // Large scalings round the plan's mass, and between far clouds each unit of that costs much.
        let mass_error = (plan.iter().sum::<f64>() - 1.0).abs();
        assert!(mass_error < 1e-8 || !solution.is_certified(), "{mass_error}");
        let of_mass = mass_error * optimum.abs();
        assert!(cost <= exact.upper_bound() + rounding + of_mass, "{cost} {exact:?}");
        assert!(plan.iter().all(|&mass| mass > -1e-12));
        if !solution.is_certified() {
            return if solution.iterations() == 3 { "cut short" } else { "failed" };
        }
        assert!(exact.upper_bound() - exact.lower_bound() <= solution.tolerance());
        if trial.kind != Kind::Forbidding {
            // The bound also covers the rounding of the scalings: eight resolutions of logarithms that are eta
            // times the costs, in four products, at the price of a move on each side.
            let size = trial.range + optimum.abs();
            let eta = if exact.is_optimal() { 0.0 } else { solution.eta() };
            let of_scalings = 64.0 * f64::EPSILON * eta * size * size;
            assert!(exact.upper_bound() - cost <= (0.2 * solution.tolerance()).max(of_scalings));
            let [p, q] = trial.clouds.each_ref().map(Sample::shares);
            assert!(
                plan.chunks(q.len())
                    .zip(p)
                    .all(|(row, p)| (row.iter().sum::<f64>() - p).abs() < 1e-8)
            );
            let column = |j: usize| plan.iter().skip(j).step_by(q.len()).sum::<f64>();
            assert!((0..q.len()).all(|j| (column(j) - q[j]).abs() < 1e-8));
        }
        "certified"
    });
    for kind in KINDS {
        assert!(share(kind, "certified") > 0.25 && share(kind, "failed") < 0.02, "{kind:?}");
    }
}

#[test]
fn a_plan_whose_scalings_have_no_digits_left_is_never_the_result() {
    let entries = vec![-0.5, 0.0, 0.0, 0.5, -0.5, -0.5, 0.0, 0.0, 0.0, 0.0, 0.5, -0.5];
    let rows = [0.2, 0.2, 0.2, 0.4];
    let matrix = CostMatrix::new(entries, 3).unwrap().with_source_weights(rows.to_vec()).unwrap();
    let matrix = matrix.with_target_weights(vec![1.0, 2e-22, 5e-28]).unwrap();
    let solution = Solver::new().exact(true).method(Method::Dense).solve_matrix(&matrix).unwrap();
    let plan = solution.plan().unwrap().to_dense().unwrap();
    assert!(plan.chunks(3).zip(rows).all(|(row, mass)| (row[0] - mass).abs() < 1e-8), "{plan:?}");
}

#[test]
fn an_unrounded_plan_costs_no_more_than_the_upper_bound() {
    let entries = vec![0.45, f64::INFINITY, 0.202, 0.92, 0.143, 0.678];
    let matrix = CostMatrix::new(entries.clone(), 2).unwrap();
    let matrix = matrix.with_target_weights(vec![1.0, 1e-6]).unwrap();
    for tolerance in [1e-2, 1e-3, 1e-4] {
        let solver = Solver::new().exact(true).method(Method::Dense).tolerance(tolerance);
        let solution = solver.solve_matrix(&matrix).unwrap();
        let plan = solution.plan().unwrap().to_dense().unwrap();
        assert!(cost_of(&plan, &entries) <= solution.exact().unwrap().upper_bound());
    }
}

#[test]
fn plans_maps_and_gradients_of_the_other_costs_are_the_references() {
    let random = &mut Random::new(2);
    let x = random.mild(9, 3, 0.1);
    let mut y = random.mild(12, 3, 0.2);
    // Two points coincide, where the Euclidean cost has no gradient of its own.
    y.coordinates[33..].copy_from_slice(&x.coordinates[24..]);
    for cost in [Cost::Euclidean, Cost::Cosine] {
        for penalties in [BALANCED, [0.7; 2]] {
            let solve = |x: &Sample, y: &Sample| {
                reference::solve_costs(&costs_between(cost, x, y), [x, y], 8.0, penalties)
            };
            let solver = Solver::new().cost(cost).eta(8.0).penalties(penalties[0], penalties[1]);
            let solution =
                solver.tolerance(1e-8).divergence(true).solve(&x.cloud(), &y.cloud()).unwrap();
            let expected = solve(&x, &y).plan;
            let plan = solution.plan().unwrap();
            assert!(
                plan.to_dense().unwrap().iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-8)
            );
            let image = y.points().zip(&expected).map(|(y, mass)| mass * y[1]).sum::<f64>()
                / expected[..12].iter().sum::<f64>();
            for map in [plan.barycentric_map(), plan.map_points(x.cloud().points())] {
                assert!((map.unwrap()[1] - image).abs() < 1e-8);
            }

            let of_cost = solution.gradients().unwrap();
            let of_divergence = solution.divergence().unwrap().gradients().unwrap();
            for entry in [0, 13, 25] {
                let values = |step: f64| {
                    let mut x = x.clone();
                    x.coordinates[entry] += step;
                    let cross = solve(&x, &y).value;
                    [cross, cross - 0.5 * solve(&x, &x).value]
                };
                for (kind, found) in [&of_cost, &of_divergence].into_iter().enumerate() {
                    let slope = (values(1e-6)[kind] - values(-1e-6)[kind]) / 2e-6;
                    assert!(
                        (found.source_coordinates()[entry] - slope).abs() < 1e-6,
                        "{cost:?} {entry}"
                    );
                }
            }
        }
    }
}

#[test]
fn large_problems_agree_between_methods_and_with_their_matrix() {
    let random = &mut Random::new(6);
    let x = random.mild(900, 3, 0.0);
    let y = random.mild(700, 3, 0.1);
    let narrow = costs_between(Cost::Euclidean, &x, &y).iter().map(|&cost| cost as f32).collect();
    let matrix =
        CostMatrix::new(narrow, 700).unwrap().with_source_weights(x.weights.clone()).unwrap();
    let matrix = matrix.with_target_weights(y.weights.clone()).unwrap();
    let mut intervals = Vec::new();
    for method in [Method::Dense, Method::Streamed, Method::Sparse] {
        for solver in
            [Solver::new().reg(0.01).relative_to(RelativeTo::Max), Solver::new().exact(true)]
        {
            let solver = solver.method(method).tolerance(1e-3);
            let of_points =
                solver.clone().cost(Cost::Euclidean).solve(&x.cloud(), &y.cloud()).unwrap();
            let of_matrix = solver.solve_matrix(&matrix).unwrap();
            assert!(
                of_points.is_certified() && of_matrix.is_certified(),
                "{of_points:?} {of_matrix:?}"
            );
            for solution in [&of_points, &of_matrix] {
                let bounds = solution.exact().map(|it| [it.lower_bound(), it.upper_bound()]);
                intervals.push(bounds.unwrap_or([solution.lower_bound(), solution.upper_bound()]));
            }
        }
    }
    // The exact cost is positive, and the Sinkhorn distance far below it.
    for (index, [lower, _]) in intervals.iter().enumerate() {
        let alike =
            intervals.iter().enumerate().filter(|(other, _)| other % 4 / 2 == index % 4 / 2);
        assert!(alike.into_iter().all(|(_, [_, upper])| *lower <= upper + 1e-7));
    }
}

#[test]
fn huge_costs_are_as_good_as_forbidden_and_padding_changes_nothing() {
    for huge in [f64::INFINITY, 1e9, 1e30, f64::MAX] {
        let entries = vec![1.0, 2.0, huge, 3.0, 1.5, huge, huge, huge, 0.5, 1e300, -1e300, huge];
        let matrix = CostMatrix::new(entries, 3)
            .unwrap()
            .with_source_weights(vec![1.0, 1.0, 1.0, 0.0])
            .unwrap();
        let solution = Solver::new().eta(50.0).solve_matrix(&matrix).unwrap();
        assert!(solution.is_certified() && solution.tolerance() < 0.01, "{huge}: {solution:?}");
        assert!((solution.transport_cost().unwrap() - 1.0).abs() < 1e-2);
        let plan = solution.plan().unwrap();
        assert_eq!((plan.rows(), plan.to_dense().unwrap()[2]), (4, 0.0));
        assert_eq!(plan.best_matches(1).unwrap().indices(), [0, 1, 2, 1]);
        assert_eq!(plan.row(0).unwrap()[2], 0.0);
        assert!(solution.gradients().unwrap().source_coordinates().is_empty());
        assert!(matches!(plan.barycentric_map(), Err(Error::NoPoints)));
    }
}

#[test]
fn a_problem_that_is_only_just_feasible_is_solved() {
    // The only plan is the diagonal, which no finite potentials give.
    let entry = |k: usize| if k % 20 >= k / 20 { (k % 7) as f64 } else { f64::INFINITY };
    let matrix = CostMatrix::new((0..400).map(entry).collect(), 20).unwrap();
    let solution = Solver::new().eta(1.0).solve_matrix(&matrix).unwrap();
    assert!(solution.is_certified(), "{solution:?}");
    assert!((solution.regularized_cost() - 20f64.ln()).abs() <= solution.tolerance());
}

#[test]
fn bad_costs_are_refused_with_their_place() {
    let refused = CostMatrix::column_major(vec![0.0, 1.0, 2.0, 3.0, f32::NAN, 5.0], 3);
    assert!(matches!(refused, Err(Error::InvalidCost { row: 1, column: 1, .. })));
    assert!(
        CostMatrix::new(vec![f64::NEG_INFINITY], 1).is_err()
            && CostMatrix::new(vec![0.0; 5], 2).is_err()
    );
    let solve =
        |entries: Vec<f64>| Solver::new().solve_matrix(&CostMatrix::new(entries, 3).unwrap());
    let no = f64::INFINITY;
    assert!(matches!(
        solve(vec![0.0, no, 1.0]),
        Err(Error::NoPartner { line: "column", index: 1, .. })
    ));
    assert!(matches!(solve(vec![0.0, no, no, 1.0, 1.0, 1.0]), Err(Error::Infeasible { .. })));

    let cloud = Cloud::new(vec![1.0, 2.0, 0.0, 0.0], 2).unwrap();
    let cosine = Solver::new().cost(Cost::Cosine);
    assert!(matches!(cosine.solve(&cloud, &cloud), Err(Error::ZeroVector { row: 1, .. })));
    let padded = cloud.clone().with_weights(vec![1.0, 0.0]).unwrap();
    let solution = cosine.solve(&padded, &padded).unwrap();
    assert!(solution.gradients().unwrap().source_coordinates().iter().all(|x| x.abs() < 1e-12));
    assert!(solution.plan().unwrap().map_points(cloud.points()).is_err());
    let exact = || Solver::new().exact(true);
    for solver in
        [Solver::new().cost(Cost::Euclidean).rank(5), exact().eta(1.0), exact().unbalanced(1.0)]
    {
        assert!(matches!(solver.solve(&cloud, &cloud), Err(Error::ConflictingSettings { .. })));
    }
}

#[test]
fn a_large_stored_matrix_takes_fewer_iterations_from_its_subsample() {
    let random = &mut Random::new(8);
    let x = random.mild(1700, 3, 0.0);
    let y = random.mild(1600, 3, 0.5);
    let matrix = CostMatrix::new(costs_between(Cost::SquaredEuclidean, &x, &y), 1600).unwrap();
    let solver = Solver::new().reg(0.01).relative_to(RelativeTo::Max).method(Method::Dense);
    let warm = solver.solve_matrix(&matrix).unwrap();
    let cold = solver.warm_start(WarmStart::Cold).solve_matrix(&matrix).unwrap();
    assert!(warm.is_certified() && cold.is_certified());
    assert!(warm.lower_bound() <= cold.upper_bound() && cold.lower_bound() <= warm.upper_bound());
    assert!(warm.iterations() < cold.iterations(), "{warm:?} {cold:?}");
}
