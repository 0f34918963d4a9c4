use crate::run::{folder, run};

/// A flag, and values that it accepts. A switch has none.
type Flag = (&'static str, &'static [&'static str]);

const METHODS: &[&str] = &[
    "auto",
    "nystrom",
    "grid",
    "taylor",
    "dense",
    "streamed",
    "paper",
    "local",
    "sparse",
    "truncated",
];
const SAMPLERS: &[&str] = &["pivoted", "leverage", "uniform"];

const EVERY_COMMAND: &[Flag] = &[
    ("--json", &[]),
    ("--seed", &["0", "18446744073709551615"]),
    ("--threads", &["1"]),
    ("--max-memory", &["1000000", "500MB", "2GiB"]),
    ("--max-iterations", &["1"]),
    ("--time-limit", &["0.5"]),
    ("--columns", &["x,y,z", "2-4"]),
    ("--decimal", &["point", "comma"]),
    ("--drop-invalid", &[]),
    ("--normalize", &[]),
    ("--density", &[]),
    ("--density --spacing", &["2", "1,0.5"]),
    ("--density --invert", &[]),
];

/// Of `distance`, `transport`, `compare` and `pairwise`.
const PROBLEM: &[Flag] = &[
    ("--eta", &["15", "1e-4"]),
    ("--reg", &["0.1"]),
    ("--blur", &["0.1"]),
    ("--tolerance", &["1e-3"]),
    ("--unbalanced", &["0.5", "1,50", "1,inf"]),
    ("--cost", &["sqeuclidean", "euclidean", "cosine"]),
    ("--reg 0.1 --relative-to", &["mean", "median", "max"]),
    ("--precision", &["auto", "f32", "f64"]),
    ("--relative-tolerance", &["0.01"]),
];

const TWO_FILES: &[Flag] = &[
    ("--source-columns", &["x,y,z", "2-4"]),
    ("--target-columns", &["x,y,z", "2-4"]),
    ("--source-weights", &["weights.csv", "3", "weights.csv:2"]),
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

const DISTANCE_AND_TRANSPORT: &[Flag] =
    &[("--divergence", &[]), ("--exact", &[]), ("--exact --tolerance", &["0"])];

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

const MATCH: &[Flag] =
    &[("--max-cost", &["0.5"]), ("--cost", &["sqeuclidean", "euclidean", "cosine"])];

const GROMOV: &[Flag] = &[
    ("--output", &["moved.npy", "moved.csv"]),
    ("-o", &["moved.ply"]),
    ("--matches", &["matches.npy", "matches.csv"]),
    ("--matches matches.csv --match-count", &["1"]),
    ("--coupling", &["plan.npz"]),
    ("--coupling plan.npz --coupling-mass", &["0.9"]),
    ("--structure", &["sqeuclidean", "euclidean", "geodesic", "precomputed"]),
    ("--features a.csv b.csv --feature-cost", &["sqeuclidean", "cosine", "kl"]),
    ("--feature-matrix a.csv --alpha", &["0.5"]),
    ("--reg", &["0", "0.1"]),
    ("--relative-to", &["mean", "median", "max"]),
    ("--unbalanced", &["0.5", "1,inf"]),
    ("--neighbours", &["10"]),
    ("--start", &["a.csv"]),
    ("--rank", &["5"]),
    ("--tolerance", &["1e-3"]),
];

const BARYCENTER: &[Flag] = &[
    ("--output-weights", &["weights.npy", "weights.csv"]),
    ("--shares", &["1,2"]),
    ("--size", &["10"]),
    ("--reg", &["0", "0.1"]),
    ("--blur", &["0.1"]),
    ("--no-debias", &[]),
    ("--tolerance", &["1e-3"]),
    ("--weights", &["weights.csv", "3"]),
    ("--header", &["yes", "no"]),
];

/// Asserts that each flag gets past the parser, and as far as opening the source. The source is
/// absent, so that nothing is solved.
fn assert_accepted(command: &str, lists: &[&[Flag]]) {
    let folder = folder(&[]);
    for (flag, values) in lists.concat() {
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

#[test]
fn help_and_version_are_still_there() {
    let folder = folder(&[]);
    let mut requests = ["-h", "--help", "help", "-V", "--version"].map(String::from).to_vec();
    for command in ["distance", "transport", "compare", "pairwise", "match", "gromov", "barycenter"]
    {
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
    assert_accepted(
        "distance",
        &[EVERY_COMMAND, PROBLEM, TWO_FILES, ALL_BUT_COMPARE, DISTANCE_AND_TRANSPORT],
    );
    assert_accepted("distance", &[&[("--estimate", &[])]]);
}

#[test]
fn pairwise_accepts_its_released_flags() {
    assert_accepted("pairwise", &[EVERY_COMMAND, PROBLEM, ALL_BUT_COMPARE, PAIRWISE]);
}

#[test]
fn transport_accepts_its_released_flags() {
    assert_accepted("transport", &[TRANSPORT_OUTPUT]);
    assert_accepted(
        "transport --output moved.csv",
        &[EVERY_COMMAND, PROBLEM, TWO_FILES, ALL_BUT_COMPARE, DISTANCE_AND_TRANSPORT, TRANSPORT],
    );
}

#[test]
fn compare_accepts_its_released_flags() {
    assert_accepted("compare", &[EVERY_COMMAND, PROBLEM, TWO_FILES, COMPARE]);
}

#[test]
fn match_accepts_its_released_flags() {
    assert_accepted("match -o pairs.csv", &[&[("--json", &[])]]);
    assert_accepted("match --output pairs.csv", &[EVERY_COMMAND, TWO_FILES, MATCH]);
}

#[test]
fn gromov_accepts_its_released_flags() {
    assert_accepted("gromov", &[EVERY_COMMAND, TWO_FILES, GROMOV]);
}

#[test]
fn barycenter_accepts_its_released_flags() {
    assert_accepted("barycenter -o mean.npy", &[&[("--json", &[])]]);
    assert_accepted("barycenter --output mean.csv", &[EVERY_COMMAND, BARYCENTER]);
}
