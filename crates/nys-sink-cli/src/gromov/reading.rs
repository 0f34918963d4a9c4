//! The spaces, the features and the start, whose rows are numbered as in the clouds' files.

use std::path::Path;

use cloud_io::ReadOptions;
use gromov_wasserstein::{Features, Space, Start};
use nys_sink::Points;

use super::arguments::Arguments;
use crate::failure::Failure;
use crate::input::{Input, Side};

pub fn spaces(arguments: &Arguments, input: &Input) -> Result<[Space; 2], Failure> {
    let space = |side: &Side| {
        let points = side.cloud.points();
        let space = match arguments.structure {
            Some(structure) => Space::new(points.clone(), structure),
            None if arguments.files.reading.normalize => {
                return Err(Failure::Other(
                    "precomputed costs take --relative-to in place of --normalize".into(),
                ));
            }
            None if side.density.is_some() => {
                return Err(Failure::Other(
                    "precomputed costs are no density; leave out --density".into(),
                ));
            }
            None if points.len() != points.dimension() => {
                let shape = format!("{} rows and {} columns", points.len(), points.dimension());
                return Err(Failure::Other(format!(
                    "{} has {shape}; precomputed costs need a square matrix",
                    side.file
                )));
            }
            None => Space::precomputed(points.to_vec())
                .map_err(|it| Failure::Other(format!("{}: {it}", side.file)))?,
        };
        Ok(space.with_weights(side.cloud.weights().iter().collect())?)
    };
    Ok([space(&input.sides[0])?, space(&input.sides[1])?])
}

pub fn features(
    arguments: &Arguments,
    input: &Input,
    max_memory: usize,
) -> Result<Option<Features>, Failure> {
    let options = options(arguments, max_memory);
    let [source, target] = &input.sides;
    if let Some(path) = &arguments.feature_matrix {
        let matrix = rows_of(source, path, cloud_io::read(path, &options)?)?;
        let columns = target.file_rows();
        check_count(path, "columns", matrix.dimension(), target)?;
        let entries = matrix.to_vec();
        let kept =
            entries.chunks(matrix.dimension()).flat_map(|row| columns.iter().map(|&it| row[it]));
        return Ok(Some(Features::matrix(&kept.collect::<Vec<_>>(), columns.len())?));
    }
    let [of_source, of_target] = &arguments.features[..] else { return Ok(None) };
    let (first, second) = cloud_io::read_pair(of_source, &options, of_target, &options)?;
    let tables = [rows_of(source, of_source, first)?, rows_of(target, of_target, second)?];
    Ok(Some(Features::new(&tables[0], &tables[1], arguments.feature_cost)?))
}

pub fn start(arguments: &Arguments, input: &Input, max_memory: usize) -> Result<Start, Failure> {
    let Some(path) = &arguments.start else { return Ok(Start::Auto) };
    let table = cloud_io::read(path, &options(arguments, max_memory).columns("1,2"))?;
    let rows = input.sides.each_ref().map(Side::file_rows);
    let point = |side: usize, row: f64| {
        let place = rows[side].binary_search_by(|&it| (it as f64).total_cmp(&(row + 0.0)));
        place.map_err(|_| {
            let file = &input.sides[side].file;
            Failure::Other(format!(
                "{}: {file} has no point in row {row}; count rows from 0",
                path.display()
            ))
        })
    };
    let numbers = table.into_parts().0.into_f64();
    let pairs = numbers.chunks(2).map(|pair| Ok((point(0, pair[0])?, point(1, pair[1])?)));
    Ok(Start::Pairs(pairs.collect::<Result<_, Failure>>()?))
}

/// No row is dropped, since it could then not be told whose the others are.
fn options(arguments: &Arguments, max_memory: usize) -> ReadOptions {
    arguments.files.reading.options(None, None, None, max_memory).drop_invalid(false).density(false)
}

/// Those of `table` that belong to the points of `side`.
fn rows_of(side: &Side, path: &Path, table: cloud_io::Cloud) -> Result<Points, Failure> {
    let (entries, _, description) = table.into_parts();
    check_count(path, "rows", description.points(), side)?;
    let points = Points::new(entries.into_f64(), description.dimension());
    let points = points.map_err(|cause| Failure::Cloud {
        file: path.display().to_string(),
        cause: cause.into(),
    })?;
    Ok(points.select(&side.file_rows()))
}

fn check_count(path: &Path, what: &str, found: usize, side: &Side) -> Result<(), Failure> {
    let rows = side.cloud.len() + side.description.dropped_rows().len();
    if found == rows {
        return Ok(());
    }
    Err(Failure::Other(format!(
        "{} has {found} {what}; give one for each of the {rows} rows of {}",
        path.display(),
        side.file
    )))
}
