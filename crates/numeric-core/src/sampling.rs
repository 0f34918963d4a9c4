//! Samples that need no random numbers.

/// The golden ratio less one. Its multiples fill the unit interval more evenly than any others.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// An endless sequence of indices below `len`, of which any first few are spread evenly. Unlike a
/// fixed stride, it does not fall in step with data that has a period, such as an image's rows.
///
/// ```
/// let indices: Vec<usize> = numeric_core::scattered_indices(100).take(5).collect();
/// assert_eq!(indices, [0, 61, 23, 85, 47]);
/// ```
pub fn scattered_indices(len: usize) -> impl Iterator<Item = usize> {
    (0usize..).map(move |step| {
        let position = (step as f64 * GOLDEN).fract();
        (position * len as f64) as usize
    })
}
