//! The Nyström approximation, and the spectrum that its rank follows.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use kernel_exact::{Gaussian, Limits, Points};
use kernel_lowrank::{Error, Nystrom, Sampler, Spectrum};
use linear_operator::{Matrix, Real};
use proptest::prelude::*;

use crate::clouds::{absolute, ball, cube, exact, gaussians, logarithmic, seeded, worst};

fn samplers() -> impl Strategy<Value = Sampler> {
    prop::sample::select(Sampler::CHOICES)
}

fn clouds() -> impl Strategy<Value = Points> {
    (1..6usize).prop_flat_map(|dimension| ball(dimension, 40))
}

/// A Nyström operator's entries, and the error that it reports.
struct Approximation {
    entries: Mat<f64>,
    reported_error: f64,
}

fn approximation<T: Real>(
    kernel: Gaussian,
    x: &Points,
    sampler: Sampler,
    rank: usize,
) -> Approximation {
    let operator = Nystrom::new(kernel, x, x)
        .unwrap()
        .sampler(sampler)
        .build_at_rank::<T>(rank, &Limits::new())
        .unwrap();
    let matrix = Matrix::from_operator(&operator);
    Approximation {
        entries: Mat::from_fn(x.len(), x.len(), |i, j| matrix.get(i, j).widen()),
        reported_error: operator.entrywise_error(),
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_approximation_lies_between_zero_and_the_kernel(
        x in clouds(),
        kernel in gaussians(0.01, 100.0),
        sampler in samplers(),
        rank in 1..50usize,
    ) {
        let kernel_matrix = Mat::from_fn(x.len(), x.len(), exact(kernel, &x, &x));
        let least = |matrix: &Mat<f64>| matrix.self_adjoint_eigenvalues(Side::Lower).unwrap()[0];
        let wide = approximation::<f64>(kernel, &x, sampler, rank);
        let narrow = approximation::<f32>(kernel, &x, sampler, rank);
        for (Approximation { entries, .. }, slack) in [(wide, 1e-12), (narrow, 1e-5)] {
            prop_assert!(least(&entries) >= -slack);
            prop_assert!(least(&(&kernel_matrix - &entries)) >= -slack);
        }
    }

    #[test]
    fn the_entrywise_error_is_the_largest_diagonal_residual(
        x in clouds(),
        kernel in gaussians(0.01, 100.0),
        sampler in samplers(),
        rank in 1..50usize,
    ) {
        let kernel_matrix = Mat::from_fn(x.len(), x.len(), exact(kernel, &x, &x));
        let wide = approximation::<f64>(kernel, &x, sampler, rank);
        let narrow = approximation::<f32>(kernel, &x, sampler, rank);
        for (Approximation { entries, reported_error }, slack) in [(wide, 2e-12), (narrow, 2e-6)] {
            let error = (&kernel_matrix - &entries).norm_max();
            let diagonal = (0..x.len()).map(|i| 1.0 - entries[(i, i)]).fold(0.0, f64::max);
            prop_assert!((error..=error + slack).contains(&reported_error));
            prop_assert!(error <= diagonal + slack);
        }
    }

    #[test]
    fn an_entrywise_error_of_tau_gives_a_log_error_of_eps_prime(
        x in clouds(),
        kernel in gaussians(0.01, 3.0),
        sampler in samplers(),
        accuracy in 0.001..1.0f64,
    ) {
        let tau = 0.5 * accuracy * (-4.0 * kernel.eta()).exp();
        let mut nystrom = Nystrom::new(kernel, &x, &x).unwrap().sampler(sampler);
        let operator = nystrom.build_to_error::<f64>(tau, &Limits::new()).unwrap();
        prop_assert!(worst(&operator, exact(kernel, &x, &x), absolute) <= tau);
        prop_assert!(worst(&operator, exact(kernel, &x, &x), logarithmic) <= accuracy);
    }

    #[test]
    fn leverage_scores_are_the_diagonal_of_the_ridge_projection(
        x in clouds(),
        kernel in gaussians(0.1, 30.0),
        level in 1e-4..1.0f64,
    ) {
        let n = x.len();
        let spectrum = Spectrum::new(&kernel, &x).unwrap();
        let matrix = Mat::from_fn(n, n, exact(kernel, &x, &x));
        let shifted = &matrix + Mat::<f64>::identity(n, n) * (level * n as f64);
        let projection = shifted.llt(Side::Lower).unwrap().solve(&matrix);
        let scores = spectrum.ridge_leverage_scores(level).unwrap();
        prop_assert!((0..n).all(|i| (scores[i] - projection[(i, i)]).abs() < 1e-9));
        let effective = spectrum.effective_dimension(level).unwrap();
        prop_assert!((scores.iter().sum::<f64>() - effective).abs() < 1e-9);
    }
}

#[test]
fn the_adaptive_rank_follows_the_effective_dimension() {
    for (dimension, eta, tau) in [(1, 50.0, 1e-8), (2, 5.0, 1e-6), (3, 1.0, 1e-4)] {
        let x = cube(300, dimension, 0.0);
        let kernel = Gaussian::new(eta).unwrap();
        let effective =
            Spectrum::new(&kernel, &x).unwrap().effective_dimension(tau / 300.0).unwrap();
        for &sampler in Sampler::CHOICES {
            let rank = Nystrom::new(kernel, &x, &x)
                .unwrap()
                .sampler(sampler)
                .build_to_error::<f64>(tau, &Limits::new())
                .unwrap()
                .rank();
            // The paper allows a factor of 400 log(3 n / delta).
            assert!(
                (0.5 * effective..=4.0 * effective).contains(&(rank as f64)),
                "{sampler:?}: {rank} for {effective}"
            );
        }
    }
}

#[test]
fn adaptive_samplers_find_an_outlier_that_uniform_sampling_misses() {
    let mut coordinates = cube(20_000, 2, 0.0).to_vec();
    coordinates[777] = 30.0;
    let x = Points::new(coordinates, 2).unwrap();
    let kernel = Gaussian::new(1.0).unwrap();
    let error = |sampler| {
        Nystrom::new(kernel, &x, &x)
            .unwrap()
            .sampler(sampler)
            .build_at_rank::<f64>(200, &Limits::new())
            .unwrap()
            .entrywise_error()
    };
    let errors = [Sampler::Pivoted, Sampler::Leverage, Sampler::Uniform].map(error);
    assert!(errors[0] < 1e-2 && errors[1] < 1e-2 && errors[2] > 0.99, "{errors:?}");
}

#[test]
fn a_factor_beyond_the_budget_is_recomputed_and_gives_the_same_operator() {
    let x = cube(900, 3, 0.0);
    let y = cube(40, 3, 0.5);
    let kernel = Gaussian::new(4.0).unwrap();
    let mut nystrom = Nystrom::new(kernel, &x, &y).unwrap();
    let stored = nystrom.build_at_rank::<f64>(100, &Limits::new()).unwrap();
    let entries = Matrix::from_operator(&stored);
    for budget in [0, 40_000, 730_000] {
        let recomputed = nystrom.build::<f64>(&Limits::new().with_max_memory(budget)).unwrap();
        assert!(stored.is_stored() && !recomputed.is_stored());
        assert!(worst(&recomputed, |i, j| entries.get(i, j), absolute) < 1e-11);
        let inner = [&stored, &recomputed]
            .map(|operator| operator.scaled_inner_product(&[0.0; 900], &[0.0; 40]));
        assert!((inner[0] / inner[1] - 1.0).abs() < 1e-9);
    }
}

#[test]
fn an_error_below_rounding_is_refused() {
    let x = cube(100, 2, 0.0);
    let limits = Limits::new();
    let nystrom = || Nystrom::new(Gaussian::new(1.0).unwrap(), &x, &x).unwrap();
    assert!(matches!(
        nystrom().build_to_error::<f64>(1e-16, &limits),
        Err(Error::ErrorOutOfReach { .. })
    ));
    assert!(matches!(
        nystrom().build_to_error::<f32>(5e-7, &limits),
        Err(Error::ErrorOutOfReach { .. })
    ));
    assert!(matches!(
        nystrom().build_to_error::<f64>(f64::NAN, &limits),
        Err(Error::NotPositive { .. })
    ));
    assert!(matches!(nystrom().build_at_rank::<f64>(0, &limits), Err(Error::NotPositive { .. })));
}
