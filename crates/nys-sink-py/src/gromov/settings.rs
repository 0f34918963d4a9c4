use std::sync::Arc;
use std::time::Duration;

use gromov_wasserstein::{GromovWasserstein, Start};
use kernel_exact::Sparse;
use nys_sink::RelativeTo;
use pyo3::prelude::*;

use crate::aligned::Table;
use crate::error::value_error;
use crate::plan::Plan;
use crate::settings::{Unbalanced, one_of, set_all};

/// The keyword arguments of `nys_sink.gromov_wasserstein`, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings<'py> {
    pub structure: String,
    pub feature_cost: String,
    pub threads: Option<usize>,
    alpha: Option<f64>,
    reg: Option<f64>,
    relative_to: Option<String>,
    unbalanced: Option<Unbalanced>,
    start: StartArgument<'py>,
    neighbours: Option<usize>,
    rank: Option<usize>,
    tolerance: Option<f64>,
    seed: u64,
    max_memory: Option<usize>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
}

#[derive(FromPyObject)]
enum StartArgument<'py> {
    Named(String),
    Plan(Bound<'py, Plan>),
    /// Each row of `entries` holds a row, a column and a mass.
    Sparse {
        shape: [usize; 2],
        entries: Table<'py, f64>,
    },
}

impl Settings<'_> {
    /// Whether one descent by optimal vertices is asked for, and no search.
    pub fn asks_for_vertices(&self) -> bool {
        self.reg == Some(0.0)
            && !matches!(&self.start, StartArgument::Named(name) if name == "auto")
    }

    pub fn solver(&self) -> PyResult<GromovWasserstein> {
        type Solver = GromovWasserstein;
        let mut solver = Solver::new().seed(self.seed).start(self.start.to_native()?);
        if let Some(cost) = &self.relative_to {
            solver = solver.relative_to(one_of(
                "relative_to",
                cost,
                RelativeTo::CHOICES,
                RelativeTo::name,
            )?);
        }
        solver = match self.unbalanced {
            None => solver,
            Some(Unbalanced::Both(penalty)) => solver.penalties(penalty, penalty),
            Some(Unbalanced::Each(source, target)) => solver.penalties(source, target),
        };
        let time_limit =
            self.time_limit.map(|it| Duration::try_from_secs_f64(it).unwrap_or(Duration::MAX));
        solver = set_all(solver, [time_limit], [Solver::time_limit]);
        solver = set_all(
            solver,
            [self.alpha, self.reg, self.tolerance],
            [Solver::alpha, Solver::reg, Solver::tolerance],
        );
        Ok(set_all(
            solver,
            [self.neighbours, self.rank, self.max_memory, self.max_iterations],
            [Solver::neighbours, Solver::rank, Solver::max_memory, Solver::max_iterations],
        ))
    }
}

impl StartArgument<'_> {
    fn to_native(&self) -> PyResult<Start> {
        Ok(match self {
            Self::Named(name) => match one_of("start", name, &["auto", "independent"], |it| it)? {
                "auto" => Start::Auto,
                _ => Start::Independent,
            },
            Self::Plan(plan) => Start::Plan(Arc::<nys_sink::Plan>::clone(&plan.get().plan)),
            Self::Sparse { shape: [rows, columns], entries } => {
                let mut lines = vec![Vec::new(); *rows];
                for entry in entries.as_array().outer_iter() {
                    lines[entry[0] as usize].push((entry[1] as usize, entry[2]));
                }
                Start::Plan(Arc::new(Sparse::from_rows(*columns, lines).map_err(value_error)?))
            }
        })
    }
}
