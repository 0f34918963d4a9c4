//! The scores of any costs: `-eta` times their excess over the least.

use std::ops::Range;

use linear_operator::{Direction, Real};
use numeric_core::{LOWEST_LOG, vectorize};

use super::lines::OrderedLines;
use super::scores::{HEIGHT, PerOutput, Scores};
use crate::costs::Costs;

/// Inputs that are read at a time.
const WIDTH: usize = 16;

pub(super) struct TabulatedScores {
    /// The costs, and their transpose.
    costs: [Box<dyn Costs>; 2],
    eta: f64,
    least: f64,
}

impl TabulatedScores {
    /// The scores, and the rows and the columns.
    pub(super) fn new<T>(eta: f64, costs: [Box<dyn Costs>; 2]) -> (Self, [OrderedLines<T>; 2]) {
        let [rows, columns] = costs[0].shape();
        let [least, _] = costs[0].range();
        let lines = |len: usize, offset| OrderedLines {
            order: (0..len).collect(),
            offsets: vec![offset; len],
            tiles: None,
        };
        (Self { costs, eta, least }, [lines(rows, -eta * least), lines(columns, 0.0)])
    }

    #[inline(always)]
    fn score<T: Real>(&self, cost: f64) -> T {
        T::narrow((self.eta * (self.least - cost)).max(LOWEST_LOG))
    }

    /// From `costs` with a row for each output.
    fn fill_by_outputs<T: Real>(
        &self,
        costs: &dyn Costs,
        outputs: &PerOutput<usize>,
        inputs: Range<usize>,
        scores: &mut [PerOutput<T>],
    ) {
        let mut tile = [0.0; HEIGHT * WIDTH];
        for (start, scores) in inputs.clone().step_by(WIDTH).zip(scores.chunks_mut(WIDTH)) {
            let width = WIDTH.min(inputs.end - start);
            let tile = &mut tile[..HEIGHT * width];
            costs.fill(outputs, start..start + width, tile);
            for (lane, row) in tile.chunks_exact(width).enumerate() {
                for (scores, &cost) in scores.iter_mut().zip(row) {
                    scores[lane] = self.score(cost);
                }
            }
        }
    }

    /// From `costs` with a row for each input, for the outputs from `first` on. Nothing is transposed.
    fn fill_by_inputs<T: Real>(
        &self,
        costs: &dyn Costs,
        first: usize,
        inputs: Range<usize>,
        scores: &mut [PerOutput<T>],
    ) {
        let mut tile = [0.0; HEIGHT * WIDTH];
        for (start, scores) in inputs.clone().step_by(WIDTH).zip(scores.chunks_mut(WIDTH)) {
            let width = WIDTH.min(inputs.end - start);
            let rows: [usize; WIDTH] = std::array::from_fn(|place| start + place);
            let tile = &mut tile[..HEIGHT * width];
            costs.fill(&rows[..width], first..first + HEIGHT, tile);
            let pairs = scores.as_flattened_mut().iter_mut().zip(&*tile);
            vectorize!(|| pairs.for_each(|(score, &cost)| *score = self.score(cost)));
        }
    }
}

impl<T: Real> Scores<T> for TabulatedScores {
    fn dimension(&self) -> usize {
        0
    }

    fn prepare(&self, _: Direction, _: &PerOutput<usize>, _: &mut [PerOutput<T>]) {}

    fn fill(
        &self,
        direction: Direction,
        outputs: &PerOutput<usize>,
        _: &[PerOutput<T>],
        inputs: &[usize],
        scores: &mut [PerOutput<T>],
    ) {
        let inputs = inputs[0]..inputs[0] + inputs.len();
        let (by_outputs, by_inputs) = direction.output_input(&*self.costs[0], &*self.costs[1]);
        let first = outputs[0];
        if by_inputs.is_stored_by_rows() && outputs.iter().copied().eq(first..first + HEIGHT) {
            self.fill_by_inputs(by_inputs, first, inputs, scores);
        } else {
            self.fill_by_outputs(by_outputs, outputs, inputs, scores);
        }
    }
}
