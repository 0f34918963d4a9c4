//! Which of a cloud's rows take part in the solve.

use std::borrow::Cow;

use kernel_exact::Points;
use linear_operator::Weights;

use super::marginals::Marginals;
use crate::cloud::Cloud;
use crate::error::Error;

/// Larger totals are refused, so that the product of two of them and a cost stays finite.
const LARGEST_TOTAL_WEIGHT: f64 = 1e100;

/// A cloud's points of positive weight. A *row* counts the user's points, an *index* only these.
#[derive(Debug)]
pub(crate) struct Support {
    pub cloud: Cloud,
    /// One for each index. They sum to 1 in a balanced problem.
    pub weights: Weights,
    /// The row of each index, unless every row takes part.
    rows: Option<Vec<usize>>,
}

impl Support {
    pub(crate) fn new(cloud: &Cloud, marginals: Marginals) -> Result<Self, Error> {
        let weights = if marginals.is_balanced() {
            cloud.weights.normalized()
        } else {
            cloud.weights.clone()
        };
        if weights.total() > LARGEST_TOTAL_WEIGHT {
            return Err(Error::InvalidSetting {
                name: "the total weight",
                value: weights.total(),
                requirement: "below 1e100",
            });
        }
        if weights.iter().all(|weight| weight > 0.0) {
            return Ok(Self { cloud: cloud.clone(), weights, rows: None });
        }
        let rows: Vec<usize> = (0..cloud.len()).filter(|&row| weights.get(row) > 0.0).collect();
        let weights = Weights::new(rows.iter().map(|&row| weights.get(row)).collect())?;
        Ok(Self { cloud: cloud.clone(), weights, rows: Some(rows) })
    }

    pub(crate) fn len(&self) -> usize {
        self.weights.len()
    }

    /// The point of each index, in the user's coordinates. It copies them if some rows are left out.
    pub(crate) fn points(&self) -> Points {
        let all = &self.cloud.points;
        self.rows.as_ref().map_or_else(|| all.clone(), |rows| all.select(rows))
    }

    pub(crate) fn row(&self, index: usize) -> usize {
        self.rows.as_ref().map_or(index, |rows| rows[index])
    }

    /// The index of a row, if it takes part.
    pub(crate) fn index(&self, row: usize) -> Option<usize> {
        self.rows.as_ref().map_or(Some(row), |rows| rows.binary_search(&row).ok())
    }

    /// The rows that take no part.
    pub(crate) fn left_out(&self) -> Vec<usize> {
        (0..self.cloud.len()).filter(|&row| self.index(row).is_none()).collect()
    }

    /// From `width` values for each row to `width` for each index.
    pub(crate) fn restrict<'v>(&self, values: &'v [f64], width: usize) -> Cow<'v, [f64]> {
        match &self.rows {
            None => values.into(),
            Some(rows) => {
                rows.iter().flat_map(|row| &values[row * width..][..width]).copied().collect()
            }
        }
    }

    /// From `width` values for each index to `width` for each row, with zeros for those left out.
    pub(crate) fn expand(&self, values: Vec<f64>, width: usize) -> Vec<f64> {
        let Some(rows) = &self.rows else { return values };
        let mut expanded = vec![0.0; self.cloud.len() * width];
        for (row, values) in rows.iter().zip(values.chunks(width.max(1))) {
            expanded[row * width..][..width].copy_from_slice(values);
        }
        expanded
    }
}
