//! The terms between a leaf and a strip, in one precision.

use faer::{MatMut, MatRef};
use linear_operator::Real;
use numeric_core::{LOWEST_LOG, Vector, multiply, simd_function, vectorize};

use super::strip::{Inputs, Strip};
use super::totals::RowTotals;

/// Below this dimension, the outputs are quicker to transpose once than for the matrix product to
/// pack each time. Where exactly that ends is a judgement.
const FEW_COLUMNS: usize = 16;
/// Rows are padded to a multiple of this: two of the widest vectors, since [`exponentiate_rows`]
/// takes two at a time.
const ROW_STEP: usize = 32;
/// The columns of [`LeafBuffers::sums`] that come before the sums of values.
const LEADING_COLUMNS: usize = 3;

/// A leaf's buffers. Terms and sums are column-major, with `height` padded rows.
pub(super) struct LeafBuffers<T> {
    height: usize,
    /// `(2 a, 1)` for each output.
    outputs: Vec<T>,
    /// `(b, its height relative to the best)` for each input.
    inputs: Vec<T>,
    terms: Vec<T>,
    /// Columns: each row's largest exponent, its sum, its sum of exponents, its sums of values.
    sums: Vec<T>,
}

impl<T: Real> LeafBuffers<T> {
    pub(super) fn new(offsets: &[f64], d: usize) -> Self {
        let height = (offsets.len() / d).next_multiple_of(ROW_STEP);
        let mut outputs = vec![T::ZERO; height * (d + 1)];
        lift(offsets, d, 2.0, |_| 1.0, &mut outputs);
        if d < FEW_COLUMNS {
            let column = |axis: usize| outputs.iter().skip(axis).step_by(d + 1);
            outputs = (0..=d).flat_map(column).copied().collect();
        }
        Self { height, outputs, inputs: Vec::new(), terms: Vec::new(), sums: Vec::new() }
    }

    /// Adds the terms of `strip`, which holds the inputs at `positions`, to `totals`.
    pub(super) fn add(
        &mut self,
        strip: &Strip,
        inputs: &Inputs<'_>,
        positions: &[usize],
        totals: &mut RowTotals,
    ) {
        let height = self.height;
        self.compute_exponents(strip, positions.len());
        self.sums.resize(height * (LEADING_COLUMNS + inputs.width), T::ZERO);
        exponentiate_rows(&mut self.terms, &mut self.sums[..LEADING_COLUMNS * height]);
        if inputs.width > 0 {
            self.sum_values(inputs, positions);
        }
        let (peaks, sums) = self.sums.split_at(height);
        totals.merge(peaks, sums);
    }

    /// Fills `terms` with the exponents of the strip's `count` inputs, less the outputs' levels.
    fn compute_exponents(&mut self, strip: &Strip, count: usize) {
        let d = strip.shift.len();
        self.inputs.resize(count * (d + 1), T::ZERO);
        self.terms.resize(self.height * count, T::ZERO);
        let relative_height = |j: usize| (strip.heights[j] - strip.top).max(LOWEST_LOG);
        lift(&strip.coordinates, d, 1.0, relative_height, &mut self.inputs);
        let outputs = if d < FEW_COLUMNS {
            MatRef::from_column_major_slice(&self.outputs, self.height, d + 1)
        } else {
            MatRef::from_row_major_slice(&self.outputs, self.height, d + 1)
        };
        multiply(
            MatMut::from_column_major_slice_mut(&mut self.terms, self.height, count),
            outputs,
            MatRef::from_column_major_slice(&self.inputs, d + 1, count),
        );
    }

    /// Fills the last columns of `sums` with the inputs' values, weighted by the terms.
    fn sum_values(&mut self, inputs: &Inputs<'_>, positions: &[usize]) {
        let width = inputs.width;
        let values: Vec<T> = positions
            .iter()
            .flat_map(|position| &inputs.values[position * width..][..width])
            .map(|&value| T::narrow(value))
            .collect();
        let value_sums = &mut self.sums[LEADING_COLUMNS * self.height..];
        multiply(
            MatMut::from_column_major_slice_mut(value_sums, self.height, width),
            MatRef::from_column_major_slice(&self.terms, self.height, positions.len()),
            MatRef::from_row_major_slice(&values, positions.len(), width),
        );
    }
}

/// Writes each point times `factor`, followed by `last(its index)`.
fn lift<T: Real>(
    points: &[f64],
    d: usize,
    factor: f64,
    last: impl Fn(usize) -> f64,
    lifted: &mut [T],
) {
    vectorize!(d, |d| {
        for (index, (lifted, point)) in
            lifted.chunks_exact_mut(d + 1).zip(points.chunks_exact(d)).enumerate()
        {
            for (entry, x) in lifted.iter_mut().zip(point) {
                *entry = T::narrow(factor * x);
            }
            lifted[d] = T::narrow(last(index));
        }
    });
}

simd_function! {
    /// Turns exponents into terms relative to each row's largest, and writes the leading columns
    /// of [`LeafBuffers::sums`].
    fn exponentiate_rows(simd, terms: &'a mut [T], sums: &'a mut [T]) {
        let height = sums.len() / LEADING_COLUMNS;
        let lanes = Vector::<T, S>::LANES;
        // Two vectors of rows at a time, so that neither waits for its own last result.
        for first in (0..height).step_by(2 * lanes) {
            let rows = [first, first + lanes];
            let mut peaks = [Vector::<T, S>::constant(simd, f64::NEG_INFINITY); 2];
            for column in terms.chunks_exact(height) {
                for (peak, row) in peaks.iter_mut().zip(rows) {
                    *peak = peak.max(Vector::load(simd, &column[row..]));
                }
            }
            let mut totals = [[Vector::<T, S>::constant(simd, 0.0); 2]; 2];
            for column in terms.chunks_exact_mut(height) {
                for ((&peak, [sum, exponents]), row) in peaks.iter().zip(&mut totals).zip(rows) {
                    let exponent = Vector::load(simd, &column[row..]) - peak;
                    let term = exponent.exp();
                    term.store(&mut column[row..]);
                    *sum = *sum + term;
                    *exponents = term.mul_add(exponent, *exponents);
                }
            }
            for ((peak, [sum, exponents]), row) in peaks.into_iter().zip(totals).zip(rows) {
                peak.store(&mut sums[row..]);
                sum.store(&mut sums[height + row..]);
                exponents.store(&mut sums[2 * height + row..]);
            }
        }
    }
}
