use std::time::Duration;

use kernel_exact::{Dense, Gaussian, Limits};
use linear_operator::Weights;
use nys_sink::{CostMatrix, Density, Lattice, StopReason};
use transport_barycenter::{BarycenterSolver, Error};

fn density(lattice: &Lattice, mass: impl Fn(&[f64]) -> f64) -> Density {
    let points = lattice.points().unwrap();
    Density::new(points.to_vec().chunks(points.dimension()).map(mass).collect(), lattice.clone())
        .unwrap()
}

fn gaussian(lattice: &Lattice, mean: &[f64], deviations: &[f64]) -> Density {
    density(lattice, |x| {
        (0..x.len())
            .map(|k| (-0.5 * ((x[k] - mean[k]) / deviations[k]).powi(2)).exp() / deviations[k])
            .product()
    })
}

fn histogram(density: &Density) -> Weights {
    Weights::new(density.masses().to_vec()).unwrap()
}

/// The L1 distance, as a share of the mass of `expected`.
fn error(found: &[f64], expected: &[f64]) -> f64 {
    found.iter().zip(expected).map(|(left, right)| (left - right).abs()).sum::<f64>()
        / expected.iter().sum::<f64>()
}

#[test]
fn gaussians_give_the_gaussian_of_mean_deviations_in_any_dimension() {
    for (dimension, reg) in [(1, None), (1, Some(30.0)), (2, None), (2, Some(30.0)), (3, None)] {
        let lattice = Lattice::new(&[50, 27, 34][..dimension])
            .unwrap()
            .with_spacing(&[1.0, 2.0, 1.5][..dimension])
            .unwrap();
        let inputs = [
            gaussian(&lattice, &[18.0, 30.0, 20.0], &[3.0, 5.0, 4.0]),
            gaussian(&lattice, &[30.0, 22.0, 28.0], &[5.0, 4.0, 4.0]),
        ];
        let solver = BarycenterSolver::new().shares(vec![1.0, 3.0]);
        let found =
            reg.into_iter().fold(solver, BarycenterSolver::reg).of_densities(&inputs).unwrap();
        let expected = gaussian(&lattice, &[27.0, 24.0, 26.0], &[4.5, 4.25, 4.0]);
        // A wide kernel moves the deviation from the mean of the two towards their root mean square.
        assert!(
            found.converged() && error(found.masses(), expected.masses()) < 0.02,
            "{dimension} {reg:?}"
        );
    }
}

#[test]
fn without_debiasing_the_variance_grows_by_half_of_reg() {
    let lattice = Lattice::new(&[120]).unwrap();
    let inputs = [50.0, 70.0].map(|mean| gaussian(&lattice, &[mean], &[4.0]));
    let found = BarycenterSolver::new()
        .reg(18.0)
        .debiased(false)
        .tolerance(1e-8)
        .of_densities(&inputs)
        .unwrap();
    assert!(error(found.masses(), gaussian(&lattice, &[60.0], &[5.0]).masses()) < 1e-5);
}

#[test]
fn on_a_line_it_is_the_mean_of_the_quantiles() {
    let lattice = Lattice::new(&[600]).unwrap();
    let blocks = |spans: &[(f64, f64)]| {
        density(&lattice, |x| {
            spans
                .iter()
                .filter(|(low, high)| (*low..*high).contains(&x[0]))
                .map(|(low, high)| 1.0 / (high - low) / spans.len() as f64)
                .sum()
        })
    };
    let found = BarycenterSolver::new()
        .of_densities(&[blocks(&[(0.0, 100.0), (400.0, 600.0)]), blocks(&[(100.0, 300.0)])])
        .unwrap();
    assert!(
        found.converged()
            && error(found.masses(), blocks(&[(50.0, 150.0), (300.0, 450.0)]).masses()) < 0.02
    );
}

#[test]
fn a_square_moves_whole_at_any_regularisation() {
    let lattice = Lattice::new(&[30, 40]).unwrap();
    let square = |corner: f64| {
        density(&lattice, |x| f64::from(x.iter().all(|x| (corner..corner + 10.0).contains(x))))
    };
    for (reg, allowed) in [(1e-300, 0.01), (1e-4, 0.01), (0.3, 0.02), (2.0, 0.1), (1e300, 2.0)] {
        let found =
            BarycenterSolver::new().reg(reg).of_densities(&[square(0.0), square(20.0)]).unwrap();
        assert!((found.masses().iter().sum::<f64>() - 100.0).abs() < 1e-9, "{reg}");
        assert!(
            found.converged() && error(found.masses(), square(10.0).masses()) < allowed,
            "{reg}"
        );
    }
}

