//! Single entries of the plan: rows, best matches, and a dense copy.

use kernel_exact::{Gaussian, Limits, Streamed};
use linear_operator::{Direction, LinearOperator};
use numeric_core::InParallel;
use numeric_core::squared_distance;

use super::Plan;
use crate::Error;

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
        let (mut unit, mut entries) = (vec![0.0; self.rows()], vec![0.0; self.columns()]);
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
        crate::error::positive("the number of matches", count as f64)?;
        let (problem, factors) = (self.problem(), self.factors());
        let ([source, target], targets) = (&problem.sides, &problem.measure(1).points);
        let count = count.min(targets.len());
        self.check_memory(32.0 * self.rows() as f64 * count as f64)?;
        let search = Streamed::<f64>::new(
            &Gaussian::new(problem.eta)?,
            &source.frame.apply(&source.cloud.points),
            targets,
            1e-9,
        )?;
        let mut terms = search.largest_terms(Direction::Forward, &factors.logs[1], count);
        let mut masses = vec![0.0; terms.len()];
        for (index, (log, left)) in factors.logs[0].iter().zip(factors.corrections[0]).enumerate() {
            let range = source.row(index) * count..(source.row(index) + 1) * count;
            let terms = &mut terms[range.clone()];
            terms.iter_mut().for_each(|(column, term)| {
                *term = (log + *term).exp() + left * factors.corrections[1][*column]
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
        let (rows, columns) = (self.rows(), self.columns());
        self.check_memory(8.0 * rows as f64 * columns as f64)?;
        let mut entries = vec![0.0; rows * columns];
        if self.exact_kernel {
            self.fill_from_kernel(&mut entries)
        } else {
            self.fill_from_products(&mut entries)
        }
        Ok(entries)
    }

    fn fill_from_kernel(&self, entries: &mut [f64]) {
        let (problem, factors) = (self.problem(), self.factors());
        let ([source, target], d) = (&problem.sides, problem.pair.dimension());
        let (x, y) = (problem.measure(0).points.to_vec(), problem.measure(1).points.to_vec());
        entries.chunks_mut(self.columns()).enumerate().parallel_each(|(row, entries)| {
            let Ok(i) = source.kept.as_ref().map_or(Ok(row), |kept| kept.binary_search(&row))
            else {
                return;
            };
            for (j, y) in y.chunks(d).enumerate() {
                let log = factors.logs[0][i] + factors.logs[1][j]
                    - problem.eta * squared_distance(&x[i * d..][..d], y);
                entries[target.row(j)] =
                    log.exp() + factors.corrections[0][i] * factors.corrections[1][j];
            }
        });
    }

    /// Applies the plan to blocks of unit vectors of its shorter side.
    fn fill_from_products(&self, entries: &mut [f64]) {
        const BLOCK: usize = 32;
        let direction =
            if self.rows() >= self.columns() { Direction::Forward } else { Direction::Transpose };
        let (long, short) = direction.output_input(self.rows(), self.columns());
        let (long_stride, short_stride) = direction.output_input(self.columns(), 1);
        for first in (0..short).step_by(BLOCK) {
            let width = BLOCK.min(short - first);
            let (mut units, mut block) = (vec![0.0; short * width], vec![0.0; long * width]);
            (0..width).for_each(|k| units[(first + k) * width + k] = 1.0);
            self.apply_matrix(direction, &units, width, &mut block);
            for (index, entry) in block.into_iter().enumerate() {
                entries[index / width * long_stride + (first + index % width) * short_stride] =
                    entry;
            }
        }
    }

    fn check_memory(&self, bytes: f64) -> Result<(), Error> {
        Ok(Limits::new().with_max_memory(self.problem().max_memory).check_memory(bytes)?)
    }

    fn factors(&self) -> Factors<'_> {
        let (direction, shrunk) = (self.problem().sides[0].direction, self.rounded.inner());
        let shrinkage: [&[f64]; 2] =
            direction.output_input(shrunk.row_logs(), shrunk.column_logs()).into();
        let logs = [0, 1].map(|side| {
            self.dual.logs[side]
                .iter()
                .zip(shrinkage[side])
                .map(|(log, shrink)| log + shrink)
                .collect()
        });
        Factors {
            logs,
            corrections: direction.output_input(self.rounded.left(), self.rounded.right()).into(),
        }
    }
}

/// The rounded plan as `diag(exp(logs[0])) K diag(exp(logs[1])) + corrections[0] corrections[1]^T`.
struct Factors<'a> {
    logs: [Vec<f64>; 2],
    corrections: [&'a [f64]; 2],
}
