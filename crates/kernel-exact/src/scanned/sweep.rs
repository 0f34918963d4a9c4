//! Both products of an iteration in one pass over the rows.
//!
//! A row skips the terms that are negligible for itself. That can be most of a column with very little
//! mass, so such columns are scanned again, from their own side.

use linear_operator::{Direction, Error, Interrupt, Real, Weights};
use numeric_core::{InParallel, largest, share_length, sum_terms};

use super::block::Block;
use super::draw::Drawn;
use super::product::{Line, Scanner};
use super::scan::{RelevantInputs, Scan};
use super::scores::HEIGHT;
use super::sums::OutputSums;

/// Rows look this much deeper than their own sums need, so that only a column with far less than the mean mass
/// is scanned again. Any margin is safe; at 1.5, real clouds still had next to no such columns.
const COLUMN_MARGIN: f64 = 2.0;
/// A column that got less than one part in this many of a row's draws gets draws of its own,
const THIN_PARTS: usize = 8;
/// one part in this many.
const OWN_PARTS: usize = 2;
/// A light row gets this share of the mean number of draws.
const LEAST_SHARE: f64 = 0.25;
/// The running masses are rescaled once a row's is this far above them, in logarithms.
const HEADROOM: f64 = 200.0;
/// Rows of a sample that one task goes through.
const TASK: usize = 1024;

/// The arguments of [`log_damped_sweep`](linear_operator::LinearOperator::log_damped_sweep).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sweep<'a> {
    /// The logarithm of each column's weight, plus its potential.
    pub log_input: &'a [f64],
    /// The rows' weights.
    pub row_weights: &'a Weights,
    /// The factor on the rows' potentials. It is 1 for an exact marginal.
    pub damping: f64,
    /// About how many entries of each row to draw. With zero, there is no sample.
    pub draws: usize,
    /// What stops the pass.
    pub interrupt: Interrupt<'a>,
}

/// A few entries of each row of a plan, by which the others can be estimated. Neighbouring rows come together.
pub type Sample = Vec<Line>;

/// The results of a [`Sweep`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Swept {
    /// Minus the damping times the logarithm of each row's product.
    pub row_potentials: Vec<f64>,
    /// The logarithms of the transposed product with the rows' weights and scalings.
    pub log_output: Vec<f64>,
    /// The sum of the plan's entries times the kernel's logarithms, if that is in range.
    pub mean_log_kernel: Option<f64>,
    /// The entries that were drawn.
    pub sample: Sample,
}

impl<'a> Sweep<'a> {
    /// With no damping, no draws and no interrupt.
    pub fn new(log_input: &'a [f64], row_weights: &'a Weights) -> Self {
        Self { log_input, row_weights, damping: 1.0, draws: 0, interrupt: Interrupt::never() }
    }

    /// Sets [`damping`](Self::damping).
    #[must_use]
    pub fn with_damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// Sets [`draws`](Self::draws).
    #[must_use]
    pub fn with_draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// Sets [`interrupt`](Self::interrupt).
    #[must_use]
    pub fn with_interrupt(self, interrupt: Interrupt<'a>) -> Self {
        Self { interrupt, ..self }
    }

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

/// What some rows send to each column, over `exp(shift)`. During a scan, columns go by position.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Masses {
    shift: f64,
    columns: Vec<f64>,
    /// At least what they would have sent by the terms that were left out above the floors, in floors.
    left_out: Vec<f64>,
    total: f64,
    /// The rows' mean exponents, times their masses.
    exponents: f64,
}

impl Masses {
    fn new(columns: usize) -> Self {
        Self {
            shift: f64::MIN,
            columns: vec![0.0; columns],
            left_out: vec![0.0; columns],
            total: 0.0,
            exponents: 0.0,
        }
    }

    /// What to multiply masses over `exp(shift)` by, to add them.
    fn make_room(&mut self, shift: f64) -> f64 {
        if shift > self.shift + HEADROOM {
            let factor = (self.shift - shift).exp();
            let sums = self
                .columns
                .iter_mut()
                .chain(&mut self.left_out)
                .chain([&mut self.total, &mut self.exponents]);
            sums.for_each(|sum| *sum *= factor);
            self.shift = shift;
        }
        (shift - self.shift).exp()
    }

