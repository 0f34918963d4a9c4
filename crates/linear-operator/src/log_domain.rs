//! Log-domain products for operators that only multiply: shift, exponentiate, multiply, take logs.

use numeric_core::{
    CHUNK, InParallel, Real, column_sizes, exp_in_place, largest, ln_in_place, map_chunks_mut,
    vectorize,
};

use crate::direction::Direction;
use crate::error::Error;
use crate::workspace::Workspace;

/// Allowance: the terms that a product may lose to underflow, for each input and for each unit of
/// the inputs' sum. A stored matrix loses at most one, below the smallest normal number. The rest
/// is a margin, chosen by judgement, for operators with several stages.
const LOST_TERMS: f64 = 64.0;

/// Exponentials taken at once in `f64` before they are narrowed: many vectors, yet little stack.
const BATCH: usize = 256;

/// The largest exponent taken, a little below the 709.8 at which `exp` overflows.
const LARGEST_EXPONENT: f64 = 700.0;

/// The smallest product whose lost terms stay below rounding error.
pub(crate) fn underflow_floor<T: Real>(inputs: usize, input_sum: f64) -> f64 {
    T::SMALLEST / T::RESOLUTION * LOST_TERMS * (inputs as f64 + input_sum)
}

/// [`underflow_floor`] for inputs of at most 1, such as [`exponentiate`] writes.
pub(crate) fn unit_underflow_floor<T: Real>(inputs: usize) -> f64 {
    underflow_floor::<T>(inputs, inputs as f64)
}

/// Writes `exp(logs - shift)`, whose largest entry is 1, and returns the shift.
pub(crate) fn exponentiate<T: Real>(logs: &[f64], output: &mut [T]) -> f64 {
    assert_eq!(logs.len(), output.len(), "the input has the wrong length");
    // A finite shift keeps minus infinity from turning into NaN.
    let shift = largest(logs).max(f64::MIN);
    map_chunks_mut(output, |start, output| {
        let mut batch = [0.0; BATCH];
        for (output, logs) in output.chunks_mut(BATCH).zip(logs[start..].chunks(BATCH)) {
            let batch = &mut batch[..output.len()];
            batch.iter_mut().zip(logs).for_each(|(entry, log)| *entry = log - shift);
            exp_in_place(batch);
            output.iter_mut().zip(batch).for_each(|(entry, value)| *entry = T::narrow(*value));
        }
    });
    shift
}

/// Turns the entries of a product into `sign (log(entry) + shift)`.
#[derive(Clone, Copy)]
pub(crate) struct Logarithm {
    /// Which product it is, for errors.
    pub(crate) direction: Direction,
    /// Smaller entries are refused.
    pub(crate) floor: f64,
    pub(crate) sign: f64,
    pub(crate) shift: f64,
}

impl Logarithm {
    /// Writes the logarithms, and returns the smallest product.
    pub(crate) fn take<T: Real>(self, products: &[T], output: &mut [f64]) -> Result<f64, Error> {
        assert_eq!(products.len(), output.len(), "the output has the wrong length");
        let chunks = map_chunks_mut(output, |start, output| {
            self.take_chunk(start, &products[start..start + output.len()], output)
        });
        chunks.into_iter().try_fold(f64::INFINITY, |least, chunk| Ok(least.min(chunk?)))
    }

    fn take_chunk<T: Real>(
        self,
        start: usize,
        products: &[T],
        output: &mut [f64],
    ) -> Result<f64, Error> {
        let least = vectorize!(|| self.widen(products, output));
        let Some(least) = least else {
            let offset = output.iter().position(|&value| !self.accepts(value)).unwrap_or(0);
            return Err(self.refusal(start + offset, output[offset]));
        };
        ln_in_place(output);
        output.iter_mut().for_each(|entry| *entry = self.sign * (*entry + self.shift));
        Ok(least)
    }

    /// Copies the products, and returns the smallest if all are accepted.
    #[inline(always)]
    fn widen<T: Real>(self, products: &[T], output: &mut [f64]) -> Option<f64> {
        let mut all_accepted = true;
        // Positive numbers order as their bits do, and integers vectorise where floats do not.
        let mut least_bits = u64::MAX;
        for (entry, product) in output.iter_mut().zip(products) {
            *entry = product.widen();
            all_accepted &= self.accepts(*entry);
            least_bits = least_bits.min(entry.to_bits());
        }
        all_accepted.then_some(f64::from_bits(least_bits))
    }

