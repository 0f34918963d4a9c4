//! The `nys-sink` command. It converts, calls the library, and reports.

mod arguments;
mod assignment;
mod barycenter;
mod compare;
mod distance;
mod estimate;
mod failure;
mod gromov;
mod input;
mod interpolation;
mod outcome;
mod pairwise;
mod plan_tables;
mod plot;
mod report;
mod signals;
mod transport;
mod watch;

use std::process::ExitCode;

use clap::Parser;

use crate::failure::Failure;
use crate::outcome::Outcome;

/// Entropic optimal transport between two point clouds, with bounds on the error
#[derive(Parser)]
#[command(name = "nys-sink", version, after_help = arguments::EXIT_CODES, max_term_width = 100)]
enum Command {
    /// Print the Sinkhorn distance and its bounds
    Distance(distance::Arguments),
    /// Move the source onto the target, and write the result
    Transport(transport::Arguments),
    /// Pair the points one to one at the least total cost, and write the pairs
    Match(assignment::Arguments),
    /// Align clouds that lie in different spaces or poses, by Gromov-Wasserstein transport
    Gromov(gromov::Arguments),
    /// Average clouds, or images with --density, and write their barycentre
    Barycenter(barycenter::Arguments),
    /// Compare every two of many clouds, and write the matrix
    Pairwise(pairwise::Arguments),
    /// Run several operators on one problem, and tabulate time against error
    Compare(compare::Arguments),
}

/// The LAZ decoder can panic on a damaged file. `cloud-io` turns that into an error, which says more.
fn mute_caught_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|location| location.file().contains("laz-")) {
            usual(panic);
        }
    }));
}

fn main() -> ExitCode {
    mute_caught_panics();
    // Windows' shells leave a pattern such as *.ply for the program to expand.
    let outcome: Result<Outcome, Failure> = match Command::parse_from(wild::args_os()) {
        Command::Distance(arguments) => distance::run(&arguments),
        Command::Transport(arguments) => transport::run(&arguments),
        Command::Match(arguments) => assignment::run(&arguments),
        Command::Gromov(arguments) => gromov::run(&arguments),
        Command::Barycenter(arguments) => barycenter::run(&arguments),
        Command::Pairwise(arguments) => pairwise::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
    };
    ExitCode::from(match outcome {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::FellShort) => 3,
        Err(failure) => {
            report::warn(&format!("error: {failure}"));
            2
        }
    })
}
