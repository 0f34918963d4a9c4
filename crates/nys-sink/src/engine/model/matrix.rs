//! The entries of a sparse model, at eight bytes each.
//!
//! Its products are bound by memory, and its entries need the range of `f64` but few digits. So the lower half of
//! each entry's bits holds its column. That changes the entry by less than a millionth, and always in the same way.

use kernel_exact::pass::{Drawn, Sample};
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
    ends: Vec<usize>,
    entries: Vec<PackedEntry>,
}

impl RowBlock {
    fn rows(&self) -> impl Iterator<Item = &[PackedEntry]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.entries[start..end])
    }
}

pub(super) struct SampledMatrix {
    rows: usize,
    columns: usize,
    block_rows: usize,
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
        let per_row = sample.iter().map(Vec::len).sum::<usize>().div_ceil(rows).max(1);
        let block_rows = share_length(rows, per_row).max(ENTRIES_PER_COLUMN * columns / per_row);
        let mut row_logs = vec![0.0; rows];
        let build = |(block, (sample, row_logs)): (usize, (&[Vec<Drawn>], &mut [f64]))| {
            let mut entries = Vec::with_capacity(sample.iter().map(Vec::len).sum());
            let mut ends = Vec::with_capacity(sample.len());
            let mut values = Vec::new();
            for ((row, drawn), top) in (block * block_rows..).zip(sample).zip(row_logs) {
                values.clear();
                values.extend(drawn.iter().map(|entry| log(row, entry)));
                *top = largest(&values);
                values.iter_mut().for_each(|log| *log = (*log - *top).max(LEAST_LOG_ENTRY));
                exp_in_place(&mut values);
                entries.extend(
                    drawn
                        .iter()
                        .zip(&values)
                        .map(|(it, &value)| PackedEntry::new(it.column, value)),
                );
                ends.push(entries.len());
            }
            RowBlock { ends, entries }
        };
        let blocks = sample
            .chunks(block_rows)
            .zip(row_logs.chunks_mut(block_rows))
            .enumerate()
            .parallel_map(build);
        (Self { rows, columns, block_rows, blocks }, row_logs)
    }

    /// Adds up the rows into `output`. Each has a `slot`, and is multiplied by `scaling(row, entries, slot)`.
    fn add_rows<S: Send>(
        &self,
        slots: &mut [S],
        scaling: impl Fn(usize, &[PackedEntry], &mut S) -> f64 + Sync,
        output: &mut [f64],
    ) {
        let add_block = |(number, (block, slots)): (usize, (&RowBlock, &mut [S]))| {
            let mut sums = vec![0.0; self.columns];
            for ((row, entries), slot) in (number * self.block_rows..).zip(block.rows()).zip(slots)
            {
                let scaling = scaling(row, entries, slot);
                entries.iter().for_each(|entry| sums[entry.column()] += scaling * entry.0);
            }
            sums
        };
        output.fill(0.0);
        let blocks = self.blocks.iter().zip(slots.chunks_mut(self.block_rows)).enumerate();
        blocks.parallel_fold(add_block, |sums| {
            output.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        });
    }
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
        self.columns
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        self.blocks.iter().zip(output.chunks_mut(self.block_rows)).parallel_each(
            |(block, output)| {
                block.rows().zip(output).for_each(|(entries, sum)| *sum = gather(entries, input));
            },
        );
    }

    fn apply_transpose(&self, input: &[f64], output: &mut [f64]) {
        self.add_rows(&mut vec![(); self.rows], |row, _, ()| input[row], output);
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
        let scaling = |row, entries: &[PackedEntry], product: &mut f64| {
            *product = gather(entries, input);
            let mut scaling = [0.0];
            scaler.scale(row, &[*product], &mut scaling);
            scaling[0]
        };
        self.add_rows(products, scaling, output);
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

        let stored: Vec<&[PackedEntry]> = matrix.blocks.iter().flat_map(RowBlock::rows).collect();
        for (row, (entries, drawn)) in stored.iter().zip(&sample).enumerate() {
            assert!(!drawn.is_empty() && entries.len() == drawn.len());
            for (entry, drawn) in entries.iter().zip(drawn) {
                assert_eq!(entry.column(), drawn.column as usize);
                assert!((entry.0.ln() + row_logs[row] - log(row, drawn)).abs() < 1e-6);
            }
        }
        let entry = |row: usize, column| {
            stored[row].iter().filter(|it| it.column() == column).map(|it| it.0).sum()
        };
        check_conformance(&matrix, entry).unwrap();
    }
}
