//! Files as mass on a lattice: a point for each cell, at its indices, with its value as the weight.

use crate::context::Context;
use crate::description::Raster;
use crate::error::Result;
use crate::{Cloud, Column, Coordinates, Description};

pub(crate) const ADVICE: &str = "--density reads it as mass on a lattice";

/// A table with one row or one column has one axis.
pub(crate) fn from_table(table: Cloud, context: &Context) -> Result<Cloud> {
    let shape = match [table.description.points, table.description.dimension()] {
        [1, cells] | [cells, 1] => vec![cells],
        both => both.to_vec(),
    };
    if table.description.columns.iter().any(|column| column.name().is_some()) {
        context.note("the first line is read as a header, and has no mass".into());
    }
    into_cloud(table.coordinates.into_f64(), shape, None, context)
}

/// `values` are in row-major order. `white` is the largest level that an image could have.
pub(crate) fn into_cloud(
    mut values: Vec<f64>,
    shape: Vec<usize>,
    white: Option<u16>,
    context: &Context,
) -> Result<Cloud> {
    if values.is_empty() {
        return Err(context.no_points(0));
    }
    if let Some(cell) = values.iter().position(|value| !(0.0..f64::INFINITY).contains(value)) {
        return Err(context.bad_weights(format!(
            "the mass at {:?} (counting from 0) is {}; it must be finite and not negative, so set it to 0 or shift the values",
            indices(&shape, cell).collect::<Vec<_>>(),
            values[cell]
        )));
    }
    if context.options.invert {
        let largest = values.iter().copied().fold(0.0, f64::max);
        values.iter_mut().for_each(|value| *value = largest - *value);
    }
    if values.iter().all(|&value| value == 0.0) {
        return Err(context.bad_weights(match context.options.invert {
            true => "every cell has the same value, so --invert leaves no mass; leave it out",
            false => "every cell is zero; give some mass, or --invert if it is black on a transparent ground",
        }));
    }
    let mut coordinates = Vec::new();
    context.reserve(&mut coordinates, (values.len() as u64).saturating_mul(shape.len() as u64))?;
    coordinates
        .extend((0..values.len()).flat_map(|cell| indices(&shape, cell)).map(|index| index as f64));
    let description = Description {
        points: values.len(),
        columns: axes(shape.len()),
        raster: Some(Raster { shape, white }),
        ..Description::default()
    };
    Ok(Cloud { coordinates: Coordinates::F64(coordinates), weights: Some(values), description })
}

pub(crate) fn indices(shape: &[usize], cell: usize) -> impl Iterator<Item = usize> {
    let mut stride: usize = shape.iter().product();
    shape.iter().map(move |len| {
        stride /= len;
        cell / stride % len
    })
}

fn axes(count: usize) -> Vec<Column> {
    let name = |index: usize| match count {
        2 | 3 => ["page", "row", "column"][3 - count + index].to_owned(),
        _ => format!("axis{}", index + 1),
    };
    (0..count).map(|index| Column { index, name: Some(name(index)) }).collect()
}
