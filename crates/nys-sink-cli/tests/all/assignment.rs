use crate::run::{folder, run};

#[test]
fn pairs_are_written_with_the_files_own_rows() {
    let folder = folder(&[("p.csv", "0.5\nnan\n1.5\n9.5\n"), ("q.csv", "2.5\n0.5\n")]);
    let pairs = |flags: &str| {
        let result =
            run(&folder, &format!("match p.csv q.csv --drop-invalid --json -o m.csv {flags}"));
        let table = std::fs::read_to_string(folder.path().join("m.csv")).unwrap();
        let cells = table.lines().skip(1).flat_map(|line| line.split(','));
        (cells.map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>(), result.number("total_cost"))
    };
    assert_eq!(pairs(""), (vec![0.0, 1.0, 0.0, 2.0, 0.0, 1.0], 1.0));
    assert_eq!(pairs("--max-cost 0.5"), (vec![0.0, 1.0, 0.0], 0.0));
    assert_eq!(pairs("--max-cost -1"), (vec![], 0.0));
    run(&folder, "match p.csv q.csv -o m.csv --tolerance 1").assert_refused("unexpected argument");
}

#[test]
fn a_tolerance_of_zero_gives_the_optimum_of_exact_transport_alone() {
    let folder = folder(&[("p.csv", "0.5,0\n1.5,0\n"), ("q.csv", "2.5,1\n0.5,1\n")]);
    let result = run(&folder, "distance p.csv q.csv --exact --tolerance 0 --json");
    assert_eq!((result.number("exact_cost"), &result.json()["optimal"]), (1.5, &true.into()));
    run(&folder, "distance p.csv q.csv --tolerance 0").assert_refused("tolerance");
}
