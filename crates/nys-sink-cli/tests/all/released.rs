//! The subcommands, flags and JSON keys of every release.
//!
//! A failure here means that someone's script would break. Add to these lists, but never change or
//! remove an entry.

use serde_json::Value;
use tempfile::TempDir;

use self::Kind::{Boolean, Count, Number, OrNull, Text, Texts};
use crate::run::{folder, run};

/// A flag, and values that it accepts. A switch has none.
type Flag = (&'static str, &'static [&'static str]);

const METHODS: &[&str] =
    &["auto", "nystrom", "grid", "taylor", "dense", "streamed", "paper", "local", "sparse"];
const SAMPLERS: &[&str] = &["pivoted", "leverage", "uniform"];

const EVERY_COMMAND: &[Flag] = &[
    ("--json", &[]),
    ("--eta", &["15", "1e-4"]),
    ("--reg", &["0.1"]),
    ("--blur", &["0.1"]),
    ("--tolerance", &["1e-3"]),
    ("--unbalanced", &["0.5", "1,50", "1,inf"]),
    ("--cost", &["sqeuclidean", "euclidean", "cosine"]),
    ("--reg 0.1 --relative-to", &["mean", "median", "max"]),
    ("--precision", &["auto", "f32", "f64"]),
    ("--seed", &["0", "18446744073709551615"]),
    ("--threads", &["1"]),
    ("--max-memory", &["1000000", "500MB", "2GiB"]),
    ("--max-iterations", &["1"]),
    ("--time-limit", &["0.5"]),
    ("--columns", &["x,y,z", "2-4"]),
    ("--decimal", &["point", "comma"]),
    ("--drop-invalid", &[]),
    ("--normalize", &[]),
];

const TWO_FILES: &[Flag] = &[
    ("--source-columns", &["x,y,z", "2-4"]),
    ("--target-columns", &["x,y,z", "2-4"]),
    ("--source-weights", &["weights.csv", "3"]),
    ("--target-weights", &["weights.csv", "3"]),
    ("--source-header", &["yes", "no"]),
    ("--target-header", &["yes", "no"]),
];

const ALL_BUT_COMPARE: &[Flag] = &[
    ("--method", METHODS),
    ("--rank", &["1"]),
    ("--sampler", SAMPLERS),
    ("--acceleration", &["lbfgs", "plain"]),
    ("--warm-start", &["auto", "cold"]),
    ("--no-align", &[]),
    ("--marginal-tolerance", &["1e-6"]),
];

const DISTANCE_AND_TRANSPORT: &[Flag] = &[("--divergence", &[]), ("--exact", &[])];

const PAIRWISE: &[Flag] = &[
    (
        "--quantity",
        &["divergence", "exact_cost", "regularized_cost", "sinkhorn_distance", "transport_cost"],
    ),
    ("--others a.csv b.csv --json", &[]),
    ("--weights", &["weights.csv", "3"]),
    ("--header", &["yes", "no"]),
    ("--output", &["matrix.csv", "matrix.npy"]),
    ("-o", &["matrix.csv"]),
    ("--plot", &["plot.svg"]),
];

const TRANSPORT: &[Flag] = &[
    ("--fraction", &["0", "0.5", "1"]),
    ("--source-potentials", &["f.npy", "f.csv"]),
    ("--target-potentials", &["g.npy", "g.csv"]),
    ("--matches", &["matches.npy", "matches.csv"]),
    ("--matches matches.csv --match-count", &["1"]),
    ("--coupling", &["plan.npz"]),
    ("--coupling plan.npz --coupling-mass", &["0.9"]),
    ("--plot", &["plot.svg"]),
];

const TRANSPORT_OUTPUT: &[Flag] =
    &[("--output", &["moved.npy", "moved.csv", "moved.ply", "moved.png"]), ("-o", &["moved.npy"])];

const COMPARE: &[Flag] = &[
    ("--methods", METHODS),
    ("--methods", &["dense,grid", "dense --methods grid"]),
    ("--method", METHODS),
    ("--ranks", &["1", "50,100", "50 --ranks 100"]),
    ("--rank", &["1", "50,100"]),
    ("--samplers", SAMPLERS),
    ("--samplers", &["pivoted,uniform", "pivoted --samplers uniform"]),
    ("--sampler", SAMPLERS),
    ("--align", &["both", "yes", "no"]),
    ("--seeds", &["1"]),
    ("--plot", &["plot.svg"]),
];

/// The type of a JSON value.
#[derive(Debug)]
enum Kind {
    Number,
    Count,
    Boolean,
    Text,
    Texts,
    OrNull(&'static Kind),
}

impl Kind {
    fn admits(&self, value: &Value) -> bool {
        match self {
            Number => value.is_number(),
            Count => value.is_u64(),
            Boolean => value.is_boolean(),
            Text => value.is_string(),
            Texts => value.as_array().is_some_and(|items| items.iter().all(Value::is_string)),
            OrNull(kind) => value.is_null() || kind.admits(value),
        }
    }
}

/// A key, with a slash between the levels of a nested one, and its type.
type Key = (&'static str, Kind);

const SOLUTION_KEYS: &[Key] = &[
    ("sinkhorn_distance", Number),
    ("lower_bound", Number),
    ("upper_bound", Number),
    ("regularized_cost", Number),
    ("transport_cost", OrNull(&Number)),
    ("divergence", OrNull(&Number)),
    ("divergence_lower_bound", OrNull(&Number)),
    ("divergence_upper_bound", OrNull(&Number)),
    ("exact_cost", OrNull(&Number)),
    ("exact_lower_bound", OrNull(&Number)),
    ("exact_upper_bound", OrNull(&Number)),
    ("status", Text),
    ("stop_reason", Text),
    ("estimated_error", OrNull(&Number)),
    ("eta", Number),
    ("tolerance", Number),
    ("method", Text),
    ("precision", Text),
    ("rank", OrNull(&Count)),
    ("iterations", Count),
    ("marginal_error", OrNull(&Number)),
    ("mass", OrNull(&Number)),
    ("source_points", Count),
    ("target_points", Count),
    ("dimension", Count),
    ("source_columns", Texts),
    ("target_columns", Texts),
    ("source_dropped", Count),
    ("target_dropped", Count),
    ("notes", Texts),
    ("seconds/read", Number),
    ("seconds/solve", Number),
];

const TRANSPORT_KEYS: &[Key] =
    &[("seconds/map", Number), ("seconds/write", Number), ("written", Texts)];

const PAIRWISE_KEYS: &[Key] = &[
    ("quantity", Text),
    ("rows", Texts),
    ("columns", Texts),
    ("values/0/1", Number),
    ("lower_bounds/0/1", Number),
    ("upper_bounds/0/1", Number),
    ("certified/0/1", Boolean),
    ("stop_reason", Text),
    ("eta", Number),
    ("tolerance", Number),
    ("notes", Texts),
    ("written", Texts),
    ("seconds/read", Number),
    ("seconds/solve", Number),
];

const COMPARE_KEYS: &[Key] = &[
    ("method", Text),
    ("method_used", OrNull(&Text)),
    ("sampler", OrNull(&Text)),
    ("align", Boolean),
    ("requested_rank", OrNull(&Count)),
    ("rank", OrNull(&Count)),
    ("seconds", OrNull(&Number)),
    ("error", OrNull(&Number)),
    ("max_error", OrNull(&Number)),
    ("bounds_width", OrNull(&Number)),
    ("status", Text),
    ("runs", Count),
    ("failures", Count),
    ("message", OrNull(&Text)),
    ("reference", Number),
    ("reference_bound", Number),
];

/// Asserts that each flag gets past the parser, and as far as opening the source. The source is
/// absent, so that nothing is solved.
fn assert_accepted(command: &str, flags: &[Flag]) {
    let folder = folder(&[]);
    for &(flag, values) in flags {
        let values = if values.is_empty() { &[""] } else { values };
        for value in values {
            // With the flag first, a switch that came to want a value would swallow the source.
            let arguments = format!("{command} {flag} {value} absent.csv b.csv");
            let refusal = run(&folder, &arguments).stderr;
            let is_about_source = refusal.contains("absent.csv") && refusal.contains("os error");
            assert!(is_about_source, "`{arguments}` is no longer accepted: {refusal}");
        }
    }
}

/// Asserts that each object has each key with its type, and that one of them has a value for it.
fn assert_keys(objects: &[Value], keys: &[Key]) {
    for (key, kind) in keys {
        let mut has_value = false;
        for object in objects {
            let value = object.pointer(&format!("/{key}"));
            let value = value.unwrap_or_else(|| panic!("{key} is gone from {object:#}"));
            assert!(kind.admits(value), "{key} was {kind:?}, and is now {value}");
            has_value |= !value.is_null();
        }
        assert!(has_value, "{key} is null in every run");
    }
}

/// Solutions that between them have a value for every key.
fn solutions(folder: &TempDir, command: &str) -> [Value; 3] {
    ["--eta 1 --divergence", "--eta 1 --method nystrom --rank 30", "--exact"]
        .map(|flags| run(folder, &format!("{command} a.csv b.csv --json {flags}")).json())
}

#[test]
fn help_and_version_are_still_there() {
    let folder = folder(&[]);
    let mut requests = ["-h", "--help", "help", "-V", "--version"].map(String::from).to_vec();
    for command in ["distance", "transport", "compare", "pairwise"] {
        requests.push(format!("{command} -h"));
        requests.push(format!("{command} --help"));
        requests.push(format!("help {command}"));
    }
    for request in requests {
        let answer = run(&folder, &request);
        assert!(answer.code == 0 && answer.stdout.contains("nys-sink"), "`{request}` failed");
    }
}

#[test]
fn distance_accepts_its_released_flags() {
    for flags in [EVERY_COMMAND, TWO_FILES, ALL_BUT_COMPARE, DISTANCE_AND_TRANSPORT] {
        assert_accepted("distance", flags);
    }
}

#[test]
fn pairwise_keeps_its_released_flags_and_keys() {
    for flags in [EVERY_COMMAND, ALL_BUT_COMPARE, PAIRWISE] {
        assert_accepted("pairwise", flags);
    }
    assert_keys(&[run(&folder(&[]), "pairwise a.csv b.csv --json").json()], PAIRWISE_KEYS);
}

#[test]
fn transport_accepts_its_released_flags() {
    assert_accepted("transport", TRANSPORT_OUTPUT);
    for flags in [EVERY_COMMAND, TWO_FILES, ALL_BUT_COMPARE, DISTANCE_AND_TRANSPORT, TRANSPORT] {
        assert_accepted("transport --output moved.csv", flags);
    }
}

#[test]
fn compare_accepts_its_released_flags() {
    for flags in [EVERY_COMMAND, TWO_FILES, COMPARE] {
        assert_accepted("compare", flags);
    }
}

#[test]
fn distance_prints_its_released_keys() {
    assert_keys(&solutions(&folder(&[]), "distance"), SOLUTION_KEYS);
}

#[test]
fn transport_prints_its_released_keys() {
    let solutions = solutions(&folder(&[]), "transport --output moved.csv");
    assert_keys(&solutions, SOLUTION_KEYS);
    assert_keys(&solutions, TRANSPORT_KEYS);
}

#[test]
fn compare_prints_its_released_keys() {
    let folder = folder(&[]);
    let mut rows = Vec::new();
    // Rank 3 breaks down at the larger eta, which gives a row with a message.
    for flags in ["--eta 1 --ranks 30", "--eta 500 --ranks 3"] {
        let command = "compare a.csv b.csv --json --seeds 1 --methods nystrom,dense";
        let table = run(&folder, &format!("{command} --samplers uniform {flags}")).json();
        rows.extend_from_slice(table.as_array().expect("compare prints an array of rows"));
    }
    assert_keys(&rows, COMPARE_KEYS);
}