    /// `log_masses` has one entry for each of the strip's rows.
    fn add_strip<T: Real>(
        &mut self,
        strip: &RelevantInputs<T>,
        sums: &OutputSums,
        log_masses: &[f64],
    ) {
        let top = largest(log_masses).max(f64::MIN);
        let factor = self.make_room(top);
        let mut scalings = [T::ZERO; HEIGHT];
        let mut strip_mass = 0.0;
        for (lane, log_mass) in log_masses.iter().enumerate() {
            let mass = (log_mass - top).exp();
            scalings[lane] = T::narrow(mass / sums.relative[lane]);
            strip_mass += factor * mass;
            self.exponents += factor * mass * sums.mean_exponents[lane];
        }
        self.total += strip_mass;
        strip.add_across(&scalings, factor, &mut self.columns);
        for &(column, floors) in &strip.left_out {
            self.left_out[column] += strip_mass * f64::from(floors);
        }
    }

    fn add(&mut self, other: &Self) {
        let factor = self.make_room(other.shift);
        for (sums, parts) in
            [(&mut self.columns, &other.columns), (&mut self.left_out, &other.left_out)]
        {
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += factor * part);
        }
        self.total += factor * other.total;
        self.exponents += factor * other.exponents;
    }
}

/// The sums of some rows, and what they send to each column.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct RowSums {
    lines: Vec<Line>,
    masses: Masses,
    /// A floor's share of its row, over the tolerance.
    least_share: f64,
}

impl<T: Real> Scanner<T> {
    pub(super) fn sum_rows(&self, sweep: &Sweep<'_>, block: Block) -> Result<RowSums, Error> {
        let [rows, columns] = &self.lines;
        assert_eq!(sweep.row_weights.len(), rows.len(), "there must be one weight for each row");
        let mut reach = self.reach(columns.len(), sweep.draws);
        reach.depth += COLUMN_MARGIN;
        let scan = self.scan(Direction::Forward, sweep.log_input, reach, sweep.interrupt);
        let (lines, mut masses) = by_rows(&scan, sweep, &block.positions(rows, None))?;
        for sums in [&mut masses.columns, &mut masses.left_out] {
            let by_position = sums.clone();
            columns.order.iter().zip(by_position).for_each(|(&column, mass)| sums[column] = mass);
        }

        // Each entry below the floors, or that underflowed, is at most this share of its row.
        let unseen = (-reach.depth).exp().max(T::SMALLEST / T::RESOLUTION * columns.len() as f64);
        Ok(RowSums { lines, masses, least_share: unseen / self.tolerance })
    }
}

impl RowSums {
    /// Takes in those of other rows.
    pub fn append(&mut self, other: Self) {
        self.masses.add(&other.masses);
        self.lines.extend(other.lines);
    }

    /// The whole sweep, once all rows are in. `scan(logs, columns, draws)` gives those lines of the
    /// transposed product.
    ///
    /// # Errors
    /// Those of `scan`.
    pub fn finish(
        self,
        sweep: &Sweep<'_>,
        scan: impl FnOnce(&[f64], &[usize], usize) -> Result<Vec<Line>, Error>,
    ) -> Result<Swept, Error> {
        let Self { lines, masses, least_share } = self;
        let neglected = neglected_columns(&masses, least_share, &lines, sweep.draws);
        let weights = sweep.row_weights;
        let mut log_products = vec![0.0; weights.len()];
        lines.iter().for_each(|line| log_products[line.index] = line.log_sum);
        let by_column = masses.columns.iter().zip(sweep.log_input);
        let mut swept = Swept {
            row_potentials: log_products.iter().map(|log| -sweep.damping * log).collect(),
            log_output: by_column.map(|(mass, log)| masses.shift + mass.ln() - log).collect(),
            mean_log_kernel: mean_log_kernel(&masses, sweep.log_input),
            sample: lines,
        };

        if !neglected.is_empty() {
            let logs: Vec<f64> = swept
                .row_potentials
                .iter()
                .enumerate()
                .map(|(row, f)| f + weights.log(row))
                .collect();
            let lines = scan(&logs, &neglected, sweep.draws / OWN_PARTS)?;
            swept.replace_columns(lines, sweep);
        }
        Ok(swept)
    }
}

