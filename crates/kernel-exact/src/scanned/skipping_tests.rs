//! Passes that skip against every pair in `f64`, with a count of the pairs that they score.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use linear_operator::{Direction, Interrupt, LinearOperator, Real, Weights, Workspace};
use numeric_core::{largest, squared_distance};

use super::coordinates::Coordinates;
use super::scores::{Formula, HEIGHT, PerOutput, Scores};
use super::{ExponentSizes, Scanned, Sweep};
use crate::points::Points;
use crate::terms::Cutoff;

struct Counted<T> {
    scores: Coordinates<T>,
    pairs: Arc<AtomicUsize>,
}

impl<T: Real> Scores<T> for Counted<T> {
    fn dimension(&self) -> usize {
        self.scores.dimension()
    }

    fn prepare(
        &self,
        direction: Direction,
        outputs: &PerOutput<usize>,
        prepared: &mut [PerOutput<T>],
    ) {
        self.scores.prepare(direction, outputs, prepared);
    }

    fn fill(
        &self,
        direction: Direction,
        outputs: &PerOutput<usize>,
        prepared: &[PerOutput<T>],
        inputs: &[usize],
        scores: &mut [PerOutput<T>],
    ) {
        self.pairs.fetch_add(HEIGHT * inputs.len(), Ordering::Relaxed);
        self.scores.fill(direction, outputs, prepared, inputs, scores);
    }
}

/// A linear congruential generator.
struct Random(u64);

impl Random {
    fn uniform(&mut self) -> f64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    fn pick<V: Copy>(&mut self, values: &[V]) -> V {
        values[(self.uniform() * values.len() as f64) as usize]
    }

    /// Clusters of unequal widths about shared `centres`, with a few strays and repeated points.
    fn cloud(&mut self, centres: &[f64], d: usize) -> Vec<f64> {
        let mut points: Vec<f64> = Vec::new();
        for _ in 0..1100 + (900.0 * self.uniform()) as usize {
            let cluster = (self.uniform() * (centres.len() / d) as f64) as usize;
            let width =
                if self.uniform() < 0.005 { 3.0 } else { [0.0, 0.1, 0.3, 1.0][(cluster + 3) % 4] };
            points.extend(
                centres[cluster * d..][..d].iter().map(|x| x + width * (self.uniform() - 0.5)),
            );
        }
        points
    }
}

fn log_sum(logs: &[f64]) -> f64 {
    let top = largest(logs);
    top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
}

/// Checks a product, a sweep and each row's largest terms. Returns the share of the pairs that the product scored.
fn check<T: Real>(formula: Formula, seed: u64) -> f64 {
    let mut random = Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let d = random.pick(&[1, 2, 3, 5, 8, 30]);
    let centres: Vec<f64> =
        (0..d * random.pick(&[1, 5, 12])).map(|_| random.uniform() - 0.5).collect();
    let [x, y] = [0; 2].map(|_| random.cloud(&centres, d));
    let eta = random.pick(&[30.0, 300.0, 1500.0]) / (d as f64).sqrt();
    let tolerance = random.pick(&[0.1, 1e-2, 1e-5]);
    let log_entry = |x: &[f64], y: &[f64]| match formula {
        Formula::Gaussian => -eta * squared_distance(x, y),
        Formula::Exponential => -eta * squared_distance(x, y).sqrt(),
    };
    let [slope, noise] = [[0.0, 0.3 * eta], [1.0, 30.0]].map(|sizes| random.pick(&sizes));
    let mut logs: Vec<f64> = y.chunks(d).map(|y| slope * y[0] + noise * random.uniform()).collect();
    logs[7] = -1e5;

    let [rows, columns] = [&x, &y].map(|points| Points::new(points.clone(), d).unwrap());
    let pairs = Arc::new(AtomicUsize::new(0));
    let arrange = || {
        let (scores, lines) = Coordinates::<T>::new(formula, eta, &rows, &columns);
        (Counted { scores, pairs: Arc::clone(&pairs) }, lines)
    };
    let sizes = ExponentSizes::of(formula, eta, &rows, &columns).unwrap();
    let operator = Scanned::checked(sizes, tolerance, arrange).unwrap();
    let error = operator.accuracy.relative() + operator.accuracy.product();
    let assert_close = |found: f64, right: f64, what: &str| {
        assert!(
            (found - right).abs() <= error + 1e-9,
            "{what} in case {seed}: {found} for {right}"
        );
    };

    let mut products = vec![0.0; rows.len()];
    operator
        .log_apply(Direction::Forward, &logs, &mut products, &mut Workspace::default())
        .unwrap();
    let scored = pairs.load(Ordering::Relaxed) as f64 / (rows.len() * columns.len()) as f64;
    let count = random.pick(&[1, 12]);
    let found = operator.map_rows(&logs, Cutoff::largest(count), &|_, terms| terms.largest(count));
    for (row, x) in x.chunks(d).enumerate() {
        let mut terms: Vec<f64> =
            y.chunks(d).zip(&logs).map(|(y, log)| log + log_entry(x, y)).collect();
        assert_close(products[row], log_sum(&terms), "a row's sum");
        let least = *terms.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1;
        let miss = (found[row][count - 1].1 - least).abs();
        assert!(
            miss <= operator.accuracy.relative() + 1e-9,
            "a row's largest terms in case {seed}"
        );
    }

    let weights =
        Weights::new((0..rows.len()).map(|_| random.uniform().powi(4) + 1e-9).collect()).unwrap();
    let draws = random.pick(&[0, 64]);
    let sweep = Sweep {
        log_input: &logs,
        row_weights: &weights,
        damping: 1.0,
        draws,
        interrupt: Interrupt::never(),
    };
    let swept = operator.sweep(&sweep).unwrap();
    for (column, y) in y.chunks(d).enumerate() {
        let term = |(row, x): (usize, &[f64])| {
            weights.log(row) + swept.row_potentials[row] + log_entry(x, y)
        };
        let terms: Vec<f64> = x.chunks(d).enumerate().map(term).collect();
        assert_close(swept.log_output[column], log_sum(&terms), "a column's sum");
    }
    scored
}

