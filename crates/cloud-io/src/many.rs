//! Reading any number of clouds whose coordinates must mean the same.

use std::path::Path;

use crate::context::{Context, Role, Side};
use crate::input::{display_name, is_stdin};
use crate::pair::{Misfit, line_up};
use crate::{Cloud, Description, Error, ReadOptions, format, weights};

/// One of many clouds, and what to call it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LabelledCloud {
    /// The place of its file in the list.
    pub file: usize,
    /// The file's name, as in `a.csv`, and its place in a stack, as in `shapes.npy[3]`.
    pub label: String,
    /// The cloud.
    pub cloud: Cloud,
}

/// Reads clouds of one dimension, with their columns lined up as by [`read_pair`](crate::read_pair).
///
/// A NumPy array of shape `(k, n, d)` is a stack of `k` clouds. All share the memory budget.
///
/// # Errors
///
/// As for [`read_pair`](crate::read_pair).
pub fn read_many(
    paths: &[impl AsRef<Path>],
    options: &ReadOptions,
) -> Result<Vec<LabelledCloud>, Error> {
    let mut clouds: Vec<LabelledCloud> = Vec::new();
    let mut used = 0;
    for (file, path) in paths.iter().map(AsRef::as_ref).enumerate() {
        let name = display_name(path);
        let mismatch = |reason| Error::Mismatch {
            source_file: display_name(paths[0].as_ref()),
            target_file: name.clone(),
            reason,
        };
        if is_stdin(path) && paths[..file].iter().any(|earlier| is_stdin(earlier.as_ref())) {
            return Err(mismatch("only one input can be -; save the other to a file".into()));
        }
        let context = Context::new(name.clone(), options, Side::Listed, Role::of(options), used);
        let mut cloud = weights::attach(format::read_path(path, &context)?, &context, used)?;
        used += cloud.bytes();
        if let Some(first) = clouds.first() {
            let remedy = |misfit| match misfit {
                Misfit::Dimension(cause) | Misfit::Order(cause) => {
                    format!("{cause}; choose columns that all files have with --columns")
                }
                Misfit::Axes(reason) => reason,
            };
            line_up(&first.cloud, &mut cloud, false).map_err(remedy).map_err(mismatch)?;
        }
        match context.stack.get() {
            None => clouds.push(LabelledCloud { file, label: name, cloud }),
            Some(rows) => {
                context.afford(cloud.bytes())?;
                for (place, cloud) in unstack(&cloud, rows).enumerate() {
                    let label = format!("{name}[{place}]");
                    if cloud.description.points == 0 {
                        return Err(Error::NoPoints { file: label, dropped: rows });
                    }
                    clouds.push(LabelledCloud { file, label, cloud });
                }
            }
        }
    }
    Ok(clouds)
}

/// The clouds that each `rows` of the file's rows make.
fn unstack(stack: &Cloud, rows: usize) -> impl Iterator<Item = Cloud> {
    let whole = &stack.description;
    let dropped = &whole.dropped_rows;
    let dropped_before = |row: usize| dropped.partition_point(|&dropped| dropped < row);
    (0..whole.points + dropped.len()).step_by(rows).map(move |start| {
        let own_dropped = dropped_before(start)..dropped_before(start + rows);
        let points = start - own_dropped.start..start + rows - own_dropped.end;
        let description = Description {
            points: points.len(),
            columns: whole.columns.clone(),
            left_out: whole.left_out.clone(),
            dropped_rows: dropped[own_dropped].iter().map(|row| row - start).collect(),
            notes: if start == 0 { whole.notes.clone() } else { Vec::new() },
            ..Description::default()
        };
        Cloud {
            coordinates: stack.coordinates.rows(points.clone(), whole.dimension()),
            weights: stack.weights.as_ref().map(|weights| weights[points].to_vec()),
            description,
        }
    })
}