/// The columns with too little mass, or too few draws.
fn neglected_columns(masses: &Masses, least_share: f64, rows: &[Line], draws: usize) -> Vec<usize> {
    let count_share = |rows: &[Line]| {
        let mut counts = vec![0u32; masses.columns.len()];
        for entry in rows.iter().flat_map(|row| &row.drawn) {
            counts[entry.column as usize] += u32::from(!entry.is_remote());
        }
        counts
    };
    let mut counts = vec![0; masses.columns.len()];
    rows.chunks(share_length(rows.len(), draws)).parallel_fold(count_share, |part| {
        counts.iter_mut().zip(part).for_each(|(count, part)| *count += part as usize);
    });
    let is_neglected = |&column: &usize| {
        masses.columns[column] <= least_share * (masses.total + masses.left_out[column])
            || counts[column] < draws / THIN_PARTS
    };
    (0..counts.len()).filter(is_neglected).collect()
}

impl Swept {
    /// Gives some columns their own sums and draws.
    fn replace_columns(&mut self, lines: Vec<Line>, sweep: &Sweep<'_>) {
        // Their own draws stand for the rest, so those of the rows stand only for themselves.
        let mut is_redrawn = vec![false; self.log_output.len()];
        lines.iter().for_each(|line| is_redrawn[line.index] = true);
        self.sample.chunks_mut(TASK).parallel_each(|rows| {
            let redrawn = rows
                .iter_mut()
                .flat_map(|row| &mut row.drawn)
                .filter(|it| is_redrawn[it.column as usize]);
            redrawn.for_each(|entry| entry.log_count = 0.0);
        });

        // A row far out can be drawn by every column, so only its own draws are searched.
        let own_draws: Vec<usize> = self.sample.iter().map(|row| row.drawn.len()).collect();
        let mut places = vec![0; self.sample.len()];
        self.sample.iter().enumerate().for_each(|(place, row)| places[row.index] = place);
        for Line { index: column, log_sum, drawn } in lines {
            self.log_output[column] = log_sum;
            let log_mass = log_sum + sweep.log_input[column];
            for across in drawn {
                let place = places[across.column as usize];
                let row = &mut self.sample[place];
                let log_ratio = log_mass - sweep.log_mass(row.index, row.log_sum);
                let log_share = across.log_share + log_ratio as f32;
                let entry = Drawn { column: column as u32, log_share, ..across };
                let own = &mut row.drawn[..own_draws[place]];
                match own.iter_mut().find(|known| known.column == entry.column) {
                    Some(known) => *known = entry,
                    None => row.drawn.push(entry),
                }
            }
        }
    }
}

/// The rows at `positions`, and what they send.
fn by_rows<T: Real>(
    scan: &Scan<'_, T>,
    sweep: &Sweep<'_>,
    positions: &[usize],
) -> Result<(Vec<Line>, Masses), Error> {
    let columns = scan.inputs.len();
    let sum_share = |share: &[usize]| {
        let mut lines = Vec::with_capacity(share.len());
        let mut masses = Masses::new(columns);
        scan.for_each_strip(share, |strip| {
            let sums = strip.exponentiate(scan);
            let rows = strip.outputs.map(|position| scan.outputs.order[position]);
            let log_masses: Vec<f64> =
                (0..strip.height).map(|lane| sweep.log_mass(rows[lane], sums.logs[lane])).collect();
            masses.add_strip(strip, &sums, &log_masses);
            let draws = (sweep.draws > 0).then(|| rows.map(|row| sweep.draws_for(row)));
            lines.extend(Line::of_strip(scan, strip, &sums, draws));
        });
        (lines, masses)
    };
    let mut all_lines = Vec::with_capacity(positions.len());
    let mut all_masses = Masses::new(columns);
    let shares = positions.chunks(share_length(scan.outputs.len(), columns));
    shares.parallel_fold(sum_share, |(lines, masses)| {
        all_lines.extend(lines);
        all_masses.add(&masses);
    });
    if sweep.interrupt.requested() { Err(Error::Interrupted) } else { Ok((all_lines, all_masses)) }
}

/// An exponent is the kernel's logarithm plus the input's, so the inputs' mean comes off.
fn mean_log_kernel(masses: &Masses, log_input: &[f64]) -> Option<f64> {
    let [mass, inputs] = sum_terms(log_input.len(), |column| {
        let mass = masses.columns[column];
        // An input of minus infinity has no mass, and must not make the sum NaN.
        if mass > 0.0 { [mass, mass * log_input[column]] } else { [0.0; 2] }
    });
    let mean = (masses.exponents - inputs / mass * masses.total) * masses.shift.exp();
    mean.is_finite().then_some(mean)
}
