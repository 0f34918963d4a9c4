use std::fs;
use std::path::Path;

use cloud_io::{Error, Output, ReadOptions, read};
use tempfile::tempdir;

use crate::sample::{assert_refused, fixture, save, values};

fn output(path: impl AsRef<Path>) -> Result<Output, Error> {
    Output::new(path, ["mass", "-"])
}

#[test]
fn written_tables_read_back_exactly() {
    let folder = tempdir().unwrap();
    let table = [0.1, -1e-300, 1.0 / 3.0, 7.0, f64::MAX, 0.0];
    for name in ["t.npy", "t.CSV", "t.ply"] {
        let path = folder.path().join(name);
        output(&path).unwrap().write_table(&table, &["a, \"b\"", "#c", "d"]).unwrap();
        assert_eq!(values(&read(&path, &ReadOptions::new()).unwrap()), table, "{name}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3, "a temporary file is left");
}

#[test]
fn csv_has_plain_integers_and_no_formulas() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("t.csv");
    let names = ["=A1", " @x", "a;+b", "c\n-d"];
    output(&path).unwrap().write_table(&[3_600_000.0, 0.0, 0.5, 1e-9], &names).unwrap();
    let expected = "'=A1,\" '@x\",\"a;'+b\",\"c -d\"\n3600000,0,0.5,1e-9\n";
    assert_eq!(fs::read_to_string(path).unwrap(), expected);
}

#[test]
fn an_image_is_written_back_with_its_alpha() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("copy.png");
    let cloud = read(fixture("colours-alpha.png"), &ReadOptions::new()).unwrap();
    let image = cloud.description().image().unwrap();
    let target = output(&path).unwrap();
    target.write_image(&values(&cloud), image.width(), image.height(), image.alpha()).unwrap();
    assert_refused(target.write_image(&[0.0; 3], 2, 2, None), &["2 x 2"]);
    let copy = read(&path, &ReadOptions::new()).unwrap();
    assert_eq!(
        (copy.coordinates(), copy.description().image()),
        (cloud.coordinates(), Some(image))
    );
}

#[test]
fn a_bad_output_is_refused_before_anything_is_written() {
    let folder = tempdir().unwrap();
    let at = |name| output(folder.path().join(name));
    assert_refused(at("absent/t.csv"), &["no folder"]);
    assert_refused(at("absent/"), &["name of a file"]);
    assert_refused(output(folder.path()), &["folder"]);
    assert_refused(at("t.xlsx").unwrap().check_table(3), &[".npy, .csv or .ply"]);
    assert_refused(at("t.ply").unwrap().check_table(5), &["not 5"]);
    assert_refused(at("t.png").unwrap().check_table(3), &["image"]);
    assert_refused(at("t.png").unwrap().check_image(2), &["not 2"]);
    assert_refused(at("t.jpg").unwrap().check_image(3), &[".png"]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = tempdir().unwrap();
    let input = save(&folder, "in.npz", "precious");
    fs::create_dir(folder.path().join("sub")).unwrap();
    let late = Output::new(folder.path().join("hard"), [&input]).unwrap();
    fs::hard_link(&input, folder.path().join("hard")).unwrap();
    assert_refused(late.write_bytes(b""), &["is the input"]);
    for name in ["in.npz", "sub/../in.npz", "hard"] {
        for spelling in [input.clone(), format!("{input}:points")] {
            assert_refused(Output::new(folder.path().join(name), [spelling]), &["is the input"]);
        }
    }
    assert_eq!(fs::read_to_string(input).unwrap(), "precious");
}

#[cfg(unix)]
#[test]
fn symbolic_links_are_followed() {
    let folder = tempdir().unwrap();
    let file = save(&folder, "file.svg", "old");
    let link = folder.path().join("link.svg");
    std::os::unix::fs::symlink(&file, &link).unwrap();
    assert_refused(Output::new(&link, [&file]), &["is the input"]);
    assert_refused(Output::new(&file, [&link]), &["is the input"]);
    output(&link).unwrap().write_bytes(b"new").unwrap();
    assert_eq!(fs::read_to_string(file).unwrap(), "new");
}

#[cfg(unix)]
#[test]
fn new_files_get_ordinary_permissions_and_old_ones_keep_theirs() {
    use std::os::unix::fs::PermissionsExt;

    let folder = tempdir().unwrap();
    let ordinary = save(&folder, "ordinary", "");
    let path = folder.path().join("t.svg");
    let mode = |path: &Path| path.metadata().unwrap().permissions().mode() & 0o777;
    output(&path).unwrap().write_bytes(b"a").unwrap();
    assert_eq!(mode(&path), mode(Path::new(&ordinary)));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    output(&path).unwrap().write_bytes(b"b").unwrap();
    assert_eq!(mode(&path), 0o640);
}

#[cfg(unix)]
#[test]
fn a_link_to_a_file_that_is_not_there_yet_stays_a_link() {
    let folder = tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::create_dir(at("results")).unwrap();
    std::os::unix::fs::symlink("results/next.svg", at("link.svg")).unwrap();
    std::os::unix::fs::symlink("real.svg", at("results/next.svg")).unwrap();
    output(at("link.svg")).unwrap().write_bytes(b"new").unwrap();
    assert!(at("link.svg").is_symlink() && at("results/next.svg").is_symlink());
    assert_eq!(fs::read_to_string(at("results/real.svg")).unwrap(), "new");

    std::os::unix::fs::symlink("absent/t.svg", at("lost.svg")).unwrap();
    assert_refused(output(at("lost.svg")), &["there is no folder", "absent"]);
}

#[cfg(unix)]
#[test]
fn an_overwritten_file_keeps_its_owner() {
    use std::os::unix::fs::{MetadataExt, chown};

    let folder = tempdir().unwrap();
    let file = save(&folder, "t.svg", "old");
    let owner = || fs::metadata(&file).map(|it| (it.uid(), it.gid())).unwrap();
    // Only root can give the file away, and only root could take it by writing.
    let given = chown(&file, Some(4321), Some(8765)).map_or_else(|_| owner(), |()| (4321, 8765));
    output(Path::new(&file)).unwrap().write_bytes(b"new").unwrap();
    assert_eq!(owner(), given);
}
