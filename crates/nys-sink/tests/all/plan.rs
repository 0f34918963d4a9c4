use nys_sink::{
    Cloud, CostMatrix, Direction, Error, LinearOperator, Method, Solution, Solver, WarmStart,
};

use crate::random::Random;
use crate::reference::{self, Sample, costs};

const ETA: f64 = 6.0;

fn close(found: &[f64], expected: &[f64], slack: f64) -> bool {
    found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= slack)
}

/// Calls `check` with the reference plan, for every operator, with either cloud the larger, with
/// zero weights in both, balanced and not.
fn for_every_kind(check: impl Fn(&Sample, &Sample, &Solution, &[f64])) {
    let random = &mut Random::new(11);
    let mut first = random.mild(23, 2, 10.0);
    let mut second = random.mild(14, 2, 10.3);
    (first.weights[0], first.weights[9], second.weights[4]) = (0.0, 0.0, 0.0);
    for (x, y) in [(&first, &second), (&second, &first)] {
        for penalty in [None, Some(0.5)] {
            let expected = reference::solve(x, y, ETA, penalty).plan;
            for method in
                [Method::Dense, Method::Streamed, Method::Grid, Method::Nystrom, Method::Taylor]
            {
                let solver =
                    Solver::new().eta(ETA).tolerance(1e-8).marginal_tolerance(1e-9).method(method);
                let solver = penalty.map_or(solver.clone(), |penalty| solver.unbalanced(penalty));
                check(x, y, &solver.solve(&x.cloud(), &y.cloud()).unwrap(), &expected);
            }
        }
    }
}

#[test]
fn the_plans_entries_rows_and_products_are_the_references() {
    for_every_kind(|x, y, solution, expected| {
        let plan = solution.plan().unwrap();
        let n = x.len();
        let m = y.len();
        assert!(close(&plan.to_dense().unwrap(), expected, 1e-7), "{solution:?}");
        assert!((0..n).all(|row| close(&plan.row(row).unwrap(), &expected[row * m..][..m], 1e-7)));
        let mut there = vec![f64::NAN; 2 * n];
        let mut back = vec![f64::NAN; 2 * m];
        plan.apply_matrix(Direction::Forward, &y.coordinates, 2, &mut there);
        plan.apply_matrix(Direction::Transpose, &x.coordinates, 2, &mut back);
        let forward =
            |k: usize| (0..m).map(|j| expected[k / 2 * m + j] * y.coordinates[2 * j + k % 2]).sum();
        let backward =
            |k: usize| (0..n).map(|i| expected[i * m + k / 2] * x.coordinates[2 * i + k % 2]).sum();
        assert!(close(&there, &(0..2 * n).map(forward).collect::<Vec<_>>(), 1e-5));
        assert!(close(&back, &(0..2 * m).map(backward).collect::<Vec<_>>(), 1e-5));
        assert!((solution.mass().unwrap() - expected.iter().sum::<f64>()).abs() < 1e-6);
    });
}

#[test]
fn the_best_matches_are_each_rows_largest_entries() {
    for_every_kind(|x, y, solution, expected| {
        let plan = solution.plan().unwrap();
        let m = y.len();
        let matches = plan.best_matches(3).unwrap();
        for row in (0..x.len()).filter(|&row| x.weights[row] > 0.0) {
            let mut order: Vec<usize> = (0..m).collect();
            order.sort_by(|&a, &b| expected[row * m + b].total_cmp(&expected[row * m + a]));
            assert_eq!(matches.indices()[3 * row..][..3], order[..3]);
            assert!((matches.masses()[3 * row + 1] - expected[row * m + order[1]]).abs() < 1e-7);
        }
        assert_eq!(
            plan.best_matches(1000).unwrap().count(),
            y.weights.iter().filter(|&&weight| weight > 0.0).count()
        );
    });
}

#[test]
fn the_potentials_give_the_plan_and_the_map_of_every_point() {
    for_every_kind(|x, y, solution, expected| {
        let potentials = solution.potentials().unwrap();
        let plan = solution.plan().unwrap();
        let cost = costs(x, y);
        let m = y.len();
        let balanced = solution.mass() == Some(1.0);
        let (p, q) = if balanced {
            (x.shares(), y.shares())
        } else {
            (x.weights.clone(), y.weights.clone())
        };
        let density = |k: usize| {
            q[k % m]
                * (ETA * (potentials.source()[k / m] + potentials.target()[k % m] - cost[k])).exp()
        };
        assert!(close(
            &(0..cost.len()).map(|k| p[k / m] * density(k)).collect::<Vec<_>>(),
            expected,
            1e-7
        ));

        let total = |row: usize| (0..m).map(|j| density(row * m + j)).sum::<f64>();
        let image = |k: usize| {
            (0..m).map(|j| density(k / 2 * m + j) * y.coordinates[2 * j + k % 2]).sum::<f64>()
                / total(k / 2)
        };
        let images: Vec<f64> = (0..2 * x.len()).map(image).collect();
        assert!(close(&plan.barycentric_map().unwrap(), &images, 1e-6));
        assert!(close(&plan.map_points(x.cloud().points()).unwrap(), &images, 1e-6));
        let quarter: Vec<f64> =
            x.coordinates.iter().zip(&images).map(|(x, image)| 0.75 * x + 0.25 * image).collect();
        assert!(close(&plan.interpolate(0.25).unwrap(), &quarter, 1e-6));
        if balanced {
            assert!(
                (0..x.len()).all(|row| (total(row) - 1.0).abs() < 1e-6),
                "points of zero weight have their potentials too"
            );
            let mean: f64 = p.iter().zip(potentials.source()).map(|(p, f)| p * f).sum();
            assert!((2.0 * mean - solution.regularized_cost()).abs() < 1e-7);
        }
    });
}

