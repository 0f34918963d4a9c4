//! A convolution with a Gaussian along one axis, in logarithms.
//!
//! An exponential for each pair would be slow. Around the centres of a block of outputs and a run of inputs,
//! `-eta (x - y)^2` is a term in `x`, a term in `y`, and `2 eta dx dy`. The last is the same for every block and run,
//! so it is tabulated. What is left is an exponential for each input, a small matrix product, and a logarithm for
//! each output.

use std::ops::Range;

use faer::{MatMut, MatRef};
use linear_operator::Interrupt;
use numeric_core::{InParallel, exp_in_place, ln_in_place, multiply, vectorize};

use super::windows::Lines;
use crate::lattice::Axis;

/// The logarithm of zero. It absorbs what is added to it as minus infinity does, but its differences are not NaN.
pub(super) const NOTHING: f64 = -1e300;

/// Lines that are convolved together: two of the widest registers.
const STRIP: usize = 16;

/// The most outputs in a block and inputs in a run. A judgement: the table stays in a core's own cache.
const LONGEST_BLOCK: usize = 32;
const LONGEST_RUN: usize = 512;

/// The largest size of an exponent in the table.
const TABLE_RANGE: f64 = 200.0;

/// Inputs are raised to this, relative to their run's largest, so that no product with the table is subnormal. It is
/// safe, since a raised term is still `exp(-50)` of the largest input's term, at most.
const INPUT_FLOOR: f64 = -2.0 * TABLE_RANGE - 50.0;

#[derive(Clone, Debug)]
pub(super) struct Convolution {
    eta: f64,
    outputs: Axis,
    inputs: Axis,
    block: usize,
    run: usize,
    /// `exp(2 eta dx dy)`, with a row of `run` entries for each output of a block.
    table: Vec<f64>,
    /// The first position of each block, and then the last position.
    boundaries: Vec<f64>,
    depth: f64,
}

/// The offset of an index from the middle of `len` cells.
fn offset(axis: Axis, len: usize, index: usize) -> f64 {
    (index as f64 - 0.5 * (len - 1) as f64) * axis.spacing
}

impl Convolution {
    pub(super) fn new(eta: f64, outputs: Axis, inputs: Axis, tolerance: f64) -> Self {
        let longest_run = |block: usize| {
            let slope = eta * (block - 1) as f64 * outputs.spacing * inputs.spacing;
            (1.0 + 2.0 * TABLE_RANGE / slope).min(LONGEST_RUN as f64) as usize
        };
        let mut block = LONGEST_BLOCK.min(outputs.len);
        while longest_run(block) < 2 * block {
            block /= 2;
        }
        let run = longest_run(block).min(inputs.len);
        let exponent = |entry| {
            2.0 * eta * offset(outputs, block, entry / run) * offset(inputs, run, entry % run)
        };
        let mut table: Vec<f64> = (0..block * run).map(exponent).collect();
        exp_in_place(&mut table);
        let starts = (0..outputs.len).step_by(block).map(|start| outputs.position(start as f64));
        let boundaries = starts.chain([outputs.end()]).collect();
        let depth = 1.0 + (inputs.len as f64 / tolerance).ln();
        Self { eta, outputs, inputs, block, run, table, boundaries, depth }
    }

    pub(super) fn output_len(&self, input_len: usize) -> usize {
        input_len / self.inputs.len * self.outputs.len
    }

    /// The axis is the first of `input`, and becomes the last of `output`.
    pub(super) fn apply(&self, input: &[f64], output: &mut [f64], interrupt: Interrupt<'_>) {
        if input.len() == self.inputs.len {
            return self.convolve_strip::<1>(input, 0, output);
        }
        output.chunks_mut(STRIP * self.outputs.len).enumerate().parallel_each(|(strip, output)| {
            if !interrupt.requested() {
                self.convolve_strip::<STRIP>(input, strip * STRIP, output);
            }
        });
    }

