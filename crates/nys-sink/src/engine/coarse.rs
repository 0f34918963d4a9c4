//! Corrections from a coarser problem, for the smooth errors that fade slowly under a sharp kernel.
//!
//! Let `W` hold each column's shares of some landmarks, under a wider kernel. The dual of that problem
//! has the Hessian `H = diag(W' q) - W' diag(q) W` in the landmarks, and by Woodbury's identity its
//! Newton step in the columns is Sinkhorn's plus `W H^-1 W' (q - c)`. A smooth error is as much softer
//! under the real kernel as that has the larger eta.

use faer::linalg::solvers::{Llt, Solve};
use faer::{Mat, Side};
use linear_operator::Weights;
use numeric_core::{CHUNK, map_chunks, map_chunks_mut};
use sinkhorn_scaling::{Iterate, Preconditioner};

use super::context::Context;
use super::stage::Stage;
use crate::geometry::interface::LandmarkPlan;
use crate::policy::coarse;

/// The loop asks this often in each iteration.
pub(super) const CALLS_PER_ITERATION: usize = 2;

/// One stage's corrections. The model behind them is made once the stage has proved slow.
pub(crate) struct Corrections<'a> {
    stage: Stage<'a>,
    memory: usize,
    /// The calls left before that, unless no model is wanted any more.
    countdown: Option<usize>,
    model: Option<CoarseHessian>,
}

impl<'a> Corrections<'a> {
    /// With at most `memory` bytes.
    pub(crate) fn new(context: &Context<'_>, stage: &Stage<'a>, memory: usize) -> Self {
        let problem = context.problem;
        let points = stage.geometry.row_weights().len() + stage.geometry.column_weights().len();
        // A penalty holds smooth errors in place by itself.
        let is_wanted = problem.marginals.is_balanced()
            && coarse::is_worth_having(stage.role, problem.budget.sharpness(stage.eta), points);
        let countdown = is_wanted.then_some(CALLS_PER_ITERATION * coarse::FIRST_ITERATION);
        Self { stage: *stage, memory, countdown, model: None }
    }
}

impl Preconditioner for Corrections<'_> {
    fn extra_step(&mut self, at: &Iterate, deficits: &[f64]) -> Option<Vec<f64>> {
        let Stage { geometry, eta, .. } = self.stage;
        let q = geometry.column_weights();
        if self.countdown == Some(0) {
            let landmark_plan = geometry.landmark_plan(eta, at.column_potentials(), self.memory);
            self.model =
                landmark_plan.map(|landmark_plan| CoarseHessian::new(landmark_plan, q, eta));
        }
        self.countdown = self.countdown.and_then(|calls| calls.checked_sub(1));
        let model = self.model.as_mut()?;
        model.anchor_for(at.marginal_error());
        model.step(q, deficits)
    }
}

struct CoarseHessian {
    plan: LandmarkPlan,
    /// `W' q`.
    masses: Vec<f64>,
    hessian: Mat<f64>,
    /// The real eta over the landmark plan's.
    softening: f64,
    /// The Hessian's factor, with `anchor` times the masses added to its diagonal.
    factor: Option<Llt<f64>>,
    anchor: f64,
}

impl CoarseHessian {
    fn new(plan: LandmarkPlan, q: &Weights, eta: f64) -> Self {
        let landmarks = plan.landmarks;
        let mut hessian = Mat::<f64>::zeros(landmarks, landmarks);
        // A landmark that no column has chosen gets no step.
        let mut masses = vec![f64::MIN_POSITIVE.sqrt(); landmarks];
        for column in 0..q.len() {
            for (first, share) in plan.links_of(column) {
                let mass = q.get(column) * share;
                let entries = hessian.col_as_slice_mut(first);
                masses[first] += mass;
                entries[first] += mass;
                plan.links_of(column).for_each(|(second, other)| entries[second] -= mass * other);
            }
        }
        let softening = eta / plan.eta;
        Self { plan, masses, hessian, softening, factor: None, anchor: f64::INFINITY }
    }

    /// Factors the Hessian anew, if the marginal error has fallen enough to allow longer steps.
    fn anchor_for(&mut self, error: f64) {
        let anchor = coarse::anchor(error, self.softening);
        if coarse::REFACTORING * anchor <= self.anchor {
            let mut anchored = self.hessian.clone();
            for (landmark, mass) in self.masses.iter().enumerate() {
                anchored[(landmark, landmark)] += anchor * mass;
            }
            self.factor = anchored.llt(Side::Lower).ok();
            self.anchor = anchor;
        }
    }

    fn step(&self, q: &Weights, deficits: &[f64]) -> Option<Vec<f64>> {
        let parts = map_chunks(deficits.len(), CHUNK, |columns| {
            let mut lacks = vec![0.0; self.masses.len()];
            for column in columns {
                let lack = q.get(column) * deficits[column];
                self.plan.links_of(column).for_each(|(to, share)| lacks[to] += lack * share);
            }
            lacks
        });
        let total = |landmark: usize, _| parts.iter().map(|part| part[landmark]).sum::<f64>();
        let mut moves = Mat::from_fn(self.masses.len(), 1, total);
        self.factor.as_ref()?.solve_in_place(&mut moves);
        let moves = moves.col_as_slice(0);

        let mut step = vec![0.0; deficits.len()];
        map_chunks_mut(&mut step, |start, step| {
            for (entry, column) in step.iter_mut().zip(start..) {
                let mean: f64 =
                    self.plan.links_of(column).map(|(from, share)| share * moves[from]).sum();
                *entry = self.softening * mean;
            }
        });
        Some(step)
    }
}
