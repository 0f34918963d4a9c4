use crate::run::{folder, run};

#[test]
fn the_matrix_holds_what_distance_gives_under_the_files_names() {
    let folder = folder(&[("c.csv", "0.5,0.25\n1.5,0.75\n0.1,0.3\n")]);
    let found = run(
        &folder,
        "pairwise a.csv b.csv c.csv --eta 9 --tolerance 1e-7 -o m.csv --plot m.svg --json",
    );
    let single = run(&folder, "distance b.csv c.csv --eta 9 --tolerance 1e-7 --divergence --json");
    let value = found.json()["values"][2][1].as_f64().unwrap();
    assert!(found.code == 0 && (value - single.number("divergence")).abs() < 2e-7);

    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let table = read("m.csv");
    let lines: Vec<&str> = table.lines().collect();
    assert_eq!(lines[0], ",a.csv,b.csv,c.csv");
    assert!(
        lines[3].starts_with("c.csv,") && lines[3].ends_with(&format!(",{value},0")),
        "{table}"
    );
    assert!(read("m.svg").contains("b.csv") && read("m.svg").contains("divergence"));
}

#[test]
fn columns_are_matched_by_name_and_others_give_a_rectangle() {
    let folder = folder(&[
        ("p.csv", "u,v,w\n0.5,2.5,1\n1.5,3.5,3\n"),
        ("q.csv", "w,v,u\n1,2.5,0.5\n3,3.5,1.5\n"),
    ]);
    let found = run(
        &folder,
        "pairwise p.csv --others q.csv p.csv --weights w --quantity exact_cost --json",
    )
    .json();
    assert_eq!(found["columns"], serde_json::json!(["q.csv", "p.csv"]));
    assert!(
        found["eta"].is_null()
            && found["upper_bounds"][0][0].as_f64() <= found["tolerance"].as_f64()
    );
}

#[test]
fn a_fault_names_its_file_and_a_limit_marks_what_is_unfinished() {
    let folder = folder(&[("line.csv", "0.5\n1.5\n"), ("zero.csv", "0.5,1.5\n0,0\n")]);
    run(&folder, "pairwise a.csv b.csv line.csv").assert_refused("a.csv and line.csv");
    run(&folder, "pairwise a.csv zero.csv --cost cosine").assert_refused("zero.csv: row 1");
    run(&folder, "pairwise a.csv b.csv -o b.csv").assert_refused("it is the input");
    let late = run(&folder, "pairwise a.csv b.csv --time-limit 1e-9");
    assert!(late.code == 3 && late.stdout.contains("2, marked NaN"), "{}", late.stdout);
}
