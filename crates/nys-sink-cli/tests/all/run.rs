use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("exit {}: {}", self.code, self.stderr))
    }

    pub fn number(&self, key: &str) -> f64 {
        self.json()[key].as_f64().unwrap_or_else(|| panic!("no {key} in {}", self.stdout))
    }

    /// Asserts that there was no result, and that the message has these words.
    pub fn assert_refused(&self, words: &str) {
        assert!(
            self.code == 2 && self.stdout.is_empty() && self.stderr.contains(words),
            "exit {}: {}",
            self.code,
            self.stderr
        );
    }
}

pub fn command(folder: impl AsRef<Path>, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_nys-sink"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

pub fn finish(output: std::process::Output) -> Run {
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        code: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

pub fn run(folder: &TempDir, arguments: &str) -> Run {
    finish(command(folder, arguments).output().unwrap())
}

/// A folder with these files, and with `a.csv` and `b.csv`: two small clouds on curves.
pub fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let curve = |count: i32, phase: f64| {
        (0..count)
            .map(|k| {
                format!(
                    "{:.4},{:.4}\n",
                    (f64::from(k) + phase).sin(),
                    (0.7 * f64::from(k)).cos() + phase
                )
            })
            .collect::<String>()
    };
    let a = curve(60, 0.0);
    let b = curve(45, 0.5);
    for (name, text) in [("a.csv", a.as_str()), ("b.csv", b.as_str())].iter().chain(files) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}
