//! The plan's entries, with rows numbered as in the files. Those differ from the points' if some
//! were dropped.

use cloud_io::Output;
use nys_sink::{Plan, SparsePlan};

use crate::failure::Failure;
use crate::input::{Input, Side};

/// A source row, a target row and a mass for each match.
pub fn matches(plan: &Plan, count: usize, input: &Input) -> Result<Vec<f64>, Failure> {
    let matches = plan.best_matches(count)?;
    let [source_rows, target_rows] = input.sides.each_ref().map(Side::file_rows);
    let entries = matches.indices().iter().zip(matches.masses()).enumerate();
    let line = |(entry, (&index, &mass)): (usize, (&usize, &f64))| {
        [source_rows[entry / matches.count()] as f64, target_rows[index] as f64, mass]
    };
    Ok(entries.flat_map(line).collect())
}

/// Rows and columns that were dropped stay empty.
pub fn write_coupling(output: &Output, sparse: &SparsePlan, input: &Input) -> Result<(), Failure> {
    let [source_rows, target_rows] = input.sides.each_ref().map(Side::file_rows);
    let [rows, columns] =
        input.sides.each_ref().map(|side| side.cloud.len() + side.description.dropped_rows().len());
    let start_of =
        |row: usize| sparse.row_starts()[source_rows.partition_point(|&kept| kept < row)];
    let row_starts: Vec<usize> = (0..=rows).map(start_of).collect();
    let indices: Vec<usize> = sparse.indices().iter().map(|&index| target_rows[index]).collect();
    Ok(output.write_sparse(columns, &row_starts, &indices, sparse.masses())?)
}