#[test]
fn a_matrix_and_an_operator_give_what_the_lattice_does() {
    let lattice = Lattice::new(&[9, 11]).unwrap();
    let inputs = [
        gaussian(&lattice, &[2.0, 3.0], &[1.0, 2.0]),
        density(&lattice, |x| f64::from(x[0] > 4.0)),
    ];
    let histograms = inputs.each_ref().map(histogram);
    let points = lattice.points().unwrap();
    let coordinates = points.to_vec();
    let costs = coordinates.chunks(2).flat_map(|x| {
        coordinates.chunks(2).map(move |y| numeric_core::squared_distance(x, y) - 7.0)
    });
    let costs = CostMatrix::new(costs.collect(), 99).unwrap();
    for (reg, is_debiased) in [(3.0, false), (1.5, true), (0.2, false)] {
        let solver = BarycenterSolver::new().debiased(is_debiased).tolerance(1e-7);
        let expected = solver.clone().reg(reg).of_densities(&inputs).unwrap();
        let of_matrix = solver.clone().reg(reg).of_histograms(&histograms, &costs).unwrap();
        assert!(
            of_matrix.converged() && error(of_matrix.masses(), expected.masses()) < 1e-4,
            "{reg}"
        );
        if reg > 2.0 {
            let kernel = Dense::<f32>::new(
                &Gaussian::new(1.0 / reg).unwrap(),
                &points,
                &points,
                &Limits::new(),
            )
            .unwrap();
            let of_kernel = solver.tolerance(1e-5).with_kernel(&histograms, &kernel).unwrap();
            assert!(of_kernel.converged() && error(of_kernel.masses(), expected.masses()) < 1e-3);
        }
    }
}

#[test]
fn a_limit_leaves_a_whole_density_that_has_not_converged() {
    let lattice = Lattice::new(&[64, 64]).unwrap();
    let inputs = [gaussian(&lattice, &[10.0; 2], &[3.0; 2]), density(&lattice, |x| x[0])];
    let total = inputs.iter().flat_map(Density::masses).sum::<f64>() / 2.0;
    for (solver, reason) in [
        (BarycenterSolver::new().time_limit(Duration::ZERO), StopReason::TimeLimit),
        (BarycenterSolver::new().max_iterations(2), StopReason::IterationLimit),
    ] {
        let found = solver.of_densities(&inputs).unwrap();
        assert!(
            found.stop_reason() == reason
                && found.warning().is_some()
                && found.marginal_error() > 1e-3
        );
        assert!((found.masses().iter().sum::<f64>() / total - 1.0).abs() < 1e-12);
    }
}

#[test]
fn bad_input_is_named() {
    let flat = |shape: &[usize]| density(&Lattice::new(shape).unwrap(), |_| 1.0);
    let solver = BarycenterSolver::new();
    let message = solver.of_densities(&[flat(&[2, 3]), flat(&[3, 2])]).unwrap_err().to_string();
    assert!(
        message.contains("input 1") && message.contains("[3, 2]") && message.contains("[2, 3]")
    );
    assert!(matches!(
        solver.clone().reg(0.0).of_densities(&[flat(&[2])]),
        Err(Error::InvalidSetting { .. })
    ));
    assert!(matches!(
        solver.clone().max_memory(100).of_densities(&[flat(&[99])]),
        Err(Error::OverBudget { .. })
    ));

    let histograms = [histogram(&flat(&[2]))];
    let costs = |entries: Vec<f64>| CostMatrix::new(entries, 2).unwrap();
    let one_way = costs(vec![0.0, 1.0, 3.0, 0.0]);
    assert!(matches!(
        solver.of_histograms(&histograms, &one_way),
        Err(Error::ConflictingSettings { .. })
    ));
    assert!(
        solver.clone().debiased(false).of_histograms(&histograms, &one_way).unwrap().converged()
    );
    assert!(solver.of_histograms(&histograms, &costs(vec![0.0, f64::INFINITY, 1.0, 0.0])).is_err());
    assert!(matches!(
        solver.of_histograms(&histograms, &costs(vec![0.0; 6])),
        Err(Error::Mismatch { .. })
    ));
}
