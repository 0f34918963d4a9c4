//! Shows how a file is read: `cargo run -p cloud-io --example describe -- FILE [COLUMNS]`.

use std::process::ExitCode;

use cloud_io::{ReadOptions, read};

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().unwrap_or_else(|| "-".into());
    let options = arguments.fold(ReadOptions::new(), ReadOptions::columns);
    let (coordinates, _, description) = match read(path, &options) {
        Ok(cloud) => cloud.into_parts(),
        Err(error) => {
            eprintln!("{error}");
            return ExitCode::from(2);
        }
    };
    println!("{description}");
    for note in description.notes() {
        eprintln!("note: {note}");
    }
    for point in coordinates.into_f64().chunks(description.dimension()).take(20) {
        println!("{point:?}");
    }
    ExitCode::SUCCESS
}
