//! Gives the true kernel's entries to the points that a low-rank operator leaves in doubt.

use sinkhorn_scaling::Iterate;

use super::built::Built;
use super::job::Job;
use super::pair::Pair;
use super::split;
use crate::certify::doubt::{Doubt, Strays};
use crate::policy::strays;

/// One operator, and its strays so far.
pub(super) struct Mending {
    plain: Built,
    strays: Strays,
}

impl Mending {
    pub(super) fn new(plain: Built) -> Self {
        Self { plain, strays: Strays::default() }
    }

    /// The operator to try first, for this `aim` of the mean residual. Its strays are the points far
    /// from all landmarks, whose sums could turn negative before any iterate shows them.
    pub(super) fn first(&mut self, job: Job<'_>, aim: f64) -> Built {
        let accuracy = self.plain.operator.accuracy();
        let (s, t) = accuracy.and_then(|accuracy| accuracy.residuals()).unwrap_or_default();
        let most = strays::unexplained_residual(aim);
        let beyond = |residuals: &[f64]| {
            (0..residuals.len()).filter(|&index| residuals[index] > most).collect()
        };
        let unexplained = Strays { rows: beyond(s), columns: beyond(t) };
        self.with_more(job, unexplained).unwrap_or_else(|| self.plain.clone())
    }

    /// The operator to try after `failed` ended at `iterate`, if a few more points hold most of its doubt.
    pub(super) fn next(
        &mut self,
        job: Job<'_>,
        failed: &Built,
        iterate: &Iterate,
    ) -> Option<Built> {
        let Pair { rows, columns } = job.pair;
        let accuracy = failed.operator.accuracy();
        let worst =
            Doubt::worst(&rows.weights, &columns.weights, accuracy, iterate, self.room(job))?;
        self.with_more(job, worst)
    }

    /// How many strays may be added now.
    fn room(&self, job: Job<'_>) -> usize {
        strays::more_for_nystrom(job.pair.len(), self.plain.rank.unwrap_or(0), self.strays.len())
    }

    fn with_more(&mut self, job: Job<'_>, more: Strays) -> Option<Built> {
        if !(1..=self.room(job)).contains(&more.len()) {
            return None;
        }
        let before = self.strays.len();
        self.strays.include(more);
        (self.strays.len() > before).then(|| split::patch(job, &self.plain, &self.strays).ok())?
    }
}
