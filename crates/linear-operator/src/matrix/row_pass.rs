//! The inner loops of a stored matrix's products.

use numeric_core::{Simd, Vector, simd_function};

use crate::{Real, RowScaler};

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
        // Rows shorter than a vector go one number at a time.
        if sums.len() < Vector::<T, S>::LANES {
            run(pulp::Scalar, entries, first_row, pass, products, sums);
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
    let (width, lanes) = (sums.len(), Vector::<T, S>::LANES);
    let (whole, overlap) = (width - width % lanes, lanes - width % lanes);
    let mut input_end = [T::ZERO; 16];
    if let RowPass::Gather(input) | RowPass::Fused(input, _) = pass {
        input_end[overlap..lanes].copy_from_slice(&input[whole..]);
    }
    let input_end = Vector::load(simd, &input_end);
    sums.fill(0.0);
    let spreads = !matches!(pass, RowPass::Gather(_));
    let mut tile_sums = vec![T::ZERO; if spreads { whole + lanes } else { 0 }];
    // As many rows as stay in the first-level cache between the two halves of a fused pass.
    let step = ((12 << 10) / (width * size_of::<T>())).next_power_of_two().clamp(GROUP, TILE);
    let (count, mut weights) = (entries.len() / width, [T::ZERO; TILE]);
    for start in (0..count).step_by(step) {
        let range = start..count.min(start + step);
        let rows = &entries[range.start * width..range.end * width];
        match pass {
            RowPass::Gather(input) => {
                gather(simd, rows, input, input_end, &mut products[range.clone()])
            }
            RowPass::Spread(input) => {
                spread(simd, rows, width, &input[first_row..][range.clone()], &mut tile_sums)
            }
            RowPass::Fused(input, scaler) => {
                let products = &mut products[range.clone()];
                gather(simd, rows, input, input_end, products);
                scaler.scale(first_row + start, products, &mut weights);
                spread(simd, rows, width, &weights[..range.len()], &mut tile_sums);
            }
        }
        if spreads && (range.end % TILE == 0 || range.end == count) {
            let (start, end) = sums.split_at_mut(whole);
            for (sums, parts) in
                [(start, &tile_sums[..whole]), (end, &tile_sums[whole + overlap..])]
            {
                for (sum, part) in sums.iter_mut().zip(parts) {
                    *sum += part.widen();
                }
            }
            tile_sums.fill(T::ZERO);
        }
    }
}

/// The rows from number `first` on. A short group repeats its last row.
#[inline(always)]
fn group<T>(rows: &[T], first: usize, width: usize) -> [&[T]; GROUP] {
    let (start, last) = (first * width, rows.len() - width);
    let starts =
        [start, last.min(start + width), last.min(start + 2 * width), last.min(start + 3 * width)];
    [
        &rows[starts[0]..][..width],
        &rows[starts[1]..][..width],
        &rows[starts[2]..][..width],
        &rows[starts[3]..][..width],
    ]
}

#[inline(always)]
fn gather<T: Real, S: Simd>(
    simd: S,
    rows: &[T],
    input: &[T],
    input_end: Vector<T, S>,
    products: &mut [T],
) {
    let (width, lanes) = (input.len(), Vector::<T, S>::LANES);
    for (index, products) in products.chunks_mut(GROUP).enumerate() {
        let rows = group(rows, GROUP * index, width);
        let (mut totals, mut sums) = ([0.0; GROUP], [input_end; GROUP]);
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
                totals[row] +=
                    std::mem::replace(&mut sums[row], Vector::constant(simd, 0.0)).sum().widen();
            }
        }
        for (product, total) in products.iter_mut().zip(totals) {
            *product = T::narrow(total);
        }
    }
}

/// `sums` has room for the whole vectors of a row, and then for its overlapping end.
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
