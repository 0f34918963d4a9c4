//! The shared arithmetic, against plain loops and the standard library.

mod buffer;
mod checks;
mod parallel;
mod sampling;
mod vectors;
