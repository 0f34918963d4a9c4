//! What stays the same throughout a solve.

use std::sync::Arc;

use kernel_exact::Limits;
use linear_operator::{Interrupt, Workspace};
use numeric_core::on_worker;
use sinkhorn_scaling::{Acceleration, Sinkhorn};

use super::monitor::Monitor;
use super::stage::Stage;
use crate::geometry::interface::Geometry;
use crate::geometry::posed::Posed;
use crate::operators::task::{CustomBuilder, Task, span};
use crate::policy::cost_model::{TINY_ENTRIES, Workload};
use crate::policy::schedule::Role;
use crate::policy::{cluster, memory, stopping};
use crate::problem::definition::Problem;
use crate::problem::marginals::Penalties;
use crate::problem::settings::{OperatorSettings, Settings};

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub posed: &'a Arc<Posed>,
    /// Those of `posed`, unless the work is for its outputs.
    pub settings: &'a Settings,
    pub problem: &'a Problem,
    pub geometry: &'a dyn Geometry,
    pub custom: Option<CustomBuilder<'a>>,
    /// The one that is aimed for, which may be below the problem's.
    pub tolerance: f64,
    pub monitor: &'a Monitor,
    /// Asks the monitor, from within products.
    pub interrupt: Interrupt<'a>,
}

impl Context<'_> {
    /// Gives `work` a context, on a worker of the pool.
    pub(crate) fn run<R: Send>(
        posed: &Arc<Posed>,
        settings: &Settings,
        custom: Option<CustomBuilder<'_>>,
        tolerance: f64,
        monitor: &Monitor,
        work: impl FnOnce(&Context<'_>) -> R + Send,
    ) -> R {
        let problem = &posed.problem;
        let geometry = &*posed.geometry;
        let stop_requested = || monitor.poll().is_some();
        let interrupt = Interrupt::new(&stop_requested);
        let context =
            Context { posed, settings, problem, geometry, custom, tolerance, monitor, interrupt };
        on_worker(|| work(&context))
    }
}

impl<'a> Context<'a> {
    pub(crate) fn final_stage(&self) -> Stage<'a> {
        Stage {
            geometry: self.geometry,
            eta: self.problem.eta,
            role: Role::Final,
            summary: None,
            is_nearly_solved: false,
        }
    }

    pub(crate) fn limits(&self, memory: usize) -> Limits<'a> {
        Limits::new().with_max_memory(memory).with_interrupt(self.interrupt)
    }

    pub(crate) fn workspace(&self) -> Workspace<'a> {
        Workspace::new(self.interrupt)
    }

    /// The loop for a stage. Unless that is settling, the stopping rule alone ends it.
    pub(crate) fn sinkhorn(&self, stage: &Stage<'_>, start: &[f64]) -> Sinkhorn {
        let sinkhorn = Sinkhorn::new()
            .acceleration(self.settings.acceleration)
            .symmetric(self.uses_symmetry())
            .warm_start(start.to_vec());
        let sinkhorn = match stage.role {
            Role::Settling { error } => {
                sinkhorn.marginal_tolerance(error).pointwise_tolerance(error)
            }
            Role::Rough | Role::FinestSummary | Role::Final => {
                sinkhorn.marginal_tolerance(f64::MIN_POSITIVE)
            }
        };
        let Penalties { rows, columns } = self.problem.penalties();
        sinkhorn.penalties(stage.eta * rows.0, stage.eta * columns.0)
    }

    /// The plain iteration is for comparisons with the paper, and takes no short cut.
    pub(crate) fn uses_symmetry(&self) -> bool {
        self.problem.is_symmetric && self.settings.acceleration != Acceleration::Plain
    }

    /// Whether an operator that can leave a sparse model is asked for one.
    pub(crate) fn uses_model(&self) -> bool {
        !self.problem.is_symmetric && self.settings.acceleration != Acceleration::Plain
    }

    /// The tolerance that a stage's operator is built for.
    pub(crate) fn stage_tolerance(&self, stage: &Stage<'_>) -> f64 {
        match stage.role {
            Role::Rough => {
                stopping::rough_tolerance(&self.problem.budget, self.tolerance, stage.eta)
            }
            Role::FinestSummary | Role::Final | Role::Settling { .. } => self.tolerance,
        }
    }

    /// The user's choice of operator applies to the full clouds. A summary gets whatever is quickest.
    pub(crate) fn stage_operator(&self, stage: &Stage<'_>) -> OperatorSettings {
        let chosen = self.settings.operator;
        let open = OperatorSettings::default();
        match stage.summary {
            Some(_) => {
                OperatorSettings { method: open.method, precision: open.precision, ..chosen }
            }
            None => chosen,
        }
    }

    pub(crate) fn task(&self, stage: &Stage<'_>, start: &[f64]) -> Task<'a> {
        let budget = self.problem.budget;
        let tolerance = self.stage_tolerance(stage);
        // A sharp kernel does not slow the symmetric iteration.
        let sharpness = if self.uses_symmetry() { 0.0 } else { budget.sharpness(stage.eta) };
        let whole_stage = Workload::Stage { sharpness };
        let rows = stage.geometry.row_weights().len();
        let most_memory = stage.summary.map_or(usize::MAX, |summary| {
            memory::for_summary_operator(rows, summary.is_subsample() || !stage.has_grid())
        });
        let entries = rows as f64 * stage.geometry.column_weights().len() as f64;
        // A plan that is promised to be feasible gets exact products where they take no time.
        let is_exact = self.settings.operator.needs_positive_entries && entries <= TINY_ENTRIES;
        let product_tolerance =
            budget.for_products(if is_exact { 0.0 } else { tolerance }, stage.eta);
        Task {
            eta: stage.eta,
            budget,
            tolerance,
            product_tolerance,
            workload: if stage.is_nearly_solved { Workload::NearlySolved } else { whole_stage },
            span: span(start),
            is_bounded_above: false,
            // Beside a penalty no Round follows, so a stopped solve's exact side is only as good as its last pass.
            is_rough: stage.role == Role::Rough
                && self.problem.marginals.lone_exact_side().is_none(),
            memory: self.problem.operator_memory.min(most_memory),
            solve_memory: self.settings.solve_memory,
            settings: self.stage_operator(stage),
            custom: self.custom,
            link: self
                .settings
                .link
                .as_ref()
                .filter(|_| stage.summary.is_none() || cluster::is_summary_worth_sending(entries)),
        }
    }
}
