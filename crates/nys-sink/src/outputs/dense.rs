//! The rounded plan, entry by entry.

use linear_operator::{Direction, LinearOperator};
use numeric_core::{InParallel, exp_in_place};

use super::plan::{Form, Plan};
use super::scaled::ScaledPlan;
use crate::certify::rounded;
use crate::error::Error;
use crate::operators::built::RoundedPlan;
use crate::policy::outputs::DENSE_BLOCK;
use crate::problem::side::{BySide, Side};
use crate::problem::support::Member;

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
        unit[row] = 1.0;
        let mut entries = vec![0.0; self.columns()];
        self.apply_transpose(&unit, &mut entries);
        Ok(entries)
    }

    /// Every entry, row-major.
    ///
    /// # Errors
    /// If they exceed the memory budget.
    pub fn to_dense(&self) -> Result<Vec<f64>, Error> {
        let bytes = size_of::<f64>() as f64 * self.rows() as f64 * self.columns() as f64;
        self.check_memory("the dense plan", bytes, "use a sparse copy, or products with the plan")?;
        let mut entries = vec![0.0; self.rows() * self.columns()];
        match &self.form {
            Form::Scaled(plan) => plan.fill(&mut entries)?,
            Form::Vertex(plan) => {
                for (row, stored) in entries.chunks_mut(self.columns()).zip(plan.entries()) {
                    stored.iter().for_each(|&(column, mass)| row[column] = mass);
                }
            }
        }
        Ok(entries)
    }
}

impl ScaledPlan {
    fn fill(&self, entries: &mut [f64]) -> Result<(), Error> {
        let rounded = self.rounded()?;
        if self.dual().built.abilities.has_true_entries() {
            self.fill_from_kernel(rounded, entries);
        } else {
            self.fill_from_products(entries);
        }
        Ok(())
    }

    fn fill_from_kernel(&self, rounded: &RoundedPlan, entries: &mut [f64]) {
        let dual = self.dual();
        let own = self.side();
        let other = own.other();
        let direction = dual.problem().direction(own);
        let Factors { logs, corrections } = self.factors(rounded);
        let cost = dual.posed.geometry.costs();
        let members: Vec<Member> = dual.support(other).members().collect();
        entries.chunks_mut(self.columns()).enumerate().parallel_each(|(row, entries)| {
            let Some(Member { index: i, share: row_share, .. }) = dual.support(own).member(row)
            else {
                return;
            };
            let log_entry = |member: &Member| {
                let (row, column) = direction.output_input(i, member.index);
                logs[own][i] + logs[other][member.index] - dual.eta * cost(row, column)
            };
            let mut scaled: Vec<f64> = members.iter().map(log_entry).collect();
            exp_in_place(&mut scaled);
            for (member, scaled) in members.iter().zip(scaled) {
                let correction = corrections[own][i] * corrections[other][member.index];
                entries[member.row] = row_share * member.share * (scaled + correction);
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

    fn factors<'a>(&self, rounded: &'a RoundedPlan) -> Factors<'a> {
        let direction = self.dual().problem().direction(Side::Source);
        let [rows, columns] = rounded::logs(rounded);
        let logs = direction.output_input(rows, columns).into();
        Factors {
            logs,
            corrections: direction.output_input(rounded.left(), rounded.right()).into(),
        }
    }
}

/// The rounded plan: the kernel scaled by `exp(logs)`, plus the outer product of the corrections.
struct Factors<'a> {
    logs: BySide<Vec<f64>>,
    corrections: BySide<&'a [f64]>,
}
