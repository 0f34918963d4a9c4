use kernel_exact::pass::Sweep;
use kernel_exact::{Cutoff, Error, Gaussian, Points, Scanned, Sparse, Terms};
use linear_operator::{
    Direction, Interrupt, LinearOperator, Real, Weights, Workspace, check_conformance,
};

/// Numbers in `[0, 1)` with no pattern that matters here.
fn noise(len: usize, stream: f64) -> Vec<f64> {
    (1..=len).map(|k| ((k as f64 * stream).sin() * 43_758.545).rem_euclid(1.0)).collect()
}

struct Problem {
    x: Vec<f64>,
    y: Vec<f64>,
    dimension: usize,
    eta: f64,
}

impl Problem {
    fn new(rows: usize, columns: usize, dimension: usize, eta: f64) -> Self {
        let [x, y] = [(rows, 1.3), (columns, 2.9)]
            .map(|(len, stream)| noise(len * dimension, stream).iter().map(|x| x - 0.5).collect());
        Self { x, y, dimension, eta }
    }

    fn operator<T: Real>(&self, tolerance: f64) -> Result<Scanned<T>, Error> {
        let [x, y] = [&self.x, &self.y].map(|it| Points::new(it.clone(), self.dimension).unwrap());
        Scanned::new(&Gaussian::new(self.eta).unwrap(), &x, &y, tolerance)
    }

    fn log_entry(&self, row: usize, column: usize) -> f64 {
        let d = self.dimension;
        -self.eta
            * (0..d).map(|k| (self.x[row * d + k] - self.y[column * d + k]).powi(2)).sum::<f64>()
    }
}

fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    top + logs.map(|log| (log - top).exp()).sum::<f64>().ln()
}

fn sweep<'a>(
    log_input: &'a [f64],
    row_weights: &'a Weights,
    damping: f64,
    draws: usize,
) -> Sweep<'a> {
    Sweep::new(log_input, row_weights).with_damping(damping).with_draws(draws)
}

#[test]
fn it_conforms_at_awkward_shapes() {
    for (rows, columns, dimension, eta) in [(1, 1, 1, 1.0), (65, 7, 3, 30.0), (20, 101, 33, 4.0)] {
        let problem = Problem::new(rows, columns, dimension, eta);
        let entry = |i, j| problem.log_entry(i, j).exp();
        check_conformance(&problem.operator::<f32>(1e-5).unwrap(), entry).unwrap();
        check_conformance(&problem.operator::<f64>(1e-13).unwrap(), entry).unwrap();
    }
}

#[test]
fn what_a_product_skips_is_within_what_it_declares() {
    let problem = Problem::new(1, 2000, 2, 1e-9);
    let operator = problem.operator::<f64>(1e-3).unwrap();
    let declared = operator.accuracy().unwrap().product();
    let skipped = |depth: u32| {
        let mut logs = vec![-0.25 * f64::from(depth); 2000];
        logs[0] = 0.0;
        let mut found = [0.0];
        operator
            .log_apply(Direction::Forward, &logs, &mut found, &mut Workspace::default())
            .unwrap();
        log_sum((0..2000).map(|j| logs[j] + problem.log_entry(0, j))) - found[0]
    };
    let most = (0..120).map(skipped).fold(0.0, f64::max);
    assert!(0.1 * declared < most && most <= declared, "{most} of {declared}");
}

fn check_sweep<T: Real>(eta: f64, spread: f64, damping: f64, draws: usize) {
    let problem = Problem::new(300, 500, 12, eta);
    let operator = problem.operator::<T>(10.0 * T::RESOLUTION).unwrap();
    let logs: Vec<f64> = noise(500, 0.7).iter().map(|u| 1e4 + spread * u).collect();
    let weights =
        Weights::new(noise(300, 0.3).iter().map(|u| (-spread.min(70.0) * u).exp()).collect());
    let weights = weights.unwrap();
    let swept = operator.sweep(&sweep(&logs, &weights, damping, draws)).unwrap();

    let accuracy = operator.accuracy().unwrap();
    let of_products = accuracy.product() + 1e-10;
    let scalings: Vec<f64> = (0..300).map(|i| weights.log(i) + swept.row_potentials[i]).collect();
    for (i, potential) in swept.row_potentials.iter().enumerate() {
        let expected = log_sum((0..500).map(|j| logs[j] + problem.log_entry(i, j)));
        assert!((potential / damping + expected).abs() <= accuracy.relative() + of_products);
    }
    let mut alone = vec![0.0; 500];
    operator
        .log_apply(Direction::Transpose, &scalings, &mut alone, &mut Workspace::default())
        .unwrap();
    for (j, found) in swept.log_output.iter().enumerate() {
        let expected = log_sum((0..300).map(|i| scalings[i] + problem.log_entry(i, j)));
        assert!((found - expected).abs() <= accuracy.relative() + of_products);
        // The entries' own error must be the same from either side.
        assert!((found - alone[j]).abs() <= 2.0 * of_products, "{found} {}", alone[j]);
    }
}

