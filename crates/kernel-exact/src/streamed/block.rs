//! The log-sum-exp of a leaf of outputs over its remaining inputs, a strip at a time.
//!
//! With `x = c + a` around the leaf's centre and `y = y0 + b` around the strip's best input, the
//! exponent is `2 <a, b>` plus a term of the input and a term of the output. Only the first two
//! pass through `T`, and both are small.

use faer::{MatMut, MatRef};
use linear_operator::{Interrupt, Real};
use numeric_core::vectorize;
use numeric_core::{Vector, dot, exp_in_place, largest, multiply, simd_function, squared_distance};

use super::side::{Side, enclosing_box};
use crate::tile::{squared_norms, summation_allowance};

/// An output's record: the logarithm of its sum, the mean of its terms' exponents, and then the
/// means of the values. Means are weighted by the terms.
pub(super) const LOG_SUM: usize = 0;
pub(super) const MEAN_EXPONENT: usize = 1;
pub(super) const AVERAGES: usize = 2;

const STRIP: usize = 256;
const FEW_COLUMNS: usize = 16;
/// Rows are padded to a multiple of this, which is two of the widest vectors.
const ROW_STEP: usize = 32;
/// Terms this far below the largest in the exponent add no rounding error worth counting.
const RELEVANT_RANGE: f64 = 20.0;

pub(super) struct Inputs<'a> {
    pub side: &'a Side,
    pub logs: &'a [f64],
    pub values: &'a [f64],
    pub width: usize,
    /// The relative error that rounding may cause.
    pub rounding: f64,
    pub interrupt: Interrupt<'a>,
}

pub(super) fn reduce<T: Real>(
    rows: &[f64],
    inputs: &Inputs<'_>,
    candidates: &[usize],
    records: &mut [f64],
) {
    let d = inputs.side.dimension();
    let (centre, _) = enclosing_box(rows, d);
    let mut offsets = rows.to_vec();
    vectorize!(d, |d| for x in offsets.chunks_exact_mut(d) {
        subtract(x, &centre);
    });
    let norms = squared_norms(&offsets, d);
    let reach = 2.0 * largest(&norms).sqrt();
    let mut totals = Totals::new(norms.len(), inputs.width);
    let (mut narrow, mut wide) = (None, None);
    let mut strip = Strip::new(STRIP.min(candidates.len()), d);
    for positions in candidates.chunks(STRIP) {
        if inputs.interrupt.requested() {
            return;
        }
        let radius = strip.load(inputs, positions, &centre);
        vectorize!(d, |d| {
            for ((level, a), norm) in
                totals.levels.iter_mut().zip(offsets.chunks_exact(d)).zip(&norms)
            {
                *level = strip.top + 2.0 * dot(a, &strip.shift) - norm;
            }
        });
        if T::RESOLUTION * summation_allowance(d) * (reach * radius + RELEVANT_RANGE)
            <= inputs.rounding
        {
            narrow.get_or_insert_with(|| Tile::<T>::new(&offsets, d)).add(
                &strip,
                inputs,
                positions,
                &mut totals,
            );
        } else {
            wide.get_or_insert_with(|| Tile::<f64>::new(&offsets, d)).add(
                &strip,
                inputs,
                positions,
                &mut totals,
            );
        }
    }
    totals.write(records);
}

