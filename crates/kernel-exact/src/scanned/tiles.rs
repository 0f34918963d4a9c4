//! A cloud in tiles of neighbours, and an upper bound on the scores between a strip and each tile.
//!
//! With `x = x0 + dx` in the strip and `y = y0 + dy` in a tile,
//!
//! ```text
//! <x, y> <= <x, y0> + <x0, dy> + |dx| |dy|
//! -|x - y| <= <n, y> - <n, x>,    for the unit vector n from y0 to x0
//! ```
//!
//! Either takes one inner product for each point of the two, which is a thirty-second of their scores.

use linear_operator::Real;
use numeric_core::{Buffer, Simd, Vector, dot, simd_function};

use super::scores::{Formula, HEIGHT, PerOutput};

/// Fewer bytes of points stay in the cache between strips. Treating them as if they did not cost up to a sixth at
/// 3 MB, and saved a quarter at 33 MB.
const CACHED_BYTES: usize = 8 << 20;

/// Sorted and scaled points. The last is repeated to fill its tile.
pub(super) struct Tiles<T> {
    formula: Formula,
    dimension: usize,
    /// For each tile, one axis after another.
    axes: Buffer<PerOutput<T>>,
    /// Row-major.
    centres: Vec<T>,
    pub radii: Vec<TileRadii<T>>,
}

/// The distances `|dy|` of a tile's points from its centre.
pub(super) struct TileRadii<T> {
    pub least: T,
    pub largest: T,
    /// Where each lies between those two, from 0 to 1.
    pub fractions: PerOutput<T>,
}

/// A score is at most the sum of its output's and its input's entry, and the product of their radii.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct TileBound<T> {
    pub of_outputs: PerOutput<T>,
    pub of_inputs: PerOutput<T>,
}

/// The bounds between one strip and each tile.
pub(super) struct StripBounds<T> {
    pub tiles: Vec<TileBound<T>>,
    /// The distances `|dx|` of the outputs from their centre, where the bound has them.
    pub radii: PerOutput<T>,
}

impl<T: Real> StripBounds<T> {
    pub(super) fn new() -> Self {
        Self { tiles: Vec::new(), radii: [T::ZERO; HEIGHT] }
    }
}

impl<T: Real> Tiles<T> {
    /// `points` are row-major.
    pub(super) fn new(formula: Formula, points: &[T], dimension: usize) -> Self {
        let mut all_axes = Buffer::zeros(points.len().div_ceil(HEIGHT * dimension) * dimension);
        let mut centres = Vec::new();
        let mut all_radii = Vec::new();
        for (tile, axes) in points.chunks(HEIGHT * dimension).zip(all_axes.chunks_mut(dimension)) {
            let last = tile.len() / dimension - 1;
            for (axis, lanes) in axes.iter_mut().enumerate() {
                *lanes = std::array::from_fn(|lane| tile[lane.min(last) * dimension + axis]);
            }
            let (centre, radii) = ball(axes);
            centres.extend(centre);
            all_radii.push(TileRadii::new(radii));
        }
        Self { formula, dimension, axes: all_axes, centres, radii: all_radii }
    }

    /// Whether reading the points takes longer than computing with them.
    pub(super) fn exceed_cache(&self) -> bool {
        size_of_val(&self.axes[..]) > CACHED_BYTES
    }

    /// Writes the bounds of some strips, whose coordinates come one strip after another. Each tile is read once for all
    /// of them.
    pub(super) fn bound(&self, outputs: &[PerOutput<T>], bounds: &mut [StripBounds<T>]) {
        let empty = TileBound { of_outputs: [T::ZERO; HEIGHT], of_inputs: [T::ZERO; HEIGHT] };
        let mut centres = Vec::with_capacity(outputs.len());
        for (outputs, bounds) in outputs.chunks(self.dimension).zip(&mut *bounds) {
            let (centre, radii) = ball(outputs);
            centres.extend(centre);
            bounds.radii =
                if self.formula == Formula::Gaussian { radii } else { [T::ZERO; HEIGHT] };
            bounds.tiles.resize(self.radii.len(), empty.clone());
        }
        bound_each(self, outputs, &centres, bounds);
    }
}

