//! The inner loops of the grid: factors, gather and spread, for 64 points at a time.

use std::ops::Range;

use kernel_exact::Points;
use linear_operator::{Real, RowScaler};
use numeric_core::{Simd, Vector, simd_function, vectorize};

use super::nodes::{LINE_STEP, Nodes};

const TILE: usize = 64;
/// Tiles that are summed in `T` before their field moves to `f64`.
const TILES_PER_FLUSH: usize = 32;

/// One number for each point of a tile, aligned so that no load straddles a cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row<T>([T; TILE]);

#[derive(Clone, Copy)]
pub(super) enum Pass<'a, T> {
    Spread(&'a [T]),
    /// A gather from a field. With scalings, it also takes the moments of the scaled result.
    Gather(&'a [T], Option<&'a [T]>),
    /// A gather, then a spread of the scalings made from it.
    Fused(&'a [T], &'a RowScaler<'a>),
}

/// Moments of one marginal of a plan, around the grid's centre, where eta is 1.
#[derive(Default)]
pub(super) struct Gathered {
    pub mass: f64,
    pub second_moment: f64,
}

#[derive(Default)]
pub(super) struct Share {
    pub field: Vec<f64>,
    pub gathered: Gathered,
}

simd_function! {
    /// Runs `pass` over the points of `range`. Gathered values go to `output`.
    pub(super) fn run_share(
        simd, nodes: &'a Nodes<T>, points: &'a Points, range: Range<usize>, pass: Pass<'a, T>, output: &'a mut [T],
    ) -> Share {
        let field_len = if matches!(pass, Pass::Gather(..)) { 0 } else { nodes.field_len() };
        let mut share = Share { field: vec![0.0; field_len], gathered: Gathered::default() };
        let (mut tile, mut recent) = (Tile::new(nodes), vec![T::ZERO; field_len]);
        for (index, start) in range.clone().step_by(TILE).enumerate() {
            let count = TILE.min(range.end - start);
            tile.load(simd, points, start..start + count, !matches!(pass, Pass::Spread(_)));
            let (mut products, mut scalings) = (Row([T::ZERO; TILE]), Row([T::ZERO; TILE]));
            if let Pass::Gather(field, _) | Pass::Fused(field, _) = pass {
                tile.gather(simd, field, &mut products);
                output[start - range.start..][..count].copy_from_slice(&products.0[..count]);
            }
            match pass {
                Pass::Gather(_, None) => continue,
                Pass::Spread(input) | Pass::Gather(_, Some(input)) => scalings.0[..count].copy_from_slice(&input[start..start + count]),
                Pass::Fused(_, scaler) => scaler.scale(start, &products.0[..count], &mut scalings.0),
            }
            tile.add_moments(simd, &products, &scalings, &mut share.gathered);
            if field_len > 0 {
                tile.spread(simd, &scalings, &mut recent);
            }
            if (index + 1) % TILES_PER_FLUSH == 0 || start + count == range.end {
                for (sum, part) in share.field.iter_mut().zip(&mut recent) {
                    *sum += std::mem::replace(part, T::ZERO).widen();
                }
                if matches!(pass, Pass::Fused(_, scaler) if scaler.interrupted()) {
                    break;
                }
            }
        }
        share
    }
}

struct Tile<'a, T> {
    nodes: &'a Nodes<T>,
    buffer: [f64; 3 * TILE],
    coordinates: [Row<T>; 3],
    /// For each axis and node, the points' factors; then a row of zeros for the padding lines.
    factors: [Vec<Row<T>>; 3],
    /// Two vectors of scaled factors of the first axis for each point.
    runs: Vec<Row<T>>,
}

#[inline(always)]
fn factor<T: Real, S: Simd>(simd: S, distance: Vector<T, S>, log_weight: f64) -> Vector<T, S> {
    (Vector::constant(simd, log_weight) - distance * distance).exp()
}

impl<'a, T: Real> Tile<'a, T> {
    #[inline(always)]
    fn new(nodes: &'a Nodes<T>) -> Self {
        let zeros = Row([T::ZERO; TILE]);
        let factors = nodes.axes.each_ref().map(|axis| vec![zeros; axis.count + 1]);
        Self {
            nodes,
            buffer: [0.0; 3 * TILE],
            coordinates: [zeros; 3],
            factors,
            runs: vec![zeros; 32],
        }
    }

