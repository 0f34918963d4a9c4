//! The `gromov` command.

mod arguments;
mod reading;

use std::path::{Path, PathBuf};
use std::time::Instant;

use gromov_wasserstein::Alignment;
use nys_sink::StopReason;
use serde_json::{Value, json};

pub use self::arguments::Arguments;
use crate::failure::Failure;
use crate::input::{Input, check_distinct};
use crate::outcome::Outcome;
use crate::report::{self, line, short};
use crate::{signals, watch};

pub fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let Arguments { output, tables, files, .. } = arguments;
    let max_memory = arguments.run.claim_resources()?;
    if output.is_some() && arguments.structure.is_none() {
        return Err(Failure::Other(
            "precomputed costs have no coordinates for --output; write --matches or --coupling"
                .into(),
        ));
    }
    let others = arguments.features.iter().chain(&arguments.feature_matrix).chain(&arguments.start);
    let others: Vec<PathBuf> = others.cloned().collect();
    let open = |path: &Path| files.output_beside(path, &others);
    let paths =
        || [output, &tables.matches, &tables.coupling].into_iter().flatten().map(PathBuf::as_path);
    let images_output = output.as_deref().map(open).transpose()?;
    let table_outputs = tables.outputs(open)?;
    check_distinct(paths())?;

    let mut input = files.read_apart(max_memory)?;
    if arguments.structure.is_none() {
        // A matrix of costs is square for a reason.
        input
            .sides
            .iter_mut()
            .for_each(|side| side.notes.retain(|note| !note.contains("--density")));
    }
    let [_, target] = &input.sides;
    images_output.as_ref().map(|it| it.check_table(target.cloud.dimension())).transpose()?;
    let solver = arguments.solver(max_memory).start(reading::start(arguments, &input, max_memory)?);
    let features = reading::features(arguments, &input, max_memory)?;
    let spaces = reading::spaces(arguments, &input)?;
    let started = Instant::now();
    let alignment = watch::observed(None, |observer| {
        let solver = solver.observer(observer);
        match features {
            Some(features) => solver.solve_fused(&spaces[0], &spaces[1], features),
            None => solver.solve(&spaces[0], &spaces[1]),
        }
    })?;
    let seconds = input.prepare_seconds + started.elapsed().as_secs_f64();

    let writes = alignment.stop_reason() != StopReason::Interrupted;
    if writes {
        let images = images_output.as_ref().map(|_| images(&alignment, &input)).transpose()?;
        let tables = tables.compute(alignment.plan(), &input)?;
        let _writing = signals::Deferral::new();
        if let Some((output, images)) = images_output.zip(images) {
            output.write_table(&images, &target.column_names())?;
        }
        tables.write(&table_outputs, &input)?;
    }
    let written: Vec<String> =
        paths().filter(|_| writes).map(|it| it.display().to_string()).collect();
    report::print(&match arguments.run.json {
        true => format!("{:#}", report::with_input(to_json(&alignment, &written), &input, seconds)),
        false => summarize(&alignment, &written, &input, seconds).join("\n"),
    })?;
    if let Some(warning) = alignment.warning() {
        report::warn(&format!("warning: {warning}"));
    }
    Ok(if alignment.converged() { Outcome::Done } else { Outcome::FellShort })
}

/// In the units of the target's file, whether or not the clouds were normalised.
fn images(alignment: &Alignment, input: &Input) -> Result<Vec<f64>, Failure> {
    let [source, target] = input.sides.each_ref().map(|side| side.original.points());
    Ok(alignment.plan().between(source, target)?.barycentric_map()?)
}

fn to_json(alignment: &Alignment, written: &[String]) -> Value {
    json!({
        "objective": alignment.objective(),
        "objective_error": alignment.objective_error(),
        "converged": alignment.converged(),
        "stop_reason": alignment.stop_reason().name(),
        "steps": alignment.steps(),
        "rival_gap": alignment.rival_gap(),
        "mass": alignment.mass(),
        "reg": alignment.reg(),
        "alpha": alignment.alpha(),
        "units": alignment.units(),
        "ranks": alignment.ranks(),
        "embedding_errors": alignment.embedding_errors(),
        "pieces": alignment.pieces(),
        "written": written,
    })
}

fn summarize(
    alignment: &Alignment,
    written: &[String],
    input: &Input,
    seconds: f64,
) -> Vec<String> {
    let mut lines = report::describe(input);
    let objective = format!(
        "{}  give or take {:.0e}",
        short(alignment.objective()),
        alignment.objective_error()
    );
    lines.push(line("objective", objective));
    lines.extend((alignment.mass() != 1.0).then(|| line("mass", short(alignment.mass()))));
    let state = if alignment.converged() { "a local minimum" } else { "not converged" };
    lines.push(line(
        "status",
        format!("{state}, at step {} and reg {}", alignment.steps(), short(alignment.reg())),
    ));
    let rival = |gap: f64| {
        format!(
            "a quite different alignment, such as a mirror image, came within {:.2}%",
            100.0 * gap
        )
    };
    lines.extend(alignment.rival_gap().map(|gap| line("note", rival(gap))));
    for (side, name) in ["source", "target"].into_iter().enumerate() {
        let error = 100.0 * alignment.embedding_errors()[side];
        let joined = match alignment.pieces()[side] {
            1 => String::new(),
            pieces => format!("; its graph was in {pieces} pieces, which were joined"),
        };
        lines.push(line(
            &format!("{name} embedding"),
            format!("rank {}, error {error:.1}%{joined}", alignment.ranks()[side]),
        ));
    }
    lines.push(report::seconds(input, seconds));
    lines.extend((!written.is_empty()).then(|| line("written", written.join(", "))));
    lines
}
