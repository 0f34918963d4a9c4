//! The plan's entries, with rows numbered as in the files. Those differ from the points' if some
//! were dropped.

use std::path::{Path, PathBuf};

use cloud_io::Output;
use nys_sink::{Plan, SparsePlan};

use crate::arguments::{count, fraction};
use crate::failure::Failure;
use crate::input::{Input, Side};

#[derive(clap::Args)]
pub struct PlanTables {
    /// Write each source point's best matches to a .npy or .csv file: source row, target row, mass.
    /// Rows count from 0
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub matches: Option<PathBuf>,
    /// The number of matches of each point
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = count, requires = "matches", help_heading = "Output")]
    match_count: usize,
    /// Write the plan's larger entries as a sparse matrix, for scipy.sparse.load_npz
    #[arg(long, value_name = "FILE.npz", help_heading = "Output")]
    pub coupling: Option<PathBuf>,
    /// The share of each row that the coupling holds
    #[arg(long, value_name = "SHARE", default_value_t = 0.999, value_parser = share, allow_negative_numbers = true, requires = "coupling", help_heading = "Output")]
    coupling_mass: f64,
}

fn share(text: &str) -> Result<f64, &'static str> {
    fraction(text)
        .ok()
        .filter(|&share| share > 0.0)
        .ok_or("it must be a number above 0 and at most 1")
}

pub struct Outputs {
    matches: Option<Output>,
    coupling: Option<Output>,
}

pub struct Tables {
    matches: Option<Vec<f64>>,
    coupling: Option<SparsePlan>,
}

impl PlanTables {
    pub fn outputs(
        &self,
        open: impl Fn(&Path) -> Result<Output, Failure>,
    ) -> Result<Outputs, Failure> {
        let matches = self.matches.as_deref().map(&open).transpose()?;
        // One column rules out PLY, which would pass matches off as points.
        matches.as_ref().map(|it| it.check_table(1)).transpose()?;
        let coupling = self.coupling.as_deref().map(&open).transpose()?;
        coupling.as_ref().map(Output::check_sparse).transpose()?;
        Ok(Outputs { matches, coupling })
    }

    pub fn compute(&self, plan: &Plan, input: &Input) -> Result<Tables, Failure> {
        Ok(Tables {
            coupling: self
                .coupling
                .as_ref()
                .map(|_| plan.to_sparse(self.coupling_mass))
                .transpose()?,
            matches: self
                .matches
                .as_ref()
                .map(|_| matches(plan, self.match_count, input))
                .transpose()?,
        })
    }
}

impl Tables {
    pub fn write(&self, outputs: &Outputs, input: &Input) -> Result<(), Failure> {
        if let Some((output, sparse)) = outputs.coupling.as_ref().zip(self.coupling.as_ref()) {
            write_coupling(output, sparse, input)?;
        }
        if let Some((output, table)) = outputs.matches.as_ref().zip(self.matches.as_ref()) {
            output.write_table(table, &["source_row", "target_row", "mass"])?;
        }
        Ok(())
    }
}

/// A source row, a target row and a mass for each match.
fn matches(plan: &Plan, count: usize, input: &Input) -> Result<Vec<f64>, Failure> {
    let matches = plan.best_matches(count)?;
    let [source_rows, target_rows] = input.sides.each_ref().map(Side::file_rows);
    let entries = matches.indices().iter().zip(matches.masses()).enumerate();
    let line = |(entry, (&index, &mass)): (usize, (&usize, &f64))| {
        [source_rows[entry / matches.count()] as f64, target_rows[index] as f64, mass]
    };
    Ok(entries.flat_map(line).collect())
}

/// Rows and columns that were dropped stay empty.
fn write_coupling(output: &Output, sparse: &SparsePlan, input: &Input) -> Result<(), Failure> {
    let [source_rows, target_rows] = input.sides.each_ref().map(Side::file_rows);
    let [rows, columns] =
        input.sides.each_ref().map(|side| side.cloud.len() + side.description.dropped_rows().len());
    let start_of =
        |row: usize| sparse.row_starts()[source_rows.partition_point(|&kept| kept < row)];
    let row_starts: Vec<usize> = (0..=rows).map(start_of).collect();
    let indices: Vec<usize> = sparse.indices().iter().map(|&index| target_rows[index]).collect();
    Ok(output.write_sparse(columns, &row_starts, &indices, sparse.masses())?)
}
