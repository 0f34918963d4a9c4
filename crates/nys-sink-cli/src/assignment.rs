//! The `match` command.

use std::path::PathBuf;
use std::time::Instant;

use nys_sink::Cost;
use serde_json::json;

use crate::arguments::{Files, Run, one_of};
use crate::failure::Failure;
use crate::input::Side;
use crate::outcome::Outcome;
use crate::{report, signals, watch};

#[derive(clap::Args)]
pub struct Arguments {
    /// Write each pair's source row, target row and cost to this table; rows count from 0
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// Let any point stay alone: a pair then gains this less its cost [default: every point of the smaller
    /// cloud is paired]
    #[arg(long, value_name = "COST", allow_negative_numbers = true, help_heading = "Problem")]
    max_cost: Option<f64>,
    /// The cost C between two points: |x-y|^2, |x-y|, or 1 minus their cosine
    #[arg(long, default_value = "sqeuclidean", value_parser = one_of(Cost::CHOICES, Cost::name), help_heading = "Problem")]
    cost: Cost,
    #[command(flatten)]
    run: Run,
    #[command(flatten)]
    files: Files,
}

pub fn run(
    Arguments { output: path, max_cost, cost, run, files }: &Arguments,
) -> Result<Outcome, Failure> {
    let max_memory = run.claim_resources()?;
    let output = files.output(path)?;
    // One column rules out PLY, which would pass the pairs off as points.
    output.check_table(1)?;
    let input = files.read(max_memory)?;
    let [source, target] = &input.sides;
    let started = Instant::now();
    let pairs = watch::watched(&run.solver(max_memory).cost(*cost), |solver| {
        solver.assignment(&source.cloud, &target.cloud, *max_cost)
    })?;
    let seconds = input.prepare_seconds + started.elapsed().as_secs_f64();

    let [source_rows, target_rows] = input.sides.each_ref().map(Side::file_rows);
    let count = pairs.rows().len();
    let line = |k: usize| {
        [
            source_rows[pairs.rows()[k]] as f64,
            target_rows[pairs.columns()[k]] as f64,
            pairs.costs()[k],
        ]
    };
    let table: Vec<f64> = (0..count).flat_map(line).collect();
    let _writing = signals::Deferral::new();
    output.write_table(&table, &["source_row", "target_row", "cost"])?;

    let written = path.display().to_string();
    report::print(&if run.json {
        let json = json!({
            "pairs": count,
            "total_cost": pairs.cost(),
            "source_points": source.cloud.len(),
            "target_points": target.cloud.len(),
            "notes": report::notes(&input),
            "written": [written],
            "seconds": { "read": input.read_seconds, "solve": seconds },
        });
        format!("{json:#}")
    } else {
        let mut lines = report::describe(&input);
        lines.push(report::line("pairs", count));
        lines.push(report::line("total cost", report::short(pairs.cost())));
        lines.push(report::line("written", written));
        lines.join("\n")
    })?;
    Ok(Outcome::Done)
}
