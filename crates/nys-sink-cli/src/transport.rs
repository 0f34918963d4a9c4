use std::path::{Path, PathBuf};
use std::time::Instant;

use cloud_io::{Description, Output};
use nys_sink::{Plan, Solution, StopReason};

use crate::arguments::{Approach, EXIT_CODES, Files, Problem, fraction};
use crate::failure::Failure;
use crate::input::{Input, check_distinct};
use crate::interpolation::{self, Interpolation};
use crate::outcome::Outcome;
use crate::plan_tables::{self, PlanTables};
use crate::{barycenter, plot, report, signals, watch};

const MARGINAL_TOLERANCE: f64 = 1e-3;

#[derive(clap::Args)]
#[command(after_help = EXIT_CODES)]
pub struct Arguments {
    /// Where to write the moved source points: .npy, .csv or .ply; or .png, for an image in the
    /// target's colours. With --density, the moved mass on the lattice: .npy, .csv or .png
    #[arg(
        long,
        short,
        value_name = "FILE",
        required_unless_present = "coupling",
        help_heading = "Output"
    )]
    output: Option<PathBuf>,
    /// How far to move them, from 0 to 1
    #[arg(long, value_name = "T", default_value_t = 1.0, value_parser = fraction, allow_negative_numbers = true, help_heading = "Output")]
    fraction: f64,
    /// Write the source's potentials to a .npy or .csv file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    source_potentials: Option<PathBuf>,
    /// The same for the target
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    target_potentials: Option<PathBuf>,
    #[command(flatten)]
    tables: PlanTables,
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

struct Outputs {
    moved: Option<Output>,
    potentials: [Option<Output>; 2],
    tables: plan_tables::Outputs,
    plot: Option<Output>,
}

pub fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let Arguments { problem, approach, files, .. } = arguments;
    let max_memory = problem.run.claim_resources()?;
    let outputs = arguments.outputs()?;
    let on_lattice = files.reading.density && outputs.moved.is_some();
    let interpolator = on_lattice
        .then(|| interpolation::solver(problem, &files.reading, arguments.fraction, max_memory))
        .transpose()?;
    let mut input = files.read(max_memory)?;
    if let Some(moved) = &outputs.moved {
        check_moved(moved, &input.sides[0].description)?;
    }
    let solver = approach.apply(problem.solver(max_memory).marginal_tolerance(MARGINAL_TOLERANCE));
    let mut started = Instant::now();
    let mut settled = None;
    let (solution, seconds) = watch::solve_then(&solver, &input, None, |solution| {
        started = Instant::now();
        let has_plan = solution.marginal_error().is_some();
        settled = (has_plan
            && arguments.needs_plan()
            && solution.stop_reason() != StopReason::Interrupted)
            .then(|| solution.settle());
    })?;
    let status = settled.transpose()?;
    let shortfall = status.and_then(|status| status.shortfall());
    let plan_method = status.map(|status| status.method());
    let is_interrupted =
        [Some(solution.stop_reason()), shortfall].contains(&Some(StopReason::Interrupted));
    let mut writes = !is_interrupted && (status.is_some() || !arguments.needs_plan());
    let interpolated = interpolator
        .filter(|_| writes)
        .map(|solver| interpolation::interpolate(solver, &input, &files.reading))
        .transpose()?;
    writes &=
        interpolated.as_ref().is_none_or(|it| it.density.stop_reason() != StopReason::Interrupted);
    let mut map_seconds = if on_lattice { started.elapsed().as_secs_f64() } else { 0.0 };
    if writes && arguments.needs_plan() {
        map_seconds = arguments.write(&outputs, &solution, &input, started)?;
    }
    if let (true, Some(output), Some(Interpolation { density, shape })) =
        (writes, &outputs.moved, &interpolated)
    {
        let write = || {
            barycenter::write_density(
                output,
                density.masses(),
                shape,
                &input.sides,
                files.reading.invert,
            )
        };
        let note = signals::deferred(write)?;
        input.sides[1].notes.extend(note);
    }
    let written: Vec<String> =
        arguments.paths().filter(|_| writes).map(|path| path.display().to_string()).collect();
    if problem.run.json {
        let mut json = report::to_json(&solution, &input, seconds);
        json["seconds"]["map"] = map_seconds.into();
        json["seconds"]["write"] = (started.elapsed().as_secs_f64() - map_seconds).into();
        json["plan_method"] = plan_method.map(|method| method.name()).into();
        json["written"] = written.into();
        report::print(&format!("{json:#}"))?;
    } else {
        let mut lines = report::summarize(&solution, &input, seconds);
        let other_method = plan_method.filter(|&method| method != solution.method());
        lines.extend(other_method.map(|method| report::line("plan method", method)));
        lines.push(report::line(
            "written",
            if writes { written.join(", ") } else { "nothing".into() },
        ));
        report::print(&lines.join("\n"))?;
    }
    let of_plan = report::outcome_with_plan(&solution, shortfall);
    let of_density = report::outcome_of_warning(interpolated.and_then(|it| it.density.warning()));
    Ok(if of_plan == Outcome::Done { of_density } else { of_plan })
}

