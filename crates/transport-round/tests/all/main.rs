//! What the paper states about Round, with a plain matrix as the judge.

use std::sync::atomic::{AtomicUsize, Ordering};

use linear_operator::{LinearOperator, Matrix, Real, Weights};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use transport_round::{Error, round};

/// The roundings that three products and the sums of these small plans may add.
const ROUNDINGS: f64 = 16.0;

/// A matrix, row after row, and the marginals to round it to.
#[derive(Clone, Debug)]
struct Case {
    entries: Vec<f64>,
    rows: Weights,
    columns: Weights,
}

/// The rounded matrix in one precision, and the slack that its rounding error needs.
struct Plan {
    entries: Vec<f64>,
    slack: f64,
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// A distribution, often with zeros and with very unequal entries.
fn distribution(len: usize) -> impl Strategy<Value = Weights> {
    let entry =
        prop_oneof![1 => Just(0.0), 3 => 0.0..1.0f64, 1 => (0.0..20.0f64).prop_map(|x| (-x).exp())];
    prop::collection::vec(entry, len)
        .prop_filter_map("all zero", |values| Some(Weights::new(values).ok()?.normalized()))
}

/// A matrix of mass 1, and marginals that have nothing to do with it.
fn cases() -> impl Strategy<Value = Case> {
    (1..6usize, 1..6usize)
        .prop_flat_map(|(n, m)| (distribution(n * m), distribution(n), distribution(m)))
        .prop_map(|(entries, rows, columns)| Case {
            entries: entries.iter().collect(),
            rows,
            columns,
        })
}

impl Case {
    fn matrix<T: Real>(&self) -> Matrix<T> {
        Matrix::from_fn(self.rows.len(), self.columns.len(), |i, j| {
            T::narrow(self.entries[i * self.columns.len() + j])
        })
    }

    fn rounded<T: Real>(&self) -> Vec<f64> {
        let plan = round(self.matrix::<T>(), &self.rows, &self.columns).unwrap();
        Matrix::from_operator(&plan).as_slice().iter().map(|entry| entry.widen()).collect()
    }

    fn marginal_error(&self, plan: &[f64]) -> f64 {
        let m = self.columns.len();
        let rows = plan
            .chunks(m)
            .zip(self.rows.iter())
            .map(|(row, p)| (row.iter().sum::<f64>() - p).abs());
        let columns = (0..m)
            .map(|j| (plan.iter().skip(j).step_by(m).sum::<f64>() - self.columns.get(j)).abs());
        rows.chain(columns).sum()
    }

    fn plan<T: Real>(&self) -> Plan {
        Plan { entries: self.rounded::<T>(), slack: ROUNDINGS * T::RESOLUTION }
    }

    fn plans(&self) -> [Plan; 2] {
        [self.plan::<f32>(), self.plan::<f64>()]
    }