    /// Kept out of the vector code, where it would be compiled to slow gathers.
    #[inline(never)]
    fn read(&mut self, points: &Points, range: Range<usize>) {
        let read = points.read(range, &mut self.buffer);
        vectorize!(points.dimension(), |d| {
            for (axis, coordinates) in self.nodes.axes.iter().zip(&mut self.coordinates) {
                let Some(coordinate) = axis.coordinate.filter(|&coordinate| coordinate < d) else {
                    continue;
                };
                for (entry, point) in coordinates.0.iter_mut().zip(read.chunks_exact(d)) {
                    *entry = T::narrow(point[coordinate] * self.nodes.scale - axis.centre);
                }
            }
        });
    }

    /// Computes the factors. Lanes past the last point keep an earlier point's, and get no weight.
    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, points: &Points, range: Range<usize>, for_gather: bool) {
        let lanes = Vector::<T, S>::LANES;
        self.read(points, range);
        for (index, axis) in self.nodes.axes.iter().enumerate() {
            let coordinates = &self.coordinates[index].0;
            if index > 0 || for_gather {
                for (factors, &node) in
                    self.factors[index].iter_mut().zip(&axis.positions[..axis.count])
                {
                    for lane in (0..TILE).step_by(lanes) {
                        let distance =
                            Vector::load(simd, &coordinates[lane..]) - Vector::repeat(simd, node);
                        factor(simd, distance, axis.log_weight).store(&mut factors.0[lane..]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn add_moments<S: Simd>(
        &self,
        simd: S,
        products: &Row<T>,
        scalings: &Row<T>,
        gathered: &mut Gathered,
    ) {
        let zero = Vector::<T, S>::constant(simd, 0.0);
        let (mut masses, mut moments) = (zero, zero);
        for lane in (0..TILE).step_by(Vector::<T, S>::LANES) {
            let mass =
                Vector::load(simd, &products.0[lane..]) * Vector::load(simd, &scalings.0[lane..]);
            masses = masses + mass;
            for coordinates in &self.coordinates {
                let t = Vector::load(simd, &coordinates.0[lane..]);
                moments = (mass * t).mul_add(t, moments);
            }
        }
        gathered.mass += masses.sum().widen();
        gathered.second_moment += 0.5 * moments.sum().widen();
    }

    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, field: &[T], products: &mut Row<T>) {
        // As many sums as the registers hold.
        if S::REGISTER_COUNT >= 32 {
            self.gather_blocks::<S, 4>(simd, field, products)
        } else {
            self.gather_blocks::<S, 2>(simd, field, products)
        }
    }

    /// Points run along the vectors: `VECTORS` of them against four lines at a time.
    #[inline(always)]
    fn gather_blocks<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        field: &[T],
        products: &mut Row<T>,
    ) {
        let (lanes, stride, count) =
            (Vector::<T, S>::LANES, self.nodes.stride, self.nodes.axes[0].count);
        let zero = Vector::<T, S>::constant(simd, 0.0);
        let used = (self.nodes.axes[1].count * self.nodes.axes[2].count).next_multiple_of(4);
        for first in (0..TILE).step_by(VECTORS * lanes) {
            let mut totals = [zero; VECTORS];
            for (lines, field) in
                self.nodes.lines[..used].chunks_exact(4).zip(field.chunks_exact(4 * stride))
            {
                let mut sums = [[zero; VECTORS]; 4];
                let (a, b, c, d) = (
                    &field[..count],
                    &field[stride..][..count],
                    &field[2 * stride..][..count],
                    &field[3 * stride..][..count],
                );
                for ((((factors, &a), &b), &c), &d) in
                    self.factors[0].iter().zip(a).zip(b).zip(c).zip(d)
                {
                    let factors = &factors.0[first..first + VECTORS * lanes];
                    for (sums, value) in sums.iter_mut().zip([a, b, c, d]) {
                        let value = Vector::repeat(simd, value);
                        for (vector, sum) in sums.iter_mut().enumerate() {
                            *sum =
                                Vector::load(simd, &factors[vector * lanes..]).mul_add(value, *sum);
                        }
                    }
                }
                for (sums, &(j, k)) in sums.iter().zip(lines) {
                    let (second, third) =
                        (&self.factors[1][j].0[first..], &self.factors[2][k].0[first..]);
                    for vector in 0..VECTORS {
                        let partial = sums[vector] * Vector::load(simd, &second[vector * lanes..]);
                        totals[vector] = partial
                            .mul_add(Vector::load(simd, &third[vector * lanes..]), totals[vector]);
                    }
                }
            }
            for (vector, total) in totals.iter().enumerate() {
                total.store(&mut products.0[first + vector * lanes..]);
            }
        }
    }

    #[inline(always)]
    fn spread<S: Simd>(&mut self, simd: S, scalings: &Row<T>, field: &mut [T]) {
        let (lanes, mut first) = (Vector::<T, S>::LANES, 0);
        while first < self.nodes.axes[0].count {
            first += lanes
                * match (first + lanes < self.nodes.axes[0].count, S::REGISTER_COUNT >= 32) {
                    (true, true) => {
                        self.spread_blocks::<S, 2, LINE_STEP>(simd, scalings, first, field)
                    }
                    (true, false) => self.spread_blocks::<S, 2, 4>(simd, scalings, first, field),
                    (false, _) => {
                        self.spread_blocks::<S, 1, LINE_STEP>(simd, scalings, first, field)
                    }
                };
        }
    }

    /// Nodes of the first axis run along the vectors: `VECTORS` of them, from node `first` on,
    /// against `LINES` lines at a time. Returns `VECTORS`.
    #[inline(always)]
    fn spread_blocks<S: Simd, const VECTORS: usize, const LINES: usize>(
        &mut self,
        simd: S,
        scalings: &Row<T>,
        first: usize,
        field: &mut [T],
    ) -> usize {
        let (lanes, stride, axis) = (Vector::<T, S>::LANES, self.nodes.stride, &self.nodes.axes[0]);
        let (zero, run) = (Vector::<T, S>::constant(simd, 0.0), VECTORS * lanes);
        let runs = &mut self.runs[..run];
        for point in 0..TILE {
            let (t, scaling) = (
                Vector::repeat(simd, self.coordinates[0].0[point]),
                Vector::repeat(simd, scalings.0[point]),
            );
            for vector in 0..VECTORS {
                let distance = t - Vector::load(simd, &axis.positions[first + vector * lanes..]);
                let at = point * run + vector * lanes;
                (factor(simd, distance, axis.log_weight) * scaling)
                    .store(&mut runs[at / TILE].0[at % TILE..]);
            }
        }
        let mut across = [Row([T::ZERO; TILE]); LINES];
        for (lines, field) in
            self.nodes.lines.chunks_exact(LINES).zip(field.chunks_exact_mut(LINES * stride))
        {
            for (across, &(j, k)) in across.iter_mut().zip(lines) {
                let (second, third) = (&self.factors[1][j].0, &self.factors[2][k].0);
                for lane in (0..TILE).step_by(lanes) {
                    (Vector::load(simd, &second[lane..]) * Vector::load(simd, &third[lane..]))
                        .store(&mut across.0[lane..]);
                }
            }
            let mut sums = [[zero; VECTORS]; LINES];
            for (row, runs) in runs.iter().enumerate() {
                for (offset, factors) in runs.0.chunks_exact(run).enumerate() {
                    for (sums, across) in sums.iter_mut().zip(&across) {
                        let weight = Vector::repeat(simd, across.0[row * (TILE / run) + offset]);
                        for (vector, sum) in sums.iter_mut().enumerate() {
                            *sum = Vector::load(simd, &factors[vector * lanes..])
                                .mul_add(weight, *sum);
                        }
                    }
                }
            }
            for (line, sums) in sums.iter().enumerate() {
                for (vector, &sum) in sums.iter().enumerate() {
                    let nodes = &mut field[line * stride + first + vector * lanes..];
                    (Vector::load(simd, nodes) + sum).store(nodes);
                }
            }
        }
        VECTORS
    }
}
