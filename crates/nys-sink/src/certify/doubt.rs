//! Which points an operator's residual leaves unresolved.
//!
//! The bounds add up the doubt in all the marginals, so they say nothing of a point that is too
//! light to move the value.

use linear_operator::{Accuracy, Weights};
use sinkhorn_scaling::Iterate;

use super::operator_errors::OperatorErrors;
use crate::policy::outputs;

/// Indices of rows and of columns, in rising order.
#[derive(Debug, Default)]
pub(crate) struct Strays {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Strays {
    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.columns.is_empty()
    }
}

pub(crate) struct Doubt {
    /// The share of the plan's mass that is in doubt.
    pub typical: f64,
    /// The points with far more of their own in doubt.
    pub unresolved: Strays,
}

impl Doubt {
    pub(crate) fn new(
        p: &Weights,
        q: &Weights,
        accuracy: Option<Accuracy<'_>>,
        iterate: &Iterate,
    ) -> Self {
        let residual = OperatorErrors::new(p, q, accuracy.unwrap_or_default(), iterate).residual;
        let typical = residual.mass / iterate.mass();
        let most = outputs::most_doubt(typical);
        let beyond = |doubts: &[f64], sum: &dyn Fn(usize) -> f64| {
            (0..doubts.len()).filter(|&index| doubts[index] > most * sum(index)).collect()
        };
        let rows = beyond(&residual.rows, &|i| iterate.row_sum(i));
        let columns = beyond(&residual.columns, &|j| iterate.column_sum(j));
        Self { typical, unresolved: Strays { rows, columns } }
    }
}
