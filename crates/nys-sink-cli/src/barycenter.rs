//! The `barycenter` command.

use std::path::PathBuf;
use std::time::Instant;

use cloud_io::Output;
use nys_sink::StopReason;
use serde_json::{Value, json};
use transport_barycenter::{BarycenterSolver, Error};

use crate::arguments::{List, Run, count, not_negative, positive, set};
use crate::failure::Failure;
use crate::input::Side;
use crate::outcome::Outcome;
use crate::report::{self, line, short};
use crate::{signals, watch};

const EXIT_CODES: &str = "Exit codes:
  0  converged
  3  a result is printed, but it has not converged
  2  no result";

#[derive(clap::Args)]
#[command(after_help = EXIT_CODES)]
#[command(mut_arg("max_iterations", |it| it.help("Stop after this many iterations [default: 300 for clouds, 20000 for densities]")))]
#[command(mut_arg("time_limit", |it| it.help("Stop after about this long, with the barycentre so far")))]
#[command(mut_arg("normalize", |it| it.conflicts_with("density")))]
pub struct Arguments {
    /// The clouds or densities, in any format that distance reads; an array of shape (k, n, d) is k clouds
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Write the points to .npy, .csv or .ply; or the density to .npy, .csv or .png
    #[arg(long, short, value_name = "FILE", help_heading = "Output")]
    output: PathBuf,
    /// Write the points' weights to a .npy or .csv file
    #[arg(long, value_name = "FILE", conflicts_with = "density", help_heading = "Output")]
    output_weights: Option<PathBuf>,
    /// How much each input counts, such as 1,1,2 [default: equal shares]
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        allow_hyphen_values = true,
        help_heading = "Problem"
    )]
    shares: Option<Vec<f64>>,
    /// Give the barycentre this many points of equal weight [default: the weights of the cloud with the most points]
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "density", help_heading = "Problem")]
    size: Option<usize>,
    /// The kernel is exp(-C/REG), as in POT; for clouds, 0 is unregularised [default: 1/100 of the clouds' variance;
    /// for densities, a blur of one cell]
    #[arg(long, value_parser = not_negative, allow_negative_numbers = true, help_heading = "Problem")]
    reg: Option<f64>,
    /// Sets REG to 2 BLUR^2
    #[arg(long, conflicts_with = "reg", value_parser = positive, allow_negative_numbers = true, help_heading = "Problem")]
    blur: Option<f64>,
    /// Keep the bias of regularisation, which shrinks clouds and blurs densities
    #[arg(long, help_heading = "Problem")]
    no_debias: bool,
    /// For clouds, the share of the objective that a last step may gain [default: 0.0003]; for densities, the share of
    /// the mass on which the plans may disagree [default: 0.001]
    #[arg(long, value_parser = positive, allow_negative_numbers = true, help_heading = "Problem")]
    tolerance: Option<f64>,
    #[command(flatten)]
    run: Run,
    #[command(flatten)]
    list: List,
}

/// What either kind of barycentre reports.
struct Summary {
    values: Value,
    lines: Vec<String>,
    notes: Vec<String>,
    stop_reason: StopReason,
    warning: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let Arguments { files, list, run, .. } = arguments;
    let max_memory = run.claim_resources()?;
    let output = list.output(&arguments.output, files)?;
    let weights =
        arguments.output_weights.as_ref().map(|path| list.output(path, files)).transpose()?;
    weights.as_ref().map(|output| output.check_table(1)).transpose()?;
    let paths = || std::iter::once(&arguments.output).chain(&arguments.output_weights);
    crate::input::check_distinct(paths().map(PathBuf::as_path))?;

    let started = Instant::now();
    let sides: Vec<Side> =
        list.read(files, max_memory)?.into_iter().map(|(_, side)| side).collect();
    let read_seconds = started.elapsed().as_secs_f64();
    let solver = arguments.solver(max_memory);
    let Summary { mut values, mut lines, notes, stop_reason, warning } = match list.reading.density
    {
        true => of_densities(solver, &sides, &output, list.reading.invert)?,
        false => of_clouds(solver, &sides, &output, weights.as_ref())?,
    };
    let solve_seconds = started.elapsed().as_secs_f64() - read_seconds;

    let notes: Vec<String> =
        sides.iter().flat_map(|side| side.notes.clone()).chain(notes).collect();
    let written: Vec<String> = paths()
        .filter(|_| stop_reason != StopReason::Interrupted)
        .map(|it| it.display().to_string())
        .collect();
    if run.json {
        values["converged"] = warning.is_none().into();
        values["stop_reason"] = stop_reason.name().into();
        values["inputs"] = sides.iter().map(|side| side.file.clone()).collect();
        values["notes"] = notes.into();
        values["written"] = written.into();
        values["seconds"] = json!({ "read": read_seconds, "solve": solve_seconds });
        report::print(&format!("{values:#}"))?;
    } else {
        let inputs =
            sides.iter().map(|side| line("input", format!("{}: {}", side.file, side.description)));
        lines.splice(0..0, inputs.chain(notes.iter().map(|note| line("note", note))));
        lines.push(line(
            "seconds",
            format!("{read_seconds:.3} reading, {solve_seconds:.3} solving"),
        ));
        lines.push(line(
            "written",
            if written.is_empty() { "nothing".into() } else { written.join(", ") },
        ));
        report::print(&lines.join("\n"))?;
    }
    Ok(report::outcome_of_warning(warning))
}

