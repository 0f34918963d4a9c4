//! The kernel between lattices, against sums over all pairs.

use kernel_exact::{Gaussian, Lattice, Separable};
use linear_operator::{Direction, LinearOperator, Workspace, check_conformance};
use numeric_core::squared_distance;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn lattice(dimension: usize) -> impl Strategy<Value = Lattice> {
    let longest: usize = [1500, 70, 13][dimension - 1];
    prop::collection::vec((1..longest, 0.2..2.0f64, -20.0..20.0f64), dimension).prop_map(|axes| {
        let (shape, spacing, origin): (Vec<_>, Vec<_>, Vec<_>) = axes.into_iter().collect();
        Lattice::new(&shape).unwrap().with_spacing(&spacing).unwrap().with_origin(&origin).unwrap()
    })
}

fn log_sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    largest + terms.map(|term| (term - largest).exp()).sum::<f64>().ln()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 120, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// The logarithms bend as potentials do, with noise, and with runs of empty cells.
    #[test]
    fn products_are_as_accurate_as_promised_for_any_logarithms(
        (rows, columns) in (1..4usize).prop_flat_map(|d| (lattice(d), lattice(d))),
        log_eta in -9.0..7.0f64,
        log_tolerance in -30.0..-2.0f64,
        bend in -1.0..1.0f64,
        noise in prop_oneof![Just(0.0), 0.0..3000.0f64],
        gap in 1..400usize,
    ) {
        let eta = log_eta.exp();
        let operator = Separable::new(&Gaussian::new(eta).unwrap(), &rows, &columns, log_tolerance.exp()).unwrap();
        let allowed = operator.accuracy().unwrap().product();
        for direction in [Direction::Forward, Direction::Transpose] {
            let (outputs, inputs) = direction.output_input(rows.points().unwrap(), columns.points().unwrap());
            let d = inputs.dimension();
            let y = inputs.to_vec();
            let log = |(j, y): (usize, &[f64])| match j / gap % 3 {
                1 => f64::NEG_INFINITY,
                _ => bend * eta * squared_distance(y, &[0.0; 3]) + noise * (j as f64).powi(2).sin(),
            };
            let logs: Vec<f64> = y.chunks(d).enumerate().map(log).collect();
            let mut found = vec![0.0; outputs.len()];
            operator.log_apply(direction, &logs, &mut found, &mut Workspace::default()).unwrap();
            for (x, found) in outputs.to_vec().chunks(d).zip(found).step_by(7) {
                let expected = log_sum(y.chunks(d).zip(&logs).map(|(y, log)| log - eta * squared_distance(x, y)));
                prop_assert!((found - expected).abs() <= allowed + 8.0 * f64::EPSILON * noise, "{found} for {expected}");
            }
        }
    }
}

#[test]
fn it_keeps_the_contract() {
    let rows = Lattice::new(&[5, 7]).unwrap();
    let columns = rows.halved(|axis| axis == 1);
    let operator = Separable::new(&Gaussian::new(0.1).unwrap(), &rows, &columns, 1e-14).unwrap();
    let x = rows.points().unwrap().to_vec();
    let y = columns.points().unwrap().to_vec();
    let kernel =
        |row, column| (-0.1 * squared_distance(&x[2 * row..][..2], &y[2 * column..][..2])).exp();
    check_conformance(&operator, kernel).unwrap();
    assert_eq!(rows.parents(&columns)[5..9], [2, 3, 4, 4]);
}

#[test]
fn bad_lattices_are_refused() {
    assert!(Lattice::new(&[]).is_err() && Lattice::new(&[3, 0]).is_err());
    assert!(Lattice::new(&[usize::MAX, 2]).is_err());
    let lattice = Lattice::new(&[2, 2]).unwrap();
    for spacing in [&[1.0, 2.0, 3.0][..], &[0.0], &[1.0, f64::NAN]] {
        assert!(lattice.clone().with_spacing(spacing).is_err());
    }
    assert!(Separable::new(&Gaussian::new(1e20).unwrap(), &lattice, &lattice, 1e-6).is_err());
}
