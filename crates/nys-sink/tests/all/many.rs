//! Matrices and batches, against single solves, which the other tests hold to the dense reference.

use std::ops::ControlFlow;
use std::time::Duration;

use nys_sink::{Cloud, Cost, Error, Pairwise, Quantity, RelativeTo, Solver, StopReason};

use crate::random::Random;

fn clouds(seed: u64, sizes: &[usize]) -> Vec<Cloud> {
    let mut random = Random::new(seed);
    let cloud = |(k, &len): (usize, &usize)| random.mild(len, 3, 0.2 * k as f64 + 0.1).cloud();
    sizes.iter().enumerate().map(cloud).collect()
}

fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// From a solve of its own, a hundred times tighter.
fn truth(solver: &Solver, matrix: &Pairwise, quantity: Quantity, x: &Cloud, y: &Cloud) -> f64 {
    let solver = solver.clone().tolerance(0.01 * matrix.tolerance());
    let Some(eta) = matrix.eta() else {
        return solver.exact(true).solve(x, y).unwrap().exact().unwrap().value();
    };
    let solution =
        solver.eta(eta).divergence(quantity == Quantity::Divergence).solve(x, y).unwrap();
    match quantity {
        Quantity::Divergence => solution.divergence().unwrap().value(),
        Quantity::RegularizedCost => solution.regularized_cost(),
        Quantity::SinkhornDistance => solution.sinkhorn_distance(),
        _ => solution.transport_cost().unwrap(),
    }
}

#[track_caller]
fn assert_right(
    solver: &Solver,
    quantity: Quantity,
    matrix: &Pairwise,
    rows: &[Cloud],
    columns: &[Cloud],
) {
    assert_eq!((matrix.rows(), matrix.columns()), (rows.len(), columns.len()));
    assert_eq!(matrix.stop_reason(), StopReason::Certified);
    let slack = 0.01 * matrix.tolerance();
    for entry in 0..matrix.values().len() {
        let truth = truth(
            solver,
            matrix,
            quantity,
            &rows[entry / columns.len()],
            &columns[entry % columns.len()],
        );
        let bounds = matrix.lower_bounds()[entry] - slack..=matrix.upper_bounds()[entry] + slack;
        assert!(bounds.contains(&truth), "{quantity:?} {entry}: {truth} is outside {bounds:?}");
        let allowed = if quantity == Quantity::TransportCost { 5.0 } else { 1.01 };
        assert!(
            (matrix.values()[entry] - truth).abs() <= allowed * matrix.tolerance(),
            "{quantity:?} {entry}"
        );
        assert!(matrix.certified()[entry] || quantity == Quantity::TransportCost);
    }
}

#[test]
fn every_quantity_of_every_cost_has_true_bounds() {
    let rows = clouds(1, &[30, 1, 17]);
    let others = clouds(2, &[9, 40]);
    for &cost in Cost::CHOICES {
        let balanced = Solver::new().cost(cost);
        let kinds = [
            balanced.clone(),
            balanced.clone().unbalanced(0.7),
            balanced.penalties(0.5, f64::INFINITY),
        ];
        for (kind, solver) in kinds.iter().enumerate() {
            for &quantity in Quantity::CHOICES {
                let square = solver.pairwise(&rows, quantity);
                if matches!(
                    (quantity, kind),
                    (Quantity::ExactCost, 1..) | (Quantity::Divergence, 2)
                ) {
                    assert!(matches!(square, Err(Error::ConflictingSettings { .. })));
                    continue;
                }
                assert_right(solver, quantity, &square.unwrap(), &rows, &rows);
                let between = solver.pairwise_between(&rows, &others, quantity).unwrap();
                assert_right(solver, quantity, &between, &rows, &others);
            }
        }
    }
}

#[test]
fn the_defaults_come_from_the_mean_of_all_problems() {
    let segment = |length: f64| Cloud::new(vec![-length, length], 1).unwrap();
    let clouds = [1.0, 2.0, 5.0].map(segment);
    let matrix = Solver::new().pairwise(&clouds, Quantity::Divergence).unwrap();
    assert!(
        (matrix.eta().unwrap() - 1.0).abs() < 1e-12 && (matrix.tolerance() - 0.02).abs() < 1e-12
    );

    for (statistic, unit) in
        [(RelativeTo::Mean, 20.0), (RelativeTo::Median, 26.0), (RelativeTo::Max, 49.0)]
    {
        let matrix =
            Solver::new().reg(0.5).relative_to(statistic).pairwise(&clouds, Quantity::Divergence);
        assert!((matrix.unwrap().eta().unwrap() * 0.5 * unit - 1.0).abs() < 1e-12, "{statistic:?}");
    }
}