impl Arguments {
    fn solver(&self, max_memory: usize) -> BarycenterSolver {
        let mut solver = within_limits(&self.run, max_memory).debiased(!self.no_debias);
        solver = set(solver, self.shares.clone(), BarycenterSolver::shares);
        solver = set(solver, self.size, BarycenterSolver::size);
        solver = set(solver, self.tolerance, BarycenterSolver::tolerance);
        set(solver, self.reg.or(self.blur.map(|blur| 2.0 * blur * blur)), BarycenterSolver::reg)
    }
}

pub fn within_limits(run: &Run, max_memory: usize) -> BarycenterSolver {
    let solver = BarycenterSolver::new().seed(run.seed).max_memory(max_memory);
    let solver = set(solver, run.max_iterations, BarycenterSolver::max_iterations);
    set(solver, run.time_limit(), BarycenterSolver::time_limit)
}

fn of_clouds(
    solver: BarycenterSolver,
    sides: &[Side],
    output: &Output,
    weights_output: Option<&Output>,
) -> Result<Summary, Failure> {
    if output.is_image() {
        return Err(Failure::Other(
            "a .png holds a density; give --density, or write .npy, .csv or .ply".into(),
        ));
    }
    output.check_table(sides[0].cloud.dimension())?;
    let clouds: Vec<_> = sides.iter().map(|side| side.cloud.clone()).collect();
    let result = watch::observed(None, |observer| solver.observer(observer).of_clouds(&clouds))?;
    let weights: Vec<f64> = result.cloud().weights().iter().collect();
    if result.stop_reason() != StopReason::Interrupted {
        let _writing = signals::Deferral::new();
        output.write_table(&result.cloud().points().to_vec(), &sides[0].column_names())?;
        weights_output.map(|output| output.write_table(&weights, &["weight"])).transpose()?;
    }
    let loses_weights =
        weights_output.is_none() && weights.iter().any(|&weight| weight != weights[0]);
    let note = "the barycentre's points have unequal weights; write them with --output-weights, or give --size for equal ones";
    let objective =
        format!("{}  give or take {:.0e}", short(result.objective()), result.objective_error());
    Ok(Summary {
        values: json!({
            "objective": result.objective(),
            "objective_error": result.objective_error(),
            "points": weights.len(),
            "reg": result.reg(),
            "iterations": result.iterations(),
        }),
        lines: vec![
            line("objective", objective),
            status(result.converged(), result.iterations(), result.reg()),
        ],
        notes: loses_weights.then(|| note.into()).into_iter().collect(),
        stop_reason: result.stop_reason(),
        warning: result.warning(),
    })
}

fn of_densities(
    solver: BarycenterSolver,
    sides: &[Side],
    output: &Output,
    inverted: bool,
) -> Result<Summary, Failure> {
    let densities: Vec<_> = sides.iter().filter_map(|side| side.density.clone()).collect();
    let shape = densities[0].lattice().shape();
    output.check_density(shape.len())?;
    let solved =
        watch::observed(None, |observer| solver.observer(observer).of_densities(&densities));
    let result = solved.map_err(|error| match error {
        Error::Mismatch { index, .. } => Failure::Other(format!("{}: {error}", sides[index].file)),
        other => other.into(),
    })?;
    let mut note = None;
    if result.stop_reason() != StopReason::Interrupted {
        note =
            signals::deferred(|| write_density(output, result.masses(), &shape, sides, inverted))?;
    }
    let reg = result.reg().unwrap_or_default();
    Ok(Summary {
        values: json!({ "marginal_error": result.marginal_error(), "shape": shape, "reg": reg, "iterations": result.iterations() }),
        lines: vec![
            line("marginal error", format!("{:.1e}", result.marginal_error())),
            status(result.converged(), result.iterations(), reg),
        ],
        notes: note.into_iter().collect(),
        stop_reason: result.stop_reason(),
        warning: result.warning(),
    })
}

/// An image gets the greatest depth among the `sides`. Returns a note if its levels are not the masses themselves.
pub fn write_density(
    output: &Output,
    masses: &[f64],
    shape: &[usize],
    sides: &[Side],
    inverted: bool,
) -> Result<Option<String>, Failure> {
    let rasters = sides.iter().filter_map(|side| side.description.raster());
    let deepest = rasters
        .max_by_key(|raster| raster.white().map_or(u32::MAX, u32::from))
        .expect("the sides are densities");
    let unit = output.write_density(masses, shape, deepest, inverted)?;
    Ok((unit != 1.0).then(|| {
        format!(
            "the image is scaled to fit: one level is a mass of {}; .npy keeps the masses",
            short(unit)
        )
    }))
}

fn status(converged: bool, iterations: usize, reg: f64) -> String {
    let state = if converged { "converged" } else { "not converged" };
    line("status", format!("{state}, at iteration {iterations} and reg {}", short(reg)))
}
