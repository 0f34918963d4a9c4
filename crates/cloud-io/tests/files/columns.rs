use cloud_io::ReadOptions;

use crate::sample::{assert_refused, plain, table, values};

const TEXT: &str = "id,pc-1,pc-2,mass,kind\n1,0.5,1.5,2.5,oak\n";

#[test]
fn names_numbers_and_ranges_choose_columns_in_order() {
    for (columns, expected) in [
        ("pc-2, PC-1", &[1.5, 0.5][..]),
        ("2-4", &[0.5, 1.5, 2.5]),
        ("pc-1-pc-2,1", &[0.5, 1.5, 1.0]),
    ] {
        assert_eq!(values(&table(TEXT, &ReadOptions::new().columns(columns)).unwrap()), expected);
    }
}

#[test]
fn a_bad_choice_of_columns_says_what_is_wrong() {
    for (columns, word) in [
        ("0", "from 1"),
        ("6", "pc-1, pc-2"),
        ("3-2", "no column"),
        ("", "no column"),
        ("2,2", "twice"),
        ("2-", "oak"),
    ] {
        assert_refused(table(TEXT, &ReadOptions::new().columns(columns)), &[word, "--columns"]);
    }
    assert_refused(table("a,a\n1,2\n", &ReadOptions::new().columns("a")), &["both named"]);
}

#[test]
fn the_description_lists_what_was_read_and_left_out() {
    let cloud = table(TEXT, &ReadOptions::new().columns("2-4").weights("mass")).unwrap();
    assert_eq!(cloud.description().to_string(), "1 point, columns pc-1, pc-2 (left out: id, kind)");
    let first = &cloud.description().columns()[0];
    assert_eq!((first.number(), first.name()), (2, Some("pc-1")));
    let numbered = plain(",0\n0,1.5\n").unwrap();
    assert_eq!(numbered.description().to_string(), "1 point, column 2 (\"0\") (left out: 1)");
}

#[test]
fn indices_labels_normals_and_colours_stop_the_reading() {
    let rows = |row: fn(u8) -> String| (0..5).map(|i| row(i) + "\n").collect::<String>();
    for (text, cause, example) in [
        (rows(|i| format!("{i},0.{i}1,1.5")), "counts the rows", "2-3"),
        (format!("a,b,c\n{}", rows(|i| format!("0.{i}1,1.5,{}", i % 2))), "like a label", "1-2"),
        (format!("a,b,label\n{}", rows(|i| format!("7,{i},1"))), "label", "1-2"),
        (format!("0,1,label\n{}", rows(|i| format!("7.5,{i}.5,1"))), "label", "1-2"),
        (format!("a,kind,b\n{}", rows(|i| format!("0.{i}1,oak,1.5"))), "oak", "1,3"),
        (rows(|i| format!("0.{i}1 1.5 2.5 0.6 0 -0.8")), "normals", "1-3"),
        (rows(|i| format!("0.{i}1 1.5 2.5 255 {i} 17")), "colours", "1-3"),
    ] {
        assert_refused(plain(&text), &[cause, "--columns", &format!("for example {example}")]);
        assert_eq!(
            table(&text, &ReadOptions::new().columns(example)).unwrap().description().points(),
            5
        );
    }
}

#[test]
fn whole_numbers_in_a_headerless_table_are_read_with_a_note() {
    let cloud = plain("0.5,1\n1.5,0\n2.5,1\n").unwrap();
    assert_eq!(cloud.description().dimension(), 2);
    assert!(cloud.description().notes()[0].contains("column 2"));
}

#[test]
fn text_from_a_file_cannot_steer_the_terminal() {
    let cloud = plain("a\x1b[2J,b\n0.5,1.5\n").unwrap();
    assert!(!cloud.description().to_string().contains('\x1b'));
}

#[test]
fn a_shuffled_index_stops_the_reading() {
    let text: String = (0..12).map(|i| format!("{},{i}.5\n", 7 * i % 25)).collect();
    assert_refused(plain(&text), &["column 1", "index", "--columns"]);
}
