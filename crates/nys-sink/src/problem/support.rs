//! Which of a cloud's rows take part in the solve.

use std::borrow::Cow;
use std::sync::Arc;

use kernel_exact::Points;
use linear_operator::Weights;

use super::duplicates;
use super::marginals::Marginals;
use super::settings::{Settings, Shrinking};
use super::side::BySide;
use crate::cloud::Cloud;
use crate::error::Error;

/// Larger totals are refused, so that the product of two of them and a cost stays finite.
const LARGEST_TOTAL_WEIGHT: f64 = 1e100;
/// The index of a row that takes no part.
const LEFT_OUT: usize = usize::MAX;

/// The points that stand for a cloud: those of positive weight, with equal ones merged.
///
/// A *row* counts the user's points, an *index* only these.
#[derive(Clone, Debug)]
pub(crate) struct Support {
    pub cloud: Cloud,
    /// One for each row. They sum to 1 in a balanced problem.
    pub row_weights: Weights,
    /// One for each index, with the same sum.
    pub weights: Weights,
    /// `None` if each row is its own index.
    selection: Option<Arc<Selection>>,
}

#[derive(Debug)]
struct Selection {
    /// The first row of each index.
    rows: Vec<usize>,
    /// The index of each row.
    indices: Vec<usize>,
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
        Self { cloud: cloud.clone(), row_weights: weights.clone(), weights, selection: None }
            .above(0.0)
    }

    /// Merged, if the settings allow that.
    pub(crate) fn of(cloud: &Cloud, settings: &Settings) -> Result<Self, Error> {
        let support = Self::new(cloud, settings.marginals)?;
        if settings.shrinking == Shrinking::Never { Ok(support) } else { support.merged() }
    }

    /// With equal points merged and their weights added, if there are enough of them. That changes
    /// neither the value nor, once it is shared out again, the plan.
    fn merged(self) -> Result<Self, Error> {
        let points = self.points();
        if !duplicates::are_common(&points) {
            return Ok(self);
        }
        let distinct = duplicates::distinct(&points);
        // Millions of weights may go into one sum, so each keeps what rounding took from it.
        let mut sums = vec![0.0; distinct.rows.len()];
        let mut lost = sums.clone();
        for (&number, weight) in distinct.numbers.iter().zip(self.weights.iter()) {
            let term = weight - lost[number];
            let sum = sums[number] + term;
            lost[number] = (sum - sums[number]) - term;
            sums[number] = sum;
        }
        Ok(self.regrouped(&distinct.rows, &distinct.numbers, Weights::new(sums)?))
    }

    /// Without the points whose weight is at most `least`. The others keep theirs.
    fn above(self, least: f64) -> Result<Self, Error> {
        let weights = self.weights.clone();
        self.keeping(|index| weights.get(index) > least)
    }

    /// With only some of its indices, which keep their weights.
    pub(crate) fn keeping(self, is_kept: impl Fn(usize) -> bool) -> Result<Self, Error> {
        if (0..self.len()).all(&is_kept) {
            return Ok(self);
        }
        let kept: Vec<usize> = (0..self.len()).filter(|&index| is_kept(index)).collect();
        let mut numbers = vec![LEFT_OUT; self.len()];
        kept.iter().enumerate().for_each(|(number, &index)| numbers[index] = number);
        let weights = Weights::new(kept.iter().map(|&index| self.weights.get(index)).collect())?;
        Ok(self.regrouped(&kept, &numbers, weights))
    }

    /// The same for a balanced problem, with the others' weights scaled to sum to 1 again.
    pub(crate) fn set_aside(self, least: f64) -> Result<Self, Error> {
        let rest = self.above(least)?;
        Ok(Self { weights: rest.weights.normalized(), ..rest })
    }

    /// Each index becomes its entry of `numbers`, of which `firsts` holds the first old index.
    fn regrouped(self, firsts: &[usize], numbers: &[usize], weights: Weights) -> Self {
        let rows = firsts.iter().map(|&index| self.row(index)).collect();
        let number = |row| self.index(row).map_or(LEFT_OUT, |index| numbers[index]);
        let indices = (0..self.cloud.len()).map(number).collect();
        Self { weights, selection: Some(Arc::new(Selection { rows, indices })), ..self }
    }

    pub(crate) fn len(&self) -> usize {
        self.weights.len()
    }

    /// Whether each row is its own index.
    pub(crate) fn is_whole(&self) -> bool {
        self.selection.is_none()
    }

    /// The point of each index, in the user's coordinates. It copies them unless the support is whole.
    pub(crate) fn points(&self) -> Points {
        let all = &self.cloud.points;
        self.selection.as_ref().map_or_else(|| all.clone(), |selection| all.select(&selection.rows))
    }

    /// The first row of an index.
    pub(crate) fn row(&self, index: usize) -> usize {
        self.selection.as_ref().map_or(index, |selection| selection.rows[index])
    }

    /// The index of a row, if it takes part.
    pub(crate) fn index(&self, row: usize) -> Option<usize> {
        let index = self.selection.as_ref().map_or(row, |selection| selection.indices[row]);
        (index != LEFT_OUT).then_some(index)
    }

    /// The rows that take part.
    pub(crate) fn members(&self) -> impl Iterator<Item = Member> + '_ {
        (0..self.cloud.len()).filter_map(|row| self.member(row))
    }

    pub(crate) fn member(&self, row: usize) -> Option<Member> {
        let index = self.index(row)?;
        Some(Member { row, index, share: self.row_weights.get(row) / self.weights.get(index) })
    }

    /// The rows that take no part.
    pub(crate) fn left_out(&self) -> Vec<usize> {
        (0..self.cloud.len()).filter(|&row| self.index(row).is_none()).collect()
    }

    /// From `width` values for each row to their weighted means for each index.
    pub(crate) fn restrict<'v>(&self, values: &'v [f64], width: usize) -> Cow<'v, [f64]> {
        if self.is_whole() {
            return values.into();
        }
        let mut means = vec![0.0; self.len() * width];
        for Member { row, index, share } in self.members() {
            let pairs = means[index * width..][..width].iter_mut().zip(&values[row * width..]);
            pairs.for_each(|(mean, value)| *mean += share * value);
        }
        means.into()
    }

    /// From `width` values for each index to copies for each row, with zeros for those left out.
    pub(crate) fn expand(&self, values: Vec<f64>, width: usize) -> Vec<f64> {
        self.spread(values, width, |_| 1.0)
    }

    /// The same for masses, of which each row gets its share.
    pub(crate) fn share_out(&self, masses: Vec<f64>, width: usize) -> Vec<f64> {
        self.spread(masses, width, |member| member.share)
    }

    fn spread(&self, values: Vec<f64>, width: usize, factor: impl Fn(&Member) -> f64) -> Vec<f64> {
        if self.is_whole() {
            return values;
        }
        let mut spread = vec![0.0; self.cloud.len() * width];
        for member in self.members() {
            let pairs = spread[member.row * width..][..width]
                .iter_mut()
                .zip(&values[member.index * width..]);
            pairs.for_each(|(entry, value)| *entry = factor(&member) * value);
        }
        spread
    }
}

/// The bytes of all the user's points.
pub(crate) fn points_memory(supports: BySide<&Support>) -> usize {
    supports.source.cloud.points.memory() + supports.target.cloud.points.memory()
}

/// A row that takes part.
pub(crate) struct Member {
    pub row: usize,
    pub index: usize,
    /// Its share of its index's weight.
    pub share: f64,
}