    #[inline(always)]
    fn accepts(self, value: f64) -> bool {
        // `&` has no branch, so loops over it vectorise.
        (value >= self.floor) & (value < f64::INFINITY)
    }

    fn refusal(self, index: usize, value: f64) -> Error {
        let direction = self.direction;
        if value.abs() < self.floor {
            Error::Underflow { direction, index }
        } else {
            Error::NotPositive { direction, index, value }
        }
    }
}

/// Writes `log(A exp(log_input))`, where `multiply` is the product in `direction` of an operator of
/// the given shape.
pub(crate) fn log_apply<T: Real>(
    rows: usize,
    columns: usize,
    direction: Direction,
    log_input: &[f64],
    log_output: &mut [f64],
    workspace: &mut Workspace<'_>,
    multiply: impl FnOnce(&[T], &mut [T]),
) -> Result<(), Error> {
    if workspace.interrupt().requested() {
        return Err(Error::Interrupted);
    }
    let [row_buffer, column_buffer, _] = workspace.slices::<T>([rows, columns, 0]);
    let (products, input) = direction.output_input(row_buffer, column_buffer);
    let shift = exponentiate(log_input, input);
    multiply(input, products);
    let floor = unit_underflow_floor::<T>(input.len());
    Logarithm { direction, floor, sign: 1.0, shift }.take(products, log_output)?;
    Ok(())
}

/// Writes `diag(exp(output_logs)) A diag(exp(input_logs)) input`, where `multiply` is the product
/// of `A` with a row-major matrix of `width` columns.
pub(crate) fn apply_scaled<T: Real>(
    output_logs: &[f64],
    input_logs: &[f64],
    input: &[f64],
    width: usize,
    output: &mut [f64],
    multiply: impl FnOnce(&[T], &mut [T]),
) {
    assert_eq!(input.len(), input_logs.len() * width, "the input has the wrong shape");
    assert_eq!(output.len(), output_logs.len() * width, "the output has the wrong shape");
    if width == 0 {
        return;
    }
    let mut scales = vec![0.0; input_logs.len()];
    let shift = exponentiate(input_logs, &mut scales);
    let sizes = column_sizes(input, width);
    let scaled = scale_into_range::<T>(input, &scales, &sizes);
    // Freed before the products are allocated, to keep the peak of memory low.
    drop(scales);

    let mut products = vec![T::ZERO; output.len()];
    multiply(&scaled, &mut products);
    scale_back(&products, output_logs, shift, &sizes, output);
}

/// `input` with each row multiplied by its scale and each column divided by its size.
fn scale_into_range<T: Real>(input: &[f64], scales: &[f64], sizes: &[f64]) -> Vec<T> {
    let width = sizes.len();
    let mut scaled = vec![T::ZERO; input.len()];
    let chunks = scaled.chunks_mut(CHUNK * width).zip(input.chunks(CHUNK * width));
    chunks.zip(scales.chunks(CHUNK)).parallel_each(|((scaled, input), scales)| {
        let rows = scaled.chunks_mut(width).zip(input.chunks(width));
        for ((scaled, input), scale) in rows.zip(scales) {
            for ((scaled, value), size) in scaled.iter_mut().zip(input).zip(sizes) {
                *scaled = T::narrow(value / size * scale);
            }
        }
    });
    scaled
}

/// Writes `products` with each row multiplied by `exp(log + shift)` and each column by its size.
fn scale_back<T: Real>(
    products: &[T],
    logs: &[f64],
    shift: f64,
    sizes: &[f64],
    output: &mut [f64],
) {
    let width = sizes.len();
    let chunks = output.chunks_mut(CHUNK * width).zip(products.chunks(CHUNK * width));
    chunks.zip(logs.chunks(CHUNK)).parallel_each(|((output, products), logs)| {
        // The scale is applied as its square root twice, since it may overflow where the result
        // does not.
        let mut roots: Vec<f64> =
            logs.iter().map(|log| (0.5 * (log + shift)).min(LARGEST_EXPONENT)).collect();
        exp_in_place(&mut roots);
        let rows = output.chunks_mut(width).zip(products.chunks(width));
        for ((output, products), root) in rows.zip(roots) {
            for ((output, product), size) in output.iter_mut().zip(products).zip(sizes) {
                *output = product.widen() * root * root * size;
            }
        }
    });
}
