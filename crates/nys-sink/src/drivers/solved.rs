//! One solved problem, and the further work that its outputs need.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::engine::context::Context;
use crate::engine::monitor::Monitor;
use crate::engine::outcome::Outcome;
use crate::engine::sampling::{Hint, hint_error};
use crate::engine::settling::{Goal, Restart, Settled, polish, settle};
use crate::engine::stage::Finished;
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::options::Method;
use crate::outputs::dual::Dual;
use crate::policy::outputs;
use crate::stop_reason::StopReason;

pub(crate) struct Solved {
    pub posed: Arc<Posed>,
    pub outcome: Outcome,
    /// Filled in by the first use of an output.
    settled: Mutex<Option<Settled>>,
    /// The solve of the whole problem, if this one left something out and an output has needed it.
    completion: OnceLock<Arc<Self>>,
}

impl Solved {
    pub(crate) fn new(posed: Posed, outcome: Outcome) -> Self {
        Self {
            posed: Arc::new(posed),
            outcome,
            settled: Mutex::default(),
            completion: OnceLock::new(),
        }
    }

    pub(crate) fn completion(&self) -> Option<Arc<Self>> {
        self.completion.get().cloned()
    }

    pub(crate) fn complete_with(&self, complete: Self) -> Arc<Self> {
        Arc::clone(self.completion.get_or_init(|| Arc::new(complete)))
    }

    /// Makes the plan as it stands the settled one, for this reason.
    pub(crate) fn fall_short(&self, reason: StopReason) {
        self.keep(Some(reason));
    }

    /// The same for a plan that is just what was asked for.
    pub(crate) fn keep_plan(&self) {
        self.keep(None);
    }

    fn keep(&self, shortfall: Option<StopReason>) {
        let checkpoint = self.outcome.checkpoint.clone();
        self.cache(checkpoint.map(|checkpoint| Settled { checkpoint, shortfall }));
    }

    /// The relative error that each marginal of the plan is to be within.
    pub(crate) fn plan_error(&self) -> f64 {
        self.posed.settings.marginal_tolerance.unwrap_or(outputs::PLAN_ERROR)
    }

    /// The best scalings so far, without any further work.
    pub(crate) fn unsettled_dual(&self) -> Result<Dual, Error> {
        Ok(Dual::new(&self.posed, &*self.latest()?))
    }

    /// Those that the solve ended with, whatever outputs have been asked for since.
    pub(crate) fn first_dual(&self) -> Result<Dual, Error> {
        Ok(Dual::new(&self.posed, &self.outcome.checkpoint.as_ref().ok_or(Error::NoPlan)?.finished))
    }

    /// The best without the last half step, so that an iteration from there finds them again.
    pub(crate) fn resumption(&self) -> Result<Dual, Error> {
        Ok(Dual::as_evaluated(&self.posed, &*self.latest()?))
    }

    fn latest(&self) -> Result<Arc<Finished>, Error> {
        let latest = self.cached().map(|settled| settled.checkpoint);
        let checkpoint =
            latest.as_ref().or(self.outcome.checkpoint.as_ref()).ok_or(Error::NoPlan)?;
        Ok(Arc::clone(&checkpoint.finished))
    }

    /// The scalings that all outputs are made from.
    pub(crate) fn dual(&self) -> Result<Dual, Error> {
        Ok(Dual::new(&self.posed, &self.settled()?.checkpoint.finished))
    }

    /// For a term whose plan no output rests on.
    pub(crate) fn as_it_ended(&self) -> Result<Settled, Error> {
        Ok(Settled {
            checkpoint: self.outcome.checkpoint.clone().ok_or(Error::NoPlan)?,
            shortfall: None,
        })
    }

    /// Settles the plan on the first call, and again if the observer stopped that.
    pub(crate) fn settled(&self) -> Result<Settled, Error> {
        let checkpoint = match self.cached() {
            // No iteration would mend what a lossy problem lacks.
            Some(settled) if self.posed.problem.is_lossy => return Ok(settled),
            Some(settled) if settled.shortfall != Some(StopReason::Interrupted) => {
                return Ok(settled);
            }
            Some(settled) => settled.checkpoint,
            None => self.outcome.checkpoint.clone().ok_or(Error::NoPlan)?,
        };
        let error = self.plan_error();
        // The lock is not held meanwhile: a waiting worker could be handed a task that asks again.
        let settled = self.resume(error, false, |context| {
            settle(context, checkpoint, self.goal(error), Restart::default())
                .map(|it| self.polished(context, it))
        })?;
        self.cache(Some(settled.clone()));
        Ok(settled)
    }

    /// Goes on from `settled` to a smaller `error`, on a better operator if that is needed, and from
    /// `hint` if that is nearer.
    pub(crate) fn sharpened(
        &self,
        settled: Settled,
        error: f64,
        hint: Option<&Hint>,
    ) -> Result<Settled, Error> {
        self.resume(error, true, |context| {
            let finished = &settled.checkpoint.finished;
            let reached =
                finished.scaling.iterate().marginal_error() / finished.scaling.iterate().mass();
            let nearer =
                hint.filter(|hint| hint_error(context, hint).is_ok_and(|error| error < reached));
            let accuracy = finished.built.operator.accuracy().unwrap_or_default();
            let of_entries = accuracy.relative() + finished.doubt(context.geometry, error).typical;
            let restart = Restart {
                potentials: nearer.map(|hint| hint.columns.clone()),
                needs_new_operator: !self.has_fixed_operator()
                    && !outputs::is_sharp_enough(of_entries, accuracy.product(), error),
            };
            settle(context, settled.checkpoint.clone(), self.goal(error), restart)
                .map(|it| self.polished(context, it))
        })
    }

    /// The largest share of any point that the operator leaves in doubt.
    pub(crate) fn largest_doubt(&self, settled: &Settled) -> f64 {
        settled.checkpoint.finished.doubt(&*self.posed.geometry, self.plan_error()).largest
    }

    /// A fixed operator is mended no further for a tighter plan, which would soon replace it.
    fn goal(&self, error: f64) -> Goal {
        let operator_error = if self.has_fixed_operator() { outputs::PLAN_ERROR } else { error };
        Goal { error, operator_error }
    }

    /// Polishing may change the operator, and is lost on one that is coarse on purpose.
    fn polished(&self, context: &Context<'_>, settled: Settled) -> Settled {
        if self.has_fixed_operator() || !self.posed.settings.needs.polish {
            settled
        } else {
            polish(context, settled)
        }
    }

    /// Whether the user has said which approximation of the kernel the answer is to be for.
    pub(crate) fn has_fixed_operator(&self) -> bool {
        let operator = self.posed.settings.operator;
        operator.rank.is_some() || operator.method == Method::Custom
    }

    fn cache(&self, settled: Option<Settled>) {
        *self.settled.lock().unwrap_or_else(PoisonError::into_inner) = settled;
    }

    fn cached(&self) -> Option<Settled> {
        self.settled.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Runs `work` under what is left of the solve's limits.
    fn resume<R: Send>(
        &self,
        error: f64,
        is_sharpened: bool,
        work: impl FnOnce(&Context<'_>) -> Result<R, Error> + Send,
    ) -> Result<R, Error> {
        let Posed { settings, problem, geometry, .. } = &*self.posed;
        let settings = settings.for_outputs();
        let needed = outputs::tolerance_for(&problem.budget, problem.eta, error, is_sharpened);
        let tolerance = needed.min(problem.tolerance);
        let monitor = Monitor::new(&settings);
        let result = Context::run(&settings, problem, &**geometry, None, tolerance, &monitor, work);
        settings.check_link().and(result)
    }
}
