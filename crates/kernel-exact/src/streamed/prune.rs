//! The descent through the output cloud's tree, which drops inputs as soon as they are negligible
//! for every output below a node.
//!
//! The term of input `j` at `x` has the exponent `e_j(x) = logs[j] - |x - y_j|^2`. The difference
//! `e_j - e_k` is linear in `x`, so over a box with centre `c` and half-widths `w` it is at most
//! `e_j(c) - e_k(c) + 2 <w, |y_j - y_k|>`. With `k` the best input at `c`, that rules out `j`.

use std::ops::Range;

use numeric_core::{join, vectorize};
use numeric_core::{largest, squared_distance};

use super::side::{Side, enclosing_box, split};

pub(super) struct Search<'a> {
    pub outputs: &'a Side,
    pub inputs: &'a Side,
    /// The logarithms of the inputs, in their side's order.
    pub logs: &'a [f64],
    /// An input is dropped if it is `cutoff` below this many others throughout a node.
    pub keep: usize,
    pub cutoff: f64,
}

impl Search<'_> {
    /// Calls `leaf(coordinates, remaining inputs, results)` on each leaf of outputs, with `width`
    /// results for each output.
    pub(super) fn run<V: Clone + Default + Send>(
        &self,
        width: usize,
        leaf: impl Fn(&[f64], &[usize], &mut [V]) + Sync,
    ) -> Vec<V> {
        let candidates: Vec<usize> =
            (0..self.logs.len()).filter(|&j| self.logs[j] > f64::NEG_INFINITY).collect();
        let mut results = vec![V::default(); self.outputs.len() * width];
        self.descend(0..self.outputs.len(), &candidates, &mut results, &leaf);
        results
    }

    fn descend<V: Send>(
        &self,
        node: Range<usize>,
        candidates: &[usize],
        results: &mut [V],
        leaf: &(impl Fn(&[f64], &[usize], &mut [V]) + Sync),
    ) {
        let size = self.outputs.leaf();
        // Every second level is enough: halving a box rules out little.
        let filters = node.len().div_ceil(size).next_power_of_two().ilog2().is_multiple_of(2);
        let remaining = if filters { self.filter(node.clone(), candidates) } else { None };
        let candidates = remaining.as_deref().unwrap_or(candidates);
        if node.len() <= size {
            let mut buffer = vec![0.0; node.len() * self.outputs.dimension()];
            return leaf(
                self.outputs.gather(&node.collect::<Vec<_>>(), &mut buffer),
                candidates,
                results,
            );
        }
        let middle = split(node.len(), size);
        let (first, second) = results.split_at_mut(results.len() / node.len() * middle);
        join(
            || self.descend(node.start..node.start + middle, candidates, first, leaf),
            || self.descend(node.start + middle..node.end, candidates, second, leaf),
        );
    }

    /// The candidates that may matter within `node`, or `None` to keep them all.
    fn filter(&self, node: Range<usize>, candidates: &[usize]) -> Option<Vec<usize>> {
        let (Side::Sorted { coordinates: x, dimension, .. }, Side::Sorted { coordinates: y, .. }) =
            (self.outputs, self.inputs)
        else {
            return None;
        };
        if candidates.len() <= self.keep {
            return None;
        }
        let (centre, widths) =
            enclosing_box(&x[node.start * dimension..node.end * dimension], *dimension);
        vectorize!(*dimension, |d| {
            let (centre, widths, point) = (&centre[..d], &widths[..d], |j: usize| &y[j * d..][..d]);
            let mut heights = vec![0.0; candidates.len()];
            for (height, &j) in heights.iter_mut().zip(candidates) {
                *height = self.logs[j] - squared_distance(centre, point(j));
            }
            let top = largest(&heights);
            let best = point(candidates[heights.iter().position(|&height| height == top)?]);

            let mut threshold = top;
            if self.keep > 1 {
                let mut floors: Vec<f64> = heights
                    .iter()
                    .zip(candidates)
                    .map(|(height, &j)| height - slack(widths, point(j), best))
                    .collect();
                threshold = *floors.select_nth_unstable_by(self.keep - 1, |a, b| b.total_cmp(a)).1;
            }
            let (mut remaining, mut count) = (vec![0; candidates.len()], 0);
            for (height, &j) in heights.iter().zip(candidates) {
                remaining[count] = j;
                count +=
                    usize::from(height + slack(widths, point(j), best) >= threshold - self.cutoff);
            }
            remaining.truncate(count);
            Some(remaining)
        },)
    }
}

/// `2 <widths, |y - best|>`.
#[inline(always)]
fn slack(widths: &[f64], y: &[f64], best: &[f64]) -> f64 {
    let mut sum = 0.0;
    for axis in 0..widths.len() {
        sum += widths[axis] * (y[axis] - best[axis]).abs();
    }
    2.0 * sum
}
