//! SVG pictures.

mod canvas;
mod displacement;
mod tradeoff;

pub use displacement::displacement;
pub use tradeoff::{Measurement, error_against_time};
