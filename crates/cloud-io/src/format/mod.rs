//! Tells the formats apart and hands the input to the right reader.

mod foreign;
mod image;
mod las;
mod las_header;
mod las_points;
mod laz;
mod laz_time;
mod mesh;
mod npy;
mod npy_type;
mod npz;
mod pcd;
mod ply;
mod stl;

use std::path::Path;

use crate::context::{Context, Role};
use crate::error::Result;
use crate::input::{Input, split_array};
use crate::{Cloud, density, table, text};

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Table,
    Npy,
    Npz,
    Ply,
    Obj,
    Off,
    Stl,
    Pcd,
    Las,
    Png,
    Jpeg,
    Tiff,
}

/// Opens and reads a file, standard input or one array of an archive.
pub(crate) fn read_path(path: &Path, context: &Context) -> Result<Cloud> {
    let (path, array) = split_array(path);
    read(Input::open(&path, context)?, &path, array, context)
}

/// Reads the points. `array` names one array of an .npz archive.
pub(crate) fn read(
    mut input: Input,
    path: &Path,
    array: Option<&str>,
    context: &Context,
) -> Result<Cloud> {
    if input.head(2, context)? == b"\x1f\x8b" {
        input = input.gunzip(context)?;
    }
    if input.length() == 0 {
        return Err(context.no_points(0));
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, last)| last);
    let is_density = context.role == Role::Masses;
    if is_density && (context.options.weights.is_some() || context.options.drop_invalid) {
        return Err(context.bad_weights("every cell of a density counts, with its own mass; leave out the weights and --drop-invalid"));
    }
    let mut cloud = match detect(&input.head(4096, context)?, input.length(), extension, context)? {
        Format::Npy => npy::read(input, context),
        Format::Npz => npz::read(input, array, context),
        Format::Ply | Format::Obj | Format::Off | Format::Stl | Format::Pcd | Format::Las
            if is_density =>
        {
            Err(context.unsupported(
                "a scan or a mesh is a list of points, not a lattice; leave out --density",
            ))
        }
        Format::Ply => ply::read(input, context),
        Format::Obj => mesh::read_obj(&text::decode(input, context)?, context),
        Format::Off => mesh::read_off(&text::decode(input, context)?, context),
        Format::Stl => stl::read(input, context),
        Format::Pcd => pcd::read(input, context),
        Format::Las => las::read(input, context),
        Format::Png => image::png::read(input, context),
        Format::Jpeg => image::jpeg::read(input, context),
        Format::Tiff => image::tiff::read(input, context),
        Format::Table => {
            let is_scan = matches!(extension, "xyz" | "xyzn" | "xyzrgb" | "pts");
            let text = text::decode(input, context)?;
            // Its signature may have been in another encoding.
            foreign::refuse_file(text.as_bytes(), extension, context)?;
            let table = table::read(&text, is_scan && !is_density, context)?;
            if is_density { density::from_table(table, context) } else { Ok(table) }
        }
    }?;
    cloud.description.notes = context.take_notes();
    Ok(cloud)
}

fn detect(head: &[u8], length: u64, extension: &str, context: &Context) -> Result<Format> {
    let head = head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head);
    let signatures: [(&[u8], Format); 14] = [
        (b"\x93NUMPY", Format::Npy),
        (b"PK\x03\x04", Format::Npz),
        (b"PK\x05\x06", Format::Npz),
        (b"ply\n", Format::Ply),
        (b"ply\r", Format::Ply),
        (b"ply \n", Format::Ply),
        (b"LASF", Format::Las),
        (b"# .PCD", Format::Pcd),
        (b"\x89PNG", Format::Png),
        (b"\xff\xd8\xff", Format::Jpeg),
        (b"II*\0", Format::Tiff),
        (b"MM\0*", Format::Tiff),
        (b"II+\0", Format::Tiff),
        (b"MM\0+", Format::Tiff),
    ];
    if let Some((_, format)) = signatures.iter().find(|(start, _)| head.starts_with(start)) {
        return Ok(*format);
    }
    foreign::refuse_file(head, extension, context)?;
    Ok(match extension {
        "obj" => Format::Obj,
        "off" => Format::Off,
        "stl" => Format::Stl,
        "ply" | "pcd" if head.starts_with(b"\xff\xfe") || head.starts_with(b"\xfe\xff") => {
            return Err(context.unsupported("this format cannot be in UTF-16; save it as UTF-8"));
        }
        "pcd" => Format::Pcd,
        "npy" | "npz" | "ply" | "las" | "laz" | "png" | "jpg" | "jpeg" | "tif" | "tiff" => {
            return Err(context.malformed(format!("it does not start as .{extension} files do")));
        }
        "csv" | "tsv" => Format::Table,
        _ if stl::is_binary(head, length) => Format::Stl,
        _ => by_first_words(&String::from_utf8_lossy(head)),
    })
}

/// A mesh on standard input would otherwise pass for a table, with its faces as points.
fn by_first_words(head: &str) -> Format {
    let mut words = text::lines(head, 1).filter_map(|(_, line)| line.split_whitespace().next());
    match words.next() {
        Some("v") => Format::Obj,
        Some("vn" | "vt" | "o" | "g" | "mtllib") if words.any(|word| word == "v") => Format::Obj,
        Some("solid") if words.next() == Some("facet") => Format::Stl,
        Some("VERSION" | "FIELDS" | "COLUMNS") if words.any(|word| word == "DATA") => Format::Pcd,
        Some(word) if mesh::after_off_keyword(word).is_some() => Format::Off,
        _ => Format::Table,
    }
}
