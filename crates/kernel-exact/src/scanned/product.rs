//! Single products, and the terms of single rows, from any scores.

use linear_operator::{Direction, Error, Interrupt, Real};
use numeric_core::{InParallel, column_sizes, share_length};

use super::block::Block;
use super::draw::{Drawn, leaders_for};
use super::lines::OrderedLines;
use super::scan::{RelevantInputs, Scan, Slack};
use super::scores::{HEIGHT, PerOutput, Scores};
use super::sieve::Reach;
use super::sums::OutputSums;
use crate::sizes::move_sizes_into_logs;

/// Products with values make the outputs of a plan, so they skip no more than this. A looser tolerance is for
/// the iteration alone.
const LOOSEST_FOR_VALUES: f64 = 1e-4;

pub(super) struct Scanner<T> {
    pub scores: Box<dyn Scores<T>>,
    /// The rows and the columns.
    pub lines: [OrderedLines<T>; 2],
    /// The share of a sum that may be skipped.
    pub tolerance: f64,
    pub slack: Slack,
}

/// One output of a product: a row, or a column of the transposed one.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line {
    /// Its place among the outputs.
    pub index: usize,
    /// The logarithm of its value.
    pub log_sum: f64,
    /// The terms that were drawn from it.
    pub drawn: Vec<Drawn>,
}

impl Line {
    /// With about `draws` entries each, or none.
    pub(super) fn of_strip<T: Real>(
        scan: &Scan<'_, T>,
        strip: &RelevantInputs<T>,
        sums: &OutputSums,
        draws: Option<PerOutput<f64>>,
    ) -> Vec<Self> {
        let drawn = draws.map_or_else(
            || vec![Vec::new(); strip.height],
            |it| strip.draw(sums, &it, &scan.inputs.order),
        );
        let line = |(lane, drawn)| Self {
            index: scan.outputs.order[strip.outputs[lane]],
            log_sum: sums.logs[lane],
            drawn,
        };
        drawn.into_iter().enumerate().map(line).collect()
    }
}

/// Some rows of a product with a matrix.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Products {
    indices: Vec<usize>,
    values: Vec<f64>,
}

impl Products {
    /// Puts them in their places in `output`, which has all rows, each of `width` numbers.
    pub fn write(&self, width: usize, output: &mut [f64]) {
        for (index, values) in self.indices.iter().zip(self.values.chunks(width.max(1))) {
            output[index * width..][..width].copy_from_slice(values);
        }
    }
}

impl<T: Real> Scanner<T> {
    pub(super) fn scan<'a>(
        &'a self,
        direction: Direction,
        logs: &[f64],
        reach: Reach,
        interrupt: Interrupt<'a>,
    ) -> Scan<'a, T> {
        Scan::new(&*self.scores, &self.lines, direction, logs, reach, self.slack, interrupt)
    }

    /// That of sums over this many inputs, with this many draws.
    pub(super) fn reach(&self, inputs: usize, draws: usize) -> Reach {
        Reach::of_sums(leaders_for(draws), inputs, self.tolerance)
    }

    /// The outputs at `positions`.
    pub(super) fn lines_at(
        &self,
        direction: Direction,
        logs: &[f64],
        positions: &[usize],
        draws: usize,
        interrupt: Interrupt<'_>,
    ) -> Result<Vec<Line>, Error> {
        let scan = self.scan(direction, logs, self.reach(logs.len(), draws), interrupt);
        let lines = map_strips(&scan, positions, |strip| {
            let sums = strip.exponentiate(&scan);
            Line::of_strip(&scan, strip, &sums, (draws > 0).then_some([draws as f64; HEIGHT]))
        });
        if interrupt.requested() { Err(Error::Interrupted) } else { Ok(lines) }
    }

    /// The logarithms are those of the outputs and of the inputs.
    pub(super) fn products(
        &self,
        direction: Direction,
        [output_logs, input_logs]: [&[f64]; 2],
        input: &[f64],
        width: usize,
        block: Block,
    ) -> Products {
        assert_eq!(input.len(), input_logs.len() * width, "the input has the wrong shape");
        let (outputs, _) = direction.output_input(&self.lines[0], &self.lines[1]);
        let positions = block.positions(outputs, None);
        let indices: Vec<usize> =
            positions.iter().map(|&position| outputs.order[position]).collect();
        if width == 0 {
            return Products { indices, values: Vec::new() };
        }
        let sizes = column_sizes(input, width);
        let mut logs = input_logs.to_vec();
        let mut values = input.to_vec();
        move_sizes_into_logs(&mut values, &sizes, &mut logs);
        if logs.iter().all(|&log| log == f64::NEG_INFINITY) {
            return Products { values: vec![0.0; indices.len() * width], indices };
        }
        let reach = Reach::of_sums(1, logs.len(), self.tolerance.min(LOOSEST_FOR_VALUES));
        let scan = self.scan(direction, &logs, reach, Interrupt::never());
        let by_position =
            scan.inputs.order.iter().flat_map(|index| &values[index * width..][..width]);
        let narrow: Vec<T> = by_position.map(|&value| T::narrow(value)).collect();
        drop(values);

        let values = map_strips(&scan, &positions, |strip| {
            let sums = strip.exponentiate(&scan);
            let weighed = strip.weigh(&narrow, width);
            let mut products = Vec::with_capacity(strip.height * width);
            for lane in 0..strip.height {
                let log = output_logs[scan.outputs.order[strip.outputs[lane]]];
                let total = (log + sums.logs[lane]).exp() / sums.relative[lane];
                let row = weighed.iter().skip(lane).step_by(HEIGHT);
                products.extend(row.zip(&sizes).map(|(sum, size)| total * sum * size));
            }
            products
        });
        Products { indices, values }
    }
}

/// What `work` makes of each strip of these outputs, joined in order.
pub(super) fn map_strips<T: Real, R: Send>(
    scan: &Scan<'_, T>,
    outputs: &[usize],
    work: impl Fn(&mut RelevantInputs<T>) -> Vec<R> + Sync,
) -> Vec<R> {
    let shares = outputs.chunks(share_length(outputs.len(), scan.inputs.len()));
    let results = shares.parallel_map(|share| {
        let mut results = Vec::new();
        scan.for_each_strip(share, |strip| results.extend(work(strip)));
        results
    });
    results.into_iter().flatten().collect()
}
