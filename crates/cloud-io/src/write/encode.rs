//! The bytes of each output format.

use std::io::{self, Write};

pub(super) fn npy(file: &mut impl Write, values: &[f64], columns: usize) -> io::Result<()> {
    let rows = values.len() / columns;
    npy_header(file, "<f8", &format!("({rows}, {columns})"))?;
    doubles(file, values)
}

/// `scalar` and `shape` are spelled as in NumPy.
pub(super) fn npy_header(file: &mut impl Write, scalar: &str, shape: &str) -> io::Result<()> {
    let header = format!("{{'descr': '{scalar}', 'fortran_order': False, 'shape': {shape}, }}");
    // Padded so that the values start at a multiple of 128 bytes, aligned for memory mapping.
    let width = (header.len() + 11).next_multiple_of(128) - 11;
    file.write_all(b"\x93NUMPY\x01\x00")?;
    file.write_all(&u16::try_from(width + 1).map_err(io::Error::other)?.to_le_bytes())?;
    writeln!(file, "{header:<width$}")
}

pub(super) fn ply(file: &mut impl Write, values: &[f64]) -> io::Result<()> {
    writeln!(file, "ply\nformat binary_little_endian 1.0\nelement vertex {}", values.len() / 3)?;
    writeln!(file, "property double x\nproperty double y\nproperty double z\nend_header")?;
    doubles(file, values)
}

pub(super) fn doubles(file: &mut impl Write, values: &[f64]) -> io::Result<()> {
    values.iter().try_for_each(|value| file.write_all(&value.to_le_bytes()))
}

pub(super) fn csv(
    file: &mut impl Write,
    values: &[f64],
    names: &[impl AsRef<str>],
) -> io::Result<()> {
    let header: Vec<String> = names.iter().map(|name| text_cell(name.as_ref())).collect();
    writeln!(file, "{}", header.join(","))?;
    values.chunks_exact(names.len()).try_for_each(|row| csv_row(file, row))
}

/// The corner is empty, which tells pandas and R that the first column names the rows.
pub(super) fn labelled_csv(
    file: &mut impl Write,
    values: &[f64],
    rows: &[impl AsRef<str>],
    columns: &[impl AsRef<str>],
) -> io::Result<()> {
    let header: Vec<String> = columns.iter().map(|name| text_cell(name.as_ref())).collect();
    writeln!(file, ",{}", header.join(","))?;
    for (name, row) in rows.iter().zip(values.chunks_exact(columns.len())) {
        write!(file, "{},", text_cell(name.as_ref()))?;
        csv_row(file, row)?;
    }
    Ok(())
}

pub(super) fn csv_row(file: &mut impl Write, row: &[f64]) -> io::Result<()> {
    for (k, value) in row.iter().enumerate() {
        // Both forms are the shortest that read back exactly; the first has no ".0".
        if *value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
            write!(file, "{value}")?;
        } else {
            write!(file, "{value:e}")?;
        }
        file.write_all(if k + 1 == row.len() { b"\n" } else { b"," })?;
    }
    Ok(())
}

/// A spreadsheet runs a cell that starts with `=`, `+`, `-` or `@`, unless an apostrophe is first.
fn text_cell(name: &str) -> String {
    let mut cell = String::new();
    // A spreadsheet set to semicolons starts a new cell at each, whatever the quotes.
    let mut at_start = true;
    for c in name.chars().map(|c| if c.is_control() { ' ' } else { c }) {
        if at_start && matches!(c, '=' | '+' | '-' | '@') {
            cell.push('\'');
        }
        at_start = c == ';' || (at_start && (c.is_whitespace() || c == '"'));
        cell.push(c);
    }
    if cell.contains([',', ';', '"', ' ', '#', '%', '/']) {
        cell = format!("\"{}\"", cell.replace('"', "\"\""));
    }
    cell
}

pub(super) fn png(
    file: &mut impl Write,
    colors: &[f64],
    width: u32,
    height: u32,
    alpha: Option<&[u8]>,
) -> io::Result<()> {
    let mut bytes = Vec::with_capacity(colors.len() + alpha.map_or(0, <[u8]>::len));
    for (pixel, color) in colors.chunks_exact(3).enumerate() {
        bytes.extend(color.iter().map(|level| (level.clamp(0.0, 1.0) * 255.0).round() as u8));
        bytes.extend(alpha.map(|alpha| alpha[pixel]));
    }
    let mut encoder = png::Encoder::new(file, width, height);
    encoder.set_color(if alpha.is_some() { png::ColorType::Rgba } else { png::ColorType::Rgb });
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&bytes)?;
    Ok(writer.finish()?)
}
