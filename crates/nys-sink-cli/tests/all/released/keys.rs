use serde_json::Value;
use tempfile::TempDir;

use self::Kind::{Boolean, Count, Number, OrNull, Text, Texts};
use crate::run::{folder, run};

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

const TWO_FILES_KEYS: &[Key] = &[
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
    ("regularized_lower_bound", Number),
    ("regularized_upper_bound", Number),
    ("optimal", Boolean),
];

const TRANSPORT_KEYS: &[Key] = &[
    ("seconds/map", Number),
    ("seconds/write", Number),
    ("written", Texts),
    ("plan_method", Text),
];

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

const ESTIMATE_KEYS: &[Key] = &[
    ("regularized_cost", Number),
    ("divergence", OrNull(&Number)),
    ("estimated_error", Number),
    ("status", Text),
    ("shortfall", OrNull(&Text)),
    ("eta", Number),
    ("tolerance", Number),
    ("sample_size", OrNull(&Count)),
];

const MATCH_KEYS: &[Key] = &[
    ("pairs", Count),
    ("total_cost", Number),
    ("source_points", Count),
    ("target_points", Count),
    ("notes", Texts),
    ("written", Texts),
    ("seconds/read", Number),
    ("seconds/solve", Number),
];

const GROMOV_KEYS: &[Key] = &[
    ("objective", Number),
    ("objective_error", Number),
    ("converged", Boolean),
    ("stop_reason", Text),
    ("steps", Count),
    ("rival_gap", OrNull(&Number)),
    ("mass", Number),
    ("reg", Number),
    ("alpha", Number),
    ("units/2", Number),
    ("ranks/1", Count),
    ("embedding_errors/1", Number),
    ("pieces/1", Count),
    ("written", Texts),
];

const BARYCENTER_KEYS: &[Key] = &[
    ("reg", Number),
    ("iterations", Count),
    ("converged", Boolean),
    ("stop_reason", Text),
    ("inputs", Texts),
    ("notes", Texts),
    ("written", Texts),
    ("seconds/read", Number),
    ("seconds/solve", Number),
];

const CLOUD_BARYCENTER_KEYS: &[Key] =
    &[("objective", Number), ("objective_error", Number), ("points", Count)];

const DENSITY_BARYCENTER_KEYS: &[Key] = &[("marginal_error", Number), ("shape/1", Count)];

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
fn distance_prints_its_released_keys() {
    let solutions = solutions(&folder(&[]), "distance");
    assert_keys(&solutions, TWO_FILES_KEYS);
    assert_keys(&solutions, SOLUTION_KEYS);
}

#[test]
fn transport_prints_its_released_keys() {
    let solutions = solutions(&folder(&[]), "transport --output moved.csv");
    assert_keys(&solutions, TWO_FILES_KEYS);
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

#[test]
fn pairwise_prints_its_released_keys() {
    assert_keys(&[run(&folder(&[]), "pairwise a.csv b.csv --json").json()], PAIRWISE_KEYS);
}

#[test]
fn an_estimate_prints_its_released_keys() {
    let point = |k: i32| {
        (1..=8)
            .map(|axis| f64::from(k * axis * axis).sin().to_string())
            .collect::<Vec<_>>()
            .join(",")
    };
    let large = (0..20_000).map(point).collect::<Vec<_>>().join("\n");
    let folder = folder(&[("large.csv", &large)]);
    let estimates =
        ["a.csv b.csv --divergence --eta 50 --max-iterations 1", "large.csv large.csv --eta 0.1"]
            .map(|rest| run(&folder, &format!("distance --estimate --json {rest}")).json());
    assert_keys(&estimates, TWO_FILES_KEYS);
    assert_keys(&estimates, ESTIMATE_KEYS);
}

#[test]
fn match_prints_its_released_keys() {
    assert_keys(&[run(&folder(&[]), "match a.csv b.csv -o pairs.csv --json").json()], MATCH_KEYS);
}

#[test]
fn gromov_prints_its_released_keys() {
    let alignments = [run(&folder(&[]), "gromov a.csv b.csv -o moved.csv --json").json()];
    assert_keys(&alignments, TWO_FILES_KEYS);
    assert_keys(&alignments, GROMOV_KEYS);
}

#[test]
fn barycenter_prints_its_released_keys() {
    let folder = folder(&[("p.csv", "1,0\n0,2\n"), ("q.csv", "0,3\n1,0\n")]);
    let kinds = [
        ("a.csv b.csv", CLOUD_BARYCENTER_KEYS),
        ("--density p.csv q.csv", DENSITY_BARYCENTER_KEYS),
    ];
    for (inputs, keys) in kinds {
        let barycenters = [run(&folder, &format!("barycenter {inputs} -o mean.csv --json")).json()];
        assert_keys(&barycenters, BARYCENTER_KEYS);
        assert_keys(&barycenters, keys);
    }
}
