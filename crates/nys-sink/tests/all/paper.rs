//! The main theorem, for Algorithm 1 as written.

use kernel_exact::{Gaussian, Points};
use kernel_lowrank::Spectrum;
use nys_sink::{Error, Method, Precision, Solver, StopReason};
use proptest::prelude::*;
use sinkhorn_scaling::small::{kl_divergence, objective, paper_accuracy};

use crate::random::{Random, seeded};
use crate::reference::{self, costs};

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn algorithm_one_keeps_its_three_guarantees_at_a_rank_near_the_effective_dimension(
        seed: u64, d in 1..4usize, eta in 1.0..2.5f64, tolerance in 0.003..1.0f64,
    ) {
        let random = &mut Random::new(seed);
        let x = random.mild(40, d, 0.0);
        let y = random.mild(25, d, 0.2);
        let solution = Solver::new().method(Method::Paper).eta(eta).tolerance(tolerance).seed(seed).solve(&x.cloud(), &y.cloud()).unwrap();
        let plan = solution.plan().unwrap().to_dense().unwrap();
        let optimum = reference::solve(&x, &y, eta, None).plan;
        let cost = costs(&x, &y);
        let distance = objective(&cost, &optimum, eta);
        prop_assert!(plan.chunks(25).zip(x.shares()).all(|(row, p)| (row.iter().sum::<f64>() - p).abs() < 1e-12));
        prop_assert!((objective(&cost, &plan, eta) - distance).abs() <= tolerance);
        prop_assert!(kl_divergence(&plan, &optimum) <= eta * tolerance);
        prop_assert!((solution.sinkhorn_distance() - distance).abs() <= tolerance && solution.is_certified());

        // The theorem has a factor of 50 to spare; the marginals show whether eps' was really used.
        let union = Points::new([x.coordinates, y.coordinates].concat(), d).unwrap();
        let (low, high) = union.bounding_box();
        let centre: Vec<f64> = low.iter().zip(high).map(|(low, high)| 0.5 * (low + high)).collect();
        let largest_cost = 4.0 * union.transformed(&centre, None).radius().powi(2);
        let accuracy = paper_accuracy(tolerance, eta, largest_cost, 65);
        prop_assert!(solution.marginal_error().unwrap() <= accuracy / 2.0);
        let level = accuracy / (2.0 * 65.0) * (-eta * largest_cost).exp();
        let effective = Spectrum::new(&Gaussian::new(eta).unwrap(), &union).unwrap().effective_dimension(level).unwrap();
        prop_assert!((0.4 * effective..=effective * 65f64.ln()).contains(&(solution.rank().unwrap() as f64)));
    }
}

#[test]
fn algorithm_one_refuses_a_tau_that_the_precision_cannot_resolve() {
    let random = &mut Random::new(1);
    let x = random.mild(40, 3, 0.0).cloud();
    let y = random.mild(25, 3, 0.2).cloud();
    for (eta, precision) in [(30.0, Precision::F64), (12.0, Precision::F64), (2.0, Precision::F32)]
    {
        let outcome = Solver::new()
            .method(Method::Paper)
            .eta(eta)
            .tolerance(1e-4)
            .precision(precision)
            .solve(&x, &y);
        assert!(
            matches!(outcome, Err(Error::TauOutOfReach { tau, floor, .. }) if tau < floor),
            "{outcome:?}"
        );
    }
}

#[test]
fn algorithm_one_goes_on_to_a_marginal_tolerance_or_says_that_it_did_not() {
    let random = &mut Random::new(2);
    let x = random.mild(5, 1, 0.0).cloud();
    let y = random.mild(5, 1, 0.2).cloud();
    let solver =
        Solver::new().method(Method::Paper).eta(2.0).tolerance(0.1).marginal_tolerance(1e-12);
    let solution = solver.solve(&x, &y).unwrap();
    assert!(solution.stop_reason().is_success() && solution.marginal_error().unwrap() <= 1e-12);
    for limit in 1..solution.iterations() {
        let short = solver.clone().max_iterations(limit).solve(&x, &y).unwrap();
        assert_eq!(short.stop_reason(), StopReason::IterationLimit);
    }
}
