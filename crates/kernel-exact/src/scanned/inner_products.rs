//! The Gaussian's scores: `2 eta <x, y>`, beside the offsets `-eta |x|^2` and `-eta |y|^2`.

use std::ops::Range;

use linear_operator::{Direction, Real};
use numeric_core::{Vector, dot, join, simd_function};

use super::scores::{HEIGHT, Lanes, Lines, PANEL, Scores};
use crate::points::Points;
use crate::tree;

pub(super) struct InnerProducts<T> {
    rows: Panels<T>,
    columns: Panels<T>,
    dimension: usize,
}

/// Sorted and scaled points: for each panel, one axis after another.
type Panels<T> = Vec<[T; PANEL]>;

impl<T: Real> InnerProducts<T> {
    /// The scores, and the rows and the columns.
    pub(super) fn new(eta: f64, rows: &Points, columns: &Points) -> (Self, [Lines; 2]) {
        let dimension = rows.dimension();
        let ((rows, row_lines), (columns, column_lines)) =
            join(|| arrange(rows, eta), || arrange(columns, eta));
        (Self { rows, columns, dimension }, [row_lines, column_lines])
    }
}

fn arrange<T: Real>(points: &Points, eta: f64) -> (Panels<T>, Lines) {
    let d = points.dimension();
    let mut coordinates = points.to_vec();
    let mut order: Vec<usize> = (0..points.len()).collect();
    tree::sort(&mut coordinates, &mut order, d);

    let scale = (2.0 * eta).sqrt();
    let mut panels = vec![[T::ZERO; PANEL]; points.len().div_ceil(PANEL) * d];
    for (position, point) in coordinates.chunks(d).enumerate() {
        for (axis, x) in panels[position / PANEL * d..].iter_mut().zip(point) {
            axis[position % PANEL] = T::narrow(scale * x);
        }
    }
    let offsets = coordinates.chunks(d).map(|x| -eta * dot(x, x)).collect();
    (panels, Lines { order, offsets })
}

impl<T: Real> Scores<T> for InnerProducts<T> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn prepare(&self, direction: Direction, outputs: &Lanes<usize>, prepared: &mut [Lanes<T>]) {
        let (panels, _) = direction.output_input(&self.rows, &self.columns);
        for (axis, lanes) in prepared.iter_mut().enumerate() {
            *lanes = outputs.map(|at| panels[at / PANEL * self.dimension + axis][at % PANEL]);
        }
    }

    fn fill(
        &self,
        direction: Direction,
        prepared: &[Lanes<T>],
        inputs: Range<usize>,
        scores: &mut [Lanes<T>],
    ) {
        let (_, panels) = direction.output_input(&self.rows, &self.columns);
        let d = self.dimension;
        multiply(
            prepared,
            &panels[inputs.start / PANEL * d..inputs.end.div_ceil(PANEL) * d],
            scores,
        );
    }
}

simd_function! {
    /// Each sum runs over the axes in order, which a library's product would not promise.
    fn multiply(simd, outputs: &'a [Lanes<T>], panels: &'a [[T; PANEL]], scores: &'a mut [Lanes<T>]) {
        let lanes = Vector::<T, S>::LANES;
        for (panel, scores) in panels.chunks_exact(outputs.len()).zip(scores.chunks_exact_mut(PANEL)) {
            for pair in 0..HEIGHT / (2 * lanes) {
                let first = 2 * lanes * pair;
                let mut sums = [[Vector::<T, S>::constant(simd, 0.0); 2]; PANEL];
                for (x, y) in outputs.iter().zip(panel) {
                    let low = Vector::load(simd, &x[first..]);
                    let high = Vector::load(simd, &x[first + lanes..]);
                    for input in 0..PANEL {
                        let y = Vector::repeat(simd, y[input]);
                        sums[input] = [low.mul_add(y, sums[input][0]), high.mul_add(y, sums[input][1])];
                    }
                }
                for input in 0..PANEL {
                    sums[input][0].store(&mut scores[input][first..]);
                    sums[input][1].store(&mut scores[input][first + lanes..]);
                }
            }
        }
    }
}
