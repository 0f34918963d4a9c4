#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| nys_sink_fuzz::check_file("cloud.tif", bytes));
