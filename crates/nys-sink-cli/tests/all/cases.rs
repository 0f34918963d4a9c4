//! Awkward inputs on which other libraries give NaNs or false convergence. The expected values come
//! from a dense Newton solver in `f64`.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::run::{Run, command, finish};

fn cases() -> Vec<PathBuf> {
    let cases: Vec<_> = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/cases")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(cases.len() >= 17);
    cases
}

/// Runs a case, and checks whatever result it prints.
fn check(case: &Path, options: &str, simd: &str) -> Run {
    let known: Value =
        serde_json::from_slice(&std::fs::read(case.join("expected.json")).unwrap()).unwrap();
    let mut arguments = format!(
        "distance source.csv target.csv --json --eta {} --tolerance {} {options}",
        known["eta"], known["tolerance"]
    );
    for side in ["source", "target"]
        .into_iter()
        .filter(|side| case.join(format!("{side}-weights.csv")).exists())
    {
        arguments += &format!(" --{side}-weights {side}-weights.csv");
    }
    let run = finish(command(case, &arguments).env("NYS_SINK_SIMD", simd).output().unwrap());
    if run.code == 2 {
        assert!(run.stderr.contains("; "), "{case:?} {options}: no remedy in {}", run.stderr);
        return run;
    }
    let result = run.json();
    let truth = known["sinkhorn_distance"].as_f64().unwrap();
    let tolerance = known["tolerance"].as_f64().unwrap();
    let slack = 1e-5 * tolerance + 1e-13 * truth.abs();
    assert!(
        run.number("lower_bound") <= truth + slack && truth - slack <= run.number("upper_bound"),
        "{case:?} {options}"
    );
    assert_eq!(run.code, if result["status"] == "certified" { 0 } else { 3 });
    for key in ["sinkhorn_distance", "regularized_cost", "divergence", "transport_cost"]
        .into_iter()
        .filter(|_| run.code == 0)
    {
        let allowed = if key == "transport_cost" { 20.0 * tolerance } else { tolerance };
        assert!(
            result[key]
                .as_f64()
                .zip(known[key].as_f64())
                .is_none_or(|(found, known)| (found - known).abs() <= allowed),
            "{case:?} {options}: {key}"
        );
    }
    run
}

#[test]
fn every_case_is_certified_and_right_by_default() {
    for case in cases() {
        let run = check(&case, "--divergence", "");
        assert!(run.code == 0 && run.json()["divergence"].is_f64(), "{case:?}: {}", run.stderr);
    }
}

#[test]
fn every_method_is_right_or_says_that_it_is_not() {
    for (method, least) in
        [("nystrom", 9), ("grid", 10), ("taylor", 6), ("dense", 17), ("streamed", 17), ("paper", 1)]
    {
        let certified = cases()
            .iter()
            .filter(|case| check(case, &format!("--method {method}"), "").code == 0)
            .count();
        assert!(certified >= least, "{method} certifies {certified}");
    }
}

#[test]
fn narrower_instruction_sets_give_the_same_values() {
    for case in
        cases().iter().filter(|case| case.ends_with("duplicates") || case.ends_with("zero-weights"))
    {
        for method in ["nystrom", "grid", "dense", "streamed"] {
            for (precision, slack) in [("f32", 2e-6), ("f64", 1e-9)] {
                let options = format!("--method {method} --precision {precision}");
                let [best, avx2, scalar] = ["", "avx2", "scalar"]
                    .map(|simd| check(case, &options, simd).number("regularized_cost"));
                assert!((best - avx2).abs() < slack && (best - scalar).abs() < slack, "{options}");
            }
        }
    }
}
