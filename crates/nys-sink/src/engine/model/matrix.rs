//! The entries of a sparse model, at eight bytes each.
//!
//! Its products are bound by memory, and its entries need the range of `f64` but few digits. So the lower half of
//! each entry's bits holds its column. That changes the entry by less than a millionth, and always in the same way.
//!
//! Rows are stored in the order of the sample, and columns in that in which they first occur there. Neighbours then share
//! most of their columns, which stay in the first-level cache.

use kernel_exact::pass::{Drawn, Line, Sample};
use linear_operator::{FusedProducts, LinearOperator, RowScaler};
use numeric_core::{InParallel, exp_in_place, largest, share_length};

/// Entries are raised to this logarithm, which is near the least of a normal `f64`.
const LEAST_LOG_ENTRY: f64 = -700.0;
/// A task of the transposed product has sums of its own, so it gets this many entries for each column. A judgement.
const ENTRIES_PER_COLUMN: usize = 8;
/// Independent sums along a row, so that no addition waits for the one before.
const RUNNING_SUMS: usize = 4;

#[derive(Clone, Copy)]
struct PackedEntry(f64);

impl PackedEntry {
    fn new(column: u32, value: f64) -> Self {
        Self(f64::from_bits(value.to_bits() & !u64::from(u32::MAX) | u64::from(column)))
    }

    fn column(self) -> usize {
        self.0.to_bits() as u32 as usize
    }
}

/// Some rows, which make one task.
struct RowBlock {
    /// Each one's index, and where its entries end.
    ends: Vec<(usize, usize)>,
    entries: Vec<PackedEntry>,
}

impl RowBlock {
    /// Also returns the logarithm of what each row was divided by.
    fn new(rows: &[Line], places: &[u32], log: impl Fn(usize, &Drawn) -> f64) -> (Self, Vec<f64>) {
        let mut entries = Vec::with_capacity(rows.iter().map(|row| row.drawn.len()).sum());
        let mut ends = Vec::with_capacity(rows.len());
        let mut tops = Vec::with_capacity(rows.len());
        let mut values = Vec::new();
        for Line { index, drawn, .. } in rows {
            values.clear();
            values.extend(drawn.iter().map(|entry| log(*index, entry)));
            let top = largest(&values);
            values.iter_mut().for_each(|log| *log = (*log - top).max(LEAST_LOG_ENTRY));
            exp_in_place(&mut values);
            let pack =
                |(it, &value): (&Drawn, &f64)| PackedEntry::new(places[it.column as usize], value);
            entries.extend(drawn.iter().zip(&values).map(pack));
            ends.push((*index, entries.len()));
            tops.push(top);
        }
        (Self { ends, entries }, tops)
    }

    fn rows(&self) -> impl Iterator<Item = (usize, &[PackedEntry])> {
        let ranges = |start: &mut usize, &(row, end)| {
            Some((row, &self.entries[std::mem::replace(start, end)..end]))
        };
        self.ends.iter().scan(0, ranges)
    }

    /// Puts a value for each of its rows in its place among all rows.
    fn write(&self, values: Vec<f64>, output: &mut [f64]) {
        self.ends.iter().zip(values).for_each(|(&(row, _), value)| output[row] = value);
    }
}

/// The terms of one row of a product.
pub(super) struct RowShares<'a> {
    pub index: usize,
    /// Where the row is stored.
    pub place: usize,
    entries: &'a [PackedEntry],
    input: &'a [f64],
}

impl RowShares<'_> {
    /// The place of each term's column, and its share of the row.
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        let scale = gather(self.entries, self.input).max(f64::MIN_POSITIVE).recip();
        self.entries.iter().map(move |it| (it.column(), it.0 * self.input[it.column()] * scale))
    }
}

pub(super) struct SampledMatrix {
    rows: usize,
    /// Where each column is stored.
    places: Vec<u32>,
    blocks: Vec<RowBlock>,
}

impl SampledMatrix {
    /// The entries `exp(log(row, drawn))` over the largest of their row, and the logarithms of those.
    pub(super) fn new(
        sample: &Sample,
        columns: usize,
        log: impl Fn(usize, &Drawn) -> f64 + Sync,
    ) -> (Self, Vec<f64>) {
        let rows = sample.len();
        let places = by_first_occurrence(sample, columns);
        let per_row = sample.iter().map(|row| row.drawn.len()).sum::<usize>().div_ceil(rows).max(1);
        let block_rows = share_length(rows, per_row).max(ENTRIES_PER_COLUMN * columns / per_row);
        let mut row_logs = vec![0.0; rows];
        let mut blocks = Vec::new();
        sample.chunks(block_rows).parallel_fold(
            |rows| RowBlock::new(rows, &places, &log),
            |(block, tops)| {
                block.write(tops, &mut row_logs);
                blocks.push(block);
            },
        );
        (Self { rows, places, blocks }, row_logs)
    }

    /// Where each column is stored.
    pub(super) fn places(&self) -> impl Iterator<Item = usize> {
        self.places.iter().map(|&place| place as usize)
    }

