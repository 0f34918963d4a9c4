//! Log-domain products for operators that only multiply: shift, exponentiate, multiply, take logs.

use crate::{Direction, Error, LinearOperator, Real, Workspace};
use numeric_core::{CHUNK, exp_in_place, largest, ln_in_place, map_chunks_mut};
use numeric_core::{InParallel, vectorize};

/// Terms below the smallest normal number are lost. This many of them per input, relative to the
/// input's size, covers an operator with several stages.
const LOST_TERMS: f64 = 64.0;

/// The smallest product whose lost terms stay below rounding error.
pub(crate) fn underflow_floor<T: Real>(inputs: usize, input_sum: f64) -> f64 {
    T::SMALLEST / T::RESOLUTION * LOST_TERMS * (inputs as f64 + input_sum)
}

/// Writes `exp(logs - shift)`, whose largest entry is 1, and returns the shift.
pub(crate) fn exponentiate<T: Real>(logs: &[f64], output: &mut [T]) -> f64 {
    assert_eq!(logs.len(), output.len(), "the input has the wrong length");
    let shift = largest(logs).max(f64::MIN);
    map_chunks_mut(output, |start, output| {
        let mut buffer = [0.0; 256];
        for (output, logs) in output.chunks_mut(256).zip(logs[start..].chunks(256)) {
            let buffer = &mut buffer[..output.len()];
            buffer.iter_mut().zip(logs).for_each(|(entry, log)| *entry = log - shift);
            exp_in_place(buffer);
            output.iter_mut().zip(buffer).for_each(|(entry, value)| *entry = T::narrow(*value));
        }
    });
    shift
}

/// Writes `sign (log(products) + shift)`, and returns the smallest product.
pub(crate) fn take_logs<T: Real>(
    direction: Direction,
    products: &[T],
    floor: f64,
    (sign, shift): (f64, f64),
    output: &mut [f64],
) -> Result<f64, Error> {
    assert_eq!(products.len(), output.len(), "the output has the wrong length");
    let chunks = map_chunks_mut(output, |start, output| {
        let products = &products[start..start + output.len()];
        let usable = |value: f64| (value >= floor) & (value < f64::INFINITY);
        // Positive numbers order as their bits do, and integers vectorise where floats do not.
        let (all_usable, least) = vectorize!(|| {
            let (mut all_usable, mut least) = (true, u64::MAX);
            for (entry, product) in output.iter_mut().zip(products) {
                *entry = product.widen();
                all_usable &= usable(*entry);
                least = least.min(entry.to_bits());
            }
            (all_usable, least)
        });
        if !all_usable {
            let offset = output.iter().position(|&value| !usable(value)).unwrap_or(0);
            let (index, value) = (start + offset, output[offset]);
            return Err(if value.abs() < floor {
                Error::Underflow { direction, index }
            } else {
                Error::NotPositive { direction, index, value }
            });
        }
        ln_in_place(output);
        output.iter_mut().for_each(|entry| *entry = sign * (*entry + shift));
        Ok(f64::from_bits(least))
    });
    chunks.into_iter().try_fold(f64::INFINITY, |least, chunk| Ok(least.min(chunk?)))
}

pub(crate) fn log_apply<T: Real>(
    operator: &(impl LinearOperator<T> + ?Sized),
    direction: Direction,
    log_input: &[f64],
    log_output: &mut [f64],
    workspace: &mut Workspace<'_>,
) -> Result<(), Error> {
    if workspace.interrupt().requested() {
        return Err(Error::Interrupted);
    }
    let [rows, columns, _] = workspace.slices::<T>([operator.rows(), operator.columns(), 0]);
    let (products, input) = direction.output_input(rows, columns);
    let shift = exponentiate(log_input, input);
    operator.apply_matrix(direction, input, 1, products);
    let floor = underflow_floor::<T>(input.len(), input.len() as f64);
    take_logs(direction, products, floor, (1.0, shift), log_output).map(drop)
}

pub(crate) fn apply_scaled<T: Real>(
    operator: &(impl LinearOperator<T> + ?Sized),
    direction: Direction,
    row_logs: &[f64],
    column_logs: &[f64],
    input: &[f64],
    width: usize,
    output: &mut [f64],
) {
    let (output_logs, input_logs) = direction.output_input(row_logs, column_logs);
    assert_eq!(
        (input.len(), output.len()),
        (input_logs.len() * width, output_logs.len() * width),
        "wrong shape"
    );
    if width == 0 {
        return;
    }
    let mut scales = vec![0.0; input_logs.len()];
    let shift = exponentiate(input_logs, &mut scales);
    let sizes = numeric_core::column_sizes(input, width);
    let mut scaled = vec![T::ZERO; input.len()];
    scaled
        .chunks_mut(CHUNK * width)
        .zip(input.chunks(CHUNK * width))
        .zip(scales.chunks(CHUNK))
        .parallel_each(|((scaled, input), scales)| {
            for ((scaled, row), scale) in
                scaled.chunks_mut(width).zip(input.chunks(width)).zip(scales)
            {
                for ((scaled, value), size) in scaled.iter_mut().zip(row).zip(&sizes) {
                    *scaled = T::narrow(value / size * scale);
                }
            }
        });
    drop(scales);
    let mut products = vec![T::ZERO; output.len()];
    operator.apply_matrix(direction, &scaled, width, &mut products);
    output
        .chunks_mut(CHUNK * width)
        .zip(products.chunks(CHUNK * width))
        .zip(output_logs.chunks(CHUNK))
        .parallel_each(|((output, products), logs)| {
            // In two halves, since the whole scale may overflow where the result does not.
            let mut halves: Vec<f64> =
                logs.iter().map(|log| (0.5 * (log + shift)).min(700.0)).collect();
            exp_in_place(&mut halves);
            for ((output, products), half) in
                output.chunks_mut(width).zip(products.chunks(width)).zip(halves)
            {
                for ((output, product), size) in output.iter_mut().zip(products).zip(&sizes) {
                    *output = product.widen() * half * half * size;
                }
            }
        });
}
