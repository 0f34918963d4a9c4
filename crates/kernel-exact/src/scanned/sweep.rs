//! Both products of an iteration in one pass over the rows.
//!
//! A row skips the terms that are negligible for itself. That can be most of a column with very little
//! mass, so such columns are scanned again, from their own side.

use linear_operator::{Direction, Error, Interrupt, Real, Weights};
use numeric_core::{InParallel, largest, share_length, sum_terms};

use super::draw::{Drawn, Sample};
use super::product::{Line, Scanner};
use super::scan::{Scan, Strip};
use super::scores::HEIGHT;
use super::sums::Sums;

/// Rows look this much deeper than their own sums need, so that a column is scanned again only below
/// about a fiftieth of the mean mass. A judgement: any margin is safe.
const COLUMN_MARGIN: f64 = 4.0;
/// A column that got less than one part in this many of a row's draws gets draws of its own,
const THIN_PARTS: usize = 8;
/// one part in this many.
const OWN_PARTS: usize = 2;
/// A light row gets this share of the mean number of draws.
const LEAST_SHARE: f64 = 0.25;
/// The running masses are rescaled once a row's is this far above them, in logarithms.
const HEADROOM: f64 = 200.0;

/// The arguments of [`log_damped_sweep`](linear_operator::LinearOperator::log_damped_sweep).
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    pub log_input: &'a [f64],
    pub row_weights: &'a Weights,
    pub damping: f64,
    /// About how many entries of each row to draw. With zero, there is no sample.
    pub draws: usize,
    pub interrupt: Interrupt<'a>,
}

/// Its results.
#[doc(hidden)]
pub struct Swept {
    pub row_potentials: Vec<f64>,
    pub log_output: Vec<f64>,
    pub mean_log_kernel: Option<f64>,
    pub sample: Sample,
}

impl Sweep<'_> {
    /// A heavy row feeds many columns, so draws go by weight.
    fn draws_for(&self, row: usize) -> f64 {
        let weights = self.row_weights;
        let share = weights.get(row) / weights.total() * weights.len() as f64;
        self.draws as f64 * share.max(LEAST_SHARE)
    }

    /// The logarithm of the sum of a row of the plan, from that of its product.
    fn log_mass(&self, row: usize, log_product: f64) -> f64 {
        self.row_weights.log(row) + (1.0 - self.damping) * log_product
    }
}

/// What some rows send to each column, by position and over `exp(shift)`.
struct Masses {
    shift: f64,
    columns: Vec<f64>,
    total: f64,
    /// The rows' mean exponents, times their masses.
    exponents: f64,
}

impl Masses {
    fn new(columns: usize) -> Self {
        Self { shift: f64::MIN, columns: vec![0.0; columns], total: 0.0, exponents: 0.0 }
    }

    /// What to multiply masses over `exp(shift)` by, to add them.
    fn make_room(&mut self, shift: f64) -> f64 {
        if shift > self.shift + HEADROOM {
            let factor = (self.shift - shift).exp();
            let sums = self.columns.iter_mut().chain([&mut self.total, &mut self.exponents]);
            sums.for_each(|sum| *sum *= factor);
            self.shift = shift;
        }
        (shift - self.shift).exp()
    }

    /// `log_masses` has one entry for each of the strip's rows.
    fn add_strip<T: Real>(&mut self, strip: &Strip<T>, sums: &Sums, log_masses: &[f64]) {
        let top = largest(log_masses).max(f64::MIN);
        let factor = self.make_room(top);
        let mut scalings = [T::ZERO; HEIGHT];
        for (lane, log_mass) in log_masses.iter().enumerate() {
            let mass = (log_mass - top).exp();
            scalings[lane] = T::narrow(mass / sums.relative[lane]);
            self.total += factor * mass;
            self.exponents += factor * mass * sums.mean_exponents[lane];
        }
        strip.add_across(&scalings, factor, &mut self.columns);
    }

    fn add(&mut self, other: &Self) {
        let factor = self.make_room(other.shift);
        self.columns.iter_mut().zip(&other.columns).for_each(|(sum, part)| *sum += factor * part);
        self.total += factor * other.total;
        self.exponents += factor * other.exponents;
    }
}

impl<T: Real> Scanner<T> {
    pub(super) fn sweep(&self, sweep: &Sweep<'_>) -> Result<Swept, Error> {
        let [rows, columns] = &self.lines;
        assert_eq!(sweep.row_weights.len(), rows.len(), "there must be one weight for each row");
        let mut reach = self.reach(columns.len(), sweep.draws);
        reach.depth += COLUMN_MARGIN;
        let scan = self.scan(Direction::Forward, sweep.log_input, reach, sweep.interrupt);
        let (lines, masses) = by_rows(&scan, sweep)?;
        let mut log_products = vec![0.0; rows.len()];
        let mut sample = vec![Vec::new(); rows.len()];
        for (&row, line) in rows.order.iter().zip(lines) {
            log_products[row] = line.log_sum;
            sample[row] = line.drawn;
        }

        let mut log_output = vec![0.0; columns.len()];
        for (&column, mass) in columns.order.iter().zip(&masses.columns) {
            log_output[column] = masses.shift + mass.ln() - sweep.log_input[column];
        }
        let mut swept = Swept {
            row_potentials: log_products.iter().map(|log| -sweep.damping * log).collect(),
            log_output,
            mean_log_kernel: mean_log_kernel(&masses, &columns.order, sweep.log_input),
            sample,
        };
        // Each entry that was skipped, or that underflowed, is at most this share of its row.
        let unseen = (-reach.depth).exp().max(T::SMALLEST / T::RESOLUTION * columns.len() as f64);
        let least_mass = masses.total * unseen / self.tolerance;
        let again = self.neglected_columns(&masses, least_mass, &swept.sample, sweep.draws);
        self.scan_again(&again, sweep, &log_products, &mut swept)?;
        Ok(swept)
    }

