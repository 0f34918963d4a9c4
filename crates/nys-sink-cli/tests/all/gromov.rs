use crate::run::{folder, run};

const FILES: [(&str, &str); 6] = [
    ("line.csv", "u\n-1.5\nnan\n0.5\n2.5\n"),
    ("plane.csv", "p,q\n7.5,1.5\n7.5,3.5\n7.5,5.5\n"),
    ("f.csv", "gene\n9.5\n0.5\n5.5\n1.5\n"),
    ("g.csv", "gene\n1.5\n5.5\n9.5\n"),
    ("pairs.csv", "source_row,target_row\n3,2\n"),
    ("square.csv", "0.0,1.5\n1.5,0.0\n"),
];

#[test]
fn features_or_pairs_choose_between_mirror_images_by_the_files_own_rows() {
    let folder = folder(&FILES);
    let images = |flags: &str| {
        let arguments = format!(
            "gromov line.csv plane.csv --drop-invalid --reg 0 -o images.csv --json {flags}"
        );
        let result = run(&folder, &arguments);
        assert!(result.code == 0 && result.number("objective") < 1e-9, "{}", result.stderr);
        let table = std::fs::read_to_string(folder.path().join("images.csv")).unwrap();
        let heights =
            table.lines().skip(1).map(|line| line.split_once(',').unwrap().1.parse().unwrap());
        (
            heights.map(|it: f64| (10.0 * it).round()).collect::<Vec<_>>(),
            result.json()["rival_gap"].is_number(),
        )
    };
    assert!(images("").1);
    assert_eq!(images("--features f.csv g.csv"), (vec![55.0, 35.0, 15.0], false));
    assert_eq!(images("--start pairs.csv"), (vec![15.0, 35.0, 55.0], false));
}

#[test]
fn the_summary_claims_a_local_minimum_and_no_more() {
    let folder = folder(&FILES);
    let result =
        run(&folder, "gromov square.csv square.csv --structure precomputed --matches m.csv");
    assert!(result.stdout.contains("a local minimum"), "{}", result.stderr);
    assert!(!result.stdout.contains("optimal") && !result.stdout.contains("certified"));
    assert_eq!(run(&folder, "gromov plane.csv f.csv --max-iterations 1").code, 3);
}

#[test]
fn what_does_not_fit_is_refused() {
    let folder = folder(&FILES);
    for (arguments, words) in [
        ("plane.csv plane.csv --structure precomputed", "square matrix"),
        ("square.csv square.csv --structure precomputed -o x.csv", "--matches"),
        ("plane.csv plane.csv --features f.csv g.csv", "one for each of the 3 rows"),
        ("plane.csv plane.csv --start pairs.csv", "no point in row 3"),
        ("plane.csv plane.csv --features g.csv g.csv -o g.csv", "input"),
    ] {
        run(&folder, &format!("gromov {arguments}")).assert_refused(words);
    }
}
