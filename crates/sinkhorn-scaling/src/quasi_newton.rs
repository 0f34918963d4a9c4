//! L-BFGS (Liu and Nocedal, 1989) for the dual as a function of the column potentials.
//!
//! The gradient is `target (1 - ratio)`. Vectors of gradients are kept divided by the targets, and
//! inner products are weighted by them, so that a column of tiny weight behaves like any other.

use std::collections::VecDeque;

use numeric_core::{map_chunks_mut, sum_chunks, sum_terms, vectorize};

use crate::Iterate;

const MEMORY: usize = 8;
/// Columns that hold more than this multiple of their due count as holding only that, so that one
/// wild column does not pass for curvature.
const LARGEST_RATIO: f64 = 50.0;

struct Pair {
    step: Vec<f64>,
    /// The fall of the gradient over that step.
    change: Vec<f64>,
    curvature: f64,
}

#[derive(Default)]
pub(crate) struct QuasiNewton {
    history: VecDeque<Pair>,
    spare: Vec<Pair>,
}

#[inline(always)]
fn gradient(at: &Iterate, column: usize) -> f64 {
    1.0 - at.ratios[column].min(LARGEST_RATIO)
}

/// What turns the gradient into Sinkhorn's step. It is 1 at the solution.
#[inline(always)]
fn preconditioner(at: &Iterate, column: usize) -> f64 {
    let deficit = at.log_deficits[column];
    if deficit.abs() < 1e-6 { 1.0 } else { (deficit / gradient(at, column)).min(4.0) }
}

fn inner(at: &Iterate, left: &[f64], right: &[f64]) -> f64 {
    let [sum] = sum_chunks(left.len(), |range| {
        let [weights, left, right] =
            [&at.targets[..], left, right].map(|vector| vector[range.clone()].as_chunks::<8>());
        let mut sums = [0.0; 8];
        vectorize!(|| for ((weights, left), right) in weights.0.iter().zip(left.0).zip(right.0) {
            for lane in 0..8 {
                sums[lane] += weights[lane] * left[lane] * right[lane];
            }
        });
        let rest = weights
            .1
            .iter()
            .zip(left.1)
            .zip(right.1)
            .map(|((weight, left), right)| weight * left * right);
        [rest.chain(sums).sum()]
    });
    sum
}

fn add_multiple(vector: &mut [f64], factor: f64, other: &[f64]) {
    map_chunks_mut(vector, |start, chunk| {
        chunk.iter_mut().zip(&other[start..]).for_each(|(x, y)| *x += factor * y)
    });
}

/// The dual's slope along `direction`.
pub(crate) fn slope(at: &Iterate, direction: &[f64]) -> f64 {
    sum_terms(direction.len(), |j| [at.targets[j] * gradient(at, j) * direction[j]])[0]
}

impl QuasiNewton {
    pub(crate) fn is_empty(&self) -> bool {
        self.history.is_empty()
    }

    pub(crate) fn forget(&mut self) {
        self.spare.extend(self.history.drain(..));
    }

    /// Learns from the step between two iterates, unless rounding hid its curvature.
    pub(crate) fn record(&mut self, from: &Iterate, to: &Iterate) {
        let columns = from.ratios.len();
        let fresh =
            || Pair { step: vec![0.0; columns], change: vec![0.0; columns], curvature: 0.0 };
        let mut pair = self.spare.pop().unwrap_or_else(fresh);
        for j in 0..columns {
            pair.step[j] = to.column_potentials[j] - from.column_potentials[j];
            // Targets move only in unbalanced problems.
            let rescale = if from.targets[j] == to.targets[j] {
                1.0
            } else {
                (from.targets[j] / to.targets[j]).min(LARGEST_RATIO)
            };
            pair.change[j] = rescale * gradient(from, j) - gradient(to, j);
        }
        pair.curvature = inner(to, &pair.step, &pair.change);
        if pair.curvature > 1e-6 * slope(from, &pair.step).abs() {
            self.history.push_back(pair);
            if self.history.len() > MEMORY {
                self.spare.extend(self.history.pop_front());
            }
        } else {
            self.spare.push(pair);
        }
    }

    /// Writes the next step. Without history it is Sinkhorn's.
    pub(crate) fn direction(&self, at: &Iterate, direction: &mut [f64]) {
        let Some(latest) = self.history.back() else {
            return direction
                .iter_mut()
                .zip(&at.log_deficits)
                .for_each(|(entry, deficit)| *entry = at.damping() * deficit);
        };
        direction.iter_mut().enumerate().for_each(|(j, entry)| *entry = gradient(at, j));
        let mut coefficients = [0.0; MEMORY];
        for (pair, coefficient) in self.history.iter().zip(&mut coefficients).rev() {
            *coefficient = inner(at, &pair.step, direction) / pair.curvature;
            add_multiple(direction, -*coefficient, &pair.change);
        }
        let [stiffness] = sum_terms(direction.len(), |j| {
            [at.targets[j] * preconditioner(at, j) * latest.change[j].powi(2)]
        });
        let scale = latest.curvature / stiffness;
        for (j, entry) in direction.iter_mut().enumerate() {
            *entry =
                scale * (at.log_deficits[j] + preconditioner(at, j) * (*entry - gradient(at, j)));
        }
        for (pair, coefficient) in self.history.iter().zip(coefficients) {
            let correction = coefficient - inner(at, &pair.change, direction) / pair.curvature;
            add_multiple(direction, correction, &pair.step);
        }
        // The objective barely sees a light column that is far off, so it gets Sinkhorn's step.
        for (entry, deficit) in direction.iter_mut().zip(&at.log_deficits) {
            if deficit.abs() > LARGEST_RATIO.ln() {
                *entry = at.damping() * deficit;
            }
        }
    }
}