#[test]
fn marginals_are_exact_long_before_convergence() {
    let random = &mut Random::new(2);
    let x = random.mild(40, 3, 0.0);
    let y = random.mild(60, 3, 0.0);
    for method in [
        Method::Dense,
        Method::Streamed,
        Method::Grid,
        Method::Nystrom,
        Method::Local,
        Method::Truncated,
    ] {
        let solution = Solver::new()
            .eta(30.0)
            .tolerance(1e-9)
            .method(method)
            .max_iterations(1)
            .solve(&x.cloud(), &y.cloud())
            .unwrap();
        let plan = solution.plan().unwrap();
        let mut rows = vec![0.0; 40];
        let mut columns = vec![0.0; 60];
        plan.apply(&[1.0; 60], &mut rows);
        plan.apply_transpose(&[1.0; 40], &mut columns);
        assert!(solution.marginal_error().unwrap() > 0.05);
        assert!(
            close(&rows, &x.shares(), 1e-11) && close(&columns, &y.shares(), 1e-11),
            "{method}"
        );
    }
}

#[test]
fn a_solutions_potentials_start_the_same_problem_at_its_end() {
    let random = &mut Random::new(3);
    let mut first = random.mild(80, 2, 0.0);
    let second = random.mild(50, 2, 3.0);
    first.weights[5] = 0.0;
    for (x, y) in [(first.cloud(), second.cloud()), (second.cloud(), first.cloud())] {
        let cold = Solver::new().eta(200.0).tolerance(1e-8).solve(&x, &y).unwrap();
        let solver = Solver::new()
            .eta(200.0)
            .tolerance(1e-6)
            .warm_start(WarmStart::Potentials(cold.potentials().unwrap()));
        assert!(cold.iterations() > 20 && solver.solve(&x, &y).unwrap().iterations() == 1);
        assert!(matches!(solver.solve(&y, &x), Err(Error::WrongLength { .. })));
    }
}

#[test]
fn bad_requests_of_a_plan_are_typed_errors() {
    let cloud = Random::new(1).mild(2000, 2, 0.0).cloud();
    let plan = Solver::new()
        .eta(1.0)
        .max_memory(20_000_000)
        .solve(&cloud, &cloud)
        .unwrap()
        .plan()
        .unwrap();
    assert!(matches!(plan.to_dense(), Err(Error::Kernel(kernel_exact::Error::OverBudget { .. }))));
    assert!(matches!(
        plan.best_matches(2000),
        Err(Error::Kernel(kernel_exact::Error::OverBudget { .. }))
    ));
    assert!(matches!(plan.best_matches(0), Err(Error::InvalidSetting { .. })));
    assert!(matches!(plan.row(2000), Err(Error::InvalidSetting { .. })));
    assert!(matches!(plan.interpolate(f64::NAN), Err(Error::InvalidSetting { .. })));
    assert!(matches!(
        plan.map_points(Cloud::new(vec![0.0], 1).unwrap().points()),
        Err(Error::DimensionMismatch { .. })
    ));
}

#[test]
fn a_plan_that_rounding_would_spoil_is_refused() {
    let mut random = Random::new(3);
    let [x, y] = [0.0, 0.5].map(|shift| random.mild(5, 2, shift));
    let matrix = CostMatrix::new(costs(&x, &y), 5).unwrap();
    for decades in 8..24 {
        let solver = Solver::new().eta(10f64.powi(decades)).tolerance(1e-3).max_iterations(2000);
        let solution = solver.solve_matrix(&matrix).unwrap();
        match solution.plan().and_then(|plan| plan.to_dense()) {
            Ok(plan) => assert!((plan.iter().sum::<f64>() - 1.0).abs() < 0.01, "{decades}"),
            Err(error) => assert!(decades > 12 && matches!(error, Error::PlanTooSharp)),
        }
        assert!(solution.potentials().is_ok());
    }
}

#[test]
fn a_point_too_light_for_a_low_rank_kernel_is_still_mapped_right() {
    let random = &mut Random::new(4);
    let mut x = random.mild(200, 2, 0.0);
    let y = random.mild(100, 2, 0.0);
    (x.coordinates[0], x.coordinates[1], x.weights[0]) = (1.7, 1.7, 1e-25);
    let solver = Solver::new().eta(12.0).tolerance(1e-5);
    let [exact, low_rank] = [Method::Streamed, Method::Nystrom]
        .map(|method| solver.clone().method(method).solve(&x.cloud(), &y.cloud()).unwrap());
    let [exact_map, low_rank_map] =
        [&exact, &low_rank].map(|solution| solution.plan().unwrap().barycentric_map().unwrap());
    assert!(close(&low_rank_map, &exact_map, 1e-3));
    assert!(close(
        low_rank.potentials().unwrap().source(),
        exact.potentials().unwrap().source(),
        1e-3
    ));
}