    /// The positions of the columns with too little mass, or too few draws.
    fn neglected_columns(
        &self,
        masses: &Masses,
        least_mass: f64,
        sample: &Sample,
        draws: usize,
    ) -> Vec<usize> {
        let order = &self.lines[1].order;
        let mut counts = vec![0; order.len()];
        sample
            .iter()
            .flatten()
            .filter(|entry| !entry.is_remote())
            .for_each(|entry| counts[entry.column as usize] += 1);
        let is_neglected = |&position: &usize| {
            masses.columns[position] <= least_mass || counts[order[position]] < draws / THIN_PARTS
        };
        (0..order.len()).filter(is_neglected).collect()
    }

    /// Gives the columns at `positions` their own sums and draws.
    fn scan_again(
        &self,
        positions: &[usize],
        sweep: &Sweep<'_>,
        log_products: &[f64],
        swept: &mut Swept,
    ) -> Result<(), Error> {
        if positions.is_empty() {
            return Ok(());
        }
        let weights = sweep.row_weights;
        let logs: Vec<f64> =
            swept.row_potentials.iter().enumerate().map(|(row, f)| f + weights.log(row)).collect();
        let draws = sweep.draws / OWN_PARTS;
        let lines =
            self.lines_at(Direction::Transpose, &logs, positions, draws, sweep.interrupt)?;

        // Their own draws stand for the rest, so those of the rows stand only for themselves.
        let order = &self.lines[1].order;
        let mut is_redrawn = vec![false; order.len()];
        positions.iter().for_each(|&position| is_redrawn[order[position]] = true);
        let redrawn = swept.sample.iter_mut().flatten().filter(|it| is_redrawn[it.column as usize]);
        redrawn.for_each(|entry| entry.log_count = 0.0);

        for (&position, line) in positions.iter().zip(lines) {
            let column = order[position];
            swept.log_output[column] = line.log_sum;
            let log_mass = line.log_sum + sweep.log_input[column];
            for across in line.drawn {
                let row = across.column as usize;
                let log_ratio = log_mass - sweep.log_mass(row, log_products[row]);
                let log_share = across.log_share + log_ratio as f32;
                let entry = Drawn { column: column as u32, log_share, ..across };
                match swept.sample[row].iter_mut().find(|known| known.column == entry.column) {
                    Some(known) => *known = entry,
                    None => swept.sample[row].push(entry),
                }
            }
        }
        Ok(())
    }
}

/// The rows, by position, and what they send.
fn by_rows<T: Real>(scan: &Scan<'_, T>, sweep: &Sweep<'_>) -> Result<(Vec<Line>, Masses), Error> {
    let columns = scan.inputs.len();
    let positions: Vec<usize> = (0..scan.outputs.len()).collect();
    let shares = positions.chunks(share_length(positions.len(), columns)).parallel_map(|share| {
        let mut lines = Vec::with_capacity(share.len());
        let mut masses = Masses::new(columns);
        scan.for_each_strip(share, |strip| {
            let sums = strip.exponentiate(scan);
            let log_mass = |lane: usize| {
                sweep.log_mass(scan.outputs.order[strip.outputs[lane]], sums.logs[lane])
            };
            masses.add_strip(strip, &sums, &(0..strip.height).map(log_mass).collect::<Vec<_>>());
            let draws = strip.outputs.map(|position| sweep.draws_for(scan.outputs.order[position]));
            lines.extend(Line::of_strip(
                strip,
                &sums,
                (sweep.draws > 0).then_some(draws),
                &scan.inputs.order,
            ));
        });
        (lines, masses)
    });
    if sweep.interrupt.requested() {
        return Err(Error::Interrupted);
    }
    let mut all_lines = Vec::with_capacity(positions.len());
    let mut all_masses = Masses::new(columns);
    for (lines, masses) in shares {
        all_lines.extend(lines);
        all_masses.add(&masses);
    }
    Ok((all_lines, all_masses))
}

/// An exponent is the kernel's logarithm plus the input's, so the inputs' mean comes off.
fn mean_log_kernel(masses: &Masses, order: &[usize], log_input: &[f64]) -> Option<f64> {
    let [mass, inputs] = sum_terms(order.len(), |position| {
        let mass = masses.columns[position];
        // An input of minus infinity has no mass, and must not make the sum NaN.
        if mass > 0.0 { [mass, mass * log_input[order[position]]] } else { [0.0; 2] }
    });
    let mean = (masses.exponents - inputs / mass * masses.total) * masses.shift.exp();
    mean.is_finite().then_some(mean)
}
