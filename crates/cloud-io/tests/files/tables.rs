use cloud_io::{DecimalMark, ReadOptions, read_bytes};

use crate::sample::{assert_refused, plain, table, values};

const EXPECTED: [f64; 6] = [0.5, -1.25, 1234.5, 2.75, 3.5, 0.125];

#[test]
fn ordinary_spellings_of_a_table_agree() {
    for text in [
        "0.5,-1.25\n1234.5,2.75\n3.5,0.125",
        "0.5, -1.25,\r\n1234.5, 2.75,\r\n\r\n3.5, 0.125,\r\n,,\r\n",
        "\u{feff}a\tb\r.5\t-1.25\r1.2345e3\t+2.75\r3.5\t1.25D-1\r\x1a",
        "  0.5   -1.25 \n1234.5\t2.75\n# pause\n3.5 0.125\n",
        "sep=;\na;b\n0,5;\u{2212}1,25\n1.234,5;2,75\n3,5;0,125\n",
        "0,5 -1,25\n1234,5 2,75\n3,5 0,125\n",
        "0.5|-1.25\n1234.5|2.75\n3.5|0.125\n",
        "0.5,\t-1.25\n1234.5,\t2.75\n3.5,\t0.125\n",
        "\"a\",\"b\"\n\"0.5\",\"-1.25\"\n\"1,234.5\",\"2.75\"\n\"3.5\",\"0.125\"\n",
        "\"0,5\",\"-1,25\"\n\"1234,5\",\"2,75\"\n\"3,5\",\"0,125\"\n",
        "Survey of 2024,\n,\na,b\n0.5,-1.25\n1234.5,2.75\n3.5,0.125\n",
        "A 5\" pipe, scanned\n% by hand\nx,y\nm,m\n0.5,-1.25\n1234.5,2.75\n3.5,0.125\n",
        "3\n0.5 -1.25\n1234.5 2.75\n3.5 0.125\n",
        "2\n0.5 -1.25\n1234.5 2.75\n1\n3.5 0.125\n",
        "//X,Y\n3\n0.5,-1.25\n1234.5,2.75\n3.5,0.125\n",
        ",0.5,-1.25\n,1234.5,2.75\n,3.5,0.125\n",
        ",0,1\n7,0.5,-1.25\n2,1234.5,2.75\n9,3.5,0.125\n",
        "Unnamed: 0,a,b\n0,0.5,-1.25\n1,1234.5,2.75\n2,3.5,0.125\n",
        "\"\",\"V1\",\"V2\"\n\"1\",0.5,-1.25\n\"2\",1234.5,2.75\n\"3\",3.5,0.125\n",
        "\"V1\" \"V2\"\n\"4\" 0.5 -1.25\n\"8\" 1234.5 2.75\n\"9\" 3.5 0.125\n",
        "   a  b\n0  0.5 -1.25\n1  1234.5 2.75\n2  3.5 0.125\n",
        "V1\tV2\n1\t0.5\t-1.25\n2\t1234.5\t2.75\n3\t3.5\t0.125\n",
        "Site 1\t0.5\t-1.25\nSite 2\t1234.5\t2.75\nSite 3\t3.5\t0.125\n",
        "name,a,b\n\"Lee, \"\"A\"\"\",0.5,-1.25\n\"two\nlines\",1234.5,2.75\nC,3.5,0.125\n",
        "X,y,x,note\n1,-1.25,0.5,ok\n2,2.75,1234.5,\n3,0.125,3.5,NA\n",
        "X (m),Y [m],id\n0.5,-1.25,1\n1234.5,2.75,2\n3.5,0.125,3\n",
    ] {
        let cloud = plain(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(
            (values(&cloud), cloud.description().points()),
            (EXPECTED.into(), 3),
            "{text:?}"
        );
    }
}

#[test]
fn names_survive_every_encoding() {
    let text = "höhe,größe\n1.5,2.5\n";
    let units = || text.encode_utf16();
    let encodings: [Vec<u8>; 5] = [
        [b"\xff", text.as_bytes()].concat(),
        text.chars().map(|c| c as u8).collect(),
        units().flat_map(u16::to_le_bytes).collect(),
        units().flat_map(u16::to_be_bytes).collect(),
        [0xfeff].into_iter().chain(units()).flat_map(u16::to_be_bytes).collect(),
    ];
    for bytes in encodings {
        let cloud = read_bytes("t.csv", &bytes, &ReadOptions::new().columns("Größe")).unwrap();
        assert_eq!(values(&cloud), [2.5]);
    }
}

#[test]
fn a_headerless_table_of_any_shape_is_a_cloud() {
    let wide = vec!["7"; 784].join(",");
    for (text, points, dimension) in [
        ("5", 1, 1),
        ("0,0", 1, 2),
        ("3,4\n", 1, 2),
        ("0,1,2", 1, 3),
        ("0\n1\n2\n", 3, 1),
        ("0\n0.5\n1\n", 3, 1),
        ("0,1\n0.5,0.5\n1,0\n", 3, 2),
        ("0,0\n1,0\n2,1\n", 3, 2),
        (&format!("{wide}\n{wide}\n"), 2, 784),
    ] {
        let (_, _, read) = plain(text).unwrap().into_parts();
        assert_eq!((read.points(), read.dimension()), (points, dimension), "{text:?}");
    }
}

#[test]
fn a_first_line_that_may_be_a_header_needs_the_option() {
    for text in [
        "0,1\n0.5,1.5\n2.5,3.5\n",
        "0,1,2\n7,8,9\n4,4,1\n",
        "2\n0.5\n1.5\n",
        "2 2\n0.5 1.5\n2.5 3.5\n",
    ] {
        assert_refused(plain(text), &["line 1", "--source-header yes"]);
        for (header, points) in [(true, 2), (false, 3)] {
            let cloud = table(text, &ReadOptions::new().header(header).columns("1")).unwrap();
            assert_eq!(cloud.description().points(), points);
        }
    }
}

#[test]
fn commas_that_may_be_decimal_marks_need_the_option() {
    for (text, comma, point) in [
        ("1,05\n2,5\n", &[1.05, 2.5][..], &[1.0, 5.0, 2.0, 5.0][..]),
        ("height\n7,5\n2,5\n", &[7.5, 2.5], &[7.0, 5.0, 2.0, 5.0]),
        ("1,234\t5\n", &[1.234, 5.0], &[1234.0, 5.0]),
        ("1.234;987\n", &[1234.0, 987.0], &[1.234, 987.0]),
    ] {
        assert_refused(plain(text), &["--decimal comma", "--decimal point"]);
        for (mark, expected) in [(DecimalMark::Comma, comma), (DecimalMark::Point, point)] {
            assert_eq!(
                values(&table(text, &ReadOptions::new().decimal_mark(mark)).unwrap()),
                expected
            );
        }
    }
}

#[test]
fn the_decimal_option_does_not_override_a_file_that_shows_its_mark() {
    let options = ReadOptions::new().decimal_mark(DecimalMark::Comma);
    assert_eq!(values(&table("1.5;1.234\n", &options).unwrap()), [1.5, 1.234]);
}

#[test]
fn an_invalid_point_is_located_or_dropped() {
    for (row, words) in [
        ("3.5,", &["column 2 (b)", "empty"][..]),
        ("NaN,1.5", &["column 1 (a)", "NaN"]),
        ("#N/A,1.5", &["column 1 (a)", "#N/A"]),
        ("1e999,1.5", &["column 1 (a)", "1e999"]),
        ("3.5", &["ends at column 1"]),
        ("3.5,1.5,2.5", &["ends at column 3"]),
    ] {
        for position in 0..3 {
            let mut rows = vec!["0.5,1.5", "2.5,4.5"];
            rows.insert(position, row);
            let text = format!("a,b\n{}\n", rows.join("\n"));
            let line = format!("t.csv, line {}", position + 2);
            assert_refused(plain(&text), &[words, &[&line, "--drop-invalid"]].concat());
            let cloud = table(&text, &ReadOptions::new().drop_invalid(true)).unwrap();
            assert_eq!(values(&cloud), [0.5, 1.5, 2.5, 4.5]);
            assert_eq!(cloud.description().dropped_rows(), [position]);
        }
    }
}

#[test]
fn a_damaged_row_never_passes_for_a_title_a_header_or_a_name() {
    for (text, word) in [
        ("about 0.5,1.5\n2.5,3.5\n4.5,5.5\n", "line 1"),
        ("x,y\nabout 0.5,1.5\n2.5,3.5\n4.5,5.5\n", "line 2"),
        ("a,b\nabout 0.5,1.5\n2.5,3.5\n4.5,5.5\n", "line 2"),
        ("x,y\n０．５,1.5\n2.5,3.5\n4.5,5.5\n", "line 2"),
        ("0.5x\n1.5\n2.5\n", "line 1"),
        ("0.5,1.5\noops,3.5\n", "oops"),
        ("$1.50,2.5\n$2.50,3.5\n", "$1.50"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "names 2 columns"),
        ("1,5;2,5\n1,5;2.5\n1,5;2,5\n", "decimal mark"),
        ("name,x,y\nA,1,2\nB,3,4\nTotal,4,6\n", "Total"),
        ("3\n0.5 1.5\n2.5 3.5\n", "claims 3 points"),
    ] {
        assert_refused(table(text, &ReadOptions::new().drop_invalid(true)), &[word]);
    }
}

#[test]
fn skipped_lines_are_noted() {
    for (text, note) in
        [("Survey\n0.5,1.5\n", "Survey"), ("0.5\n\n1.5\n", "1 line"), ("1,2\n,\n3,4\n", "1 line")]
    {
        let cloud = plain(text).unwrap();
        assert!(cloud.description().notes().iter().any(|found| found.contains(note)), "{text:?}");
    }
}

#[test]
fn a_table_without_points_is_refused() {
    for text in ["", "\n\n", "x,y,z\n", "# nothing\n", ",\n"] {
        assert_refused(plain(text), &["no points"]);
    }
    assert_refused(
        table("nan,1\n", &ReadOptions::new().drop_invalid(true)),
        &["all 1 are invalid"],
    );
}

#[test]
fn a_molecule_reads_whatever_its_remark() {
    for remark in ["", "water", "energy is -76.4", "made by some tool"] {
        let text = format!("2\n{remark}\nO 0.0 0.0 0.5\nH 0.0 1.0 -0.5\n");
        let cloud = read_bytes("water.xyz", text.as_bytes(), &ReadOptions::new()).unwrap();
        assert_eq!(values(&cloud), [0.0, 0.0, 0.5, 0.0, 1.0, -0.5]);
    }
}
