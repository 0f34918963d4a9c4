//! The inner loops of a stored matrix's products.

use numeric_core::{Real, Scalar, Simd, Vector, simd_function};

use crate::fused::RowScaler;

/// Rows that are summed in `T` before their sum moves to `f64`. A judgement: few enough that
/// rounding error stays small in `f32`, and enough that the move costs little.
const TILE: usize = 64;
/// Vectors summed in one register before their sum moves to `f64`, by the same judgement.
const RUN: usize = 64;
/// Rows handled together. They share each load of the vector, and their sums do not wait for each
/// other.
const GROUP: usize = 4;
/// The `f32`s in the widest register.
const MOST_LANES: usize = 16;
/// The bytes of rows that the two halves of a fused pass share. A judgement: rounded up to a power
/// of two of rows, they still leave room for the vectors in a first-level cache of 32 KiB.
const CACHED_BYTES: usize = 12 << 10;

/// What to compute from the rows.
#[derive(Clone, Copy)]
pub(crate) enum RowPass<'a, T> {
    /// Each row's product with `input`.
    Gather { input: &'a [T] },
    /// The sum of the rows, each times its weight.
    Spread { weights: &'a [T] },
    /// A gather, then a spread with weights made from it, while the rows are still in cache.
    Fused { input: &'a [T], scaler: &'a RowScaler<'a> },
}

simd_function! {
    /// Runs `pass` over whole rows, the first of which is row `first_row` of the matrix. A gather
    /// writes `products`, and a spread writes `sums`, whose length is that of a row.
    pub(crate) fn pass_over_rows(
        simd,
        entries: &'a [T],
        first_row: usize,
        pass: RowPass<'a, T>,
        products: &'a mut [T],
        sums: &'a mut [f64],
    ) {
        // Rows shorter than a vector go one number at a time.
        if sums.len() < Vector::<T, S>::LANES {
            run(Scalar, entries, first_row, pass, products, sums);
        } else {
            run(simd, entries, first_row, pass, products, sums);
        }
    }
}

/// A row that does not divide into vectors ends with one that overlaps the one before, since masked
/// loads are slow. The lanes that overlap get no weight.
#[inline(always)]
fn run<T: Real, S: Simd>(
    simd: S,
    entries: &[T],
    first_row: usize,
    pass: RowPass<'_, T>,
    products: &mut [T],
    sums: &mut [f64],
) {
    let width = sums.len();
    let lanes = Vector::<T, S>::LANES;
    let whole = width - width % lanes;
    let overlap = lanes - width % lanes;

    let mut input_end = [T::ZERO; MOST_LANES];
    if let RowPass::Gather { input } | RowPass::Fused { input, .. } = pass {
        input_end[overlap..lanes].copy_from_slice(&input[whole..]);
    }
    let input_end = Vector::load(simd, &input_end);

    sums.fill(0.0);
    let spreads = !matches!(pass, RowPass::Gather { .. });
    let mut tile_sums = vec![T::ZERO; if spreads { whole + lanes } else { 0 }];
    let mut scalings = [T::ZERO; TILE];
    let count = entries.len() / width;
    let step = rows_in_cache::<T>(width);
    for start in (0..count).step_by(step) {
        let end = count.min(start + step);
        let rows = &entries[start * width..end * width];
        match pass {
            RowPass::Gather { input } => {
                gather(simd, rows, input, input_end, &mut products[start..end]);
            }
            RowPass::Spread { weights } => {
                spread(simd, rows, width, &weights[first_row..][start..end], &mut tile_sums);
            }
            RowPass::Fused { input, scaler } => {
                let products = &mut products[start..end];
                gather(simd, rows, input, input_end, products);
                scaler.scale(first_row + start, products, &mut scalings);
                spread(simd, rows, width, &scalings[..end - start], &mut tile_sums);
            }
        }
        if spreads && (end.is_multiple_of(TILE) || end == count) {
            let (whole_sums, end_sums) = sums.split_at_mut(whole);
            add_widened(whole_sums, &tile_sums[..whole]);
            add_widened(end_sums, &tile_sums[whole + overlap..]);
            tile_sums.fill(T::ZERO);
        }
    }
}

/// The rows to take at a time. It is a power of two, so that it divides a tile.
#[inline(always)]
fn rows_in_cache<T>(width: usize) -> usize {
    let row_bytes = width * size_of::<T>();
    (CACHED_BYTES / row_bytes).next_power_of_two().clamp(GROUP, TILE)
}

#[inline(always)]
fn add_widened<T: Real>(sums: &mut [f64], parts: &[T]) {
    for (sum, part) in sums.iter_mut().zip(parts) {
        *sum += part.widen();
    }
}

/// The rows from number `first` on. A short group repeats its last row.
#[inline(always)]
fn group<T>(rows: &[T], first: usize, width: usize) -> [&[T]; GROUP] {
    let start = first * width;
    let last = rows.len() - width;
    let starts =
        [start, last.min(start + width), last.min(start + 2 * width), last.min(start + 3 * width)];
    [
        &rows[starts[0]..][..width],
        &rows[starts[1]..][..width],
        &rows[starts[2]..][..width],
        &rows[starts[3]..][..width],
    ]
}

/// Writes each row's product with `input`. `input_end` weighs a row's overlapping last vector.
#[inline(always)]
fn gather<T: Real, S: Simd>(
    simd: S,
    rows: &[T],
    input: &[T],
    input_end: Vector<T, S>,
    products: &mut [T],
) {
    let width = input.len();
    let lanes = Vector::<T, S>::LANES;
    for (index, products) in products.chunks_mut(GROUP).enumerate() {
        let rows = group(rows, GROUP * index, width);
        let mut totals = [0.0; GROUP];
        let mut sums = [input_end; GROUP];
        for row in 0..GROUP {
            sums[row] = input_end * Vector::load(simd, &rows[row][width - lanes..]);
        }
        let mut at = 0;
        while at + lanes <= width {
            let end = width.min(at + RUN * lanes);
            while at + lanes <= end {
                let x = Vector::load(simd, &input[at..]);
                for row in 0..GROUP {
                    sums[row] = Vector::load(simd, &rows[row][at..]).mul_add(x, sums[row]);
                }
                at += lanes;
            }
            for row in 0..GROUP {
                totals[row] += sums[row].sum().widen();
                sums[row] = Vector::constant(simd, 0.0);
            }
        }
        for (product, total) in products.iter_mut().zip(totals) {
            *product = T::narrow(total);
        }
    }
}

/// Adds the weighted rows to `sums`, which has room for the whole vectors of a row, and then for
/// its overlapping end.
#[inline(always)]
fn spread<T: Real, S: Simd>(simd: S, rows: &[T], width: usize, weights: &[T], sums: &mut [T]) {
    let lanes = Vector::<T, S>::LANES;
    for (index, weights) in weights.chunks(GROUP).enumerate() {
        let rows = group(rows, GROUP * index, width);
        let mut factors = [Vector::<T, S>::constant(simd, 0.0); GROUP];
        for (row, factor) in factors.iter_mut().enumerate() {
            *factor = Vector::repeat(simd, weights.get(row).copied().unwrap_or(T::ZERO));
        }
        for (index, sums) in sums.chunks_exact_mut(lanes).enumerate() {
            let at = (index * lanes).min(width - lanes);
            let mut sum = Vector::load(simd, &rows[0][at..]) * factors[0];
            for row in 1..GROUP {
                sum = Vector::load(simd, &rows[row][at..]).mul_add(factors[row], sum);
            }
            (sum + Vector::load(simd, sums)).store(sums);
        }
    }
}
