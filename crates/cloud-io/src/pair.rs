//! Reading two clouds whose coordinates must mean the same.

use std::collections::HashMap;
use std::path::Path;

use crate::context::Side;
use crate::description::list;
use crate::input::{display_name, is_stdin};
use crate::read::read_side;
use crate::{Cloud, Error, ReadOptions};

/// Reads a source and a target cloud of the same dimension.
///
/// If the target has the source's column names in another order, it takes the source's order,
/// unless each side has a different choice of [`columns`](ReadOptions::columns). The source's
/// points count against the target's memory budget.
///
/// # Errors
///
/// As for [`read`](crate::read()), and if the dimensions differ, if the names agree only in part and
/// in different places, or if standard input is named twice.
pub fn read_pair(
    source: impl AsRef<Path>,
    source_options: &ReadOptions,
    target: impl AsRef<Path>,
    target_options: &ReadOptions,
) -> Result<(Cloud, Cloud), Error> {
    let source_path = source.as_ref();
    let target_path = target.as_ref();
    let mismatch = |reason: String| Error::Mismatch {
        source_file: display_name(source_path),
        target_file: display_name(target_path),
        reason,
    };
    let weights = source_options.weights.iter().chain(&target_options.weights).map(Path::new);
    if weights.chain([source_path, target_path]).filter(|path| is_stdin(path)).count() > 1 {
        return Err(mismatch("only one input can be -; save the other to a file".into()));
    }
    let source = read_side(source_path, source_options, Side::Source, 0)?;
    let mut target = read_side(target_path, target_options, Side::Target, source.bytes())?;

    let ordered_by_user = matches!(
        (&source_options.columns, &target_options.columns),
        (Some(a), Some(b)) if a != b
    );
    line_up(&source, &mut target, ordered_by_user).map_err(|misfit| {
        mismatch(match misfit {
            Misfit::Dimension(cause) => format!(
                "{cause}; choose with --columns, or with --source-columns and --target-columns"
            ),
            Misfit::Axes(reason) => reason,
            Misfit::Order(cause) => {
                format!("{cause}; give the order with --source-columns and --target-columns")
            }
        })
    })?;
    Ok((source, target))
}

/// Gives `target` the order of columns that `source` has, or says why they cannot be compared.
pub(crate) fn line_up(
    source: &Cloud,
    target: &mut Cloud,
    ordered_by_user: bool,
) -> Result<(), Misfit> {
    if let (Some(ours), Some(theirs)) = (source.description.raster(), target.description.raster())
        && ours.shape.len() != theirs.shape.len()
    {
        return Err(Misfit::Axes(format!(
            "their shapes are {:?} and {:?}; give both the same number of axes",
            ours.shape, theirs.shape
        )));
    }
    let ours = list(&source.description.columns);
    let theirs = list(&target.description.columns);
    let dimensions = [source, &*target].map(|cloud| cloud.description.dimension());
    if dimensions[0] != dimensions[1] {
        return Err(Misfit::Dimension(format!(
            "the source has dimension {} (columns {ours}), but the target has dimension {} \
             (columns {theirs})",
            dimensions[0], dimensions[1]
        )));
    }
    let Some(places) = places(source, target).filter(|_| !ordered_by_user) else { return Ok(()) };
    let moved = places.iter().enumerate().any(|(k, place)| place.is_some_and(|place| place != k));
    match (places.into_iter().collect::<Option<Vec<usize>>>(), moved) {
        (Some(_), false) => {}
        (Some(order), true) => {
            target.coordinates.reorder(&order);
            let description = &mut target.description;
            description.columns = order.iter().map(|&k| description.columns[k].clone()).collect();
            description.notes.push("the columns are matched to the source's by name".into());
        }
        (None, false) => target
            .description
            .notes
            .push(format!("columns {theirs} are matched by position to the source's {ours}")),
        (None, true) => {
            return Err(Misfit::Order(format!(
                "the source's columns {ours} and the target's {theirs} share some names, but in \
                 different places"
            )));
        }
    }
    Ok(())
}

/// Why two clouds cannot be compared. The remedy depends on the flags at hand.
pub(crate) enum Misfit {
    Dimension(String),
    Order(String),
    /// Of two densities. It has its remedy.
    Axes(String),
}

/// Where the target has each of the source's names, if both name their columns distinctly.
fn places(source: &Cloud, target: &Cloud) -> Option<Vec<Option<usize>>> {
    let index = |cloud: &Cloud, spell: fn(&str) -> String| {
        let columns = &cloud.description.columns;
        let names = columns.iter().enumerate().map(|(k, column)| Some((spell(column.name()?), k)));
        names.collect::<Option<HashMap<_, _>>>().filter(|names| names.len() == columns.len())
    };
    // Letter case counts only where it tells two columns of one file apart.
    [str::to_lowercase, str::to_owned].into_iter().find_map(|spell| {
        let ours = index(source, spell)?;
        let theirs = index(target, spell)?;
        let mut places = vec![None; ours.len()];
        for (name, k) in ours {
            places[k] = theirs.get(&name).copied();
        }
        Some(places)
    })
}
