//! What the engine asks of an operator.

use super::built::SharedOperator;
use crate::error::Error;
use crate::policy::budget::ErrorBudget;
use crate::policy::cost_model::Workload;
use crate::policy::memory;
use crate::problem::settings::OperatorSettings;
use crate::remote::link::Link;
use crate::request::OperatorRequest;

/// The function that was given to `solve_with`.
pub(crate) type CustomBuilder<'a> =
    &'a (dyn Fn(&OperatorRequest<'_>) -> Result<SharedOperator, Error> + Sync);

#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub eta: f64,
    pub budget: ErrorBudget,
    /// The error in the value that the operator is to leave room for.
    pub tolerance: f64,
    /// The relative error allowed to a streamed product.
    pub product_tolerance: f64,
    pub workload: Workload,
    /// The expected range of the logarithms of the scalings.
    pub span: f64,
    /// Whether a summary is expected to give the upper bound, which leaves the operator the lower.
    pub is_bounded_above: bool,
    /// Whether its passes may be coarse, since the stage only gives the next one its start.
    pub is_rough: bool,
    /// The bytes that the operator may store.
    pub memory: usize,
    /// The bytes that the whole solve may hold.
    pub solve_memory: usize,
    pub settings: OperatorSettings,
    pub custom: Option<CustomBuilder<'a>>,
    pub link: Option<&'a Link>,
}

impl Task<'_> {
    /// The bytes for work that is over before the iteration's vectors exist, or that stores no entries.
    pub(crate) fn scratch_memory(&self) -> usize {
        self.memory.max(self.solve_memory / memory::SCRATCH_PARTS)
    }

    /// A product with `exp(logs)` outside the iteration, by whatever is quickest and stores nothing.
    pub(crate) fn one_product(budget: ErrorBudget, tolerance: f64, eta: f64, logs: &[f64]) -> Self {
        Self {
            eta,
            budget,
            tolerance,
            product_tolerance: budget.for_products(tolerance, eta),
            workload: Workload::OneProduct,
            span: span(logs),
            is_bounded_above: false,
            is_rough: false,
            memory: 0,
            solve_memory: 0,
            settings: OperatorSettings::default(),
            custom: None,
            link: None,
        }
    }
}

/// The largest value less the smallest.
pub(crate) fn span(logs: &[f64]) -> f64 {
    numeric_core::largest(logs) - logs.iter().copied().fold(f64::INFINITY, f64::min)
}