#[inline(always)]
fn subtract(point: &mut [f64], origin: &[f64]) {
    for (x, origin) in point.iter_mut().zip(origin) {
        *x -= origin;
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

/// Some inputs, relative to the one with the largest term at the leaf's centre.
struct Strip {
    coordinates: Vec<f64>,
    heights: Vec<f64>,
    /// The best input's exponent at the centre, and its position relative to the centre.
    top: f64,
    shift: Vec<f64>,
}

impl Strip {
    fn new(capacity: usize, d: usize) -> Self {
        Self {
            coordinates: vec![0.0; capacity * d],
            heights: vec![0.0; capacity],
            top: 0.0,
            shift: vec![0.0; d],
        }
    }

    /// Loads the inputs, and returns their largest distance from the best one.
    fn load(&mut self, inputs: &Inputs<'_>, positions: &[usize], centre: &[f64]) -> f64 {
        let points = inputs.side.gather(positions, &mut self.coordinates);
        let heights = &mut self.heights[..positions.len()];
        vectorize!(centre.len(), |d| {
            for ((height, y), &position) in
                heights.iter_mut().zip(points.chunks_exact(d)).zip(positions)
            {
                *height = inputs.logs[position] - squared_distance(y, centre);
            }
            self.top = largest(heights);
            let best = heights.iter().position(|&height| height == self.top).unwrap_or(0);
            let origin = &mut self.shift[..d];
            origin.copy_from_slice(&points[best * d..][..d]);
            let mut farthest = 0.0;
            for y in points.chunks_exact_mut(d) {
                subtract(y, origin);
                let norm = dot(y, y);
                farthest = if norm > farthest { norm } else { farthest };
            }
            subtract(origin, centre);
            farthest.sqrt()
        })
    }
}

/// A leaf's buffers in one precision. Terms and sums are column-major, with `height` padded rows.
struct Tile<T> {
    height: usize,
    outputs: Vec<T>,
    inputs: Vec<T>,
    terms: Vec<T>,
    /// Columns: each row's largest exponent, its sum, its sum of exponents, its sums of values.
    sums: Vec<T>,
}

impl<T: Real> Tile<T> {
    fn new(offsets: &[f64], d: usize) -> Self {
        let height = (offsets.len() / d).next_multiple_of(ROW_STEP);
        let mut outputs = vec![T::ZERO; height * (d + 1)];
        lift(offsets, d, 2.0, |_| 1.0, &mut outputs);
        // A few columns are quicker to transpose once than for the product to pack each time.
        if d < FEW_COLUMNS {
            outputs = (0..=d)
                .flat_map(|axis| outputs.iter().skip(axis).step_by(d + 1))
                .copied()
                .collect();
        }
        Self { height, outputs, inputs: Vec::new(), terms: Vec::new(), sums: Vec::new() }
    }

    fn add(
        &mut self,
        strip: &Strip,
        inputs: &Inputs<'_>,
        positions: &[usize],
        totals: &mut Totals,
    ) {
        let (height, count, width, d) =
            (self.height, positions.len(), inputs.width, strip.shift.len());
        self.inputs.resize(count * (d + 1), T::ZERO);
        self.terms.resize(height * count, T::ZERO);
        self.sums.resize(height * (3 + width), T::ZERO);
        // Finite in `T`, so that zero times it is zero.
        lift(
            &strip.coordinates,
            d,
            1.0,
            |j| (strip.heights[j] - strip.top).max(-1e30),
            &mut self.inputs,
        );
        let outputs = if d < FEW_COLUMNS {
            MatRef::from_column_major_slice
        } else {
            MatRef::from_row_major_slice
        };
        multiply(
            MatMut::from_column_major_slice_mut(&mut self.terms, height, count),
            outputs(&self.outputs, height, d + 1),
            MatRef::from_column_major_slice(&self.inputs, d + 1, count),
        );
        let (sums, value_sums) = self.sums.split_at_mut(3 * height);
        exponentiate_rows(&mut self.terms, sums);
        if width > 0 {
            let values: Vec<T> = positions
                .iter()
                .flat_map(|j| &inputs.values[j * width..][..width])
                .map(|&v| T::narrow(v))
                .collect();
            multiply(
                MatMut::from_column_major_slice_mut(value_sums, height, width),
                MatRef::from_column_major_slice(&self.terms, height, count),
                MatRef::from_row_major_slice(&values, count, width),
            );
        }
        totals.merge(&self.sums, height);
    }
}

simd_function! {
    /// Turns exponents into terms relative to each row's largest, and writes the first three
    /// columns of [`Tile::sums`].
    fn exponentiate_rows(simd, terms: &'a mut [T], sums: &'a mut [T]) {
        let (height, lanes) = (sums.len() / 3, Vector::<T, S>::LANES);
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
                    (*sum, *exponents) = (*sum + term, term.mul_add(exponent, *exponents));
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

/// Running sums of a leaf's rows, each relative to the row's largest exponent so far.
struct Totals {
    /// The part of each row's exponents that the current strip's tile leaves out.
    levels: Vec<f64>,
    peaks: Vec<f64>,
    /// Column-major: the sum, the sum of exponents, the sums of values.
    sums: Vec<f64>,
    factors: Vec<f64>,
}

impl Totals {
    fn new(rows: usize, width: usize) -> Self {
        let zeros = |columns: usize| vec![0.0; rows * columns];
        Self {
            levels: zeros(1),
            peaks: vec![f64::NEG_INFINITY; rows],
            sums: zeros(AVERAGES + width),
            factors: zeros(2),
        }
    }

    fn merge<T: Real>(&mut self, strip: &[T], height: usize) {
        let rows = self.peaks.len();
        let (old, new) = self.factors.split_at_mut(rows);
        for row in 0..rows {
            self.levels[row] += strip[row].widen();
            let peak = self.peaks[row].max(self.levels[row]);
            (old[row], new[row], self.peaks[row]) =
                (self.peaks[row] - peak, self.levels[row] - peak, peak);
        }
        exp_in_place(&mut self.factors);
        let (old, new) = self.factors.split_at(rows);
        for (sums, parts) in self.sums.chunks_mut(rows).zip(strip[height..].chunks(height)) {
            for (((sum, part), old), new) in sums.iter_mut().zip(parts).zip(old).zip(new) {
                *sum = *sum * old + part.widen() * new;
            }
        }
        for row in 0..rows {
            self.sums[MEAN_EXPONENT * rows + row] +=
                self.levels[row] * strip[height + row].widen() * new[row];
        }
    }

    fn write(&self, records: &mut [f64]) {
        let rows = self.peaks.len();
        for (row, record) in records.chunks_mut(self.sums.len() / rows).enumerate() {
            // The sum is at least 1, unless there was no input at all.
            let sum = self.sums[row].max(f64::MIN_POSITIVE);
            record
                .iter_mut()
                .enumerate()
                .for_each(|(column, entry)| *entry = self.sums[column * rows + row] / sum);
            record[LOG_SUM] = self.peaks[row] + sum.ln();
        }
    }
}