#[test]
fn clouds_far_apart_are_certified_at_the_default_tolerance() {
    let at = |shift: f64| Cloud::new(vec![shift, shift + 1.0, shift + 1.5], 1).unwrap();
    let matrix =
        Solver::new().pairwise(&[at(0.0), at(1e8), at(2.0)], Quantity::Divergence).unwrap();
    assert!(!matrix.certified().contains(&false));
    assert!((matrix.values()[1] / 1e16 - 1.0).abs() < 1e-10);
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let clouds = clouds(3, &[900, 40, 1500, 700, 5]);
    let reversed: Vec<Cloud> = clouds.iter().rev().cloned().collect();
    let results = [1, 2, 7].map(|threads| {
        on_threads(threads, || {
            let solver = Solver::new().max_memory(200 << 20);
            let matrix = solver.pairwise(&clouds, Quantity::Divergence).unwrap();
            let batch = solver.divergence(true).solve_batch(&clouds, &reversed).unwrap();
            let values: Vec<f64> =
                batch.iter().map(|it| it.divergence().unwrap().value()).collect();
            (matrix.values().to_vec(), matrix.upper_bounds().to_vec(), values)
        })
    });
    assert!(results[0] == results[1] && results[0] == results[2]);
}

#[test]
fn a_batch_has_the_outputs_of_single_solves_though_it_drops_their_matrices() {
    let sources = clouds(4, &[700, 20, 300]);
    let target = clouds(5, &[600]).remove(0);
    let solver = Solver::new().eta(60.0).divergence(true);
    let batch =
        solver.solve_batch(&sources, &[target.clone(), target.clone(), target.clone()]).unwrap();
    let relative_gap = |ours: &[f64], theirs: &[f64]| {
        let gaps = ours.iter().zip(theirs).map(|(a, b)| (a - b).powi(2));
        (gaps.sum::<f64>() / theirs.iter().map(|b| b * b).sum::<f64>()).sqrt()
    };
    for (source, ours) in sources.iter().zip(&batch) {
        let single = solver.solve(source, &target).unwrap();
        assert!(ours.is_certified() && ours.tolerance() == batch[0].tolerance());
        let [map, expected] =
            [ours, &single].map(|it| it.plan().unwrap().barycentric_map().unwrap());
        assert!(relative_gap(&map, &expected) < 1e-3);
        let [gradients, expected] =
            [ours, &single].map(|it| it.divergence().unwrap().gradients().unwrap());
        assert!(relative_gap(gradients.target_coordinates(), expected.target_coordinates()) < 1e-2);
    }
}

#[test]
fn a_stop_keeps_what_is_done_and_marks_the_rest() {
    let clouds = clouds(6, &[20; 6]);
    let whole = Solver::new().pairwise(&clouds, Quantity::Divergence).unwrap();
    let stopping = |after: usize| {
        Solver::new().observer(move |progress| {
            if progress.problems_done() < after {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })
    };
    // Six clouds against themselves, and then four pairs.
    let part = on_threads(1, || stopping(10).pairwise(&clouds, Quantity::Divergence)).unwrap();
    assert_eq!(part.stop_reason(), StopReason::Interrupted);
    assert_eq!(part.certified().iter().filter(|&&it| it).count(), 6 + 2 * 4);
    for (entry, &value) in whole.values().iter().enumerate() {
        assert!(if part.certified()[entry] {
            part.values()[entry] == value
        } else {
            part.values()[entry].is_nan()
        });
        assert!(part.lower_bounds()[entry] <= value && value <= part.upper_bounds()[entry]);
    }

    let batch = on_threads(1, || stopping(2).solve_batch(&clouds[..3], &clouds[3..])).unwrap();
    let reasons: Vec<_> = batch.iter().map(|it| it.stop_reason()).collect();
    assert_eq!(reasons, [StopReason::Certified, StopReason::Certified, StopReason::Interrupted]);

    let late =
        Solver::new().time_limit(Duration::ZERO).pairwise(&clouds, Quantity::ExactCost).unwrap();
    assert!(late.stop_reason() == StopReason::TimeLimit && late.values()[1].is_nan());
}

#[test]
fn a_bad_cloud_is_refused_by_its_index_before_any_work() {
    let mut clouds = clouds(7, &[5, 5, 5]);
    clouds.push(Cloud::new(vec![0.0; 3], 3).unwrap());
    let solver = Solver::new().cost(Cost::Cosine).observer(|_| panic!("the work has started"));
    let refusal =
        solver.pairwise_between(&clouds[..2], &clouds[2..], Quantity::Divergence).unwrap_err();
    assert!(refusal.to_string().starts_with("others[1]: row 0"), "{refusal}");

    clouds[3] = Cloud::new(vec![1.0; 2], 2).unwrap();
    assert!(matches!(
        solver.pairwise(&clouds, Quantity::Divergence),
        Err(Error::InCloud { index: 3, .. })
    ));
    assert!(matches!(
        solver.solve_batch(&clouds[..2], &clouds[2..]),
        Err(Error::InCloud { index: 1, .. })
    ));
    assert!(matches!(
        solver.solve_batch(&clouds[..1], &clouds[1..]),
        Err(Error::WrongCount { .. })
    ));
    assert!(matches!(solver.pairwise(&[], Quantity::Divergence), Err(Error::WrongCount { .. })));
}
