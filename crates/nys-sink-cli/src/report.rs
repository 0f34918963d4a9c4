//! A solution as JSON, or as a summary for a person.

use std::io::{ErrorKind, Write};

use nys_sink::{Divergence, Exact, Solution, StopReason};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::input::Input;
use crate::outcome::Outcome;

/// An optimal cost is shown as if this share of it were its tolerance.
const OPTIMUM_SHOWN: f64 = 1e-7;
pub const FEW_DIGITS: &str = "fewer than two certain digits, and more would take long; read the bounds, or wait for them with --relative-tolerance 0.01, raising any --time-limit";

/// Prints a line. A reader that has closed the pipe wants no more, which is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    match writeln!(std::io::stdout().lock(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::Print(error)),
        _ => Ok(()),
    }
}

pub fn warn(text: &str) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(std::io::stderr().lock(), "{text}");
}

pub fn warn_of_memory(warning: Option<String>) {
    if let Some(warning) = warning {
        warn(&format!("warning: {warning} (--max-memory)"));
    }
}

/// Says on standard error why a solution fell short, if it did.
pub fn outcome(solution: &Solution) -> Outcome {
    if solution.is_certified() && !solution.meets_relative_tolerance() {
        warn(&format!("warning: the value has {FEW_DIGITS}"));
    }
    warn_of_memory(solution.exact().and_then(Exact::memory_warning));
    outcome_of(solution.stop_reason(), solution.is_certified(), solution.exact().is_some())
}

pub fn outcome_of(reason: StopReason, is_certified: bool, is_exact: bool) -> Outcome {
    let flags = match reason {
        reason if reason.is_success() => return Outcome::Done,
        StopReason::IterationLimit => "--max-iterations, --tolerance",
        StopReason::TimeLimit if is_exact => "--time-limit, --tolerance",
        StopReason::Stalled if is_exact => "--tolerance, --method, --precision",
        StopReason::TimeLimit => "--time-limit, --tolerance, --eta",
        StopReason::Stalled => "--tolerance, --eta, --precision",
        StopReason::OperatorError => "--tolerance, --method, --precision",
        _ => "--tolerance",
    };
    let reason = reason.describe(is_exact);
    warn(&format!("{}: {reason} ({flags})", if is_certified { "warning" } else { "uncertified" }));
    // The value can be certified while the marginal tolerance is not met.
    Outcome::FellShort
}

/// For an iteration that warns only if it has not converged.
pub fn outcome_of_warning(warning: Option<String>) -> Outcome {
    let Some(warning) = warning else { return Outcome::Done };
    warn(&format!("warning: {warning}"));
    Outcome::FellShort
}

/// The same as [`outcome`] for a solution whose plan was to be settled too.
pub fn outcome_with_plan(solution: &Solution, shortfall: Option<StopReason>) -> Outcome {
    let of_solve = outcome(solution);
    let Some(reason) = shortfall.filter(|_| of_solve == Outcome::Done) else { return of_solve };
    let remedy = match reason {
        StopReason::IterationLimit => "the iteration limit was reached (--max-iterations)",
        StopReason::TimeLimit => "the time limit was reached (--time-limit)",
        StopReason::Interrupted => "it was interrupted",
        StopReason::OperatorError => "the operator is too coarse (--method, --rank)",
        _ => "the iteration stopped making progress (--eta, --marginal-tolerance)",
    };
    warn(&format!("warning: the plan has not settled for every point: {remedy}"));
    Outcome::FellShort
}

pub fn status(solution: &Solution) -> &'static str {
    if solution.is_certified() { "certified" } else { "uncertified" }
}

pub fn to_json(solution: &Solution, input: &Input, solve_seconds: f64) -> Value {
    let divergence = solution.divergence();
    let values = json!({
        "sinkhorn_distance": solution.sinkhorn_distance(),
        "lower_bound": solution.lower_bound(),
        "upper_bound": solution.upper_bound(),
        "regularized_cost": solution.regularized_cost(),
        "regularized_lower_bound": solution.regularized_lower_bound(),
        "regularized_upper_bound": solution.regularized_upper_bound(),
        "transport_cost": solution.transport_cost(),
        "divergence": divergence.map(Divergence::value),
        "divergence_lower_bound": divergence.map(Divergence::lower_bound),
        "divergence_upper_bound": divergence.map(Divergence::upper_bound),
        "exact_cost": solution.exact().map(Exact::value),
        "exact_lower_bound": solution.exact().map(Exact::lower_bound),
        "exact_upper_bound": solution.exact().map(Exact::upper_bound),
        "optimal": solution.exact().is_some_and(Exact::is_optimal),
        "status": status(solution),
        "stop_reason": solution.stop_reason().name(),
        "estimated_error": solution.estimated_error(),
        "eta": solution.eta(),
        "tolerance": solution.tolerance(),
        "method": solution.method().name(),
        "precision": solution.precision().name(),
        "rank": solution.rank(),
        "iterations": solution.iterations(),
        "marginal_error": solution.marginal_error(),
        "mass": solution.mass(),
    });
    with_input(values, input, solve_seconds)
}