impl<T: Real> TileRadii<T> {
    fn new(radii: PerOutput<T>) -> Self {
        let least = radii.into_iter().fold(T::infinity(), T::min);
        let largest = radii.into_iter().fold(T::ZERO, T::max);
        let fraction =
            |radius| if largest > least { (radius - least) / (largest - least) } else { T::ZERO };
        Self { least, largest, fractions: radii.map(fraction) }
    }
}

/// The mean of some points, and their distances from it.
fn ball<T: Real>(axes: &[PerOutput<T>]) -> (Vec<T>, PerOutput<T>) {
    let mean = |axis: &PerOutput<T>| axis.iter().map(|x| x.widen()).sum::<f64>() / HEIGHT as f64;
    let centre: Vec<T> = axes.iter().map(|axis| T::narrow(mean(axis))).collect();
    let mut squares = [0.0; HEIGHT];
    for (axis, centre) in axes.iter().zip(&centre) {
        squares
            .iter_mut()
            .zip(axis)
            .for_each(|(square, x)| *square += (x.widen() - centre.widen()).powi(2));
    }
    (centre, squares.map(|square| T::narrow(square.sqrt())))
}

simd_function! {
    fn bound_each(
        simd,
        tiles: &'a Tiles<T>,
        outputs: &'a [PerOutput<T>],
        centres: &'a [T],
        bounds: &'a mut [StripBounds<T>],
    ) {
        let d = tiles.dimension;
        let mut normal = vec![T::ZERO; d];
        for (tile, (inputs, tile_centre)) in tiles.axes.chunks(d).zip(tiles.centres.chunks(d)).enumerate() {
            for (strip, bounds) in bounds.iter_mut().enumerate() {
                let outputs = &outputs[strip * d..][..d];
                let centre = &centres[strip * d..][..d];
                let bound = &mut bounds.tiles[tile];
                match tiles.formula {
                    Formula::Gaussian => {
                        project(simd, outputs, tile_centre, T::ZERO, &mut bound.of_outputs);
                        project(simd, inputs, centre, -dot(centre, tile_centre), &mut bound.of_inputs);
                    }
                    Formula::Exponential => {
                        unit_vector(tile_centre, centre, &mut normal);
                        project(simd, inputs, &normal, T::ZERO, &mut bound.of_inputs);
                        normal.iter_mut().for_each(|x| *x = -*x);
                        project(simd, outputs, &normal, T::ZERO, &mut bound.of_outputs);
                    }
                }
            }
        }
    }
}

/// From one point to another. If they are as good as equal, it is shorter, which leaves the bound true.
#[inline(always)]
fn unit_vector<T: Real>(from: &[T], to: &[T], unit: &mut [T]) {
    unit.iter_mut().zip(from.iter().zip(to)).for_each(|(step, (&from, &to))| *step = to - from);
    let square: f64 = unit.iter().map(|step| step.widen().powi(2)).sum();
    let scale = T::narrow(square.max(T::SMALLEST).sqrt().recip());
    unit.iter_mut().for_each(|step| *step *= scale);
}

/// Each point's inner product with `direction`, plus `offset`.
#[inline(always)]
fn project<T: Real, S: Simd>(
    simd: S,
    axes: &[PerOutput<T>],
    direction: &[T],
    offset: T,
    products: &mut PerOutput<T>,
) {
    /// Running sums. They fill a strip in the widest registers.
    const SUMS: usize = 4;
    let lanes = Vector::<T, S>::LANES;
    for first in (0..HEIGHT).step_by(SUMS * lanes) {
        let mut sums = [Vector::repeat(simd, offset); SUMS];
        for (axis, &factor) in axes.iter().zip(direction) {
            let factor = Vector::repeat(simd, factor);
            for (vector, sum) in sums.iter_mut().enumerate() {
                *sum = Vector::load(simd, &axis[first + vector * lanes..]).mul_add(factor, *sum);
            }
        }
        for (vector, sum) in sums.into_iter().enumerate() {
            sum.store(&mut products[first + vector * lanes..]);
        }
    }
}
