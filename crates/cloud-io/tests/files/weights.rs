use cloud_io::ReadOptions;
use tempfile::tempdir;

use crate::sample::{assert_refused, save, table, values};

const POINTS: &str = "0.5,1.5\n2.5,3.5\n4.5,5.5\n";

#[test]
fn a_weight_column_is_never_a_coordinate() {
    let text = "a,w,b\n0.5,3,1.5\n";
    for options in [ReadOptions::new().weights("w"), ReadOptions::new().weights("2").columns("1-")]
    {
        let cloud = table(text, &options).unwrap();
        assert_eq!((values(&cloud), cloud.weights()), (vec![0.5, 1.5], Some(&[3.0][..])));
    }
    assert_refused(
        table(text, &ReadOptions::new().weights("w").columns("a,w")),
        &["holds the weights"],
    );
}

#[test]
fn ordinary_files_of_weights_agree() {
    let folder = tempdir().unwrap();
    for text in [
        "0\n0.5\n2.0\n",
        "0\n0.0\n0.5\n2.0\n",
        "3\n0\n0.5\n2\n",
        "weight\n0\n0.5\n2\n",
        ",0\n0,0.0\n1,0.5\n2,2.0\n",
        "0,0.5,2",
    ] {
        let options = ReadOptions::new().weights(save(&folder, "w.csv", text));
        assert_eq!(
            table(POINTS, &options).unwrap().weights().unwrap(),
            [0.0, 0.5, 2.0],
            "{text:?}"
        );
    }
}

#[test]
fn a_file_of_several_columns_gives_the_one_that_is_named() {
    let folder = tempdir().unwrap();
    let read = |wanted: String| table(POINTS, &ReadOptions::new().weights(wanted));
    for (text, suffix) in [
        ("Mass,note\n0,lost\n0.5,half full\n2,\n", ""),
        ("w,note\n0,lost\n0.5,half full\n2,fine\n", ":w"),
        ("0,lost\n0.5,half\n2,fine\n", ":1"),
        ("id,count,mass\n7,1,0\n8,1,0.5\n9,1,2\n", ":mass"),
    ] {
        let file = save(&folder, "w.csv", text).to_string();
        assert_eq!(read(format!("{file}{suffix}")).unwrap().weights().unwrap(), [0.0, 0.5, 2.0]);
        assert!(cloud_io::Output::new(&file, [format!("{file}{suffix}")]).is_err());
        if !suffix.is_empty() {
            let message = read(file.clone()).unwrap_err().to_string();
            assert!(message.contains(&format!("--source-weights {file}:COLUMN")), "{message}");
        }
    }
}

#[test]
fn weights_stay_in_step_with_dropped_rows() {
    let folder = tempdir().unwrap();
    let weights = save(&folder, "w.csv", "10\n20\n30\nnan\n50\nnan\n");
    let options = ReadOptions::new().weights(weights).drop_invalid(true);
    let cloud = table("1.5,1\nnan,2\n3.5,3\n4.5,4\n5.5,5\n6.5\n", &options).unwrap();
    assert_eq!(values(&cloud), [1.5, 1.0, 3.5, 3.0, 5.5, 5.0]);
    assert_eq!(cloud.weights().unwrap(), [10.0, 30.0, 50.0]);
    assert_eq!(cloud.description().dropped_rows(), [1, 3, 5]);
    assert_eq!(cloud.description().points(), 3);
}

#[test]
fn unusable_weights_are_refused() {
    let folder = tempdir().unwrap();
    for (text, words) in [
        ("1\n2\n", &["w.csv", "2 weights", "t.csv has 3 points"][..]),
        ("1\n2\n3\n4\n", &["4 weights"]),
        ("1\n-2\n3\n", &["line 2", "negative"]),
        ("1\nnan\n3\n", &["line 2", "--drop-invalid"]),
        ("0\n0\n0\n", &["zero"]),
        ("1,5\n2,5\n3,5\n", &["one column", "--decimal comma"]),
    ] {
        assert_refused(
            table(POINTS, &ReadOptions::new().weights(save(&folder, "w.csv", text))),
            words,
        );
    }
    let absent = table(POINTS, &ReadOptions::new().weights("mass"));
    assert_refused(absent, &["--source-weights", "neither a file nor"]);
}

#[test]
fn a_name_of_both_a_file_and_a_column_is_refused() {
    let result = table("a,Cargo.toml\n1,2\n", &ReadOptions::new().weights("Cargo.toml"));
    assert_refused(result, &["both a column and a file"]);
}
