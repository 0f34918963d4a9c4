//! The released API of `cloud-io`.

use std::fmt::{Debug, Display};
use std::path::Path;

use cloud_io::{
    Cloud, Column, Coordinates, DecimalMark, Description, Error, Image, Output, Place, ReadOptions,
};

use crate::auto_traits::AutoTraits;

fn cloud() {
    let _: fn(&Cloud) -> &Coordinates = Cloud::coordinates;
    let _: fn(&Cloud) -> Option<&[f64]> = Cloud::weights;
    let _: fn(&Cloud) -> &Description = Cloud::description;
    let _: fn(Cloud) -> (Coordinates, Option<Vec<f64>>, Description) = Cloud::into_parts;
}

fn cloud_traits(it: Cloud) -> impl Clone + Debug + AutoTraits {
    it
}

fn coordinates_variants() {
    let _: fn(Vec<f32>) -> Coordinates = Coordinates::F32;
    let _: fn(Vec<f64>) -> Coordinates = Coordinates::F64;
}

fn coordinates_is_exhaustive(it: Coordinates) {
    match it {
        Coordinates::F32(_) | Coordinates::F64(_) => {}
    }
}

fn coordinates() {
    let _: fn(Coordinates) -> Vec<f64> = Coordinates::into_f64;
}

fn coordinates_traits(it: Coordinates) -> impl Clone + Debug + PartialEq + AutoTraits {
    it
}

fn column() {
    let _: fn(&Column) -> usize = Column::number;
    let _: fn(&Column) -> Option<&str> = Column::name;
}

fn column_traits(it: Column) -> impl Clone + Debug + PartialEq + Eq + Display + AutoTraits {
    it
}

fn description() {
    let _: fn(&Description) -> usize = Description::points;
    let _: fn(&Description) -> usize = Description::dimension;
    let _: fn(&Description) -> &[Column] = Description::columns;
    let _: fn(&Description) -> &[Column] = Description::left_out;
    let _: fn(&Description) -> &[usize] = Description::dropped_rows;
    let _: fn(&Description) -> &[String] = Description::notes;
    let _: fn(&Description) -> Option<&Image> = Description::image;
}

fn description_traits(it: Description) -> impl Clone + Debug + Default + Display + AutoTraits {
    it
}

fn image() {
    let _: fn(&Image) -> u32 = Image::width;
    let _: fn(&Image) -> u32 = Image::height;
    let _: fn(&Image) -> Option<&[u8]> = Image::alpha;
}

fn image_traits(it: Image) -> impl Clone + Debug + PartialEq + Eq + AutoTraits {
    it
}

fn error_fields(it: Error) {
    match it {
        Error::Read { file, cause, .. } => {
            let _: String = file;
            let _: std::io::Error = cause;
        }
        Error::Write { file, cause, .. } => {
            let _: String = file;
            let _: std::io::Error = cause;
        }
        Error::Malformed { file, reason, .. } => {
            let _: String = file;
            let _: String = reason;
        }
        Error::Unsupported { file, reason, .. } => {
            let _: String = file;
            let _: String = reason;
        }
        Error::InvalidValue { file, place, column, value, reason, .. } => {
            let _: String = file;
            let _: Place = place;
            let _: String = column;
            let _: String = value;
            let _: String = reason;
        }
        Error::RaggedRow { file, line, found, expected, .. } => {
            let _: String = file;
            let _: usize = line;
            let _: usize = found;
            let _: usize = expected;
        }
        Error::Ambiguous { file, reason, .. } => {
            let _: String = file;
            let _: String = reason;
        }
        Error::Columns { file, reason, .. } => {
            let _: String = file;
            let _: String = reason;
        }
        Error::Weights { file, reason, .. } => {
            let _: String = file;
            let _: String = reason;
        }
        Error::NoPoints { file, dropped, .. } => {
            let _: String = file;
            let _: usize = dropped;
        }
        Error::TooLarge { file, needed, budget, .. } => {
            let _: String = file;
            let _: u64 = needed;
            let _: u64 = budget;
        }
        Error::Mismatch { source_file, target_file, reason, .. } => {
            let _: String = source_file;
            let _: String = target_file;
            let _: String = reason;
        }
        Error::Output { file, reason, .. } => {
            let _: String = file;
            let _: String = reason;
        }
        _ => {}
    }
}

fn error_traits(it: Error) -> impl Debug + std::error::Error + Display + Send + Sync + Unpin {
    it
}

fn place_variants() {
    let _: fn(usize) -> Place = Place::Line;
    let _: fn(usize) -> Place = Place::Row;
}

fn place_traits(it: Place) -> impl Clone + Copy + Debug + PartialEq + Eq + Display + AutoTraits {
    it
}

fn decimal_mark_variants() {
    let _: DecimalMark = DecimalMark::Point;
    let _: DecimalMark = DecimalMark::Comma;
}

fn decimal_mark_traits(it: DecimalMark) -> impl Clone + Copy + Debug + PartialEq + Eq + AutoTraits {
    it
}

fn read_options() {
    let _: fn() -> ReadOptions = ReadOptions::new;
    let _: fn(ReadOptions, bool) -> ReadOptions = ReadOptions::header;
    let _: fn(ReadOptions, DecimalMark) -> ReadOptions = ReadOptions::decimal_mark;
    let _: fn(ReadOptions, bool) -> ReadOptions = ReadOptions::drop_invalid;
    let _: fn(ReadOptions, u64) -> ReadOptions = ReadOptions::max_memory;
}

fn read_options_columns(it: ReadOptions, columns: impl Into<String>) -> ReadOptions {
    ReadOptions::columns(it, columns)
}

fn read_options_weights(it: ReadOptions, file_or_column: impl Into<String>) -> ReadOptions {
    ReadOptions::weights(it, file_or_column)
}

fn read_options_traits(it: ReadOptions) -> impl Clone + Debug + Default + AutoTraits {
    it
}

fn read_pair(
    source: impl AsRef<Path>,
    source_options: &ReadOptions,
    target: impl AsRef<Path>,
    target_options: &ReadOptions,
) -> Result<(Cloud, Cloud), Error> {
    cloud_io::read_pair(source, source_options, target, target_options)
}

fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Cloud, Error> {
    cloud_io::read(path, options)
}

fn read_bytes() {
    let _: fn(&str, &[u8], &ReadOptions) -> Result<Cloud, Error> = cloud_io::read_bytes;
}

fn output_new(
    path: impl AsRef<Path>,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<Output, Error> {
    Output::new(path, inputs)
}

fn output() {
    let _: fn(&Output) -> bool = Output::is_image;
    let _: fn(&Output, usize) -> Result<(), Error> = Output::check_table;
    let _: fn(&Output, usize) -> Result<(), Error> = Output::check_image;
    let _: fn(&Output, &[f64], u32, u32, Option<&[u8]>) -> Result<(), Error> = Output::write_image;
    let _: fn(&Output, &[u8]) -> Result<(), Error> = Output::write_bytes;
}

fn output_write_table(it: &Output, values: &[f64], names: &[impl AsRef<str>]) -> Result<(), Error> {
    Output::write_table(it, values, names)
}

fn output_traits(it: Output) -> impl Clone + Debug + AutoTraits {
    it
}