    /// Shows `add` each row of the product with `input`. Each task adds its rows to a `new` value, and those go to
    /// `take` in order.
    pub(super) fn fold_shares<A: Send>(
        &self,
        input: &[f64],
        new: impl Fn() -> A + Sync,
        add: impl Fn(&mut A, RowShares<'_>) + Sync,
        take: impl FnMut(A) + Send,
    ) {
        let input = &self.in_stored_order(input);
        let fold_block = |(number, block): (usize, &RowBlock)| {
            let first_place = number * self.blocks[0].ends.len();
            let mut total = new();
            for (place, (index, entries)) in (first_place..).zip(block.rows()) {
                add(&mut total, RowShares { index, place, entries, input });
            }
            total
        };
        self.blocks.iter().enumerate().parallel_fold(fold_block, take);
    }

    fn in_stored_order(&self, by_column: &[f64]) -> Vec<f64> {
        let mut stored = vec![0.0; self.places.len()];
        self.places
            .iter()
            .zip(by_column)
            .for_each(|(&place, &value)| stored[place as usize] = value);
        stored
    }

    /// Adds up the rows into `output`. `weigh(row, entries)` gives a row's factor, and a number for `by_row`.
    fn add_rows(
        &self,
        weigh: impl Fn(usize, &[PackedEntry]) -> [f64; 2] + Sync,
        by_row: &mut [f64],
        output: &mut [f64],
    ) {
        let add_block = |block| {
            let mut sums = vec![0.0; self.places.len()];
            let add_row = |(row, entries): (usize, &[PackedEntry])| {
                let [factor, number] = weigh(row, entries);
                entries.iter().for_each(|entry| sums[entry.column()] += factor * entry.0);
                number
            };
            let numbers = RowBlock::rows(block).map(add_row).collect();
            (block, numbers, sums)
        };
        let mut totals = vec![0.0; self.places.len()];
        self.blocks.iter().parallel_fold(add_block, |(block, numbers, sums)| {
            block.write(numbers, by_row);
            totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        });
        output.iter_mut().zip(&self.places).for_each(|(sum, &place)| *sum = totals[place as usize]);
    }
}

/// Each column's place in that order.
fn by_first_occurrence(sample: &Sample, columns: usize) -> Vec<u32> {
    /// Rows are looked at in steps of this many, which finds nearly all columns. A judgement.
    const STEP: usize = 8;
    let drawn = sample.iter().step_by(STEP).flat_map(|row| &row.drawn).map(|it| it.column as usize);
    let mut places = vec![None; columns];
    let mut next = 0..;
    for column in drawn.chain(0..columns) {
        places[column] = places[column].or_else(|| next.next());
    }
    places.into_iter().flatten().collect()
}

fn gather(entries: &[PackedEntry], input: &[f64]) -> f64 {
    let term = |entry: &PackedEntry| entry.0 * input[entry.column()];
    let (runs, rest) = entries.as_chunks::<RUNNING_SUMS>();
    let mut sums = [0.0; RUNNING_SUMS];
    for run in runs {
        sums.iter_mut().zip(run).for_each(|(sum, entry)| *sum += term(entry));
    }
    rest.iter().map(term).chain(sums).sum()
}

impl LinearOperator<f64> for SampledMatrix {
    fn rows(&self) -> usize {
        self.rows
    }

    fn columns(&self) -> usize {
        self.places.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        let input = self.in_stored_order(input);
        let products = |block| {
            (block, RowBlock::rows(block).map(|(_, entries)| gather(entries, &input)).collect())
        };
        self.blocks
            .iter()
            .parallel_fold(products, |(block, products)| block.write(products, output));
    }

    fn apply_transpose(&self, input: &[f64], output: &mut [f64]) {
        self.add_rows(|row, _| [input[row]; 2], &mut vec![0.0; self.rows], output);
    }

    fn fused(&self) -> Option<&dyn FusedProducts<f64>> {
        Some(self)
    }
}

impl FusedProducts<f64> for SampledMatrix {
    fn apply_fused(
        &self,
        input: &[f64],
        scaler: &RowScaler<'_>,
        products: &mut [f64],
        output: &mut [f64],
    ) -> Option<f64> {
        let input = self.in_stored_order(input);
        let weigh = |row, entries: &[PackedEntry]| {
            let product = gather(entries, &input);
            let mut scaling = [0.0];
            scaler.scale(row, &[product], &mut scaling);
            [scaling[0], product]
        };
        self.add_rows(weigh, products, output);
        None
    }
}

#[cfg(test)]
mod tests {
    use kernel_exact::pass::Sweep;
    use kernel_exact::{Gaussian, Points, Scanned};
    use linear_operator::{Weights, check_conformance};

    use super::*;

    #[test]
    fn it_is_one_matrix_whose_entries_are_right_to_a_millionth_at_any_size() {
        let points = Points::new((0..40).map(f64::from).collect::<Vec<_>>(), 1).unwrap();
        let kernel =
            Scanned::<f64>::new(&Gaussian::new(0.01).unwrap(), &points, &points, 1e-9).unwrap();
        let weights = Weights::new(vec![1.0; 40]).unwrap();
        let sample = kernel.sweep(&Sweep::new(&[0.0; 40], &weights).with_draws(16)).unwrap().sample;
        let log = |row: usize, drawn: &Drawn| 100.0 * row as f64 - 3.3 * f64::from(drawn.column);
        let (matrix, row_logs) = SampledMatrix::new(&sample, 40, log);

        let mut dense = [[0.0; 40]; 40];
        for ((row, entries), line) in matrix.blocks.iter().flat_map(RowBlock::rows).zip(&sample) {
            assert!(row == line.index && !entries.is_empty() && entries.len() == line.drawn.len());
            for (entry, drawn) in entries.iter().zip(&line.drawn) {
                assert!((entry.0.ln() + row_logs[row] - log(row, drawn)).abs() < 1e-6);
                dense[row][drawn.column as usize] += entry.0;
            }
        }
        let entry = |row: usize, column: usize| dense[row][column];
        check_conformance(&matrix, entry).unwrap();
    }
}