    fn distance(&self, plan: &[f64]) -> f64 {
        plan.iter().zip(&self.entries).map(|(a, b)| (a - b).abs()).sum()
    }
}

fn two_by_two(entries: [f64; 4], rows: [f64; 2], columns: [f64; 2]) -> Case {
    Case {
        entries: entries.into(),
        rows: Weights::new(rows.into()).unwrap(),
        columns: Weights::new(columns.into()).unwrap(),
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn marginals_are_exact_and_entries_not_negative_at_any_mass(
        mut case in cases(),
        mass in 0.0..4.0f64,
    ) {
        case.entries.iter_mut().for_each(|entry| *entry *= mass);
        for Plan { entries: plan, slack } in case.plans() {
            prop_assert!(case.marginal_error(&plan) <= slack);
            prop_assert!(plan.iter().all(|&entry| entry >= 0.0));
            let bound = 2.0 * case.marginal_error(&case.entries);
            prop_assert!(case.distance(&plan) <= bound + 4.0 * slack);
        }
    }

    #[test]
    fn at_mass_one_the_plan_moves_no_more_than_the_marginal_error(case in cases()) {
        for Plan { entries: plan, slack } in case.plans() {
            prop_assert!(case.distance(&plan) <= case.marginal_error(&case.entries) + slack);
        }
    }

    /// Any point of one polytope has a point of the other within the distance of the marginals.
    #[test]
    fn transport_polytopes_are_as_close_as_their_marginals(
        (first, rows, columns) in cases().prop_flat_map(|case| {
            (Just(case.clone()), distribution(case.rows.len()), distribution(case.columns.len()))
        }),
    ) {
        let apart = |a: &Weights, b: &Weights| -> f64 {
            a.iter().zip(b.iter()).map(|(a, b)| (a - b).abs()).sum()
        };
        let bound = apart(&first.rows, &rows) + apart(&first.columns, &columns);
        let second = Case { entries: first.rounded::<f64>(), rows, columns };
        let plan = second.rounded::<f64>();
        prop_assert!(second.marginal_error(&plan) < 1e-14);
        prop_assert!(second.distance(&plan) <= bound + 1e-14);
    }

    #[test]
    fn a_plan_with_exact_marginals_stays_as_it_is(case in cases()) {
        let exact = Case { entries: case.rounded::<f64>(), ..case };
        for Plan { entries: plan, slack } in exact.plans() {
            prop_assert!(exact.distance(&plan) <= slack);
        }
    }
}

#[test]
fn the_l1_bound_is_attained() {
    let case = two_by_two([0.6, 0.0, 0.0, 0.4], [0.5, 0.5], [0.6, 0.4]);
    assert!(
        (case.distance(&case.rounded::<f64>()) - case.marginal_error(&case.entries)).abs() < 1e-15
    );
}

#[test]
fn the_l1_bound_fails_without_mass_one() {
    // The excess of the first row is taken from both columns, though only the first has any.
    let case = two_by_two([0.02, 0.49, 0.49, 0.01], [0.5, 0.5], [0.5, 0.5]);
    let moved = case.distance(&case.rounded::<f64>());
    let error = case.marginal_error(&case.entries);
    assert!(moved > 1.4 * error, "moved {moved} for an error of {error}");
}

#[test]
fn marginals_stay_exact_with_negative_entries() {
    let case = two_by_two([0.7, -0.2, 0.0, 0.5], [0.5, 0.5], [0.9, 0.1]);
    assert!(case.marginal_error(&case.rounded::<f64>()) < 1e-15);
}

/// A matrix that counts its products.
struct Counted {
    matrix: Matrix<f64>,
    products: AtomicUsize,
}

impl LinearOperator<f64> for Counted {
    fn rows(&self) -> usize {
        self.matrix.rows()
    }

    fn columns(&self) -> usize {
        self.matrix.columns()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        self.products.fetch_add(1, Ordering::Relaxed);
        self.matrix.apply(input, output);
    }

    fn apply_transpose(&self, input: &[f64], output: &mut [f64]) {
        self.products.fetch_add(1, Ordering::Relaxed);
        self.matrix.apply_transpose(input, output);
    }
}

#[test]
fn rounding_takes_three_products_at_any_size_and_the_result_takes_one() {
    for size in [2, 300] {
        let matrix = Matrix::from_fn(size, size, |i, j| (i + j) as f64);
        let operator = Counted { matrix, products: AtomicUsize::new(0) };
        let weights = Weights::uniform(size).unwrap();
        let plan = round(&operator, &weights, &weights).unwrap();
        assert_eq!(operator.products.load(Ordering::Relaxed), 3);
        plan.apply(&vec![1.0; size], &mut vec![0.0; size]);
        assert_eq!(operator.products.load(Ordering::Relaxed), 4);
    }
}

#[test]
fn bad_input_is_a_typed_error() {
    let attempt = |case: Case| round(case.matrix::<f64>(), &case.rows, &case.columns).map(drop);
    assert!(matches!(
        attempt(two_by_two([0.25; 4], [0.5, 0.5], [0.5, 0.6])),
        Err(Error::UnequalMass { .. })
    ));
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        let outcome = attempt(two_by_two([0.5, 0.5, bad, 0.5], [0.5, 0.5], [0.5, 0.5]));
        assert!(matches!(outcome, Err(Error::InvalidSum { line: "row", index: 1, .. })));
    }
    let weights = Weights::uniform(2).unwrap();
    assert!(matches!(
        round(Matrix::<f64>::zeros(2, 3), &weights, &weights),
        Err(Error::ShapeMismatch { .. })
    ));
}
