#![no_main]

use std::panic;

libfuzzer_sys::fuzz_target!(
    // libFuzzer's hook aborts before the reader can turn a panic of the LAZ decoder into an
    // error. Without the hook, a panic that escapes the reader still aborts.
    init: panic::set_hook(Box::new(|_| {})),
    |bytes: &[u8]| nys_sink_fuzz::check_file("cloud.las", bytes)
);
