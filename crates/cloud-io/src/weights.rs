//! Weights from a file of their own, kept in step with the points.

use std::path::Path;

use crate::context::{Context, Role};
use crate::description::{count, list};
use crate::error::Result;
use crate::format::read_path;
use crate::input::{display_name, split_column};
use crate::{Cloud, ReadOptions};

/// Completes a cloud whose weights are in a column, in a file or absent.
pub(crate) fn attach(mut cloud: Cloud, context: &Context, used: u64) -> Result<Cloud> {
    let Some(wanted) = &context.options.weights else { return Ok(cloud) };
    if cloud.weights.is_none() {
        let by_row = read_file(Path::new(wanted), &cloud, context, used)?;
        join(&mut cloud, by_row);
        if cloud.description.points == 0 {
            return Err(context.no_points(cloud.description.dropped_rows.len()));
        }
    }
    if cloud.weights.iter().flatten().all(|&weight| weight == 0.0) {
        return Err(context.bad_weights(format!(
            "every weight in {wanted:?} is zero; {} needs at least one above zero",
            context.flag("weights")
        )));
    }
    Ok(cloud)
}

/// One weight for each row of the cloud's file, with NaN for an invalid one.
fn read_file(path: &Path, cloud: &Cloud, points: &Context, used: u64) -> Result<Vec<f64>> {
    let rows = cloud.description.points + cloud.description.dropped_rows.len();
    let (path, column) = split_column(path);
    let columns = column.map(str::to_owned);
    let options = ReadOptions { columns, weights: None, header: None, ..points.options.clone() };
    let used = used + cloud.bytes();
    let context = Context::new(display_name(path), &options, points.side, Role::Weights, used);
    let (values, _, description) = read_path(path, &context)?.into_parts();
    let dropped = &description.dropped_rows;
    if description.dimension() > 1 && description.points + dropped.len() > 1 {
        return Err(context.bad_weights(format!(
            "{} needs one column of numbers, but the file has columns {}; choose one with {} or, if its commas are \
             decimal marks, give --decimal comma",
            context.flag("weights"),
            list(&description.columns),
            context.columns_flag()
        )));
    }
    context.afford(8 * (description.points * description.dimension() + dropped.len()) as u64)?;
    let mut by_row = Vec::new();
    let mut gaps = dropped.iter().peekable();
    for weight in values.into_f64() {
        while gaps.next_if_eq(&&by_row.len()).is_some() {
            by_row.push(f64::NAN);
        }
        by_row.push(weight);
    }
    by_row.extend(gaps.map(|_| f64::NAN));
    // A first line that the table reader doubted is a header if there is one weight too many.
    if context.doubted_header.get() && by_row.len() == rows + 1 {
        by_row.remove(0);
    }
    if by_row.len() != rows {
        return Err(context.bad_weights(format!(
            "the file has {}, but {} has {}; {} needs one weight for each",
            count(by_row.len(), "weight"),
            points.file,
            count(rows, "point"),
            context.flag("weights")
        )));
    }
    Ok(by_row)
}

/// Keeps the rows that have both a point and a weight.
fn join(cloud: &mut Cloud, mut by_row: Vec<f64>) {
    let description = &mut cloud.description;
    let mut gaps = description.dropped_rows.iter().peekable();
    let weighted: Vec<bool> = (0..by_row.len())
        .filter(|row| gaps.next_if_eq(&row).is_none())
        .map(|row| !by_row[row].is_nan())
        .collect();
    if weighted.contains(&false) {
        cloud.coordinates.retain_rows(description.dimension(), |point| weighted[point]);
    }
    for &row in &description.dropped_rows {
        by_row[row] = f64::NAN;
    }
    description.dropped_rows = (0..by_row.len()).filter(|&row| by_row[row].is_nan()).collect();
    by_row.retain(|weight| !weight.is_nan());
    description.points = by_row.len();
    cloud.weights = Some(by_row);
}
