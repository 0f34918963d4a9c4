//! `barycenter`, and `--density`. Images are tested from Python, which can write them.

use std::fs::read_to_string;

use crate::run::{folder, run};

fn numbers(text: &str) -> Vec<f64> {
    text.split([',', '\n']).filter_map(|cell| cell.parse().ok()).collect()
}

#[test]
fn clouds_give_points_and_weights() {
    let folder = folder(&[("p.csv", "u,mass\n0,1\n2,3\n"), ("q.csv", "u,mass\n10,1\n16,3\n")]);
    let arguments = "barycenter p.csv q.csv --weights mass --shares 1,3 --reg 0 -o m.csv --json";
    let found = run(&folder, arguments);
    assert!(
        found.code == 0 && found.json()["notes"][0].as_str().unwrap().contains("--output-weights")
    );
    assert!((found.number("objective") - 0.1875 * (0.25 * 100.0 + 0.75 * 196.0)).abs() < 1e-9);
    let points = numbers(&read_to_string(folder.path().join("m.csv")).unwrap());
    assert!((points[0] - 7.5).abs() < 1e-9 && (points[1] - 12.5).abs() < 1e-9);
    run(&folder, &format!("{arguments} --output-weights w.csv"));
    assert_eq!(read_to_string(folder.path().join("w.csv")).unwrap(), "weight\n0.25\n0.75\n");
    assert_eq!(run(&folder, "barycenter a.csv b.csv -o m.csv --max-iterations 1").code, 3);
}

#[test]
fn densities_give_a_table_of_their_shape() {
    let folder = folder(&[("p.csv", "4,0,0\n0,0,0\n0,0,0\n"), ("q.csv", "0,0,0\n0,0,0\n0,0,8\n")]);
    assert_eq!(run(&folder, "barycenter p.csv q.csv --density --reg 0.1 -o m.csv").code, 0);
    let text = read_to_string(folder.path().join("m.csv")).unwrap();
    assert!(text.lines().count() == 3 && (numbers(&text)[4] - 6.0).abs() < 0.01);
}

#[test]
fn bad_input_is_named() {
    let folder = folder(&[
        ("p.csv", "4,0,0\n0,0,1\n"),
        ("tall.csv", "4,0\n0,0\n5,1\n"),
        ("negative.csv", "4,0,0\n0,-2,1\n"),
        ("gap.csv", "4,0,0\n0,nan,1\n"),
        ("zero.csv", "0,0,0\n0,0,0\n"),
        ("listed.csv", "x,y,count\n0,0,1\n0,1,5\n"),
        ("line.csv", "4\n2\n7\n"),
    ]);
    for (arguments, words) in [
        ("p.csv tall.csv --density", "tall.csv: input 1 (counting from 0) has shape [3, 2]"),
        ("p.csv line.csv --density", "number of axes"),
        ("p.csv negative.csv --density", "line 2, column 2"),
        ("p.csv gap.csv --density", "set it to 0"),
        ("p.csv zero.csv --density", "every cell is zero"),
        ("listed.csv --density", "list of points"),
        ("p.csv --density --weights 1", "leave out the weights"),
        ("p.csv --density --spacing 1,2,3", "3 spacings for 2 axes"),
        ("a.csv b.csv --shares 1,-1", "share 1"),
        ("a.csv b.csv --shares 1", "1 shares for 2 inputs"),
    ] {
        run(&folder, &format!("barycenter {arguments} -o m.npy")).assert_refused(words);
    }
    run(&folder, "barycenter a.csv b.csv -o a.csv").assert_refused("it is the input");
    run(&folder, "transport p.csv p.csv --density --unbalanced 1 -o m.npy")
        .assert_refused("squared cost");
    assert!(!folder.path().join("m.npy").exists());
}

#[test]
fn latitude_and_longitude_get_a_note() {
    for (header, has_note) in
        [("Latitude,Longitude", true), ("start_lat,start_lng", true), ("flat,along", false)]
    {
        let folder = folder(&[("p.csv", &format!("{header}\n10.5,179.5\n11.5,-179.5\n"))]);
        assert_eq!(run(&folder, "distance p.csv p.csv").stdout.contains("unit vectors"), has_note);
    }
}
