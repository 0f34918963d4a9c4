//! Signed products for operators that work only in logarithms.

/// [`apply_scaled`](crate::LinearOperator::apply_scaled), from a `log_product` that writes `log(A exp(logs))`.
/// Each column takes one product for its positive entries, and one for its negative ones.
///
/// ```
/// let log_sum = |logs: &[f64], sums: &mut [f64]| sums[0] = (logs[0].exp() + logs[1].exp()).ln();
/// let mut output = [0.0];
/// linear_operator::apply_by_sign(&[0.0], &[0.0; 2], &[5.0, -2.0], 1, &mut output, log_sum);
/// assert!((output[0] - 3.0).abs() < 1e-12);
/// ```
///
/// # Panics
/// If a slice has the wrong length.
pub fn apply_by_sign(
    output_logs: &[f64],
    input_logs: &[f64],
    input: &[f64],
    width: usize,
    output: &mut [f64],
    mut log_product: impl FnMut(&[f64], &mut [f64]),
) {
    assert_eq!(input.len(), input_logs.len() * width, "the input has the wrong length");
    assert_eq!(output.len(), output_logs.len() * width, "the output has the wrong length");
    output.fill(0.0);
    let mut logs = vec![0.0; input_logs.len()];
    let mut products = vec![0.0; output_logs.len()];
    for (column, sign) in (0..width).flat_map(|column| [(column, 1.0), (column, -1.0)]) {
        let parts = input.chunks(width).map(|row| (sign * row[column]).max(0.0));
        if parts.clone().all(|part| part == 0.0) {
            continue;
        }
        for ((log, input_log), part) in logs.iter_mut().zip(input_logs).zip(parts) {
            *log = input_log + part.ln();
        }
        log_product(&logs, &mut products);
        for ((row, product), output_log) in output.chunks_mut(width).zip(&products).zip(output_logs)
        {
            row[column] += sign * (product + output_log).exp();
        }
    }
}
