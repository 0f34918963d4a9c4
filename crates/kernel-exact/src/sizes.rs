//! Brings the values of a product within the range of `f32`.

/// Divides the columns of `values` by their sizes. Then moves each row's largest magnitude into its
/// logarithm, so that pruning weighs whole terms.
pub(crate) fn move_sizes_into_logs(values: &mut [f64], column_sizes: &[f64], logs: &mut [f64]) {
    for (log, row) in logs.iter_mut().zip(values.chunks_mut(column_sizes.len())) {
        let magnitudes = row.iter().zip(column_sizes).map(|(value, size)| value.abs() / size);
        let row_size = magnitudes.fold(0.0, f64::max);
        *log += row_size.ln();
        for (value, column_size) in row.iter_mut().zip(column_sizes) {
            *value = *value / column_size / row_size.max(f64::MIN_POSITIVE);
        }
    }
}
