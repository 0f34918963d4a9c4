//! The runs of one variant, and their medians.

use nys_sink::{Error, Method, Sampler, Solution};
use serde_json::{Value, json};

#[derive(Clone, Copy)]
pub struct Variant {
    pub method: Method,
    pub sampler: Option<Sampler>,
    pub aligned: bool,
    pub rank: Option<usize>,
}

struct Run {
    method: Method,
    rank: Option<usize>,
    seconds: f64,
    error: f64,
    width: f64,
    certified: bool,
}

pub struct Row {
    pub variant: Variant,
    runs: Vec<Run>,
    failures: Vec<Error>,
}

impl Row {
    pub fn new(variant: Variant) -> Self {
        Self { variant, runs: Vec::new(), failures: Vec::new() }
    }

    pub fn add(&mut self, run: Result<(Solution, f64), Error>, reference: f64) {
        match run {
            Ok((solution, seconds)) => self.runs.push(Run {
                method: solution.method(),
                rank: solution.rank(),
                seconds,
                error: (solution.sinkhorn_distance() - reference).abs(),
                width: solution.upper_bound() - solution.lower_bound(),
                certified: solution.is_certified(),
            }),
            Err(error) => self.failures.push(error),
        }
    }

    /// The upper median over the runs that gave a result.
    fn median(&self, value: impl Fn(&Run) -> Option<f64>) -> Option<f64> {
        let mut values: Vec<f64> = self.runs.iter().filter_map(value).collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied()
    }

    pub fn seconds(&self) -> Option<f64> {
        self.median(|run| Some(run.seconds))
    }

    pub fn error(&self) -> Option<f64> {
        self.median(|run| Some(run.error))
    }

    fn width(&self) -> Option<f64> {
        self.median(|run| Some(run.width))
    }

    fn rank(&self) -> Option<usize> {
        self.median(|run| run.rank.map(|rank| rank as f64)).map(|rank| rank as usize)
    }

    pub fn series(&self) -> String {
        self.variant.sampler.map_or_else(
            || self.variant.method.to_string(),
            |sampler| format!("{} {}", self.variant.method, sampler.name()),
        )
    }

    /// The worst that happened in any run.
    fn status(&self) -> &'static str {
        match self.failures.first() {
            Some(Error::Operator(_) | Error::Scaling(_)) => "breakdown",
            Some(_) => "refused",
            None if self.runs.iter().all(|run| run.certified) => "certified",
            None => "uncertified",
        }
    }

    pub fn to_json(&self, reference: f64, reference_bound: f64) -> Value {
        json!({
            "method": self.variant.method.name(),
            "method_used": self.runs.first().map(|run| run.method.name()),
            "sampler": self.variant.sampler.map(Sampler::name),
            "align": self.variant.aligned,
            "requested_rank": self.variant.rank,
            "rank": self.rank(),
            "seconds": self.seconds(),
            "error": self.error(),
            "max_error": self.runs.iter().map(|run| run.error).reduce(f64::max),
            "bounds_width": self.width(),
            "status": self.status(),
            "runs": self.runs.len() + self.failures.len(),
            "failures": self.failures.len(),
            "message": self.failures.first().map(ToString::to_string),
            "reference": reference,
            "reference_bound": reference_bound,
        })
    }

    pub fn heading() -> String {
        Self::columns(
            ["method", "align", "asked", "rank", "seconds", "error", "width", "status"]
                .map(String::from),
        )
    }

    pub fn to_line(&self) -> String {
        let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".into());
        let status = match self.failures.first() {
            Some(error) => {
                let cause =
                    error.to_string().split([';', ',']).next().unwrap_or_default().to_owned();
                format!(
                    "{} in {} of {}: {cause}",
                    self.status(),
                    self.failures.len(),
                    self.failures.len() + self.runs.len()
                )
            }
            None => self.status().into(),
        };
        let chosen = self
            .runs
            .first()
            .filter(|run| run.method != self.variant.method)
            .map(|run| format!(" ({})", run.method));
        Self::columns([
            self.series() + &chosen.unwrap_or_default(),
            if self.variant.aligned { "yes" } else { "no" }.into(),
            or_dash(self.variant.rank.map(|rank| rank.to_string())),
            or_dash(self.rank().map(|rank| rank.to_string())),
            or_dash(self.seconds().map(|seconds| format!("{seconds:.4}"))),
            or_dash(self.error().map(|error| format!("{error:.1e}"))),
            or_dash(self.width().map(|width| format!("{width:.1e}"))),
            status,
        ])
    }

    fn columns([method, align, asked, rank, seconds, error, width, status]: [String; 8]) -> String {
        format!(
            "{method:<17} {align:<5} {asked:>6} {rank:>6} {seconds:>9} {error:>8} {width:>8}  {status}"
        )
    }
}
