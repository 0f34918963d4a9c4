use crate::arguments::{Approach, EXIT_CODES, Files, Problem};
use crate::failure::Failure;
use crate::outcome::Outcome;
use crate::{report, watch};

#[derive(clap::Args)]
#[command(after_help = EXIT_CODES)]
pub struct Arguments {
    #[command(flatten)]
    problem: Problem,
    #[command(flatten)]
    approach: Approach,
    #[command(flatten)]
    files: Files,
}

pub fn run(Arguments { problem, approach, files }: &Arguments) -> Result<Outcome, Failure> {
    let max_memory = problem.claim_resources()?;
    let input = files.read(max_memory)?;
    let (solution, seconds) = watch::solve(&approach.apply(problem.solver(max_memory)), &input)?;
    report::print(&match problem.json {
        true => format!("{:#}", report::to_json(&solution, &input, seconds)),
        false => report::summarize(&solution, &input, seconds).join("\n"),
    })?;
    Ok(report::outcome(&solution))
}
