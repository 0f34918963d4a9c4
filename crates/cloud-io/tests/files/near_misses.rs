//! Files that are nearly another kind, or bend their own.

use cloud_io::{Cloud, Error, ReadOptions, read, read_bytes, read_many};

use crate::sample::{assert_refused, fixture, plain, points, values};

fn near(name: &str, options: &ReadOptions) -> Result<Cloud, Error> {
    read(fixture(&format!("near-{name}")), options)
}

fn from_text(name: &str, text: &str) -> Result<Cloud, Error> {
    read_bytes(name, text.as_bytes(), &ReadOptions::new())
}

fn as_given(name: &str) -> Result<Cloud, Error> {
    near(name, &ReadOptions::new())
}

#[test]
fn a_foreign_format_is_named_by_its_signature_or_its_extension() {
    for (name, format) in
        [("sparse.mtx", "Matrix Market"), ("cloud.vtk", "VTK"), ("scan.ptx", "PTX")]
    {
        let text = std::fs::read_to_string(fixture(&format!("near-{name}"))).unwrap();
        assert_refused(from_text("renamed.csv", &text), &[format, "convert it with"]);
        let wide: Vec<u8> = "\u{feff}"
            .encode_utf16()
            .chain(text.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect();
        assert_refused(read_bytes("-", &wide, &ReadOptions::new()), &[format]);
    }
    for (extension, format) in [
        ("MTX", "Matrix Market"),
        ("e57", "E57"),
        ("fcs", "FCS"),
        ("h5ad", "h5ad"),
        ("h5", "HDF5"),
        ("parquet", "Parquet"),
        ("xlsx", "xlsx"),
    ] {
        assert_refused(
            from_text(&format!("a b.{extension}"), "0.5,1.5\n"),
            &[format, &format!("'a b.{extension}'")],
        );
    }
    for (start, format) in [
        (&b"\x89HDF\r\n\x1a\n"[..], "HDF5"),
        (b"FCS3.1    256", "FCS"),
        (b"ASTM-E57", "E57"),
        (b"PAR1\x15\x04", "Parquet"),
    ] {
        assert_refused(read_bytes("data", start, &ReadOptions::new()), &[format]);
    }
    assert_refused(as_given("sparse.npz"), &["SciPy's sparse", "load_npz"]);
    assert_refused(as_given("sheet.xlsx"), &["xlsx", "read_excel"]);
    assert_eq!(values(&plain("PAR1,FCS3\n0.5,1.5\n").unwrap()), [0.5, 1.5]);
}

#[test]
fn withheld_points_are_left_out_and_their_weights_with_them() {
    let folder = tempfile::tempdir().unwrap();
    let weights = crate::sample::save(
        &folder,
        "weights.txt",
        &(1..=12).map(|k| format!("{k}.5\n")).collect::<String>(),
    );
    for name in ["withheld-1.2.las", "withheld-1.2.laz", "withheld-1.4.las", "withheld-1.4.laz"] {
        let cloud = near(name, &ReadOptions::new().weights(&weights)).unwrap();
        assert_eq!(values(&cloud), [&points()[..6], &points()[9..33]].concat(), "{name}");
        assert_eq!(cloud.weights().unwrap()[1..3], [2.5, 4.5]);
        assert_eq!(cloud.description().notes(), ["left out 2 points flagged as withheld"]);
    }
}

#[test]
fn colours_of_8_bits_in_las_are_those_of_ply() {
    let colours = ReadOptions::new().columns("red,green,blue");
    let las = near("rgb8.las", &colours).unwrap();
    assert_eq!(values(&las), values(&near("rgb8.ply", &colours).unwrap()));
    assert!(las.description().notes()[0].contains("8-bit"));
    assert!(as_given("rgb8.las").unwrap().description().notes().is_empty());
}

#[test]
fn the_advice_is_the_position() {
    for (name, words) in [
        ("visium.csv", "like a flag; choose the coordinates with --columns, for example 5-6, or"),
        ("id1.xyz", "for example 2-4"),
        ("index_and_text.csv", "for example 2-3"),
        ("counts.csv", "or 2-4 if columns Mass, Count are measurements"),
        ("rgba_only.pcd", "packs a colour"),
    ] {
        assert_refused(as_given(name), &[words]);
    }
    assert_refused(near("rgba_only.pcd", &ReadOptions::new().columns("rgba")), &["packs a colour"]);
}

#[test]
fn files_that_bend_their_format_are_read() {
    let four = values(&as_given("points.csv").unwrap());
    assert_eq!(values(&as_given("old.pcd").unwrap()), four);
    assert_eq!(values(&as_given("subset.npy").unwrap()), four);
    assert_eq!(as_given("wrapped.off").unwrap().description().points(), 4);
    assert_eq!(
        values(&as_given("cont.obj").unwrap()),
        [0.5, 1.5, 2.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
    );
    let stray = as_given("stray.ply").unwrap();
    assert!(stray.description().points() == 2 && stray.description().notes()[0].contains("line 3"));

    let triangle = "OFF\n3 1 3\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n0 1\n1 2\n2 0\n";
    assert_eq!(from_text("a.off", triangle).unwrap().description().points(), 3);
    let ply = "ply\nformat binary_little_endian 1.0\nelement vertex 1\nproperty bool seen\nproperty uchar x\nproperty uchar y\nend_header\n\x01\x02\x03";
    assert_eq!(values(&from_text("a.ply", ply).unwrap()), [2.0, 3.0]);
    for name in ["text.npy", "padded.npy", "middle-axis.npy", "first-axis.npy", "nested.npy"] {
        assert_eq!(values(&as_given(name).unwrap()), points(), "{name}");
    }
    assert_refused(
        near("text.npy", &ReadOptions::new().columns("1-3")),
        &["column name holds no plain numbers"],
    );
}

#[test]
fn that_leniency_hides_no_damage() {
    assert_refused(
        from_text("a.off", "OFF\n2 1 0\n0 0 0\n1 0 0\n1 1 0\n3 0 1 2\n"),
        &["claims 1 faces"],
    );
    assert_refused(
        from_text("a.off", "OFF\n3 2 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n3 0\n1\n"),
        &["claims 2 faces"],
    );
    let ply = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\npropety float y\nend_header\n1 2\n";
    assert_refused(from_text("a.ply", ply), &["line 5"]);
}

#[test]
fn an_array_of_three_dimensions_is_a_stack_only_in_a_list() {
    assert_refused(as_given("stack.npy"), &["[3, 4, 3]"]);
    let clouds =
        read_many(&[fixture("near-stack.npy"), fixture("cloud-f4.npy")], &ReadOptions::new())
            .unwrap();
    assert!(clouds.len() == 4 && clouds[1].label.ends_with("stack.npy[1]") && clouds[3].file == 1);
    assert_eq!(values(&clouds[1].cloud), points()[12..24]);
}