    fn convolve_strip<const LANES: usize>(
        &self,
        input: &[f64],
        first_line: usize,
        output: &mut [f64],
    ) {
        let width = output.len() / self.outputs.len;
        let mut logs = vec![[NOTHING; LANES]; self.inputs.len];
        vectorize!(|| for (logs, row) in
            logs.iter_mut().zip(input.chunks(input.len() / self.inputs.len))
        {
            for (log, &value) in logs.iter_mut().zip(&row[first_line..][..width]) {
                *log = if value > NOTHING { value } else { NOTHING };
            }
        });
        let lines = Lines { logs: &logs, inputs: self.inputs, eta: self.eta, depth: self.depth };
        let mut windows = vec![0..0; self.boundaries.len()];
        lines.find_windows(&self.boundaries, 0..self.inputs.len, &mut windows);

        let mut terms = vec![[0.0; LANES]; self.run];
        let mut sums = vec![[0.0; LANES]; self.block];
        let mut part = sums.clone();
        for (start, ends) in (0..self.outputs.len).step_by(self.block).zip(windows.windows(2)) {
            let window = ends[0].start..ends[1].end;
            if window.is_empty() {
                sums.fill([NOTHING; LANES]);
            }
            for first in window.clone().step_by(self.run) {
                let run = first..window.end.min(first + self.run);
                if first == window.start {
                    self.sum_run(&lines, start, run, &mut terms, &mut sums);
                } else {
                    self.sum_run(&lines, start, run, &mut terms, &mut part);
                    add_logs(sums.as_flattened_mut(), part.as_flattened_mut());
                }
            }
            for (lane, line) in output.chunks_mut(self.outputs.len).enumerate() {
                line[start..].iter_mut().zip(&sums).for_each(|(entry, sums)| *entry = sums[lane]);
            }
        }
    }

    /// Writes the logarithm of what one run adds to each output of the block from `start`.
    fn sum_run<const LANES: usize>(
        &self,
        lines: &Lines<'_, LANES>,
        start: usize,
        run: Range<usize>,
        terms: &mut [[f64; LANES]],
        sums: &mut [[f64; LANES]],
    ) {
        let block_centre =
            self.outputs.position(start as f64) - offset(self.outputs, self.block, 0);
        let run_centre = self.inputs.position(run.start as f64) - offset(self.inputs, self.run, 0);
        let terms = &mut terms[..run.len()];
        let peaks = vectorize!(|| {
            let peaks = lines.peaks(block_centre, run.clone());
            for ((terms, logs), input) in
                terms.iter_mut().zip(&lines.logs[run.clone()]).zip(run.clone())
            {
                let cost = lines.cost(block_centre, input);
                for lane in 0..LANES {
                    let term = logs[lane] - cost - peaks[lane];
                    terms[lane] = if term > INPUT_FLOOR { term } else { INPUT_FLOOR };
                }
            }
            peaks
        });
        exp_in_place(terms.as_flattened_mut());
        multiply(
            MatMut::from_column_major_slice_mut(sums.as_flattened_mut(), LANES, self.block),
            MatRef::from_column_major_slice(terms.as_flattened(), LANES, run.len()),
            MatRef::from_column_major_slice(&self.table, self.run, self.block)
                .subrows(0, run.len()),
        );
        ln_in_place(sums.as_flattened_mut());
        vectorize!(|| for (index, sums) in sums.iter_mut().enumerate() {
            let dx = offset(self.outputs, self.block, index);
            let cost = self.eta * dx * (dx + 2.0 * (block_centre - run_centre));
            for lane in 0..LANES {
                sums[lane] += peaks[lane] - cost;
            }
        });
    }
}

/// `sums = log(exp(sums) + exp(others))`. It overwrites `others`.
fn add_logs(sums: &mut [f64], others: &mut [f64]) {
    vectorize!(|| for (sum, other) in sums.iter_mut().zip(others.iter_mut()) {
        let larger = if *other > *sum { *other } else { *sum };
        let gap = (*sum - *other).abs();
        *other = if gap < TABLE_RANGE { -gap } else { -TABLE_RANGE };
        *sum = larger;
    });
    exp_in_place(others);
    others.iter_mut().for_each(|other| *other += 1.0);
    ln_in_place(others);
    sums.iter_mut().zip(&*others).for_each(|(sum, other)| *sum += other);
}
