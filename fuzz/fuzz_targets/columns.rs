#![no_main]

use cloud_io::ReadOptions;

const TABLE: &[u8] = b"id,a,A,a-b,7,,x\np,1,2,3,4,5,6\nq,0.5,1.5,2.5,3.5,4.5,5.5\n";

libfuzzer_sys::fuzz_target!(|columns: &str| {
    nys_sink_fuzz::check("cloud.csv", TABLE, ReadOptions::new().columns(columns));
});
