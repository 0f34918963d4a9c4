//! Chooses the inputs that a strip has to score, so that a pass skips the pairs that do not matter.
//!
//! Each output first scores the tile that looks best for it. That gives it a floor, and the [bounds](super::tiles)
//! then rule out most other inputs one by one.

use linear_operator::Real;
use numeric_core::{Vector, simd_function};

use super::lanes::{lanes_of, largest_sum, mask};
use super::negligible::Candidates;
use super::scores::{HEIGHT, PerOutput};
use super::tiles::{StripBounds, TileBound, TileRadii, Tiles};

/// Allowance: a sum that floors rest on is lowered by this in its logarithm, which covers its rounding, and the
/// tenth that the loosest tolerance may leave out of the computed sum.
const SUM_MARGIN: f64 = 0.125;

impl<T: Real> StripBounds<T> {
    /// Takes in the inputs' levels, and returns the tiles that the outputs are to score first, in rising order. `tops` gets
    /// the largest of each other tile's entries, and minus infinity for those.
    pub(super) fn first_tiles(&mut self, levels: &[PerOutput<T>], tops: &mut Vec<T>) -> Vec<usize> {
        tops.resize(self.tiles.len(), T::ZERO);
        let mut first = best_tiles(&mut self.tiles, levels, tops).to_vec();
        first.sort_unstable();
        first.dedup();
        first.iter().for_each(|&tile| tops[tile] = T::neg_infinity());
        first
    }

    /// Lists the inputs of the other tiles whose terms may reach `floors`.
    pub(super) fn survivors(
        &self,
        tiles: &Tiles<T>,
        tops: &[T],
        floors: &PerOutput<T>,
        survivors: &mut Candidates<T>,
    ) {
        survivors.clear();
        list_survivors(self, &tiles.radii, tops, floors, survivors);
    }
}

simd_function! {
    /// Adds the levels to the inputs' entries. Returns each output's tile with the largest bound, radii aside.
    fn best_tiles(
        simd,
        bounds: &'a mut [TileBound<T>],
        levels: &'a [PerOutput<T>],
        tops: &'a mut [T],
    ) -> PerOutput<usize> {
        let mut peaks = [T::neg_infinity(); HEIGHT];
        let mut best = [0; HEIGHT];
        for (tile, ((bound, levels), top)) in bounds.iter_mut().zip(levels).zip(tops).enumerate() {
            *top = largest_sum(simd, &bound.of_inputs, levels, T::ONE);
            bound.of_inputs.iter_mut().zip(levels).for_each(|(entry, &level)| *entry += level);
            if largest_sum(simd, &bound.of_outputs, &peaks, -T::ONE) + *top > T::ZERO {
                for lane in lanes_of(mask(|lane| bound.of_outputs[lane] + *top > peaks[lane])) {
                    peaks[lane] = bound.of_outputs[lane] + *top;
                    best[lane] = tile;
                }
            }
        }
        best
    }
}

simd_function! {
    fn list_survivors(
        simd,
        bounds: &'a StripBounds<T>,
        radii: &'a [TileRadii<T>],
        tops: &'a [T],
        floors: &'a PerOutput<T>,
        survivors: &'a mut Candidates<T>,
    ) {
        let lanes = Vector::<T, S>::LANES;
        for (tile, ((bound, radii), &top)) in bounds.tiles.iter().zip(radii).zip(tops).enumerate() {
            let mut margins = bound.of_outputs;
            margins.iter_mut().zip(floors).for_each(|(margin, &floor)| *margin -= floor);
            let outermost = largest_sum(simd, &margins, &bounds.radii, radii.largest);
            if outermost + top < T::ZERO {
                continue;
            }
            // The largest of the outputs' parts is convex in the input's radius, so it lies below its chord.
            let innermost = largest_sum(simd, &margins, &bounds.radii, radii.least);
            let rise = Vector::repeat(simd, outermost - innermost);
            let mut excesses = [T::ZERO; HEIGHT];
            for first in (0..HEIGHT).step_by(lanes) {
                let chord = Vector::load(simd, &radii.fractions[first..]).mul_add(rise, Vector::repeat(simd, innermost));
                (chord + Vector::load(simd, &bound.of_inputs[first..])).store(&mut excesses[first..]);
            }
            for lane in lanes_of(mask(|lane| excesses[lane] >= T::ZERO)) {
                survivors.push(tile * HEIGHT + lane, excesses[lane]);
            }
        }
    }
}

simd_function! {
    /// At most the logarithm of the sum of each output's terms, of which the largest are `peaks`.
    pub(super) fn log_sums(
        simd,
        scores: &'a [PerOutput<T>],
        inputs: &'a [usize],
        levels: &'a [T],
        peaks: &'a PerOutput<T>,
    ) -> PerOutput<T> {
        let mut sums = [T::ZERO; HEIGHT];
        for (scores, &input) in scores.iter().zip(inputs) {
            let level = Vector::repeat(simd, levels[input]);
            for first in (0..HEIGHT).step_by(Vector::<T, S>::LANES) {
                let exponent = Vector::load(simd, &scores[first..]) + level - Vector::load(simd, &peaks[first..]);
                (Vector::load(simd, &sums[first..]) + exponent.exp()).store(&mut sums[first..]);
            }
        }
        std::array::from_fn(|lane| peaks[lane] + sums[lane].ln() - T::narrow(SUM_MARGIN))
    }
}