#[test]
fn a_sweep_resolves_every_column_however_starved() {
    // With draws, a starved column is scanned again for their sake as well.
    for draws in [0, 16] {
        for eta in [1.0, 100.0, 3000.0] {
            for spread in [1.0, 2000.0] {
                for damping in [1.0, 0.99] {
                    check_sweep::<f32>(eta, spread, damping, draws);
                    check_sweep::<f64>(eta, spread, damping, draws);
                }
            }
        }
    }
}

#[test]
fn a_sample_holds_true_entries_and_stands_for_whole_rows_and_every_column() {
    for eta in [1.0, 30.0] {
        let problem = Problem::new(900, 800, 10, eta);
        let logs = vec![0.0; 800];
        let weights = Weights::uniform(900).unwrap();
        let operator = problem.operator::<f32>(1e-5).unwrap();
        let swept = operator.sweep(&sweep(&logs, &weights, 1.0, 32)).unwrap();
        let mut counts = [0; 800];
        for (row, drawn) in swept.sample.iter().map(|line| (line.index, &line.drawn)) {
            let mut estimate = 0.0;
            for entry in drawn {
                let log_share =
                    problem.log_entry(row, entry.column as usize) + swept.row_potentials[row];
                assert!((f64::from(entry.log_share) - log_share).abs() < 1e-3);
                estimate += (entry.log_share + entry.log_count).exp();
                counts[entry.column as usize] += 1;
            }
            assert!((0.8..1.2).contains(&estimate), "{estimate}");
        }
        assert!(counts.iter().all(|&count| count >= 4));
        assert!((20 * 900..48 * 900).contains(&counts.iter().sum::<i32>()));
    }
}

#[test]
fn rows_come_with_the_terms_that_the_cutoff_needs_and_few_others() {
    let problem = Problem::new(70, 3000, 9, 200.0);
    let logs = noise(3000, 0.4);
    let operator = problem.operator::<f64>(1e-9).unwrap();
    let best = |_, terms: &mut Terms| (terms.largest(5), terms.len());
    for (row, (found, len)) in
        operator.map_rows(&logs, Cutoff::largest(5), &best).iter().enumerate()
    {
        let all = (0..3000).map(|j| logs[j] + problem.log_entry(row, j)).collect();
        for (found, expected) in found.iter().zip(Terms::new(all, Cutoff::largest(5)).largest(5)) {
            assert!(found.0 == expected.0 && (found.1 - expected.1).abs() < 1e-9);
        }
        assert!((5..300).contains(len));
    }
}

#[test]
fn exponents_beyond_the_scalar_are_refused_and_an_interrupt_is_heard() {
    let problem = Problem::new(5, 5, 3, 1e8);
    assert!(matches!(problem.operator::<f32>(1e-4), Err(Error::TooSharp { .. })));
    let stopped = &mut Workspace::new(Interrupt::new(&|| true));
    let operator = problem.operator::<f64>(1e-4).unwrap();
    let outcome = operator.log_apply(Direction::Forward, &[0.0; 5], &mut [0.0; 5], stopped);
    assert!(matches!(outcome, Err(linear_operator::Error::Interrupted)));
}

#[test]
fn a_sparse_matrix_conforms_and_refuses_bad_entries() {
    let entry =
        |i: usize, j: usize| if (i + 2 * j).is_multiple_of(3) { 1.0 + j as f64 } else { 0.0 };
    let row = |i| (0..40).rev().map(move |j| (j, entry(i, j))).filter(|&(_, value)| value > 0.0);
    check_conformance(&Sparse::from_rows(40, (0..9).map(row)).unwrap(), entry).unwrap();
    let narrow = |i| row(i).map(|(j, value)| (j, value as f32));
    check_conformance(&Sparse::from_rows(40, (0..9).map(narrow)).unwrap(), entry).unwrap();
    for bad in [(2, 1.0), (1, f64::NAN)] {
        let refused = Sparse::from_rows(2, [vec![], vec![bad]]);
        assert!(matches!(refused, Err(Error::InvalidEntry { row: 1, .. })));
        let refused = Sparse::from_compressed(2, vec![0, 0, 1, 1], vec![bad.0 as u32], vec![bad.1]);
        assert!(matches!(refused, Err(Error::InvalidEntry { row: 1, .. })));
    }
}

#[test]
fn a_lump_holds_the_smallest_terms_and_leaves_the_shares_as_they_are() {
    let problem = Problem::new(70, 3000, 9, 15.0);
    let logs = vec![0.0; 3000];
    let read = |_, terms: &mut Terms| (terms.normalize(), terms.clone());
    let cutoff = Cutoff::share(1e-9).lumping(1e-3);
    let rows = problem.operator::<f64>(1e-9).unwrap().map_rows(&logs, cutoff, &read);
    for (row, (found, terms)) in rows.iter().enumerate() {
        let all = (0..3000).map(|j| problem.log_entry(row, j));
        assert!((found - log_sum(all.clone())).abs() < 1e-8);
        let least = terms.iter().map(|(_, share)| share).fold(1.0, f64::min);
        assert_eq!(all.filter(|log| (log - found).exp() > 0.999_999 * least).count(), terms.len());
        assert!(0.0 < terms.lump() && terms.lump() <= 1e-3 && terms.len() < 1500);
    }
}
