use cloud_io::{Cloud, Error, ReadOptions, read_pair};
use tempfile::tempdir;

use crate::sample::{assert_refused, save, values};

fn target(header: &str, options: [ReadOptions; 2]) -> Result<Cloud, Error> {
    let folder = tempdir().unwrap();
    let source = save(&folder, "source.csv", "a,b,c\n0.5,0.5,0.5\n");
    let target = save(&folder, "target.csv", &format!("{header}\n1,2,3\n"));
    read_pair(source, &options[0], target, &options[1]).map(|(_, target)| target)
}

#[test]
fn columns_are_matched_by_name() {
    let cloud = target("C,a,b", Default::default()).unwrap();
    assert_eq!(values(&cloud), [2.0, 3.0, 1.0]);
    assert_eq!(cloud.description().to_string(), "1 point, columns a, b, C");
}

#[test]
fn an_order_given_for_each_side_is_kept() {
    let options = ["a,b", "b,a"].map(|columns| ReadOptions::new().columns(columns));
    assert_eq!(values(&target("a,b,c", options).unwrap()), [2.0, 1.0]);
}

#[test]
fn other_names_are_matched_by_position_with_a_note() {
    let cloud = target("p,q,r", Default::default()).unwrap();
    assert_eq!(values(&cloud), [1.0, 2.0, 3.0]);
    assert!(cloud.description().notes()[0].contains("by position"));
}

#[test]
fn files_that_do_not_line_up_are_refused() {
    assert_refused(target("b,a,d", Default::default()), &["different places", "--target-columns"]);
    assert_refused(target("x,y,t", Default::default()), &["dimension 3", "dimension 2"]);
    let options = ReadOptions::new();
    assert_refused(read_pair("-", &options, "-", &options), &["only one input"]);
}

#[test]
fn messages_name_the_flag_of_the_side_at_fault() {
    let options = [ReadOptions::new(), ReadOptions::new().weights("w")];
    assert_refused(target("a,b,c", options), &["target.csv", "--target-weights"]);
}
