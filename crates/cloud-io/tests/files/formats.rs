use std::io::Write;

use cloud_io::{Coordinates, ReadOptions, read, read_bytes};

use crate::sample::{assert_refused, fixture, fixtures, plain, points, values};

#[test]
fn every_saved_form_gives_the_same_points() {
    for (name, _) in fixtures("cloud") {
        let cloud = read(fixture(&name), &ReadOptions::new()).unwrap();
        assert_eq!((values(&cloud), cloud.description().dimension()), (points(), 3), "{name}");
    }
}

#[test]
fn gzip_and_letter_case_change_nothing() {
    for (name, bytes) in fixtures("cloud").into_iter().filter(|(name, _)| !name.ends_with("GZ")) {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packer.write_all(&bytes).unwrap();
        let name = format!("{}.gz", name.to_uppercase());
        let cloud = read_bytes(&name, &packer.finish().unwrap(), &ReadOptions::new()).unwrap();
        assert_eq!(values(&cloud), points(), "{name}");
    }
}

#[test]
fn a_file_without_a_name_is_recognised_by_its_contents() {
    for (name, bytes) in fixtures("cloud") {
        let result = read_bytes("-", &bytes, &ReadOptions::new());
        match name.as_str() {
            "cloud.xyz" | "cloud.pts" => assert_refused(result, &["colours", "--columns", "1-3"]),
            _ => assert_eq!(values(&result.unwrap()), points(), "{name}"),
        }
    }
}

#[test]
fn coordinates_are_single_precision_only_when_that_is_exact() {
    let integers = read(fixture("eighths.npy"), &ReadOptions::new()).unwrap();
    let eighths = points().iter().map(|&value| 8.0 * value as f32).collect();
    assert_eq!(integers.coordinates(), &Coordinates::F32(eighths));
    let late = plain("0.5\n0.25\n0.1\n").unwrap();
    assert_eq!(late.coordinates(), &Coordinates::F64(vec![0.5, 0.25, 0.1]));
}

fn npy(header: &str, values: impl Iterator<Item = f32>) -> Vec<u8> {
    let mut bytes = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<118}").as_bytes()].concat();
    bytes.extend(values.flat_map(f32::to_le_bytes));
    bytes
}

#[test]
fn both_array_orders_agree_across_many_blocks() {
    let rows = 1_200_000;
    let value = |row: usize, column: usize| (2 * row + column) as f32 + 0.5;
    let header =
        |order| format!("{{'descr': '<f4', 'fortran_order': {order}, 'shape': ({rows}, 2)}}");
    let by_rows = npy(&header("False"), (0..2 * rows).map(|k| value(k / 2, k % 2)));
    let by_columns = npy(&header("True"), (0..2 * rows).map(|k| value(k % rows, k / rows)));
    let expected = Coordinates::F32((0..2 * rows).map(|k| k as f32 + 0.5).collect());
    // A budget of the values' own size shows that the file's bytes are not held as well.
    let options = ReadOptions::new().max_memory(8 * rows as u64);
    for bytes in [by_rows, by_columns] {
        assert!(read_bytes("a.npy", &bytes, &options).unwrap().coordinates() == &expected);
    }
}

#[test]
fn arrays_that_are_not_tables_of_numbers_are_refused() {
    for (descr, shape, word) in
        [("<c8", "(1,)", "astype"), ("|O", "(1,)", "astype"), ("<f4", "(2, 2, 2)", "reshape")]
    {
        let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}}}");
        let bytes = npy(&header, [1.0; 8].into_iter());
        assert_refused(read_bytes("a.npy", &bytes, &ReadOptions::new()), &[word]);
    }
}

#[test]
fn one_of_several_arrays_must_be_named() {
    let path = fixture("two-arrays.npz").display().to_string();
    assert_refused(read(&path, &ReadOptions::new()), &["points, mass", "two-arrays.npz:points"]);
    let options = ReadOptions::new().weights(format!("{path}:mass"));
    let cloud = read(format!("{path}:points"), &options).unwrap();
    assert_eq!(values(&cloud), points());
    assert_eq!(cloud.weights().unwrap(), (0..12).map(f64::from).collect::<Vec<_>>());
}

#[test]
fn compressed_scans_read_across_chunks() {
    let expected: Vec<f64> = points().chunks(3).flat_map(|point| point.repeat(5000)).collect();
    for (name, bytes) in fixtures("chunks") {
        assert!(
            values(&read_bytes(&name, &bytes, &ReadOptions::new()).unwrap()) == expected,
            "{name}"
        );
    }
}

#[test]
fn other_properties_of_a_scan_can_be_chosen() {
    for (name, bytes) in fixtures("cloud-1.") {
        let cloud = read_bytes(&name, &bytes, &ReadOptions::new().weights("intensity")).unwrap();
        assert_eq!(cloud.weights().unwrap(), (0..12).map(f64::from).collect::<Vec<_>>());
    }
    let reds: Vec<f64> = (0..12).map(|k| f64::from(21 * k) / 255.0).collect();
    for name in ["cloud-ascii.ply", "cloud-big.ply"] {
        assert_eq!(values(&read(fixture(name), &ReadOptions::new().columns("red")).unwrap()), reds);
    }
}

#[test]
fn lists_among_vertex_properties_are_passed_over() {
    let header = |format: &str| {
        format!(
            "ply\nformat {format} 1.0\nelement vertex 2\nproperty uchar x\n\
             property list uchar uchar seen\nproperty uchar y\nend_header\n"
        )
    };
    for file in [
        header("ascii") + "1 2 9 9 2\n3 0 4\n",
        header("binary_big_endian") + "\x01\x02\x09\x09\x02\x03\x00\x04",
    ] {
        let cloud = read_bytes("a.ply", file.as_bytes(), &ReadOptions::new()).unwrap();
        assert_eq!(values(&cloud), [1.0, 2.0, 3.0, 4.0]);
    }
}

#[test]
fn images_give_upright_colours_between_zero_and_one() {
    for (name, bytes) in fixtures("colours").into_iter().chain(fixtures("grey")) {
        let cloud = read_bytes(&name, &bytes, &ReadOptions::new()).unwrap();
        let image = cloud.description().image().unwrap();
        assert_eq!((image.width(), image.height(), values(&cloud).len()), (4, 3, 36), "{name}");
        assert_eq!(image.alpha().is_some(), name.contains("alpha"));
        let tolerance = if name.ends_with("jpg") { 0.015 } else { 1e-7 };
        for (k, value) in values(&cloud).into_iter().enumerate() {
            let level = 7 * if name.starts_with("grey") { k / 3 * 3 } else { k };
            assert!((value - level as f64 / 255.0).abs() < tolerance, "{name}, value {k}");
        }
    }
}

#[test]
fn an_invalid_value_deep_in_an_array_is_located_or_dropped() {
    let value = |k: usize| if k == 200_001 { f32::NAN } else { k as f32 + 0.5 };
    let header = "{'descr': '<f4', 'fortran_order': False, 'shape': (150000, 2)}";
    let bytes = npy(header, (0..300_000).map(value));
    assert_refused(read_bytes("a.npy", &bytes, &ReadOptions::new()), &["row 100001, column 2"]);
    let cloud = read_bytes("a.npy", &bytes, &ReadOptions::new().drop_invalid(true)).unwrap();
    assert_eq!(cloud.description().dropped_rows(), [100_000]);
    let kept = (0..300_000).filter(|k| k / 2 != 100_000).map(value).collect();
    assert!(cloud.coordinates() == &Coordinates::F32(kept));
}
