//! `distance --estimate`.

use std::time::Instant;

use nys_sink::{Estimate, Solver};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::input::Input;
use crate::outcome::Outcome;
use crate::report::{self, line, short};
use crate::watch;

pub const ADVICE: &str =
    "This will take minutes. --estimate is often far quicker, but has no bounds.";

pub fn run(solver: &Solver, input: &Input, as_json: bool) -> Result<Outcome, Failure> {
    let started = Instant::now();
    let [source, target] = input.sides.each_ref().map(|side| &side.cloud);
    let estimate = watch::watched(solver, |solver| solver.estimate(source, target))?;
    let seconds = input.prepare_seconds + started.elapsed().as_secs_f64();
    report::print(&match as_json {
        true => format!("{:#}", report::with_input(to_json(&estimate), input, seconds)),
        false => summarize(&estimate, input, seconds).join("\n"),
    })?;
    if let Some(warning) = estimate.warning() {
        report::warn(&format!("warning: {warning}"));
    }
    Ok(if estimate.shortfall().is_some() { Outcome::FellShort } else { Outcome::Done })
}

fn to_json(estimate: &Estimate) -> Value {
    json!({
        "regularized_cost": estimate.regularized_cost(),
        "divergence": estimate.divergence(),
        "estimated_error": estimate.estimated_error(),
        "status": "estimated",
        "shortfall": estimate.shortfall().map(|reason| reason.name()),
        "eta": estimate.eta(),
        "tolerance": estimate.tolerance(),
        "sample_size": estimate.sample_size(),
    })
}

fn summarize(estimate: &Estimate, input: &Input, solve_seconds: f64) -> Vec<String> {
    // The last digit is the first that the error touches.
    let error = estimate.estimated_error();
    let unit = 10f64.powf(error.max(f64::EPSILON * estimate.tolerance()).log10().floor());
    let about = |value: f64| format!("about {}", report::to_unit(value, unit));
    let how = match estimate.sample_size() {
        Some(size) => format!("from samples of up to {size} points"),
        None => "solved in full".into(),
    };
    let mut lines = report::describe(input);
    lines.push(line("regularized cost", about(estimate.regularized_cost())));
    lines.extend(estimate.divergence().map(|value| line("divergence", about(value))));
    lines.push(line("estimated error", format!("{error:.1e}")));
    let settings =
        format!("tolerance {}, eta {}", short(estimate.tolerance()), short(estimate.eta()));
    lines.push(line("status", format!("estimated at {settings}; {how}")));
    lines.push(report::seconds(input, solve_seconds));
    lines
}
