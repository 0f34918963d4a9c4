use std::fs;
use std::io::Write;

use cloud_io::{Error, ReadOptions, read, read_bytes};

use crate::sample::{assert_refused, fixture, fixtures, values};

#[test]
fn a_cut_binary_file_never_gives_other_points() {
    let binary = [
        "npy",
        "npz",
        "las",
        "laz",
        "png",
        "jpg",
        "GZ",
        "little.ply",
        "big.ply",
        "binary.pcd",
        "lzf.pcd",
        "stl",
    ];
    let files = [fixtures("cloud"), fixtures("colours")].concat();
    for (name, bytes) in
        files.iter().filter(|(name, _)| binary.iter().any(|end| name.ends_with(end)))
    {
        let whole = values(&read_bytes(name, bytes, &ReadOptions::new()).unwrap());
        for length in 0..bytes.len() {
            if let Ok(cloud) = read_bytes(name, &bytes[..length], &ReadOptions::new()) {
                assert!(
                    bytes.len() - length <= 16 && values(&cloud) == whole,
                    "{name} cut at {length}"
                );
            }
        }
    }
}

#[test]
fn a_changed_byte_gives_an_error_or_finite_points() {
    let options = ReadOptions::new().max_memory(1 << 16);
    for (name, mut bytes) in [fixtures("cloud"), fixtures("colours")].concat() {
        for at in 0..bytes.len() {
            bytes[at] ^= 0xa5;
            match read_bytes(&name, &bytes, &options) {
                Ok(cloud) => assert!(values(&cloud).iter().all(|value| value.is_finite())),
                Err(error) => assert!(error.to_string().contains(&name)),
            }
            bytes[at] ^= 0xa5;
        }
    }
}

#[test]
fn a_false_count_is_refused_whatever_the_budget() {
    let options = ReadOptions::new().max_memory(u64::MAX);
    for (name, honest) in [
        ("cloud-ascii.ply", "vertex 12"),
        ("cloud-little.ply", "vertex 12"),
        ("cloud-ascii.pcd", "POINTS 12"),
        ("cloud-binary.pcd", "POINTS 12"),
        ("cloud-lzf.pcd", "POINTS 12"),
        ("cloud.off", "OFF\n12"),
        ("cloud.pts", "12"),
    ] {
        let bytes = fs::read(fixture(name)).unwrap();
        let at = bytes.windows(honest.len()).position(|found| found == honest.as_bytes()).unwrap();
        let end = at + honest.len();
        for claim in ["11", "1000000000000", "18446744073709551615"] {
            let lying = [&bytes[..end - 2], claim.as_bytes(), &bytes[end..]].concat();
            assert!(read_bytes(name, &lying, &options).is_err(), "{name} claiming {claim}");
        }
    }
    for name in ["cloud-1.2.las", "cloud-1.2.laz"] {
        let mut bytes = fs::read(fixture(name)).unwrap();
        bytes[107..111].fill(0xff);
        assert!(matches!(read_bytes(name, &bytes, &options), Err(Error::Malformed { .. })));
    }
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (1000000000000, 3)}";
    let bytes = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<118}").as_bytes()].concat();
    assert_refused(
        read_bytes("a.npy", &bytes, &options),
        &["claims 1000000000000 points", "holds 0"],
    );
}

#[test]
fn every_format_respects_the_budget() {
    for (name, _) in [fixtures("cloud"), fixtures("colours")].concat() {
        let result = read(fixture(&name), &ReadOptions::new().max_memory(100));
        assert_refused(result, &[&name, "100 bytes", "--max-memory"]);
    }
}

#[test]
fn gzip_expands_up_to_the_budget_and_no_further() {
    let member = |bytes: &[u8]| {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packer.write_all(bytes).unwrap();
        packer.finish().unwrap()
    };
    let comment = member(format!("#{}\n", "-".repeat(1 << 20)).as_bytes());
    let file = [comment.repeat(40), member(b"0.5,1.5\n")].concat();
    let within = |budget| read_bytes("t.csv.gz", &file, &ReadOptions::new().max_memory(budget));
    assert!(matches!(within(39 << 20), Err(Error::TooLarge { .. })));
    assert_eq!(values(&within(41 << 20).unwrap()), [0.5, 1.5]);
}

#[test]
fn files_of_another_kind_are_named_as_such() {
    let options = ReadOptions::new();
    assert_refused(read_bytes("a.npy", b"1,2\n", &options), &["does not start as .npy"]);
    assert_refused(read_bytes("a.bin", b"\x7fELF\0\0\0\0", &options), &["neither text nor"]);
    assert_refused(read_bytes("a.ply", b"\xff\xfep\0l\0y\0", &options), &["UTF-16"]);
    assert_refused(read_bytes("a.ply", b"ply\rformat ascii 1.0\r", &options), &["end in CR"]);
    assert_refused(read(fixture("absent.csv"), &options), &["cannot read", "absent.csv"]);
    assert_refused(read(fixture(""), &options), &["cannot read"]);
}

#[test]
fn a_palette_with_part_of_a_colour_is_refused() {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 1, 1);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(vec![0; 4]);
    encoder.write_header().unwrap().write_image_data(&[0]).unwrap();
    assert_refused(read_bytes("a.png", &bytes, &ReadOptions::new()), &["palette"]);
}

#[test]
fn inputs_found_by_fuzzing_are_refused() {
    for (name, bytes) in fixtures("fuzzed") {
        assert_refused(read_bytes(&name, &bytes, &ReadOptions::new()), &[&name]);
    }
}
