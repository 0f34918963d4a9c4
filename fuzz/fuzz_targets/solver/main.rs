//! Any small problem gives an error, or finite values that agree with a dense reference.

#![no_main]

mod alignment;
mod assignment;
mod barycenter;
mod input;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../../crates/nys-sink/tests/all/reference.rs"]
mod reference;
#[path = "../../../crates/nys-sink/tests/all/simplex.rs"]
mod simplex;
mod transport;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;

fn run(input: &mut Unstructured<'_>) -> Result<()> {
    match input.int_in_range(0..=7)? {
        0 => alignment::run(input),
        1 => assignment::run(input),
        2 => barycenter::run(input),
        _ => transport::run(input),
    }
}

fuzz_target!(|bytes: &[u8]| {
    // Running out of bytes is no finding, and neither is a refusal.
    let _ = run(&mut Unstructured::new(bytes));
});
