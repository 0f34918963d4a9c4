//! The scores of any costs: `-eta` times their excess over the least.

use std::ops::Range;

use linear_operator::{Direction, Real};

use super::scores::{HEIGHT, LOWEST_LOG, Lanes, Lines, Scores};
use crate::costs::Costs;

/// Inputs that are read at a time.
const WIDTH: usize = 16;

pub(super) struct Tabulated {
    /// The costs, and their transpose.
    costs: [Box<dyn Costs>; 2],
    eta: f64,
    least: f64,
}

impl Tabulated {
    /// The scores, and the rows and the columns.
    pub(super) fn new(eta: f64, costs: [Box<dyn Costs>; 2]) -> (Self, [Lines; 2]) {
        let [rows, columns] = costs[0].shape();
        let [least, _] = costs[0].range();
        let lines =
            |len: usize, offset| Lines { order: (0..len).collect(), offsets: vec![offset; len] };
        (Self { costs, eta, least }, [lines(rows, -eta * least), lines(columns, 0.0)])
    }
}

impl<T: Real> Scores<T> for Tabulated {
    fn dimension(&self) -> usize {
        0
    }

    fn prepare(&self, _: Direction, _: &Lanes<usize>, _: &mut [Lanes<T>]) {}

    fn fill(
        &self,
        direction: Direction,
        outputs: &Lanes<usize>,
        _: &[Lanes<T>],
        inputs: Range<usize>,
        scores: &mut [Lanes<T>],
    ) {
        let (costs, _) = direction.output_input(&self.costs[0], &self.costs[1]);
        let mut tile = [0.0; HEIGHT * WIDTH];
        for (start, scores) in inputs.clone().step_by(WIDTH).zip(scores.chunks_mut(WIDTH)) {
            let width = WIDTH.min(inputs.end - start);
            let tile = &mut tile[..HEIGHT * width];
            costs.fill(outputs, start..start + width, tile);
            for (lane, row) in tile.chunks_exact(width).enumerate() {
                for (scores, cost) in scores.iter_mut().zip(row) {
                    scores[lane] = T::narrow((self.eta * (self.least - cost)).max(LOWEST_LOG));
                }
            }
        }
    }
}
