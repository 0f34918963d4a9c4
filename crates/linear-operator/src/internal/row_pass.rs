//! The inner loops of a stored matrix's products.

use super::{Simd, Vector};
use crate::{Real, RowScaler, simd_function};

/// Rows that are summed in `T` before their sum moves to `f64`.
const TILE: usize = 64;
/// Rows handled together, sharing each load of the vector.
const GROUP: usize = 4;
/// Vectors summed in one register before their sum moves to `f64`.
const RUN: usize = 64;

#[derive(Clone, Copy)]
pub(crate) enum RowPass<'a, T> {
    /// Each row's product with this vector.
    Gather(&'a [T]),
    /// The sum of the rows, with these weights.
    Spread(&'a [T]),
    /// A gather, then a spread with weights made from it, while the rows are still in cache.
    Fused(&'a [T], &'a RowScaler<'a>),
}

simd_function! {
    /// Runs `pass` over whole rows, the first of which is row `first_row` of the matrix.
    pub(crate) fn pass_over_rows(
        simd, entries: &'a [T], first_row: usize, pass: RowPass<'a, T>, products: &'a mut [T], sums: &'a mut [f64],
    ) {
        let width = sums.len();
        sums.fill(0.0);
        let spreads = !matches!(pass, RowPass::Gather(_));
        let mut tile_sums = vec![T::ZERO; if spreads { width } else { 0 }];
        // As many rows as stay in the first-level cache between the two halves of a fused pass.
        let step = ((16 << 10) / (width * size_of::<T>())).next_power_of_two().clamp(GROUP, TILE);
        let mut weights = [T::ZERO; TILE];
        for (tile_index, tile) in entries.chunks(TILE * width).enumerate() {
            for (step_index, rows) in tile.chunks(step * width).enumerate() {
                let (start, count) = (tile_index * TILE + step_index * step, rows.len() / width);
                match pass {
                    RowPass::Gather(input) => gather(simd, rows, input, &mut products[start..start + count]),
                    RowPass::Spread(input) => spread(simd, rows, &input[first_row + start..][..count], &mut tile_sums),
                    RowPass::Fused(input, scaler) => {
                        let products = &mut products[start..start + count];
                        gather(simd, rows, input, products);
                        scaler.scale(first_row + start, products, &mut weights);
                        spread(simd, rows, &weights[..count], &mut tile_sums);
                    }
                }
            }
            for (sum, part) in sums.iter_mut().zip(&mut tile_sums) {
                *sum += std::mem::replace(part, T::ZERO).widen();
            }
        }
    }
}

/// The rows of a group. A short group repeats its last row.
#[inline(always)]
fn group_rows<T>(rows: &[T], width: usize) -> [&[T]; GROUP] {
    let last = rows.len() - width;
    [
        &rows[..width],
        &rows[last.min(width)..][..width],
        &rows[last.min(2 * width)..][..width],
        &rows[last..][..width],
    ]
}

#[inline(always)]
fn gather<T: Real, S: Simd>(simd: S, rows: &[T], input: &[T], products: &mut [T]) {
    let (width, lanes) = (input.len(), Vector::<T, S>::LANES);
    for (rows, products) in rows.chunks(GROUP * width).zip(products.chunks_mut(GROUP)) {
        let rows = group_rows(rows, width);
        let mut totals = [0.0; GROUP];
        for start in (0..width).step_by(RUN * lanes) {
            let run = start..width.min(start + RUN * lanes);
            let whole = run.end - run.len() % lanes;
            let mut sums = [Vector::<T, S>::constant(simd, 0.0); GROUP];
            let [a, b, c, d] = rows.map(
                #[inline(always)]
                |row| row[run.clone()].chunks_exact(lanes),
            );
            for ((((x, a), b), c), d) in
                input[run.clone()].chunks_exact(lanes).zip(a).zip(b).zip(c).zip(d)
            {
                let x = Vector::load(simd, x);
                for (sum, row) in sums.iter_mut().zip([a, b, c, d]) {
                    *sum = Vector::load(simd, row).mul_add(x, *sum);
                }
            }
            if whole < run.end {
                let x = Vector::load_some(simd, &input[whole..]);
                for (sum, row) in sums.iter_mut().zip(rows) {
                    *sum = Vector::load_some(simd, &row[whole..]).mul_add(x, *sum);
                }
            }
            for (total, sum) in totals.iter_mut().zip(sums) {
                *total += sum.sum().widen();
            }
        }
        for (product, total) in products.iter_mut().zip(totals) {
            *product = T::narrow(total);
        }
    }
}

#[inline(always)]
fn spread<T: Real, S: Simd>(simd: S, rows: &[T], weights: &[T], sums: &mut [T]) {
    let (width, lanes) = (sums.len(), Vector::<T, S>::LANES);
    let whole = width - width % lanes;
    for (rows, weights) in rows.chunks(GROUP * width).zip(weights.chunks(GROUP)) {
        let rows = group_rows(rows, width);
        let mut factors = [Vector::<T, S>::constant(simd, 0.0); GROUP];
        for (factor, &weight) in factors.iter_mut().zip(weights) {
            *factor = Vector::repeat(simd, weight);
        }
        let [a, b, c, d] = rows.map(
            #[inline(always)]
            |row| row.chunks_exact(lanes),
        );
        for ((((sums, a), b), c), d) in sums.chunks_exact_mut(lanes).zip(a).zip(b).zip(c).zip(d) {
            let mut sum = Vector::load(simd, a) * factors[0];
            for (&factor, row) in factors[1..].iter().zip([b, c, d]) {
                sum = Vector::load(simd, row).mul_add(factor, sum);
            }
            (sum + Vector::load(simd, sums)).store(sums);
        }
        if whole < width {
            let mut sum = Vector::load_some(simd, &rows[0][whole..]) * factors[0];
            for (&factor, row) in factors[1..].iter().zip(&rows[1..]) {
                sum = Vector::load_some(simd, &row[whole..]).mul_add(factor, sum);
            }
            (sum + Vector::load_some(simd, &sums[whole..])).store_some(&mut sums[whole..]);
        }
    }
}