/// Adds what was read, and the times.
pub fn with_input(mut values: Value, input: &Input, solve_seconds: f64) -> Value {
    let [source, target] = input.sides.each_ref().map(|side| &side.description);
    let columns = |description: &cloud_io::Description| {
        description.columns().iter().map(ToString::to_string).collect::<Vec<_>>()
    };
    let of_input = json!({
        "source_points": source.points(),
        "target_points": target.points(),
        "dimension": source.dimension(),
        "source_columns": columns(source),
        "target_columns": columns(target),
        "source_dropped": source.dropped_rows().len(),
        "target_dropped": target.dropped_rows().len(),
        "notes": notes(input),
        "seconds": { "read": input.read_seconds, "solve": solve_seconds },
    });
    if let (Some(values), Value::Object(of_input)) = (values.as_object_mut(), of_input) {
        values.extend(of_input);
    }
    values
}

pub fn notes(input: &Input) -> Vec<String> {
    input.sides.iter().flat_map(|side| side.notes.clone()).collect()
}

pub fn line(label: &str, text: impl std::fmt::Display) -> String {
    format!("{label:<18} {text}")
}

/// What was read, as lines of the summary.
pub fn describe(input: &Input) -> Vec<String> {
    let sides = ["source", "target"]
        .into_iter()
        .zip(&input.sides)
        .map(|(label, side)| line(label, format!("{}: {}", side.file, side.description)));
    sides.chain(notes(input).into_iter().map(|note| line("note", note))).collect()
}

pub fn summarize(solution: &Solution, input: &Input, solve_seconds: f64) -> Vec<String> {
    // Two digits beyond the tolerance. Bounds round outwards, so that the printed ones hold too.
    let optimum = solution.exact().filter(|exact| exact.is_optimal());
    let accuracy = optimum.map_or(solution.tolerance(), |exact| match exact.value().abs() {
        0.0 => OPTIMUM_SHOWN,
        size => OPTIMUM_SHOWN * size,
    });
    let unit = 10f64.powf(accuracy.log10().floor() - 2.0);
    let show = |value: f64| to_unit(value, unit);
    let bounded = |value: f64, lower: f64, upper: f64| {
        format!(
            "{}  between {} and {}",
            show(value),
            show((lower / unit).floor() * unit),
            show((upper / unit).ceil() * unit)
        )
    };
    let lower = solution.lower_bound();
    let upper = solution.upper_bound();
    let mut lines = describe(input);
    lines.extend(
        solution
            .exact()
            .map(|it| line("exact cost", bounded(it.value(), it.lower_bound(), it.upper_bound()))),
    );
    let seconds = seconds(input, solve_seconds);
    if optimum.is_some() {
        lines.extend([line("status", format!("{}, and optimal", status(solution))), seconds]);
        return lines;
    }
    lines.push(line(
        "regularized cost",
        bounded(
            solution.regularized_cost(),
            solution.regularized_lower_bound(),
            solution.regularized_upper_bound(),
        ),
    ));
    lines.extend(
        solution
            .transport_cost()
            .map(|cost| line("transport cost", format!("{}  (not bounded)", show(cost)))),
    );
    lines.extend(
        solution
            .divergence()
            .map(|it| line("divergence", bounded(it.value(), it.lower_bound(), it.upper_bound()))),
    );
    lines.push(line("sinkhorn distance", bounded(solution.sinkhorn_distance(), lower, upper)));
    lines.extend(solution.mass().filter(|&mass| mass != 1.0).map(|mass| line("mass", short(mass))));
    lines.extend(
        solution
            .estimated_error()
            .map(|error| line("estimated error", format!("{error:.1e}  (sampled, not a bound)"))),
    );
    let converged = if solution.stop_reason() == StopReason::Converged {
        "; converged at the fixed rank"
    } else {
        ""
    };
    lines.push(line(
        "status",
        format!(
            "{} at tolerance {}, eta {}{converged}",
            status(solution),
            short(solution.tolerance()),
            short(solution.eta())
        ),
    ));
    let rank = solution.rank().map_or_else(String::new, |rank| format!(", rank {rank}"));
    let iterations = format!(
        "{} iteration{}",
        solution.iterations(),
        if solution.iterations() == 1 { "" } else { "s" }
    );
    lines.push(line(
        "method",
        format!("{}, {}{rank}, {iterations}", solution.method(), solution.precision()),
    ));
    lines.push(seconds);
    lines
}

pub fn seconds(input: &Input, solve_seconds: f64) -> String {
    line("seconds", format!("{:.3} reading, {solve_seconds:.3} solving", input.read_seconds))
}

/// With its last digit in the place of `unit`, a power of ten.
pub fn to_unit(value: f64, unit: f64) -> String {
    match (-unit.log10()).round() {
        decimals @ -6.0..=17.0 => format!("{value:.*}", decimals.max(0.0) as usize),
        _ => format!("{value:.*e}", (value.abs() / unit).log10().clamp(1.0, 16.0) as usize),
    }
}

/// The sizes that read best with no exponent.
const WITHOUT_EXPONENT: std::ops::Range<f64> = 1e-3..1e7;

/// Up to six significant digits.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || WITHOUT_EXPONENT.contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