/// Checks that the format of `moved` can hold the source's points.
fn check_moved(moved: &Output, source: &Description) -> Result<(), Failure> {
    match (moved.is_image(), source.image()) {
        _ if source.raster().is_some() => Ok(moved.check_density(source.dimension())?),
        (true, None) => Err(Failure::Other(
            "a .png needs an image as the source; write .npy, .csv or .ply instead".into(),
        )),
        (true, Some(_)) => Ok(moved.check_image(source.dimension())?),
        (false, _) => Ok(moved.check_table(source.dimension())?),
    }
}

impl Arguments {
    fn paths(&self) -> impl Iterator<Item = &Path> {
        let paths = [
            &self.output,
            &self.source_potentials,
            &self.target_potentials,
            &self.tables.matches,
            &self.tables.coupling,
            &self.plot,
        ];
        paths.into_iter().flatten().map(PathBuf::as_path)
    }

    /// An interpolated density does not come from the plan.
    fn needs_plan(&self) -> bool {
        self.paths().count() > usize::from(self.files.reading.density && self.output.is_some())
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
            moved: self.output.as_ref().map(|path| self.files.output(path)).transpose()?,
            potentials: [table(&self.source_potentials)?, table(&self.target_potentials)?],
            tables: self.tables.outputs(|path| self.files.output(path))?,
            plot: self
                .plot
                .as_ref()
                .map(|path| self.files.svg_output("--plot", path))
                .transpose()?,
        };
        check_distinct(self.paths()).map(|()| outputs)
    }

    /// Computes everything before writing anything, and returns the seconds from `started` to then.
    fn write(
        &self,
        outputs: &Outputs,
        solution: &Solution,
        input: &Input,
        started: Instant,
    ) -> Result<f64, Failure> {
        let plan = solution.plan()?;
        let [source, target] = &input.sides;
        let moved_output = outputs.moved.as_ref().filter(|_| source.density.is_none());
        let moved = if moved_output.is_none() && outputs.plot.is_none() {
            Vec::new()
        } else if self.files.reading.normalize {
            self.moved_in_file_units(&plan, input)?
        } else {
            plan.interpolate(self.fraction)?
        };
        let tables = self.tables.compute(&plan, input)?;
        let potentials = outputs
            .potentials
            .iter()
            .any(Option::is_some)
            .then(|| solution.potentials())
            .transpose()?;
        let picture = outputs
            .plot
            .as_ref()
            .map(|_| plot::displacement(source, target, &moved))
            .transpose()?;
        let seconds = started.elapsed().as_secs_f64();

        let _writing = signals::Deferral::new();
        if let Some(output) = moved_output {
            match source.description.image().filter(|_| output.is_image()) {
                Some(image) => {
                    output.write_image(&moved, image.width(), image.height(), image.alpha())?
                }
                None => output.write_table(&moved, &source.column_names())?,
            }
        }
        tables.write(&outputs.tables, input)?;
        for (output, values) in outputs
            .potentials
            .iter()
            .zip(potentials.iter().flat_map(|it| [it.source(), it.target()]))
        {
            output.as_ref().map(|output| output.write_table(values, &["potential"])).transpose()?;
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
