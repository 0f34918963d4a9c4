mod report;

use std::path::{Path, PathBuf};
use std::time::Instant;

use cloud_io::Output;
use nys_sink::{Cloud, Error, Quantity};

use self::report::Matrix;
use crate::arguments::{Approach, EXIT_CODES, List, Problem, one_of};
use crate::failure::Failure;
use crate::input::{Side, check_svg};
use crate::outcome::Outcome;
use crate::{plot, signals, watch};

#[derive(clap::Args)]
#[command(after_help = EXIT_CODES)]
#[command(mut_arg("divergence", |flag| flag.hide(true)), mut_arg("exact", |flag| flag.hide(true)))]
pub struct Arguments {
    /// The clouds, in any format that distance reads; an array of shape (k, n, d) is k of them
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Compare them with these, and not with each other
    #[arg(long, value_name = "FILE", num_args = 1..)]
    others: Vec<PathBuf>,
    /// What each entry holds [default: divergence]
    #[arg(long, value_parser = one_of(Quantity::CHOICES, Quantity::name))]
    quantity: Option<Quantity>,
    /// Write the matrix to a .csv file, with the files' names, or to a .npy file
    #[arg(long, short, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Draw it as a heat map
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    problem: Problem,
    #[command(flatten)]
    approach: Approach,
    #[command(flatten)]
    list: List,
}

pub fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let Arguments { problem, approach, .. } = arguments;
    let max_memory = problem.run.claim_resources()?;
    let table = arguments.output.as_ref().map(|path| arguments.place_for(path)).transpose()?;
    table.as_ref().map(|output| output.check_table(1)).transpose()?;
    arguments.plot.as_ref().map(|path| check_svg("--plot", path)).transpose()?;
    let picture = arguments.plot.as_ref().map(|path| arguments.place_for(path)).transpose()?;

    let started = Instant::now();
    let [rows, others] = arguments.read(max_memory)?;
    let read_seconds = started.elapsed().as_secs_f64();
    let columns = if others.is_empty() { &rows } else { &others };
    let quantity = arguments.quantity.unwrap_or(if approach.exact {
        Quantity::ExactCost
    } else {
        Quantity::Divergence
    });
    let solved = watch::watched(&approach.apply(problem.solver(max_memory)), |solver| {
        if others.is_empty() {
            solver.pairwise(&clouds(&rows), quantity)
        } else {
            solver.pairwise_between(&clouds(&rows), &clouds(&others), quantity)
        }
    });
    let matrix = Matrix {
        solved: solved.map_err(|error| with_files(error, &rows, columns))?,
        quantity,
        rows: &rows,
        others: &others,
        read_seconds,
        solve_seconds: started.elapsed().as_secs_f64() - read_seconds,
    };

    let [row_names, column_names] = matrix.names();
    let values = matrix.solved.values();
    let svg = picture
        .as_ref()
        .map(|_| plot::heat_map(values, &row_names, &column_names, quantity.name()))
        .transpose()?;
    let writing = signals::Deferral::new();
    table.map(|output| output.write_matrix(values, &row_names, &column_names)).transpose()?;
    picture.zip(svg).map(|(output, svg)| output.write_bytes(svg.as_bytes())).transpose()?;
    drop(writing);

    let written: Vec<String> = arguments
        .output
        .iter()
        .chain(&arguments.plot)
        .map(|path| path.display().to_string())
        .collect();
    crate::report::print(&if problem.run.json {
        format!("{:#}", matrix.to_json(&written))
    } else {
        matrix.summarize(&written, arguments.output.is_none()).join("\n")
    })?;
    let vague = matrix.solved.meets_relative_tolerance().iter().filter(|&&is_met| !is_met).count();
    if vague > 0 && matrix.is_certified() {
        crate::report::warn(&format!(
            "warning: {vague} entries have {}",
            crate::report::FEW_DIGITS
        ));
    }
    crate::report::warn_of_memory(matrix.solved.memory_warning());
    Ok(crate::report::outcome_of(
        matrix.solved.stop_reason(),
        matrix.is_certified(),
        matrix.solved.eta().is_none(),
    ))
}

impl Arguments {
    fn paths(&self) -> Vec<PathBuf> {
        self.files.iter().chain(&self.others).cloned().collect()
    }

    fn place_for(&self, path: &Path) -> Result<Output, Failure> {
        self.list.output(path, &self.paths())
    }

    /// The clouds of the rows, and the others.
    fn read(&self, max_memory: usize) -> Result<[Vec<Side>; 2], Failure> {
        let mut lists = [Vec::new(), Vec::new()];
        for (file, side) in self.list.read(&self.paths(), max_memory)? {
            lists[usize::from(file >= self.files.len())].push(side);
        }
        Ok(lists)
    }
}

fn clouds(sides: &[Side]) -> Vec<Cloud> {
    sides.iter().map(|side| side.cloud.clone()).collect()
}

/// Names the files in place of their numbers.
fn with_files(error: Error, rows: &[Side], columns: &[Side]) -> Failure {
    match error {
        Error::InCloud { list, index, cause, .. } => {
            let sides = if list == "others" { columns } else { rows };
            Failure::Cloud { file: sides[index].file.clone(), cause: *cause }
        }
        Error::InProblem { source_index, target_index, cause, .. } => {
            let name = |sides: &[Side], index: usize| {
                sides.get(index).map_or("", |it| &it.file).to_owned()
            };
            let file = format!("{} and {}", name(rows, source_index), name(columns, target_index));
            Failure::Cloud { file, cause: *cause }
        }
        other => other.into(),
    }
}
