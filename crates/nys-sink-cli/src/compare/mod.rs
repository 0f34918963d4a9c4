mod row;

use std::path::PathBuf;

use nys_sink::{Method, Precision, Sampler, Solution, Solver, StopReason};

use self::row::{Row, Variant};
use crate::arguments::{Files, Problem, count, one_of, set};
use crate::failure::Failure;
use crate::input::Input;
use crate::outcome::Outcome;
use crate::{plot, report, signals, watch};

/// The reference is certified to this share of the tolerance.
const REFERENCE_SHARE: f64 = 0.01;
/// Methods that touch every entry are left out of the defaults beyond this many.
const MOST_ENTRIES: f64 = 5e8;

#[derive(clap::Args)]
pub struct Arguments {
    /// The operators to run [default: auto, nystrom, taylor, and those of grid, local, dense and streamed
    /// that suit the clouds]
    #[arg(long, visible_alias = "method", value_name = "LIST", value_delimiter = ',', value_parser = one_of(Method::CHOICES, Method::name), help_heading = "Comparison")]
    methods: Vec<Method>,
    /// The ranks of nystrom and taylor
    #[arg(long, visible_alias = "rank", value_name = "LIST", value_delimiter = ',', default_value = "50,100,200", value_parser = count, help_heading = "Comparison")]
    ranks: Vec<usize>,
    /// The samplers of nystrom
    #[arg(long, visible_alias = "sampler", value_name = "LIST", value_delimiter = ',', default_value = "pivoted,leverage,uniform", value_parser = one_of(Sampler::CHOICES, Sampler::name), help_heading = "Comparison")]
    samplers: Vec<Sampler>,
    /// Whether to run with alignment, without, or both
    #[arg(long, default_value = "both", value_parser = ["both", "yes", "no"], help_heading = "Comparison")]
    align: String,
    /// The runs of each row, with seeds from --seed on
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = count, help_heading = "Comparison")]
    seeds: usize,
    /// Draw error against time
    #[arg(long, value_name = "FILE.svg", help_heading = "Comparison")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    problem: Problem,
    #[command(flatten)]
    files: Files,
}

pub fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let Arguments { problem, files, .. } = arguments;
    let picture =
        arguments.plot.as_ref().map(|path| files.svg_output("--plot", path)).transpose()?;
    let max_memory = problem.run.claim_resources()?;
    let input = files.read(max_memory)?;
    let solver = problem.solver(max_memory);
    let reference = reference(&solver, &input)?;

    let mut rows = Vec::new();
    let mut outcome = Outcome::Done;
    'variants: for variant in arguments.variants(&input) {
        let solver = solver.clone().method(variant.method).align(variant.aligned);
        let solver = set(set(solver, variant.rank, Solver::rank), variant.sampler, Solver::sampler);
        let mut row = Row::new(variant);
        for seed in 0..arguments.seeds as u64 {
            let run =
                watch::solve(&solver.clone().seed(problem.run.seed.wrapping_add(seed)), &input);
            if run
                .as_ref()
                .is_ok_and(|(solution, _)| solution.stop_reason() == StopReason::Interrupted)
            {
                report::warn("interrupted: the remaining rows were not run");
                outcome = Outcome::FellShort;
                break 'variants;
            }
            row.add(run, reference.value);
        }
        rows.push(row);
    }

    if let Some(picture) = picture.filter(|_| outcome == Outcome::Done) {
        let points = rows.iter().filter_map(|row| {
            Some(plot::Measurement {
                series: row.series(),
                aligned: row.variant.aligned,
                seconds: row.seconds()?,
                error: row.error()?,
            })
        });
        let svg = plot::error_against_time(&points.collect::<Vec<_>>(), reference.bound)?;
        let _writing = signals::Deferral::new();
        picture.write_bytes(svg.as_bytes())?;
    }
    if problem.run.json {
        let rows: serde_json::Value =
            rows.iter().map(|row| row.to_json(reference.value, reference.bound)).collect();
        report::print(&format!("{rows:#}"))?;
    } else {
        let mut lines = report::describe(&input);
        let text = format!(
            "sinkhorn distance {:.10} within {:.1e}, eta {}",
            reference.value,
            reference.bound,
            report::short(reference.eta)
        );
        lines.extend([
            report::line("reference", text),
            report::line("runs", format!("medians of {}", arguments.seeds)),
            String::new(),
            Row::heading(),
        ]);
        lines.extend(rows.iter().map(Row::to_line));
        report::print(&lines.join("\n"))?;
    }
    Ok(outcome)
}

struct Reference {
    value: f64,
    /// The most by which it can be off.
    bound: f64,
    eta: f64,
}

fn reference(solver: &Solver, input: &Input) -> Result<Reference, Failure> {
    // A solve that is given no time reports the tolerance that the defaults come to.
    let solver = solver.clone().precision(Precision::Auto).max_iterations(usize::MAX);
    let tolerance =
        watch::solve(&solver.clone().time_limit(std::time::Duration::ZERO), input)?.0.tolerance();
    let solution: Solution = watch::solve(&solver.tolerance(REFERENCE_SHARE * tolerance), input)?.0;
    if !solution.is_certified() {
        return Err(Failure::Other(format!(
            "the reference, at a hundredth of --tolerance, was not certified: {}",
            solution.stop_reason()
        )));
    }
    let value = solution.sinkhorn_distance();
    Ok(Reference {
        value,
        bound: (solution.upper_bound() - value).max(value - solution.lower_bound()),
        eta: solution.eta(),
    })
}

impl Arguments {
    fn variants(&self, input: &Input) -> Vec<Variant> {
        let [source, target] = input.sides.each_ref().map(|side| &side.cloud);
        let suits = |method: &Method| match method {
            Method::Grid => source.dimension() <= 3,
            Method::Local => source.dimension() <= 4,
            Method::Dense | Method::Streamed | Method::Sparse => {
                source.len() as f64 * target.len() as f64 <= MOST_ENTRIES
            }
            Method::Paper | Method::Truncated => false,
            _ => true,
        };
        let methods = if self.methods.is_empty() {
            Method::CHOICES.iter().copied().filter(suits).collect()
        } else {
            self.methods.clone()
        };
        let mut variants = Vec::new();
        for method in methods {
            let has_rank = matches!(method, Method::Nystrom | Method::Taylor);
            let ranks =
                if has_rank { self.ranks.iter().copied().map(Some).collect() } else { vec![None] };
            let samplers = if method == Method::Nystrom {
                self.samplers.iter().copied().map(Some).collect()
            } else {
                vec![None]
            };
            let alignments: &[bool] = match self.align.as_str() {
                _ if method == Method::Paper => &[false],
                "yes" => &[true],
                "no" => &[false],
                _ => &[true, false],
            };
            for (sampler, &aligned) in samplers
                .into_iter()
                .flat_map(|sampler| alignments.iter().map(move |aligned| (sampler, aligned)))
            {
                variants.extend(ranks.iter().map(|&rank| Variant {
                    method,
                    sampler,
                    aligned,
                    rank,
                }));
            }
        }
        variants
    }
}
