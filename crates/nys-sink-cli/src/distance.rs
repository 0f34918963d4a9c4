use crate::arguments::{Approach, EXIT_CODES, Files, Problem};
use crate::failure::Failure;
use crate::outcome::Outcome;
use crate::{estimate, report, watch};

#[derive(clap::Args)]
#[command(after_help = EXIT_CODES)]
pub struct Arguments {
    #[command(flatten)]
    problem: Problem,
    #[command(flatten)]
    approach: Approach,
    #[command(flatten)]
    files: Files,
    /// Estimate the values from samples, in time linear in the points and without bounds
    #[arg(long, conflicts_with = "exact", help_heading = "Problem")]
    estimate: bool,
}

pub fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let Arguments { problem, approach, files, .. } = arguments;
    let max_memory = problem.run.claim_resources()?;
    let input = files.read(max_memory)?;
    let solver = approach.apply(problem.solver(max_memory));
    if arguments.estimate {
        return estimate::run(&solver, &input, problem.run.json);
    }
    let advice = (!approach.exact).then_some(estimate::ADVICE);
    let (solution, seconds) = watch::solve_then(&solver, &input, advice, |_| ())?;
    report::print(&match problem.run.json {
        true => format!("{:#}", report::to_json(&solution, &input, seconds)),
        false => report::summarize(&solution, &input, seconds).join("\n"),
    })?;
    Ok(report::outcome(&solution))
}
