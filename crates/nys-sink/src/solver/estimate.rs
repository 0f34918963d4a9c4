use std::sync::Arc;

use numeric_core::on_worker;

use super::Solver;
use crate::cloud::Cloud;
use crate::drivers::estimate;
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::estimate::Estimate;
use crate::geometry::{self, Input};
use crate::problem::settings::Kind;
use crate::problem::side::BySide;

impl Solver {
    /// The regularised cost, and the divergence if that is asked for, from samples of the clouds. It takes time
    /// linear in the points, in any dimension, and proves nothing.
    ///
    /// The samples double until the estimated error is within the tolerance. Under a sharp kernel that may
    /// never be, and once they are no quicker the problem is solved in full.
    ///
    /// # Errors
    /// For exact transport or a low-rank method, and as [`solve`](Self::solve).
    pub fn estimate(&self, source: &Cloud, target: &Cloud) -> Result<Estimate, Error> {
        let settings = self.checked(Kind::Clouds)?;
        if self.exact {
            let reason = "samples cannot estimate exact transport; give reg, or solve it in full";
            return Err(Error::ConflictingSettings { reason });
        }
        if settings.operator.method.is_under_study() {
            let reason = "an estimate cannot tell the error of a low-rank method; use the method auto, without a rank";
            return Err(Error::ConflictingSettings { reason });
        }
        let monitor = Arc::new(Monitor::new(&settings));
        on_worker(|| {
            let supports = geometry::prepare_both(BySide { source, target }, &settings)?;
            let input = Input::Clouds(supports.as_ref());
            let settings = self.for_input(settings, input)?;
            estimate::solve(self.goal(), settings, input, &monitor, &self.warm_start.earlier()?)
        })
    }
}
