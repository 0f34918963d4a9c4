use linear_operator::Weights;
use proptest::prelude::*;
use sinkhorn_scaling::small::{kl_divergence, paper_accuracy};
use sinkhorn_scaling::{Acceleration, Sinkhorn, StopReason};

use crate::dense::{Problem, l1, problems, seeded, signs};

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn w_hat_is_the_objective_of_the_scaled_matrix(problem in problems(), iterations in 1..6usize, delta in 0.001..1.0f64) {
        let sinkhorn = Sinkhorn::paper(delta).max_iterations(iterations);
        for ((scaling, plan), slack) in [(problem.scale::<f64>(&sinkhorn), 1e-13), (problem.scale::<f32>(&sinkhorn), 1e-5)] {
            prop_assert!((scaling.iterate().entropic_objective() / problem.eta - problem.objective(&plan)).abs() < slack);
        }
    }

    #[test]
    fn scaling_an_approximate_kernel_keeps_the_value_within_half_the_tolerance(
        problem in problems(), signs in signs(36), tolerance in 0.01..1.0f64,
    ) {
        let accuracy = paper_accuracy(tolerance, problem.eta, 1.0, problem.size());
        let (approximate, sinkhorn) = (problem.perturbed(&signs, accuracy), Sinkhorn::paper(accuracy));
        for (scaling, plan) in [approximate.scale::<f64>(&sinkhorn), approximate.scale::<f32>(&sinkhorn)] {
            prop_assert!(problem.marginal_error(&plan) <= accuracy);
            prop_assert!((problem.objective(&problem.optimum()) - problem.objective(&plan)).abs() <= tolerance / 2.0);
            // The proof's own step is fifty times tighter than the theorem.
            let w_hat = scaling.iterate().entropic_objective() / problem.eta;
            prop_assert!((w_hat - problem.objective(&plan)).abs() <= accuracy / problem.eta + 2e-6);
        }
    }

    /// Dvurechensky, Gasnikov and Kroshnin's bound of `2 + 4 R / error` half steps.
    #[test]
    fn the_iterations_are_bounded_even_with_zero_weights(problem in problems(), sharpness in 1.0..30.0f64, delta in 0.001..0.5f64) {
        let q = Weights::new(problem.q.iter().enumerate().map(|(j, q)| if j == 0 { 0.0 } else { q }).collect()).unwrap().normalized();
        let problem = Problem { eta: sharpness * problem.eta, q, ..problem };
        let (scaling, plan) = problem.scale::<f64>(&Sinkhorn::paper(delta));
        let range = problem.eta - (delta / (8.0 * problem.size() as f64)).ln();
        prop_assert_eq!(scaling.stop_reason(), StopReason::Converged);
        prop_assert!(problem.marginal_error(&plan) <= delta);
        prop_assert!(2.0 * scaling.iterations() as f64 <= 2.0 + 8.0 * range / delta);
    }

    /// The step behind that bound, which is tight to second order.
    #[test]
    fn each_plain_step_raises_the_dual_by_at_least_the_kl_of_the_marginal(problem in problems(), iterations in 1..5usize) {
        let run = |iterations| problem.scale::<f64>(&Sinkhorn::new().acceleration(Acceleration::Plain).marginal_tolerance(1e-300).max_iterations(iterations));
        let ((before, plan), (after, _)) = (run(iterations), run(iterations + 1));
        let gain = after.iterate().dual_objective() - before.iterate().dual_objective();
        prop_assert!(gain >= kl_divergence(&problem.q.iter().collect::<Vec<_>>(), &problem.sums(&plan).1) - 1e-14);
    }

    #[test]
    fn smoothing_mixes_an_eighth_of_delta_of_equal_weights_in(problem in problems(), delta in 0.01..1.0f64) {
        let (scaling, plan) = problem.scale::<f64>(&Sinkhorn::paper(delta));
        let smoothed = |weights: &Weights| weights.iter().map(|w| (1.0 - delta / 8.0) * w + delta / 8.0 / problem.size() as f64).collect::<Vec<_>>();
        let (rows, columns) = problem.sums(&plan);
        prop_assert!(l1(&rows, &smoothed(&problem.p)) < 1e-14);
        prop_assert!((l1(&columns, &smoothed(&problem.q)) - scaling.iterate().marginal_error()).abs() < 1e-14);
        prop_assert!(scaling.iterate().marginal_error() <= delta / 2.0);
    }
}
