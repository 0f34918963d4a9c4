//! Where a scanned matrix gets its exponents from.

use linear_operator::Direction;

/// Outputs in a strip. A judgement: a leaf of the tree, one bit each in a mask, and enough work for
/// each input that reading the inputs from memory keeps up.
pub(super) const HEIGHT: usize = 64;
/// Inputs that are scored together: with two vectors of outputs, twelve running sums,
/// which fill the registers of AVX2.
pub(super) const PANEL: usize = 6;

/// One number for each output of a strip.
pub(super) type PerOutput<T> = [T; HEIGHT];

/// The kernels that can be scanned from coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Formula {
    /// `exp(-eta |x - y|^2)`. Its score is `2 eta <x, y>`, beside the offsets `-eta |x|^2` and `-eta |y|^2`.
    Gaussian,
    /// `exp(-eta |x - y|)`. It is computed from differences, since the root would enlarge the cancellation of inner
    /// products.
    Exponential,
}

/// The logarithm of an entry is its *score* plus the offsets of its row and of its column.
///
/// A score must be the same to the last bit in both directions, so that all products are those of one
/// matrix. Lines are counted by their *position* in the order of [`OrderedLines`](super::lines::OrderedLines).
pub(super) trait Scores<T>: Send + Sync {
    /// The numbers that [`fill`](Self::fill) wants to know of each output.
    fn dimension(&self) -> usize;

    /// Writes those of the outputs at these positions.
    fn prepare(
        &self,
        direction: Direction,
        outputs: &PerOutput<usize>,
        prepared: &mut [PerOutput<T>],
    );

    /// Says that these inputs will be asked for next.
    fn expect(&self, _direction: Direction, _inputs: &[usize]) {}

    /// Writes the scores of `inputs`, one after another. `scores` has room for whole panels. Lines without
    /// tiles are asked for only in runs of consecutive positions.
    fn fill(
        &self,
        direction: Direction,
        outputs: &PerOutput<usize>,
        prepared: &[PerOutput<T>],
        inputs: &[usize],
        scores: &mut [PerOutput<T>],
    );
}
