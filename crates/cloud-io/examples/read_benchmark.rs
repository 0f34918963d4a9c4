//! Times reading 3.6 million points: `cargo run --release -p cloud-io --example read_benchmark`.

use std::error::Error;
use std::time::Instant;

use cloud_io::{Output, ReadOptions, read};

const POINTS: usize = 3_600_000;
const RUNS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    // Multiples of irrational steps fill the unit cube evenly, and use every digit.
    let steps = [2f64.sqrt(), 3f64.sqrt(), 5f64.sqrt()];
    let doubles: Vec<f64> =
        (1..=POINTS).flat_map(|i| steps.map(|step| (i as f64 * step).fract())).collect();
    let singles: Vec<f32> = doubles.iter().map(|&value| value as f32).collect();
    let short: Vec<f64> = doubles.iter().map(|value| (value * 1e7).round() / 1e7).collect();

    let folder = tempfile::tempdir()?;
    let output = |name: &str| Output::new(folder.path().join(name), [] as [&str; 0]);
    let raw: Vec<u8> = singles.iter().flat_map(|value| value.to_le_bytes()).collect();
    let npy = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({POINTS}, 3), }}");
    let npy = format!("{npy:<117}\n");
    output("f32.npy")?
        .write_bytes(&[b"\x93NUMPY\x01\x00\x76\x00", npy.as_bytes(), &raw].concat())?;
    let ply = format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {POINTS}\n\
         property float x\nproperty float y\nproperty float z\nend_header\n"
    );
    output("f32.ply")?.write_bytes(&[ply.as_bytes(), &raw].concat())?;
    let tables = [
        ("f64.npy", &doubles),
        ("f64.ply", &doubles),
        ("7-digits.csv", &short),
        ("17-digits.csv", &doubles),
    ];
    for (name, values) in tables {
        output(name)?.write_table(values, &["x", "y", "z"])?;
    }

    println!("{:<14} {:>5} {:>8}", "file", "MB", "seconds");
    for name in ["f32.npy", "f32.ply"].into_iter().chain(tables.map(|(name, _)| name)) {
        let path = folder.path().join(name);
        let mut seconds = Vec::new();
        for _ in 0..RUNS {
            let start = Instant::now();
            let cloud = read(&path, &ReadOptions::new())?;
            seconds.push(start.elapsed().as_secs_f64());
            assert_eq!(cloud.description().points(), POINTS);
        }
        seconds.sort_by(f64::total_cmp);
        let megabytes = path.metadata()?.len() / 1_000_000;
        println!("{name:<14} {megabytes:>5} {:>8.3}", seconds[RUNS / 2]);
    }
    Ok(())
}
