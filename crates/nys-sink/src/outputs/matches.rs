//! The largest entries of each row.

use kernel_exact::Cutoff;
use linear_operator::LinearOperator;
use numeric_core::InParallel;

use super::plan::{Form, Plan};
use super::rows;
use super::scaled::ScaledPlan;
use crate::error::{Error, positive};
use crate::geometry::interface::{Row, RowEntries};

/// The bytes of a match while it is sought, and in the result.
const MATCH_BYTES: usize = 2 * size_of::<(usize, f64)>();

/// The targets that get most of each source point's mass, best first.
///
/// ```
/// use nys_sink::{Cloud, Solver};
///
/// let source = Cloud::new(vec![0.0, 1.0], 1)?;
/// let target = Cloud::new(vec![5.0, 4.0], 1)?;
/// let matches = Solver::new().solve(&source, &target)?.plan()?.best_matches(2)?;
/// assert_eq!(matches.indices(), [1, 0, 0, 1]);
/// assert!(matches.masses()[0] > 0.49);
/// # Ok::<(), nys_sink::Error>(())
/// ```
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
    /// The `count` largest entries of each row, or as many as there are targets of positive weight.
    ///
    /// They are those of [`to_sparse`](Self::to_sparse), with masses that differ by no more than the
    /// marginal's and the operator's error. A source point of zero weight gets the matches that it
    /// would have with a tiny weight, and masses of zero. Where a row of an optimal vertex has too few
    /// entries, the pairs of least reduced cost follow, with masses of zero.
    ///
    /// # Errors
    /// If `count` is zero, or the result exceeds the memory budget.
    pub fn best_matches(&self, count: usize) -> Result<Matches, Error> {
        positive("the number of matches", count as f64)?;
        let count = count.min(self.supports()[1].members().count());
        self.check_memory(
            "the table of matches",
            MATCH_BYTES as f64 * self.rows() as f64 * count as f64,
            "ask for fewer",
        )?;
        let (indices, masses) = match &self.form {
            Form::Scaled(plan) => plan.best_matches(count)?,
            Form::Vertex(plan) => (0..self.rows())
                .parallel_map(|row| plan.best_matches(row, count))
                .into_iter()
                .flatten()
                .unzip(),
        };
        Ok(Matches { count, indices, masses })
    }
}

impl ScaledPlan {
    fn best_matches(&self, count: usize) -> Result<(Vec<usize>, Vec<f64>), Error> {
        let dual = self.dual();
        let own = dual.support(self.side());
        // Equal points share one search. Those that took no part come after them.
        let searched: Vec<usize> =
            (0..own.len()).map(|index| own.row(index)).chain(own.left_out()).collect();
        let best = |row: Row<'_>| -> RowEntries {
            let scaling =
                dual.logs[self.side()].get(row.index).copied().unwrap_or(f64::NEG_INFINITY);
            let with_mass =
                |(column, log): (usize, f64)| (column, (scaling + row.offset + log).exp());
            row.terms.largest(count).into_iter().map(with_mass).collect()
        };
        let points = own.cloud.points.select(&searched);
        let found = rows::map(dual, self.side(), &points, Cutoff::largest(count), &best)?;
        let mut left_out = found[own.len()..].iter();
        let of_row = |row: usize| {
            let member = own.member(row);
            let entries = member.as_ref().map(|it| &found[it.index]).or_else(|| left_out.next());
            let share = member.map_or(0.0, |it| it.share);
            entries.into_iter().flatten().map(move |&(column, mass)| (column, share * mass))
        };
        Ok((0..own.cloud.len()).flat_map(of_row).unzip())
    }
}
