//! SVG pictures.

mod canvas;
mod displacement;
mod heat_map;
mod tradeoff;

pub use displacement::displacement;
pub use heat_map::heat_map;
pub use tradeoff::{Measurement, error_against_time};
