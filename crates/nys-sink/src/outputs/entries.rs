//! Single entries of the plan: rows, best matches, and a dense copy.

use kernel_exact::Limits;
use linear_operator::{Direction, LinearOperator};
use numeric_core::InParallel;

use super::plan::Plan;
use crate::error::{Error, positive};
use crate::policy::outputs::DENSE_BLOCK;
use crate::problem::side::{BySide, Side};

/// The bytes of a match while it is sought, and in the result.
const MATCH_BYTES: usize = 2 * size_of::<(usize, f64)>();

/// The targets that get most of each source point's mass, best first.
#[derive(Clone, Debug)]
pub struct Matches {
    count: usize,
    indices: Vec<usize>,
    masses: Vec<f64>,
}

impl Matches {
    /// The number of matches of each source point.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The rows of the targets: [`count`](Self::count) for one source point after another.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// The masses sent to them, in the same order.
    pub fn masses(&self) -> &[f64] {
        &self.masses
    }
}

impl Plan {
    /// One row: the mass that a source point sends to each target point. It takes one product.
    ///
    /// # Errors
    /// If there is no such row.
    pub fn row(&self, row: usize) -> Result<Vec<f64>, Error> {
        if row >= self.rows() {
            return Err(Error::InvalidSetting {
                name: "the row",
                value: row as f64,
                requirement: "below the number of source points",
            });
        }
        let mut unit = vec![0.0; self.rows()];
        let mut entries = vec![0.0; self.columns()];
        unit[row] = 1.0;
        self.apply_transpose(&unit, &mut entries);
        Ok(entries)
    }

    /// The `count` largest entries of each row, or as many as there are targets of positive weight.
    ///
    /// They are found with the true kernel and the plan's scalings, so the masses differ from
    /// [`row`](Self::row) by the operator's error. Mass that rounding spread evenly counts towards
    /// the masses but not towards the choice. A source point of zero weight gets the matches that it
    /// would have with a tiny weight, and masses of zero.
    ///
    /// # Errors
    /// If `count` is zero, or the result exceeds the memory budget.
    pub fn best_matches(&self, count: usize) -> Result<Matches, Error> {
        positive("the number of matches", count as f64)?;
        let BySide { source, target } = &self.problem().supports;
        let count = count.min(target.len());
        self.check_memory(MATCH_BYTES as f64 * self.rows() as f64 * count as f64)?;
        let factors = self.factors();
        let geometry = self.dual().posed.placement.reach(Side::Source, &source.cloud.points)?;
        let mut terms = geometry.largest_terms(self.problem().eta, &factors.logs.target, count)?;
        let mut masses = vec![0.0; terms.len()];
        for (index, (log, left)) in
            factors.logs.source.iter().zip(factors.corrections.source).enumerate()
        {
            let range = source.row(index) * count..(source.row(index) + 1) * count;
            let terms = &mut terms[range.clone()];
            terms.iter_mut().for_each(|(column, term)| {
                *term = (log + *term).exp() + left * factors.corrections.target[*column]
            });
            terms.sort_by(|a, b| b.1.total_cmp(&a.1));
            masses[range].iter_mut().zip(terms).for_each(|(mass, term)| *mass = term.1);
        }
        Ok(Matches {
            count,
            indices: terms.iter().map(|term| target.row(term.0)).collect(),
            masses,
        })
    }

    /// Every entry, row-major.
    ///
    /// # Errors
    /// If they exceed the memory budget.
    pub fn to_dense(&self) -> Result<Vec<f64>, Error> {
        self.check_memory(size_of::<f64>() as f64 * self.rows() as f64 * self.columns() as f64)?;
        let mut entries = vec![0.0; self.rows() * self.columns()];
        if self.dual().built.has_true_entries {
            self.fill_from_kernel(&mut entries)
        } else {
            self.fill_from_products(&mut entries)
        }
        Ok(entries)
    }

    fn fill_from_kernel(&self, entries: &mut [f64]) {
        let problem = self.problem();
        let BySide { source, target } = &problem.supports;
        let direction = problem.direction(Side::Source);
        let Factors { logs, corrections } = self.factors();
        let cost = self.dual().posed.geometry.costs();
        entries.chunks_mut(self.columns()).enumerate().parallel_each(|(row, entries)| {
            let Some(i) = source.index(row) else { return };
            for j in 0..target.len() {
                let (row, column) = direction.output_input(i, j);
                let log = logs.source[i] + logs.target[j] - problem.eta * cost(row, column);
                entries[target.row(j)] = log.exp() + corrections.source[i] * corrections.target[j];
            }
        });
    }

    /// Applies the plan to blocks of unit vectors of its shorter side.
    fn fill_from_products(&self, entries: &mut [f64]) {
        let direction =
            if self.rows() >= self.columns() { Direction::Forward } else { Direction::Transpose };
        let (long, short) = direction.output_input(self.rows(), self.columns());
        let (long_stride, short_stride) = direction.output_input(self.columns(), 1);
        for first in (0..short).step_by(DENSE_BLOCK) {
            let width = DENSE_BLOCK.min(short - first);
            let mut units = vec![0.0; short * width];
            (0..width).for_each(|k| units[(first + k) * width + k] = 1.0);
            let mut block = vec![0.0; long * width];
            self.apply_matrix(direction, &units, width, &mut block);
            for (index, entry) in block.into_iter().enumerate() {
                entries[index / width * long_stride + (first + index % width) * short_stride] =
                    entry;
            }
        }
    }

    fn check_memory(&self, bytes: f64) -> Result<(), Error> {
        let budget = self.dual().posed.settings.max_memory;
        Ok(Limits::new().with_max_memory(budget).check_memory(bytes)?)
    }

    fn factors(&self) -> Factors<'_> {
        let direction = self.problem().direction(Side::Source);
        let shrunk = self.rounded.inner();
        let shrinkage =
            BySide::from(direction.output_input(shrunk.row_logs(), shrunk.column_logs()));
        let logs = BySide::from_fn(|side| {
            self.dual().logs[side]
                .iter()
                .zip(shrinkage[side])
                .map(|(log, shrink)| log + shrink)
                .collect()
        });
        let corrections = direction.output_input(self.rounded.left(), self.rounded.right()).into();
        Factors { logs, corrections }
    }
}

/// The rounded plan: the kernel scaled by `exp(logs)`, plus the outer product of the corrections.
struct Factors<'a> {
    logs: BySide<Vec<f64>>,
    corrections: BySide<&'a [f64]>,
}
