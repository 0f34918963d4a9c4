use std::io::Write;
use std::process::Stdio;

use crate::run::{command, finish, folder, run};

#[test]
fn the_json_has_every_promised_key() {
    let result = run(&folder(&[]), "distance a.csv b.csv --json --rank 30 --eta 2").json();
    let numbers = "sinkhorn_distance lower_bound upper_bound regularized_cost transport_cost estimated_error eta tolerance rank \
                   regularized_lower_bound regularized_upper_bound iterations marginal_error mass source_points target_points dimension source_dropped target_dropped";
    assert!(numbers.split_whitespace().all(|key| result[key].is_number()), "{result}");
    assert!(
        ["divergence", "divergence_lower_bound", "divergence_upper_bound"]
            .iter()
            .all(|key| result.get(key).unwrap().is_null())
    );
    assert!(
        ["status", "stop_reason", "precision"].iter().all(|key| result[key].is_string())
            && result["method"] == "nystrom"
    );
    assert!(result["seconds"]["read"].is_f64() && result["seconds"]["solve"].is_f64());
}

#[test]
fn exit_codes_tell_success_from_falling_short() {
    let folder = folder(&[]);
    let converged = run(&folder, "distance a.csv b.csv --json --rank 12 --eta 1");
    assert!(
        converged.code == 0
            && converged.json()["status"] == "uncertified"
            && converged.stderr.is_empty()
    );
    for flag in ["--max-iterations 2", "--time-limit 1e-9"] {
        let short = run(&folder, &format!("distance a.csv b.csv --json {flag}"));
        assert!(short.code == 3 && short.json()["status"] == "uncertified");
        assert!(short.stderr.contains(flag.split(' ').next().unwrap()), "{}", short.stderr);
    }
}

#[test]
fn exact_transport_says_when_it_cannot_keep_to_the_memory_budget() {
    let folder = folder(&[]);
    let arguments = "distance a.csv b.csv --exact --method streamed --tolerance 0.1 --max-memory";
    let [small, ample] = ["30kB", "1MB"].map(|it| run(&folder, &format!("{arguments} {it}")));
    assert!(small.code == 0 && small.stderr.contains("about 1 MB"), "{}", small.stderr);
    assert!(ample.code == 0 && ample.stderr.is_empty(), "{}", ample.stderr);
}

#[test]
fn mistakes_get_one_message_that_names_the_cause() {
    let folder = folder(&[
        ("line.csv", "1\n2\n5\n"),
        ("hole.csv", "x,y\n1,2\n3,nan\n"),
        ("weights.csv", "1\n2\n"),
    ]);
    for (arguments, words) in [
        ("a.csv missing.csv", "missing.csv"),
        ("a.csv line.csv", "line.csv"),
        ("a.csv hole.csv", "--drop-invalid"),
        ("a.csv b.csv --source-weights weights.csv", "weights.csv"),
        ("a.csv b.csv --eta -1", "positive"),
        ("a.csv b.csv --tolerance nan", "finite"),
        ("a.csv b.csv --eta 1 --reg 1", "--reg"),
        ("a.csv b.csv --unbalanced 1,0", "1,inf"),
        ("a.csv b.csv --unbalanced 1,2 --divergence", "equal penalties"),
        ("a.csv b.csv --eta 1 --relative-to mean", "give reg"),
        ("a.csv b.csv --max-memory lots", "500MB"),
        ("a.csv b.csv --tolerance 1e-9 --precision f32", "f64"),
        ("a.csv b.csv --method paper", "tau"),
        ("a.csv b.csv --method dense --max-memory 30kB", "--max-memory"),
    ] {
        run(&folder, &format!("distance {arguments}")).assert_refused(words);
    }
}

#[test]
fn the_summary_says_what_was_read() {
    let folder =
        folder(&[("p.csv", "id,x,y,mass\nA,0,0,1\nB,1,,1\nC,0,2,3\n"), ("q.csv", "y,x\n1,3\n")]);
    let arguments = "distance p.csv q.csv --source-weights mass --drop-invalid";
    let summary = run(&folder, arguments).stdout;
    assert!(
        summary.contains("2 points") && summary.contains("x, y") && summary.contains("certified"),
        "{summary}"
    );
    let result = run(&folder, &format!("{arguments} --json"));
    assert!(
        (result.number("transport_cost") - 10.0).abs() < 1e-9
            && result.number("source_dropped") == 1.0
    );
}

#[test]
fn normalize_removes_position_and_size() {
    let folder = folder(&[("p.csv", "0.5,0\n1.5,3\n4.5,1\n"), ("q.csv", "101,5\n103,11\n109,7\n")]);
    assert!(
        run(&folder, "distance p.csv q.csv --normalize --divergence --json").number("divergence")
            < 1e-12
    );
}

#[test]
fn standard_input_is_read_and_a_closed_pipe_is_no_failure() {
    let folder = folder(&[]);
    let mut child = command(&folder, "distance - b.csv")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(b"0.5 1\n2 3.5\n").unwrap();
    let run = finish(child.wait_with_output().unwrap());
    assert!(run.code == 0 && run.stderr.is_empty(), "{}", run.stderr);
}

#[test]
fn penalties_are_by_side_and_settings_can_be_relative() {
    let folder = folder(&[("near.csv", "0\n1\n"), ("far.csv", "2\n3\n")]);
    let solve = |flags| run(&folder, &format!("distance near.csv far.csv --json {flags}")).json();
    // The costs are 1, 4, 4 and 9.
    let relative = solve("--reg 0.5 --unbalanced 2,2 --relative-to median");
    assert_eq!(relative["eta"], 0.5);
    assert_eq!(relative["mass"], solve("--eta 0.5 --unbalanced 8")["mass"]);
    assert_eq!(solve("--unbalanced inf,0.1")["mass"], 1.0);
}

#[test]
fn the_exact_cost_follows_the_cost_that_was_chosen() {
    let folder = folder(&[("near.csv", "1\n2\n"), ("far.csv", "3\n5\n")]);
    for (cost, expected) in [("sqeuclidean", 6.5), ("euclidean", 2.5), ("cosine", 0.0)] {
        let result =
            run(&folder, &format!("distance near.csv far.csv --json --exact --cost {cost}"));
        let bound = |side| result.json()[format!("exact_{side}_bound")].as_f64().unwrap();
        assert!(result.code == 0 && bound("lower") <= expected && expected <= bound("upper"));
    }
    run(&folder, "distance near.csv far.csv --exact --reg 1").assert_refused("picks eta");
}

#[test]
fn an_estimate_claims_no_bounds() {
    let folder = folder(&[("p.csv", "0.5\n1.5\n"), ("q.csv", "3.5\n")]);
    let result = run(&folder, "distance p.csv q.csv --estimate --divergence --json");
    assert!((result.number("regularized_cost") - 6.5).abs() <= result.number("estimated_error"));
    assert!(result.number("divergence") > 6.0 && result.number("source_points") == 2.0);
    let summary = run(&folder, "distance p.csv q.csv --estimate").stdout;
    assert!(summary.contains("about 6.5"), "{summary}");
    for text in [summary, result.stdout] {
        assert!(!text.contains("certified") && !text.contains("bound"), "{text}");
    }
    run(&folder, "distance p.csv q.csv --estimate --rank 5").assert_refused("rank");
}
