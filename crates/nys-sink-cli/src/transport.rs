use std::path::{Path, PathBuf};
use std::time::Instant;

use cloud_io::Output;
use nys_sink::{Plan, Solution, StopReason};

use crate::arguments::{Approach, EXIT_CODES, Files, Problem, count};
use crate::failure::Failure;
use crate::input::{Input, Side};
use crate::outcome::Outcome;
use crate::{plot, report, watch};

const MARGINAL_TOLERANCE: f64 = 1e-3;

#[derive(clap::Args)]
#[command(after_help = EXIT_CODES)]
pub struct Arguments {
    /// Where to write the moved source points: .npy, .csv or .ply; or .png, for an image in the
    /// target's colours
    #[arg(long, short, value_name = "FILE", help_heading = "Output")]
    output: PathBuf,
    /// How far to move them, from 0 to 1
    #[arg(long, value_name = "T", default_value_t = 1.0, value_parser = fraction, allow_negative_numbers = true, help_heading = "Output")]
    fraction: f64,
    /// Write the source's potentials to a .npy or .csv file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    source_potentials: Option<PathBuf>,
    /// The same for the target
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    target_potentials: Option<PathBuf>,
    /// Write each source point's best matches to a .npy or .csv file: source row, target row, mass.
    /// Rows count from 0
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    matches: Option<PathBuf>,
    /// The number of matches of each point
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = count, requires = "matches", help_heading = "Output")]
    match_count: usize,
    /// Draw both clouds and the displacement
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    problem: Problem,
    #[command(flatten)]
    approach: Approach,
    #[command(flatten)]
    files: Files,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..=1.0).contains(value))
        .ok_or("it must be a number from 0 to 1")
}

struct Outputs {
    moved: Output,
    potentials: [Option<Output>; 2],
    matches: Option<Output>,
    plot: Option<Output>,
}

pub fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let Arguments { problem, approach, files, .. } = arguments;
    let (max_memory, outputs) = (problem.claim_resources()?, arguments.outputs()?);
    let input = files.read(max_memory)?;
    let source = &input.sides[0].description;
    match (outputs.moved.is_image(), source.image()) {
        (true, None) => {
            return Err(Failure::Other(
                "a .png needs an image as the source; write .npy, .csv or .ply instead".into(),
            ));
        }
        (true, Some(_)) => outputs.moved.check_image(source.dimension())?,
        (false, _) => outputs.moved.check_table(source.dimension())?,
    }
    let solver = approach.apply(problem.solver(max_memory).marginal_tolerance(MARGINAL_TOLERANCE));
    let (solution, seconds) = watch::solve(&solver, &input)?;

    let (started, has_plan) = (Instant::now(), solution.marginal_error().is_some());
    let writes = has_plan && solution.stop_reason() != StopReason::Interrupted;
    let map_seconds = if writes { arguments.write(&outputs, &solution, &input)? } else { 0.0 };
    let written: Vec<String> =
        arguments.paths().filter(|_| writes).map(|path| path.display().to_string()).collect();
    if problem.json {
        let mut json = report::to_json(&solution, &input, seconds);
        json["seconds"]["map"] = map_seconds.into();
        json["seconds"]["write"] = (started.elapsed().as_secs_f64() - map_seconds).into();
        json["written"] = written.into();
        report::print(&format!("{json:#}"))?;
    } else {
        let mut lines = report::summarize(&solution, &input, seconds);
        lines.push(report::line(
            "written",
            if writes { written.join(", ") } else { "nothing".into() },
        ));
        report::print(&lines.join("\n"))?;
    }
    Ok(report::outcome(&solution))
}

impl Arguments {
    fn paths(&self) -> impl Iterator<Item = &Path> {
        let optional =
            [&self.source_potentials, &self.target_potentials, &self.matches, &self.plot];
        std::iter::once(&self.output).chain(optional.into_iter().flatten()).map(PathBuf::as_path)
    }

