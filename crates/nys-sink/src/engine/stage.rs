//! One of the problems that a solve works through, and how it ended.

use std::sync::Arc;

use kernel_exact::pass::Sample;
use kernel_lowrank::LocalLayout;
use sinkhorn_scaling::Scaling;

use crate::certify::uncertainty::Uncertainty;
use crate::geometry::interface::{Geometry, Summary};
use crate::operators::built::Built;
use crate::policy::memory;
use crate::policy::schedule::Role;
use crate::problem::settings::Needs;
use crate::stop_reason::StopReason;

#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    pub geometry: &'a dyn Geometry,
    pub eta: f64,
    pub role: Role,
    /// What `geometry` belongs to, unless it is the full one.
    pub summary: Option<&'a Summary>,
    /// Whether the stage before it is expected to leave only an iteration or two.
    pub is_nearly_solved: bool,
}

impl Stage<'_> {
    /// Zero column potentials.
    pub(crate) fn cold_start(&self) -> Vec<f64> {
        vec![0.0; self.geometry.column_weights().len()]
    }

    /// Whether its points have few enough dimensions for a local grid.
    pub(crate) fn has_grid(&self) -> bool {
        self.geometry.dimension().is_some_and(|it| it <= LocalLayout::MAX_DIMENSION)
    }
}

/// The end of a stage.
pub(crate) struct Finished {
    pub built: Built,
    pub scaling: Scaling,
    /// The stage's. It is below the problem's if the solve was stopped on the way there.
    pub eta: f64,
    /// Entries of the plan, if the last pass drew them.
    pub sample: Option<Sample>,
    pub reason: StopReason,
    /// Whether it ended because the potentials have left those that the operator was fitted to.
    pub is_stale: bool,
}

impl Finished {
    /// As a solution keeps it.
    pub(crate) fn kept(self, needs: Needs) -> Arc<Self> {
        let iterate = self.scaling.iterate();
        let is_large = memory::outweighs_iteration(
            iterate.row_potentials().len(),
            iterate.column_potentials().len(),
        );
        if needs.stored_operator || !is_large {
            return Arc::new(self);
        }
        Arc::new(Self { built: self.built.without_storage(), sample: None, ..self })
    }

    /// For a plan whose marginals are to be within `error`.
    pub(crate) fn uncertainty(&self, geometry: &dyn Geometry, error: f64) -> Uncertainty {
        let accuracy = self.built.operator.accuracy();
        Uncertainty::new(
            geometry.row_weights(),
            geometry.column_weights(),
            accuracy,
            self.scaling.iterate(),
            error,
        )
    }
}
