use nys_sink::{Cloud, Error, Method, Precision, Solver};

use crate::random::Random;

fn line(coordinates: &[f64]) -> Cloud {
    Cloud::new(coordinates.to_vec(), 1).unwrap()
}

#[test]
fn bad_clouds_are_typed_errors() {
    use kernel_exact::Error as Points;
    assert!(matches!(Cloud::new(Vec::<f64>::new(), 2), Err(Error::Kernel(Points::Empty))));
    assert!(matches!(Cloud::new(vec![0.0; 3], 2), Err(Error::Kernel(Points::Ragged { .. }))));
    for bad in [f64::NAN, f64::INFINITY, -1e200] {
        let outcome = Cloud::new(vec![0.0, 0.0, 0.0, bad], 2);
        assert!(matches!(
            outcome,
            Err(Error::Kernel(Points::InvalidCoordinate { row: 1, column: 1, .. }))
        ));
    }
    assert!(Cloud::new(vec![f32::INFINITY], 1).is_err());
    let cloud = line(&[0.0, 1.0]);
    assert!(matches!(
        cloud.clone().with_weights(vec![1.0]),
        Err(Error::WrongLength { found: 1, points: 2, .. })
    ));
    assert!(matches!(
        cloud.clone().with_weights(vec![1.0, -1.0]),
        Err(Error::Operator(linear_operator::Error::InvalidWeight { index: 1, .. }))
    ));
    assert!(matches!(
        cloud.clone().with_weights(vec![0.0; 2]),
        Err(Error::Operator(linear_operator::Error::ZeroWeights))
    ));
    assert!(matches!(
        Solver::new().solve(&cloud, &Cloud::new(vec![0.0; 2], 2).unwrap()),
        Err(Error::DimensionMismatch { .. })
    ));
}

#[test]
fn bad_settings_are_typed_errors() {
    let cloud = line(&[0.0, 1.0]);
    for value in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        for set in [
            Solver::eta,
            Solver::reg,
            Solver::blur,
            Solver::tolerance,
            Solver::marginal_tolerance,
            Solver::unbalanced,
        ] {
            assert!(matches!(
                set(Solver::new(), value).solve(&cloud, &cloud),
                Err(Error::InvalidSetting { .. })
            ));
        }
    }
    assert!(matches!(
        Solver::new().rank(0).solve(&cloud, &cloud),
        Err(Error::InvalidSetting { .. })
    ));
    for solver in [
        Solver::new().rank(2).method(Method::Dense),
        Solver::new().method(Method::Custom),
        Solver::new().method(Method::Paper).unbalanced(1.0),
    ] {
        assert!(matches!(solver.solve(&cloud, &cloud), Err(Error::ConflictingSettings { .. })));
    }
    for (tolerance, precision) in [(1e-9, Precision::F32), (1e-18, Precision::Auto)] {
        assert!(matches!(
            Solver::new().tolerance(tolerance).precision(precision).solve(&cloud, &cloud),
            Err(Error::ToleranceOutOfReach { .. })
        ));
    }
}

#[test]
fn the_default_tolerance_gives_way_to_distance_but_not_to_a_vanishing_eta() {
    let here = line(&[0.0, 1.0]);
    let far = line(&[1e7, 1e7 + 1.0]);
    assert!(Solver::new().solve(&here, &far).unwrap().is_certified());
    assert!(matches!(
        Solver::new().eta(1e-30).solve(&here, &here),
        Err(Error::ToleranceOutOfReach { .. })
    ));
}

#[test]
fn single_points_duplicates_and_a_rank_above_the_size_just_work() {
    let here = line(&[0.1; 7]);
    let there = line(&[3.1]);
    let mut solvers: Vec<Solver> =
        Method::CHOICES.iter().map(|&method| Solver::new().method(method).eta(0.5)).collect();
    solvers.extend([
        Solver::new(),
        Solver::new().rank(usize::MAX),
        Solver::new().rank(1000).method(Method::Taylor),
    ]);
    for (solver, (target, expected)) in
        solvers.iter().flat_map(|solver| [(solver, (&there, 9.0)), (solver, (&here, 0.0))])
    {
        let solution = solver.solve(&here, target).unwrap();
        assert!(
            solution.is_certified() && (solution.regularized_cost() - expected).abs() < 1e-6,
            "{solution:?}"
        );
    }
}

#[test]
fn values_scale_with_the_square_of_the_unit() {
    let random = &mut Random::new(8);
    let x = random.mild(30, 3, 0.0);
    let y = random.mild(20, 3, 1.0);
    let solve = |unit: f64, method| {
        let [x, y] = [&x, &y].map(|cloud| {
            Cloud::new(cloud.coordinates.iter().map(|x| x * unit).collect(), 3).unwrap()
        });
        let solution = Solver::new().method(method).solve(&x, &y).unwrap();
        assert!(solution.is_certified(), "{solution:?}");
        solution.regularized_cost() / (unit * unit)
    };
    for method in [Method::Dense, Method::Streamed, Method::Grid, Method::Nystrom] {
        assert!(
            [1e-90, 1e90]
                .iter()
                .all(|&unit| (solve(unit, method) - solve(1.0, method)).abs() < 1e-4)
        );
    }
}

#[test]
fn the_defaults_and_the_other_libraries_conventions_are_as_documented() {
    let x = line(&[0.0, 2.0]);
    let y = line(&[5.0, 9.0]);
    let solution = Solver::new().solve(&x, &y).unwrap();
    assert!((solution.eta() - 4.0).abs() < 1e-14 && (solution.tolerance() - 5e-3).abs() < 1e-17);
    assert_eq!(Solver::new().reg(0.25).solve(&x, &y).unwrap().eta(), 4.0);
    assert_eq!(Solver::new().blur(0.25).solve(&x, &y).unwrap().eta(), 8.0);
    assert_eq!(
        Cloud::new(vec![1.0, 5.0, 5.0, 7.0], 2).unwrap().normalized().points().to_vec(),
        [-0.5, -0.25, 0.5, 0.25]
    );
}

#[test]
fn a_penalty_too_small_to_keep_its_digits_is_refused() {
    let heavy = line(&[0.0]).with_weights(vec![39936.0]).unwrap();
    let solve = |penalty| Solver::new().eta(20.0).unbalanced(penalty).solve(&heavy, &heavy);
    assert!(matches!(solve(4e-322), Err(Error::InvalidSetting { .. })));
    // Its value is next to nothing: the independent plan is free.
    let solution = solve(1e-280).unwrap();
    assert!(
        solution.regularized_lower_bound() < 1e-200 && solution.regularized_upper_bound() > 0.0
    );
}

#[test]
fn a_weight_of_next_to_nothing_under_a_penalty_can_take_all_the_mass() {
    for weight in [1e-299f64, 1e-305, 1.9e-319] {
        let target = line(&[3.0]).with_weights(vec![weight]).unwrap();
        let solver = Solver::new().eta(1.0).penalties(f64::INFINITY, 0.5);
        let solution = solver.solve(&line(&[0.0]), &target).unwrap();
        // The cost, and the same divergence for the penalty and for the regularisation.
        let right = 9.0 + 1.5 * (-weight.ln() - 1.0);
        assert!(
            (solution.regularized_lower_bound()..=solution.regularized_upper_bound())
                .contains(&right),
            "{solution:?}"
        );
    }
}