    /// Checks every output before the solve, so that a typing mistake costs no time.
    fn outputs(&self) -> Result<Outputs, Failure> {
        let table = |path: &Option<PathBuf>| -> Result<Option<Output>, Failure> {
            let Some(path) = path else { return Ok(None) };
            let output = self.files.output(path)?;
            // One column rules out PLY, which would pass matches off as points.
            output.check_table(1)?;
            Ok(Some(output))
        };
        let outputs = Outputs {
            moved: self.files.output(&self.output)?,
            potentials: [table(&self.source_potentials)?, table(&self.target_potentials)?],
            matches: table(&self.matches)?,
            plot: self
                .plot
                .as_ref()
                .map(|path| self.files.svg_output("--plot", path))
                .transpose()?,
        };
        let place = |path: &Path| {
            (
                std::path::absolute(path).ok().and_then(|path| path.parent()?.canonicalize().ok()),
                path.file_name().map(ToOwned::to_owned),
            )
        };
        let mut seen = std::collections::HashSet::new();
        match self.paths().find(|path| !seen.insert(place(path))) {
            Some(path) => Err(Failure::Other(format!(
                "{} is named for two outputs; give each a file of its own",
                path.display()
            ))),
            None => Ok(outputs),
        }
    }

    /// Computes everything before writing anything, and returns the seconds that computing took.
    fn write(&self, outputs: &Outputs, solution: &Solution, input: &Input) -> Result<f64, Failure> {
        let (started, plan, [source, target]) = (Instant::now(), solution.plan()?, &input.sides);
        let moved = if self.files.normalize {
            self.moved_in_file_units(&plan, input)?
        } else {
            plan.interpolate(self.fraction)?
        };
        let potentials = outputs
            .potentials
            .iter()
            .any(Option::is_some)
            .then(|| solution.potentials())
            .transpose()?;
        let matches = outputs
            .matches
            .as_ref()
            .map(|_| match_table(&plan, self.match_count, source, target))
            .transpose()?;
        let picture = outputs
            .plot
            .as_ref()
            .map(|_| plot::displacement(source, target, &moved))
            .transpose()?;
        let seconds = started.elapsed().as_secs_f64();

        match source.description.image().filter(|_| outputs.moved.is_image()) {
            Some(image) => {
                outputs.moved.write_image(&moved, image.width(), image.height(), image.alpha())?
            }
            None => outputs.moved.write_table(&moved, &source.column_names())?,
        }
        for (output, values) in outputs
            .potentials
            .iter()
            .zip(potentials.iter().flat_map(|it| [it.source(), it.target()]))
        {
            output.as_ref().map(|output| output.write_table(values, &["potential"])).transpose()?;
        }
        if let Some((output, table)) = outputs.matches.as_ref().zip(matches) {
            output.write_table(&table, &["source_row", "target_row", "mass"])?;
        }
        if let Some((output, picture)) = outputs.plot.as_ref().zip(picture) {
            output.write_bytes(picture.as_bytes())?;
        }
        Ok(seconds)
    }

    /// Undoes `--normalize`: points go from where the source's file has them towards where the
    /// target's file has their images.
    fn moved_in_file_units(&self, plan: &Plan, input: &Input) -> Result<Vec<f64>, Failure> {
        let (low, high) = input.sides[1].original.points().bounding_box();
        let side = low.iter().zip(high).map(|(low, high)| high - low).fold(0.0, f64::max);
        let mut moved = input.sides[0].original.points().to_vec();
        for ((x, image), axis) in
            moved.iter_mut().zip(plan.barycentric_map()?).zip((0..low.len()).cycle())
        {
            *x += self.fraction * (0.5 * (low[axis] + high[axis]) + side * image - *x);
        }
        Ok(moved)
    }
}

fn match_table(
    plan: &Plan,
    count: usize,
    source: &Side,
    target: &Side,
) -> Result<Vec<f64>, Failure> {
    let (matches, source_rows, target_rows) =
        (plan.best_matches(count)?, source.file_rows(), target.file_rows());
    let entries = matches.indices().iter().zip(matches.masses()).enumerate();
    Ok(entries
        .flat_map(|(entry, (&index, &mass))| {
            [source_rows[entry / matches.count()] as f64, target_rows[index] as f64, mass]
        })
        .collect())
}
