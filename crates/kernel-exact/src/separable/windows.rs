//! Which inputs on a line matter to which outputs.
//!
//! The term of input `j` in the output at `x` is `logs[j] - eta (x - y_j)^2`. As `x` grows, later inputs gain on
//! earlier ones. So an input that is negligible beside a later one stays so, and the range of those that matter only
//! moves forward. Bisection over the outputs then finds all ranges in `n log n` steps, whatever `logs` holds.

use std::ops::Range;

use numeric_core::vectorize;

use crate::lattice::Axis;

/// Some lines side by side, which share their windows.
pub(super) struct Lines<'a, const LANES: usize> {
    pub logs: &'a [[f64; LANES]],
    pub inputs: Axis,
    pub eta: f64,
    /// Terms this far below their line's largest are negligible.
    pub depth: f64,
}

impl<const LANES: usize> Lines<'_, LANES> {
    /// Writes the inputs that matter at each of the rising `positions`, all of which are among `candidates`.
    pub(super) fn find_windows(
        &self,
        positions: &[f64],
        candidates: Range<usize>,
        windows: &mut [Range<usize>],
    ) {
        if positions.is_empty() {
            return;
        }
        let middle = positions.len() / 2;
        let window = vectorize!(|| self.window(positions[middle], candidates.clone()));
        self.find_windows(
            &positions[..middle],
            candidates.start..window.end,
            &mut windows[..middle],
        );
        self.find_windows(
            &positions[middle + 1..],
            window.start..candidates.end,
            &mut windows[middle + 1..],
        );
        windows[middle] = window;
    }

    #[inline(always)]
    pub(super) fn cost(&self, position: f64, input: usize) -> f64 {
        let distance = position - self.inputs.position(input as f64);
        self.eta * distance * distance
    }

    /// The largest term of each line.
    #[inline(always)]
    pub(super) fn peaks(&self, position: f64, inputs: Range<usize>) -> [f64; LANES] {
        let mut peaks = [f64::NEG_INFINITY; LANES];
        for (input, logs) in inputs.clone().zip(&self.logs[inputs]) {
            let cost = self.cost(position, input);
            for lane in 0..LANES {
                let term = logs[lane] - cost;
                peaks[lane] = if term > peaks[lane] { term } else { peaks[lane] };
            }
        }
        peaks
    }

    /// An empty line asks for no input, since `depth` is lost in rounding beside its terms.
    #[inline(always)]
    fn window(&self, position: f64, candidates: Range<usize>) -> Range<usize> {
        let floors = self.peaks(position, candidates.clone()).map(|peak| peak - self.depth);
        let mut window = candidates;
        while !window.is_empty() && !self.matters(position, window.start, &floors) {
            window.start += 1;
        }
        while !window.is_empty() && !self.matters(position, window.end - 1, &floors) {
            window.end -= 1;
        }
        window
    }

    #[inline(always)]
    fn matters(&self, position: f64, input: usize, floors: &[f64; LANES]) -> bool {
        let cost = self.cost(position, input);
        let mut matters = false;
        for (log, &floor) in self.logs[input].iter().zip(floors) {
            matters |= log - cost > floor;
        }
        matters
    }
}
