//! A factor `V L^-T` whose tiles of `V` are computed anew in each product.

use std::ops::Range;
use std::sync::Arc;

use faer::{MatMut, MatRef};
use kernel_exact::Points;
use linear_operator::{
    Direction, FusedProducts, LinearOperator, Real, RowScaler, products_from_apply_matrix,
};
use numeric_core::InParallel;
use numeric_core::{map_chunks, multiply, multiply_add, share_length};

use super::FeatureMap;

/// The number of points whose features stay in the second-level cache.
pub(super) fn tile_length(rank: usize) -> usize {
    ((1 << 16) / rank.max(1)).clamp(8, 256).next_multiple_of(8)
}

/// The sum of vectors of one length, in their order.
pub(super) fn add_all(parts: Vec<Vec<f64>>) -> Vec<f64> {
    let add = |mut sum: Vec<f64>, part: Vec<f64>| {
        sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        sum
    };
    parts.into_iter().reduce(add).unwrap_or_default()
}

pub(super) struct Recomputed {
    pub map: Arc<dyn FeatureMap>,
    pub points: Points,
}

impl Recomputed {
    fn share(&self) -> usize {
        share_length(self.points.len(), 8 * self.map.rank())
    }

    /// Calls `visit(first row, tile of V)` on the tiles of `range` until it returns false.
    fn tiles(&self, range: Range<usize>, mut visit: impl FnMut(usize, MatRef<'_, f64>) -> bool) {
        let (rank, tile) = (self.map.rank(), tile_length(self.map.rank()));
        let (mut x, mut values) =
            (vec![0.0; tile * self.points.dimension()], vec![0.0; tile * rank]);
        for start in range.clone().step_by(tile) {
            let count = tile.min(range.end - start);
            let values = &mut values[..count * rank];
            self.map.evaluate(self.points.read(start..start + count, &mut x), values);
            if !visit(start, MatRef::from_row_major_slice(values, count, rank)) {
                return;
            }
        }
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
        let ((outputs, inputs), share) =
            (direction.output_input(self.points.len(), self.map.rank()), self.share());
        assert_eq!(
            (input.len(), output.len()),
            (inputs * width, outputs * width),
            "wrong matrix shape"
        );
        if width == 0 {
            return;
        }
        if direction == Direction::Forward {
            let coefficients = self.coefficients(input, width);
            return output.chunks_mut(share * width).enumerate().parallel_each(
                |(index, output)| {
                    let first = index * share;
                    self.tiles(first..first + output.len() / width, |start, tile| {
                        gather(tile, &coefficients, &mut output[(start - first) * width..]);
                        true
                    });
                },
            );
        }
        let parts = map_chunks(inputs, share, |range| {
            let mut sum = vec![0.0; outputs * width];
            self.tiles(range, |start, tile| {
                spread(tile, &input[start * width..], &mut sum);
                true
            });
            sum
        });
        self.finish(parts, width, output);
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
        let (coefficients, share, rank) =
            (self.coefficients(input, 1), self.share(), self.map.rank());
        let parts = products.chunks_mut(share).enumerate().parallel_map(|(index, products)| {
            let (first, mut sum, mut scalings) =
                (index * share, vec![0.0; rank], vec![T::ZERO; tile_length(rank)]);
            self.tiles(first..first + products.len(), |start, tile| {
                let products = &mut products[start - first..][..tile.nrows()];
                gather(tile, &coefficients, products);
                scaler.scale(start, products, &mut scalings);
                spread(tile, &scalings, &mut sum);
                !scaler.interrupted()
            });
            sum
        });
        self.finish(parts, 1, output);
        None
    }
}
