//! A factor `V L^-T` whose tiles of `V` are computed anew in each product.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use faer::{MatMut, MatRef};
use kernel_exact::Points;
use linear_operator::{
    Direction, FusedProducts, LinearOperator, Real, RowScaler, products_from_apply_matrix,
};
use numeric_core::{InParallel, map_chunks, multiply, multiply_add, share_length};

use super::tiling::{add_all, tile_length};
use crate::feature_map::FeatureMap;

/// What computing a feature costs, in multiply-adds. A judgement, which only sizes the tasks.
const WORK_PER_FEATURE: usize = 8;

#[derive(Clone)]
pub(super) struct Recomputed {
    pub map: Arc<dyn FeatureMap>,
    pub points: Points,
}

impl Recomputed {
    /// Points in one task.
    fn share(&self) -> usize {
        share_length(self.points.len(), WORK_PER_FEATURE * self.map.rank())
    }

    /// Calls `visit(first row, tile of V)` on the tiles of `range` until it breaks.
    fn tiles(
        &self,
        range: Range<usize>,
        mut visit: impl FnMut(usize, MatRef<'_, f64>) -> ControlFlow<()>,
    ) {
        let rank = self.map.rank();
        let tile = tile_length(rank);
        let mut x = vec![0.0; tile * self.points.dimension()];
        let mut values = vec![0.0; tile * rank];
        for start in range.clone().step_by(tile) {
            let count = tile.min(range.end - start);
            let values = &mut values[..count * rank];
            self.map.evaluate(self.points.read(start..start + count, &mut x), values);
            if visit(start, MatRef::from_row_major_slice(values, count, rank)).is_break() {
                return;
            }
        }
    }

    /// Writes `V L^-T input`.
    fn expand<T: Real>(&self, input: &[T], width: usize, output: &mut [T]) {
        let share = self.share();
        let coefficients = self.coefficients(input, width);
        output.chunks_mut(share * width).enumerate().parallel_each(|(task, output)| {
            let first = task * share;
            self.tiles(first..first + output.len() / width, |start, tile| {
                gather(tile, &coefficients, &mut output[(start - first) * width..]);
                ControlFlow::Continue(())
            });
        });
    }

    /// Writes `L^-1 V^T input`.
    fn compress<T: Real>(&self, input: &[T], width: usize, output: &mut [T]) {
        let parts = map_chunks(self.points.len(), self.share(), |range| {
            let mut sum = vec![0.0; self.map.rank() * width];
            self.tiles(range, |start, tile| {
                spread(tile, &input[start * width..], &mut sum);
                ControlFlow::Continue(())
            });
            sum
        });
        self.finish(parts, width, output);
    }

    /// `L^-T input`, row-major.
    fn coefficients<T: Real>(&self, input: &[T], width: usize) -> Vec<f64> {
        let mut coefficients: Vec<f64> = input.iter().map(|value| value.widen()).collect();
        self.map.whiten(
            Direction::Transpose,
            MatMut::from_row_major_slice_mut(&mut coefficients, self.map.rank(), width),
        );
        coefficients
    }

    /// Writes `L^-1` times the sum of the parts.
    fn finish<T: Real>(&self, parts: Vec<Vec<f64>>, width: usize, output: &mut [T]) {
        let mut sum = add_all(parts);
        self.map.whiten(
            Direction::Forward,
            MatMut::from_row_major_slice_mut(&mut sum, self.map.rank(), width),
        );
        output.iter_mut().zip(sum).for_each(|(entry, sum)| *entry = T::narrow(sum));
    }
}

/// Writes `tile coefficients` to the start of `output`.
fn gather<T: Real>(tile: MatRef<'_, f64>, coefficients: &[f64], output: &mut [T]) {
    let width = coefficients.len() / tile.ncols();
    let mut products = vec![0.0; tile.nrows() * width];
    let coefficients = MatRef::from_row_major_slice(coefficients, tile.ncols(), width);
    multiply(
        MatMut::from_row_major_slice_mut(&mut products, tile.nrows(), width),
        tile,
        coefficients,
    );
    output.iter_mut().zip(products).for_each(|(entry, product)| *entry = T::narrow(product));
}

/// Adds `tile^T` times the start of `input` to `sum`.
fn spread<T: Real>(tile: MatRef<'_, f64>, input: &[T], sum: &mut [f64]) {
    let width = sum.len() / tile.ncols();
    let input: Vec<f64> = input[..tile.nrows() * width].iter().map(|value| value.widen()).collect();
    let input = MatRef::from_row_major_slice(&input, tile.nrows(), width);
    multiply_add(
        MatMut::from_row_major_slice_mut(sum, tile.ncols(), width),
        1.0,
        tile.transpose(),
        input,
    );
}

impl<T: Real> LinearOperator<T> for Recomputed {
    fn rows(&self) -> usize {
        self.points.len()
    }

    fn columns(&self) -> usize {
        self.map.rank()
    }

    products_from_apply_matrix!(T);

    fn apply_matrix(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        let (outputs, inputs) = direction.output_input(self.points.len(), self.map.rank());
        assert_eq!(input.len(), inputs * width, "wrong matrix shape");
        assert_eq!(output.len(), outputs * width, "wrong matrix shape");
        if width == 0 {
            return;
        }
        match direction {
            Direction::Forward => self.expand(input, width, output),
            Direction::Transpose => self.compress(input, width, output),
        }
    }
}

impl<T: Real> FusedProducts<T> for Recomputed {
    fn apply_fused(
        &self,
        input: &[T],
        scaler: &RowScaler<'_>,
        products: &mut [T],
        output: &mut [T],
    ) -> Option<f64> {
        let coefficients = self.coefficients(input, 1);
        let share = self.share();
        let rank = self.map.rank();
        let parts = products.chunks_mut(share).enumerate().parallel_map(|(task, products)| {
            let first = task * share;
            let mut sum = vec![0.0; rank];
            let mut scalings = vec![T::ZERO; tile_length(rank)];
            self.tiles(first..first + products.len(), |start, tile| {
                let products = &mut products[start - first..][..tile.nrows()];
                gather(tile, &coefficients, products);
                scaler.scale(start, products, &mut scalings);
                spread(tile, &scalings, &mut sum);
                if scaler.interrupted() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
            sum
        });
        self.finish(parts, 1, output);
        None
    }
}
