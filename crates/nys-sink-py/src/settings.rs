use std::time::Duration;

use nys_sink::{Acceleration, Cost, Method, Precision, RelativeTo, Sampler, Solver};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::warm_start::WarmStartArgument;

/// The keyword arguments of `nys_sink.solve`, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings<'py> {
    cost: String,
    exact: bool,
    eta: Option<f64>,
    reg: Option<f64>,
    blur: Option<f64>,
    tolerance: Option<f64>,
    #[pyo3(default)]
    tolerance_is_default: bool,
    #[pyo3(default)]
    relative_tolerance: Option<f64>,
    marginal_tolerance: Option<f64>,
    unbalanced: Option<Unbalanced>,
    relative_to: Option<String>,
    divergence: bool,
    method: String,
    rank: Option<usize>,
    sampler: Option<String>,
    precision: String,
    acceleration: String,
    warm_start: WarmStartArgument<'py>,
    align: bool,
    seed: u64,
    max_memory: Option<usize>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,

    pub threads: Option<usize>,
}

#[derive(Clone, Copy, FromPyObject)]
pub enum Unbalanced {
    Both(f64),
    Each(f64, f64),
}

impl Settings<'_> {
    pub fn asks_for_vertex(&self) -> bool {
        self.exact && self.tolerance == Some(0.0)
    }

    pub fn solver(&self) -> PyResult<Solver> {
        let mut solver = Solver::new()
            .method(one_of("method", &self.method, Method::CHOICES, Method::name)?)
            .precision(one_of("precision", &self.precision, Precision::CHOICES, Precision::name)?)
            .acceleration(one_of(
                "acceleration",
                &self.acceleration,
                Acceleration::CHOICES,
                Acceleration::name,
            )?)
            .cost(one_of("cost", &self.cost, Cost::CHOICES, Cost::name)?)
            .exact(self.exact)
            .warm_start(self.warm_start.to_native()?)
            .divergence(self.divergence)
            .align(self.align)
            .seed(self.seed);
        if let Some(sampler) = &self.sampler {
            solver = solver.sampler(one_of("sampler", sampler, Sampler::CHOICES, Sampler::name)?);
        }
        solver = match self.unbalanced {
            None => solver,
            Some(Unbalanced::Both(penalty)) => solver.unbalanced(penalty),
            Some(Unbalanced::Each(source, target)) => solver.penalties(source, target),
        };
        if let Some(cost) = &self.relative_to {
            solver = solver.relative_to(one_of(
                "relative_to",
                cost,
                RelativeTo::CHOICES,
                RelativeTo::name,
            )?);
        }
        solver = set_all(solver, [self.relative_tolerance], [Solver::relative_tolerance]);
        if let Some(seconds) = self.time_limit {
            solver =
                solver.time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        }
        let tolerance =
            if self.tolerance_is_default { Solver::default_tolerance } else { Solver::tolerance };
        let numbers = [self.eta, self.reg, self.blur, self.tolerance, self.marginal_tolerance];
        let setters =
            [Solver::eta, Solver::reg, Solver::blur, tolerance, Solver::marginal_tolerance];
        let counts = [self.rank, self.max_memory, self.max_iterations];
        Ok(set_all(
            set_all(solver, numbers, setters),
            counts,
            [Solver::rank, Solver::max_memory, Solver::max_iterations],
        ))
    }
}

pub fn set_all<S, V, const N: usize>(
    mut solver: S,
    values: [Option<V>; N],
    setters: [fn(S, V) -> S; N],
) -> S {
    for (value, setter) in values.into_iter().zip(setters) {
        if let Some(value) = value {
            solver = setter(solver, value);
        }
    }
    solver
}

pub fn one_of<V: Copy>(
    argument: &str,
    text: &str,
    choices: &[V],
    name: fn(V) -> &'static str,
) -> PyResult<V> {
    choices.iter().copied().find(|&choice| name(choice) == text).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&choice| name(choice)).collect();
        PyValueError::new_err(format!(
            "{argument} is {text:?}; it must be one of {}",
            names.join(", ")
        ))
    })
}
