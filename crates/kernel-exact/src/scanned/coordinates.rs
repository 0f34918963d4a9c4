//! Scores from the coordinates of two clouds.

use linear_operator::{Direction, Real};
use numeric_core::{Simd, Vector, dot, join, prefetch, simd_function};

use super::lines::OrderedLines;
use super::scores::{Formula, HEIGHT, PANEL, PerOutput, Scores};
use super::tiles::Tiles;
use crate::points::Points;

/// With fewer inputs than this, the first tiles are most of them. A judgement: any number is safe.
const FEWEST_TO_SKIP: usize = 16 * HEIGHT;

pub(super) struct Coordinates<T> {
    formula: Formula,
    /// Of the rows and of the columns: sorted, scaled and row-major.
    points: [Vec<T>; 2],
    dimension: usize,
}

impl<T: Real> Coordinates<T> {
    /// The scores, and the rows and the columns.
    pub(super) fn new(
        formula: Formula,
        eta: f64,
        rows: &Points,
        columns: &Points,
    ) -> (Self, [OrderedLines<T>; 2]) {
        let dimension = rows.dimension();
        let ((rows, row_lines), (columns, column_lines)) =
            join(|| arrange(rows, formula, eta), || arrange(columns, formula, eta));
        (Self { formula, points: [rows, columns], dimension }, [row_lines, column_lines])
    }
}

fn arrange<T: Real>(points: &Points, formula: Formula, eta: f64) -> (Vec<T>, OrderedLines<T>) {
    let d = points.dimension();
    let order = points.tree_order();
    let (scale, of_norm) = match formula {
        Formula::Gaussian => ((2.0 * eta).sqrt(), -eta),
        Formula::Exponential => (eta, 0.0),
    };
    let mut scaled = Vec::with_capacity(points.len() * d);
    let mut offsets = Vec::with_capacity(points.len());
    for tile in order.chunks(HEIGHT) {
        let coordinates = points.gather(tile);
        scaled.extend(coordinates.iter().map(|x| T::narrow(scale * x)));
        offsets.extend(coordinates.chunks(d).map(|x| of_norm * dot(x, x)));
    }
    let tiles = (points.len() >= FEWEST_TO_SKIP).then(|| Tiles::new(formula, &scaled, d));
    (scaled, OrderedLines { order, offsets, tiles })
}

impl<T: Real> Scores<T> for Coordinates<T> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn prepare(
        &self,
        direction: Direction,
        outputs: &PerOutput<usize>,
        prepared: &mut [PerOutput<T>],
    ) {
        let (points, _) = direction.output_input(&self.points[0], &self.points[1]);
        for (axis, lanes) in prepared.iter_mut().enumerate() {
            *lanes = outputs.map(|position| points[position * self.dimension + axis]);
        }
    }

    fn expect(&self, direction: Direction, inputs: &[usize]) {
        let (_, points) = direction.output_input(&self.points[0], &self.points[1]);
        for input in inputs {
            prefetch(&points[input * self.dimension..][..self.dimension]);
        }
    }

    fn fill(
        &self,
        direction: Direction,
        _: &PerOutput<usize>,
        prepared: &[PerOutput<T>],
        inputs: &[usize],
        scores: &mut [PerOutput<T>],
    ) {
        let (_, points) = direction.output_input(&self.points[0], &self.points[1]);
        match self.formula {
            Formula::Gaussian => inner_products(prepared, points, inputs, scores),
            Formula::Exponential => distances(prepared, points, inputs, scores),
        }
    }
}

simd_function! {
    fn inner_products(
        simd,
        outputs: &'a [PerOutput<T>],
        points: &'a [T],
        inputs: &'a [usize],
        scores: &'a mut [PerOutput<T>],
    ) {
        sum_over_axes::<T, S, false>(simd, outputs, points, inputs, scores);
    }
}

simd_function! {
    fn distances(
        simd,
        outputs: &'a [PerOutput<T>],
        points: &'a [T],
        inputs: &'a [usize],
        scores: &'a mut [PerOutput<T>],
    ) {
        sum_over_axes::<T, S, true>(simd, outputs, points, inputs, scores);
        for score in scores[..inputs.len()].as_flattened_mut() {
            *score = -score.sqrt();
        }
    }
}

/// The sums of products or of squared differences. Each runs over the axes in order, which a library's
/// product would not promise.
#[inline(always)]
fn sum_over_axes<T: Real, S: Simd, const OF_DIFFERENCES: bool>(
    simd: S,
    outputs: &[PerOutput<T>],
    points: &[T],
    inputs: &[usize],
    scores: &mut [PerOutput<T>],
) {
    let lanes = Vector::<T, S>::LANES;
    let d = outputs.len();
    for (inputs, scores) in inputs.chunks(PANEL).zip(scores.chunks_exact_mut(PANEL)) {
        let mut panel = [&points[..d]; PANEL];
        for (place, point) in panel.iter_mut().enumerate() {
            *point = &points[inputs[place.min(inputs.len() - 1)] * d..][..d];
        }
        for pair in 0..HEIGHT / (2 * lanes) {
            let first = 2 * lanes * pair;
            let mut sums = [[Vector::<T, S>::constant(simd, 0.0); 2]; PANEL];
            for (axis, x) in outputs.iter().enumerate() {
                let x = [Vector::load(simd, &x[first..]), Vector::load(simd, &x[first + lanes..])];
                for input in 0..PANEL {
                    let y = Vector::repeat(simd, panel[input][axis]);
                    for (sum, x) in sums[input].iter_mut().zip(x) {
                        *sum = if OF_DIFFERENCES {
                            (x - y).mul_add(x - y, *sum)
                        } else {
                            x.mul_add(y, *sum)
                        };
                    }
                }
            }
            for input in 0..PANEL {
                sums[input][0].store(&mut scores[input][first..]);
                sums[input][1].store(&mut scores[input][first + lanes..]);
            }
        }
    }
}
