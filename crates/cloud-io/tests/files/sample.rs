//! The cloud that `make_fixtures.py` saves, and short ways to read test files.

use std::fs;
use std::path::{Path, PathBuf};

use cloud_io::{Cloud, Error, ReadOptions, read_bytes};
use tempfile::TempDir;

pub fn points() -> Vec<f64> {
    let point = |i: i32| {
        let [x, y, z] = [7 * i % 12, 5 * i % 12, i].map(f64::from);
        [x - 5.5, y / 4.0 + 0.125, 2.25 - z / 2.0]
    };
    (0..12).flat_map(point).collect()
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The names and contents of the fixtures whose names start with `prefix`.
pub fn fixtures(prefix: &str) -> Vec<(String, Vec<u8>)> {
    let names = fs::read_dir(fixture("")).unwrap().map(|entry| entry.unwrap().file_name());
    let names =
        names.map(|name| name.into_string().unwrap()).filter(|name| name.starts_with(prefix));
    let found: Vec<_> =
        names.map(|name| (name.clone(), fs::read(fixture(&name)).unwrap())).collect();
    assert!(!found.is_empty());
    found
}

pub fn save(folder: &TempDir, name: &str, text: &str) -> String {
    let path = folder.path().join(name);
    fs::write(&path, text).unwrap();
    path.to_str().unwrap().into()
}

pub fn table(text: &str, options: &ReadOptions) -> Result<Cloud, Error> {
    read_bytes("t.csv", text.as_bytes(), options)
}

pub fn plain(text: &str) -> Result<Cloud, Error> {
    table(text, &ReadOptions::new())
}

pub fn values(cloud: &Cloud) -> Vec<f64> {
    cloud.coordinates().clone().into_f64()
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &[&str]) {
    let message = result.expect_err(words[0]).to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks one of {words:?}");
}
