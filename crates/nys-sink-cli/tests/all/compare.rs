use crate::run::{folder, run};

#[test]
fn rows_cover_every_variant_and_errors_fall_with_the_rank() {
    let folder = folder(&[]);
    let rows = run(
        &folder,
        "compare a.csv b.csv --eta 2 --ranks 20,80 --seeds 2 --json --plot errors.svg",
    )
    .json();
    let rows = rows.as_array().unwrap();
    // Two alignments of: auto, both grids, dense, streamed, sparse, and two ranks of Taylor and of three samplers.
    assert_eq!(rows.len(), 2 * (6 + 2 * 4));
    for row in rows.iter().filter(|row| row["error"].is_f64()) {
        assert!(
            row["method"].is_string()
                && row["error"].as_f64()
                    <= row["bounds_width"]
                        .as_f64()
                        .map(|width| width + row["reference_bound"].as_f64().unwrap())
        );
    }
    let error = |rank: u32| {
        rows.iter()
            .find(|row| {
                row["sampler"] == "pivoted" && row["align"] == true && row["requested_rank"] == rank
            })
            .unwrap()["error"]
            .as_f64()
            .unwrap()
    };
    assert!(error(80) < 0.01 * error(20));
    assert!(
        std::fs::read_to_string(folder.path().join("errors.svg"))
            .unwrap()
            .contains("nystrom leverage")
    );
}

#[test]
fn a_breakdown_is_a_row() {
    let table = run(
        &folder(&[]),
        "compare a.csv b.csv --eta 500 --methods nystrom,streamed --ranks 3 --samplers uniform",
    );
    assert!(
        table.code == 0
            && table.stdout.contains("breakdown in 3 of 3")
            && table.stdout.contains("certified"),
        "{}",
        table.stdout
    );
}