#[test]
fn what_is_skipped_is_within_what_is_declared() {
    let cases: u64 = std::env::var("PROPTEST_CASES").map_or(12, |text| text.parse().unwrap());
    for formula in [Formula::Gaussian, Formula::Exponential] {
        let of_case = |seed| {
            if seed % 2 == 0 { check::<f32>(formula, seed) } else { check::<f64>(formula, seed) }
        };
        let skipping = (0..cases).map(of_case).filter(|&scored| scored < 0.5).count() as u64;
        assert!(
            3 * skipping >= cases,
            "only {skipping} of {cases} cases skipped half of the pairs"
        );
    }
}

#[test]
fn strips_that_are_bounded_together_each_get_their_own_bounds() {
    const DIMENSION: usize = 512;
    let curve = |len: usize| -> Vec<f64> {
        let at =
            |k: usize| ((k % DIMENSION) as f64 + 6.0 * (k / DIMENSION) as f64 / len as f64).sin();
        (0..len * DIMENSION).map(at).collect()
    };
    // The last batch of rows is not full.
    let [x, y] = [curve(6 * HEIGHT + 5), curve(2200)];
    let [rows, columns] = [&x, &y].map(|points| Points::new(points.clone(), DIMENSION).unwrap());
    let operator =
        Scanned::<f64>::between(Formula::Gaussian, 1.0, [&rows, &columns], 1e-9).unwrap();
    assert!(operator.scanner.lines[1].tiles.as_ref().is_some_and(|tiles| tiles.exceed_cache()));

    let mut products = vec![0.0; rows.len()];
    let logs = vec![0.0; columns.len()];
    operator
        .log_apply(Direction::Forward, &logs, &mut products, &mut Workspace::default())
        .unwrap();
    for (x, found) in x.chunks(DIMENSION).zip(products) {
        let terms: Vec<f64> = y.chunks(DIMENSION).map(|y| -squared_distance(x, y)).collect();
        assert!((found - log_sum(&terms)).abs() < 1e-8);
    }
}

#[test]
fn a_column_keeps_the_mass_that_is_negligible_for_each_row() {
    const LEN: usize = 2000;
    const TOLERANCE: f64 = 1e-3;
    // The first column gets one row whole, and a little of all others. Their mass goes to a few columns, and
    // the rest lie far off.
    const NEAR: usize = 32;
    let share = TOLERANCE / 100.0;
    let mut columns = vec![-100.0; LEN];
    columns[0] = (-(share * NEAR as f64).ln()).sqrt();
    columns[1..=NEAR].fill(0.0);
    let mut rows = vec![0.0; LEN];
    rows[0] = 3.0 * columns[0];
    let [rows, columns] = [rows, columns].map(|line| Points::new(line, 1).unwrap());
    let operator =
        Scanned::<f64>::between(Formula::Gaussian, 1.0, [&rows, &columns], TOLERANCE).unwrap();
    let row_weights = &Weights::uniform(LEN).unwrap();
    let sweep = Sweep {
        log_input: &[0.0; LEN],
        row_weights,
        damping: 1.0,
        draws: 0,
        interrupt: Interrupt::never(),
    };
    let mass = operator.sweep(&sweep).unwrap().log_output[0].exp();
    assert!((mass / (1.0 / LEN as f64 + share) - 1.0).abs() < TOLERANCE, "{mass}");
}
