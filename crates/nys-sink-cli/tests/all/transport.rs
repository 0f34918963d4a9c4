use std::path::Path;

use cloud_io::{Output, ReadOptions};

use crate::run::{folder, run};

fn values(path: impl AsRef<Path>) -> Vec<f64> {
    cloud_io::read(path, &ReadOptions::new().columns("1-")).unwrap().into_parts().0.into_f64()
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 3e-3),
        "{found:?}"
    );
}

#[test]
fn every_output_is_in_the_files_own_rows_and_coordinates() {
    let folder = folder(&[("p.csv", "u,v\n0,0\nnan,1\n4,0\n"), ("q.csv", "u,v\n14,2\n10,2\n")]);
    let outputs = "--output moved.csv --fraction 0.5 --matches best.csv --source-potentials f.npy --target-potentials g.npy --plot picture.svg";
    let result =
        run(&folder, &format!("transport p.csv q.csv --drop-invalid --eta 5 --json {outputs}"));
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_close(&values(folder.path().join("moved.csv")), &[5.0, 1.0, 9.0, 1.0]);
    assert_close(&values(folder.path().join("best.csv")), &[0.0, 1.0, 0.5, 2.0, 0.0, 0.5]);
    let total: f64 =
        ["f.npy", "g.npy"].iter().flat_map(|name| values(folder.path().join(name))).sum();
    assert!((0.5 * total - result.number("regularized_cost")).abs() < 1e-6);
    assert!(read("moved.csv").starts_with("u,v") && read("picture.svg").starts_with("<svg"));
}

#[test]
fn normalize_is_undone_in_the_output() {
    let folder = folder(&[("p.csv", "0.5\n1.5\n"), ("q.csv", "300\n100\n")]);
    assert_eq!(
        run(&folder, "transport p.csv q.csv --normalize --eta 50 --output moved.npy").code,
        0
    );
    assert_close(&values(folder.path().join("moved.npy")), &[100.0, 300.0]);
}

#[test]
fn an_image_takes_the_colours_of_another() {
    let folder = folder(&[]);
    let write = |name: &str, colours: &[f64]| {
        Output::new(folder.path().join(name), [""; 0])
            .unwrap()
            .write_image(colours, 2, 1, None)
            .unwrap()
    };
    write("grey.png", &[0.2, 0.2, 0.2, 0.8, 0.8, 0.8]);
    write("warm.png", &[1.0, 0.8, 0.4, 0.4, 0.0, 0.2]);
    assert_eq!(run(&folder, "transport grey.png warm.png --output out.png").code, 0);
    assert_close(&values(folder.path().join("out.png")), &[0.4, 0.0, 0.2, 1.0, 0.8, 0.4]);
}

#[test]
fn a_column_name_stays_text_in_the_picture() {
    let folder = folder(&[("p.csv", "<script>,b&c\n0.5,0\n1,1.5\n")]);
    assert_eq!(run(&folder, "transport p.csv p.csv --output moved.csv --plot picture.svg").code, 0);
    let picture = std::fs::read_to_string(folder.path().join("picture.svg")).unwrap();
    assert!(
        picture.contains("&lt;script&gt;")
            && picture.contains("b&amp;c")
            && !picture.contains("<script")
    );
}

#[test]
fn a_failed_run_leaves_every_file_as_it_was() {
    let folder = folder(&[("old.csv", "precious")]);
    let contents =
        || ["a.csv", "old.csv"].map(|name| std::fs::read(folder.path().join(name)).unwrap());
    let before = contents();
    for (arguments, words) in [
        ("--output ./a.csv", "a.csv"),
        ("--output old.csv --method paper", "tau"),
        ("--output old.csv --matches ./old.csv", "two outputs"),
        ("--output old.csv --plot picture.png", ".svg"),
        ("--output old.csv --matches nowhere/best.csv", "nowhere"),
        ("--output out.png", "image"),
        ("--output old.csv --coupling plan.csv", ".npz"),
        ("--coupling plan.npz --coupling-mass 0", "above 0"),
        ("--output old.csv --coupling plan.npz --max-memory 20kB", "--coupling-mass"),
    ] {
        run(&folder, &format!("transport a.csv b.csv {arguments}")).assert_refused(words);
    }
    assert_eq!(run(&folder, "transport a.csv b.csv --output old.csv --time-limit 1e-9").code, 3);
    assert!(contents() == before && folder.path().read_dir().unwrap().count() == 3);
}

#[test]
fn a_plan_that_has_not_settled_is_written_with_a_warning() {
    let folder = folder(&[]);
    let arguments = "a.csv b.csv --marginal-tolerance 1e-3 --eta 30 --warm-start cold --json";
    let enough_for_the_value = run(&folder, &format!("distance {arguments}")).number("iterations");
    let result = run(
        &folder,
        &format!("transport {arguments} -o moved.csv --max-iterations {enough_for_the_value}"),
    );
    assert!(result.code == 3 && result.stderr.contains("not settled"), "{}", result.stderr);
    assert!(result.json()["status"] == "certified" && folder.path().join("moved.csv").exists());
}
