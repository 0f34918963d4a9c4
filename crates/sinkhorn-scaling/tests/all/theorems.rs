use linear_operator::Weights;
use proptest::prelude::*;
use sinkhorn_scaling::small::{kl_divergence, paper_accuracy};
use sinkhorn_scaling::{Acceleration, Sinkhorn, StopReason};

use crate::dense::{MOST_ENTRIES, Problem, Solved, l1, listed, problems, seeded, signs};

/// The paper's W-hat, in units of cost.
fn w_hat(problem: &Problem, solved: &Solved) -> f64 {
    solved.scaling.iterate().entropic_objective() / problem.eta
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn w_hat_is_the_objective_of_the_scaled_matrix(
        problem in problems(),
        iterations in 1..6usize,
        delta in 0.001..1.0f64,
    ) {
        let sinkhorn = Sinkhorn::paper(delta).max_iterations(iterations);
        let error = |solved: Solved| w_hat(&problem, &solved) - problem.objective(&solved.plan);
        prop_assert!(error(problem.scale::<f64>(&sinkhorn)).abs() < 1e-13);
        prop_assert!(error(problem.scale::<f32>(&sinkhorn)).abs() < 1e-5);
    }

    #[test]
    fn scaling_an_approximate_kernel_keeps_the_value_within_half_the_tolerance(
        problem in problems(),
        signs in signs(MOST_ENTRIES),
        tolerance in 0.01..1.0f64,
    ) {
        let accuracy = paper_accuracy(tolerance, problem.eta, 1.0, problem.size());
        let approximate = problem.perturbed(&signs, accuracy);
        let sinkhorn = Sinkhorn::paper(accuracy);
        for solved in [approximate.scale::<f64>(&sinkhorn), approximate.scale::<f32>(&sinkhorn)] {
            let value = problem.objective(&solved.plan);
            prop_assert!(problem.marginal_error(&solved.plan) <= accuracy);
            prop_assert!((problem.objective(&problem.optimum()) - value).abs() <= tolerance / 2.0);
            // The proof's own step is fifty times tighter than the theorem.
            prop_assert!((w_hat(&problem, &solved) - value).abs() <= accuracy / problem.eta + 2e-6);
        }
    }

    /// Dvurechensky, Gasnikov and Kroshnin's bound of `2 + 4 R / error` half steps.
    #[test]
    fn the_iterations_are_bounded_even_with_zero_weights(
        problem in problems(),
        sharpness in 1.0..30.0f64,
        delta in 0.001..0.5f64,
    ) {
        let mut q = listed(&problem.q);
        q[0] = 0.0;
        let q = Weights::new(q).unwrap().normalized();
        let problem = Problem { eta: sharpness * problem.eta, q, ..problem };
        let Solved { scaling, plan } = problem.scale::<f64>(&Sinkhorn::paper(delta));
        let range = problem.eta - (delta / (8.0 * problem.size() as f64)).ln();
        prop_assert_eq!(scaling.stop_reason(), StopReason::Converged);
        prop_assert!(problem.marginal_error(&plan) <= delta);
        prop_assert!(2.0 * scaling.iterations() as f64 <= 2.0 + 8.0 * range / delta);
    }

    /// The step behind that bound, which is tight to second order.
    #[test]
    fn each_plain_step_raises_the_dual_by_at_least_the_kl_of_the_marginal(
        problem in problems(),
        iterations in 1..5usize,
    ) {
        let endless = Sinkhorn::new().acceleration(Acceleration::Plain).marginal_tolerance(1e-300);
        let before = problem.scale::<f64>(&endless.clone().max_iterations(iterations));
        let after = problem.scale::<f64>(&endless.max_iterations(iterations + 1));
        let dual = |solved: &Solved| solved.scaling.iterate().dual_objective();
        let divergence = kl_divergence(&listed(&problem.q), &problem.column_sums(&before.plan));
        prop_assert!(dual(&after) - dual(&before) >= divergence - 1e-14);
    }

    #[test]
    fn smoothing_mixes_an_eighth_of_delta_of_equal_weights_in(
        problem in problems(),
        delta in 0.01..1.0f64,
    ) {
        let Solved { scaling, plan } = problem.scale::<f64>(&Sinkhorn::paper(delta));
        let share = delta / 8.0;
        let smoothed = |weights: &Weights| -> Vec<f64> {
            weights.iter().map(|w| (1.0 - share) * w + share / problem.size() as f64).collect()
        };
        let row_error = l1(&problem.row_sums(&plan), &smoothed(&problem.p));
        let column_error = l1(&problem.column_sums(&plan), &smoothed(&problem.q));
        prop_assert!(row_error < 1e-14);
        prop_assert!((column_error - scaling.iterate().marginal_error()).abs() < 1e-14);
        prop_assert!(scaling.iterate().marginal_error() <= delta / 2.0);
    }
}
