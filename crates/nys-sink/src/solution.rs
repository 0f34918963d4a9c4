use std::fmt;
use std::sync::Arc;

use crate::certify::allowances;
use crate::divergence::Divergence;
use crate::drivers::complete;
use crate::drivers::earlier::Earlier;
use crate::drivers::solved::Solved;
use crate::error::Error;
use crate::exact::Exact;
use crate::interval::Interval;
use crate::options::{Method, Precision};
use crate::outputs::dual::Dual;
use crate::outputs::gradients::{Gradients, SideGradients, Wanted};
use crate::outputs::plan::{Form, Plan};
use crate::outputs::potentials;
use crate::outputs::scaled::ScaledPlan;
use crate::outputs::vertex::VertexPlan;
use crate::plan_status::PlanStatus;
use crate::policy::relative::RelativeTolerance;
use crate::potentials::Potentials;
use crate::problem::settings::Settings;
use crate::problem::side::{BySide, Side};
use crate::resumption::Resumption;
use crate::stop_reason::StopReason;
use crate::values::Values;
use crate::vertex::solution::Vertex;

/// The values of a solved problem, their bounds, and the way to its plan.
///
/// Below, `C_ij` is the cost between `x_i` and `y_j`, `p` and `q` are the weights scaled to sum to 1, and minima are over
/// the plans `P` with those marginals.
///
/// ```
/// use nys_sink::{Cloud, Solver};
///
/// let source = Cloud::new(vec![0.0, 1.0], 1)?;
/// let target = Cloud::new(vec![3.0, 4.0], 1)?;
/// let solution = Solver::new().eta(100.0).solve(&source, &target)?;
///
/// assert!(solution.is_certified());
/// assert!(solution.lower_bound() <= solution.sinkhorn_distance());
/// assert!((solution.transport_cost().unwrap() - 9.0).abs() < 1e-6);
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone)]
pub struct Solution {
    values: Values,
    source: Source,
    divergence: Option<Divergence>,
    exact: Option<Exact>,
    /// The relative tolerance if it was missed, and why.
    missed: Option<(RelativeTolerance, StopReason)>,
}

/// What the outputs are made from.
#[derive(Clone)]
enum Source {
    Scaled(Arc<Solved>),
    Vertex { vertex: Arc<Vertex>, max_memory: usize },
}

impl Solution {
    fn new(values: Values, source: Source) -> Self {
        Self { values, source, divergence: None, exact: None, missed: None }
    }

    pub(crate) fn single(solved: Solved) -> Self {
        Self::shared(Arc::new(solved))
    }

    pub(crate) fn shared(solved: Arc<Solved>) -> Self {
        Self::new(Values::of_solved(&solved), Source::Scaled(solved))
    }

    pub(crate) fn with_divergence(divergence: Divergence) -> Self {
        let cross = Arc::clone(&divergence.terms().cross);
        Self { divergence: Some(divergence), ..Self::shared(cross) }
    }

    pub(crate) fn with_exact(solved: Solved, exact: Exact, tolerance: f64) -> Self {
        let single = Self::single(solved);
        let values = Values { tolerance, iterations: exact.iterations, ..single.values };
        Self { values, exact: Some(exact), ..single }
    }

    /// `iterations` were spent on its starting potentials.
    pub(crate) fn with_vertex(
        vertex: Vertex,
        settings: &Settings,
        iterations: usize,
    ) -> Result<Self, Error> {
        let interval = vertex.interval;
        let tolerance = settings.reported_tolerance();
        if let Some(tolerance) = tolerance.filter(|&it| it > 0.0 && it < interval.width()) {
            return Err(Error::ToleranceOutOfReach {
                tolerance,
                floor: interval.width(),
                precision: Precision::F64,
            });
        }
        let used_cluster = settings.link.as_ref().is_some_and(|link| link.was_used());
        let values = Values::of_vertex(&vertex, tolerance, iterations, used_cluster);
        let exact = Exact {
            interval,
            stop_reason: StopReason::Certified,
            iterations,
            is_optimal: true,
            needed_memory: None,
        };
        let source = Source::Vertex { vertex: Arc::new(vertex), max_memory: settings.max_memory };
        Ok(Self { exact: Some(exact), ..Self::new(values, source) })
    }

    pub(crate) fn missing(self, relative: RelativeTolerance, reason: StopReason) -> Self {
        Self { missed: Some((relative, reason)), ..self }
    }

    /// Exact transport that was cut short on its way to a smaller tolerance, if it still improves on `earlier`. It then
    /// meets that one's tolerance.
    pub(crate) fn improving_on(self, earlier: &Self) -> Option<Self> {
        let is_narrower =
            |it: &Exact| (0.0..earlier.headline().width()).contains(&it.interval.width());
        let exact = Exact { stop_reason: earlier.stop_reason(), ..self.exact.filter(is_narrower)? };
        let values = Values { tolerance: earlier.tolerance(), ..self.values };
        Some(Self { values, exact: Some(exact), ..self })
    }

    /// Its solves as they stand now, for another to start from. A vertex has none.
    pub(crate) fn as_earlier(&self) -> Earlier {
        let solved = match &self.source {
            Source::Scaled(solved) => solved,
            Source::Vertex { vertex, .. } => {
                return Earlier { centered: vertex.centered.clone(), ..Earlier::default() };
            }
        };
        let snapshot = |solved: &Arc<Solved>| Arc::new(solved.snapshot());
        let own = |side| self.divergence().map(|it| snapshot(&it.terms().own[side]));
        Earlier { cross: Some(snapshot(solved)), own: BySide::from_fn(own), ..Earlier::default() }
    }

    /// The value that was asked for.
    pub(crate) fn headline(&self) -> Interval {
        match (&self.exact, &self.divergence) {
            (Some(exact), _) => exact.interval,
            (_, Some(divergence)) => divergence.interval(),
            _ => self.regularized(),
        }
    }

    /// The places of the plan's entries, if it is an optimal vertex.
    pub(crate) fn vertex_pairs(&self) -> Option<Vec<(usize, usize)>> {
        let Source::Vertex { vertex, .. } = &self.source else { return None };
        Some(vertex.flows.iter().map(|&(row, column, _)| (row, column)).collect())
    }

    pub(crate) fn rounding(&self) -> f64 {
        self.values.rounding
    }

    pub(crate) fn regularized(&self) -> Interval {
        self.values.regularized
    }

    /// The plan's KL term is at least zero and, in a balanced problem, at most either side's entropy.
    pub(crate) fn transport_interval(&self) -> Interval {
        let Source::Scaled(solved) = &self.source else { return self.regularized() };
        let problem = &solved.posed.problem;
        let Interval { lower, upper, .. } = self.regularized();
        let entropies =
            Side::BOTH.map(|side| problem.supports[side].row_weights.normalized().entropy());
        let most_entropy = allowances::KL_FACTOR * entropies[0].min(entropies[1]) / problem.eta;
        let lower =
            if problem.marginals.is_balanced() { (lower - most_entropy).max(0.0) } else { 0.0 };
        let value = self.transport_cost().map_or(f64::NAN, |cost| cost.max(lower).min(upper));
        Interval { value, lower, upper }
    }

    pub(crate) fn distance(&self) -> Interval {
        self.values.regularized.shifted(-self.values.entropy)
    }

    /// `min <C, P> - H(P) / eta`, the paper's value. It is often negative. In an unbalanced problem
    /// it is defined as [`regularized_cost`](Self::regularized_cost) minus `(H(p) + H(q)) / eta`.
    pub fn sinkhorn_distance(&self) -> f64 {
        self.distance().value
    }

    /// A lower bound on the true Sinkhorn distance, certified or not.
    pub fn lower_bound(&self) -> f64 {
        self.distance().lower
    }

    /// An upper bound on the true Sinkhorn distance, certified or not.
    pub fn upper_bound(&self) -> f64 {
        self.distance().upper
    }

    /// `min <C, P> + KL(P, p q^T) / eta`, plus the penalties if unbalanced. It differs from the
    /// Sinkhorn distance by a known constant, so its error is the same.
    pub fn regularized_cost(&self) -> f64 {
        self.values.regularized.value
    }

    /// A lower bound on the true regularised cost, certified or not.
    pub fn regularized_lower_bound(&self) -> f64 {
        self.regularized().lower
    }

    /// An upper bound on the true regularised cost, certified or not.
    pub fn regularized_upper_bound(&self) -> f64 {
        self.regularized().upper
    }

    /// `<C, P>` at the optimum. The bounds do not cover it. It is `None` if the solve stopped
    /// before there was a plan, or if an operator of your own gave a NaN for it.
    pub fn transport_cost(&self) -> Option<f64> {
        self.values.transport_cost
    }

    /// The debiased divergence, if it was asked for.
    pub fn divergence(&self) -> Option<&Divergence> {
        self.divergence.as_ref()
    }

    /// The unregularised cost, if it was asked for. The other values are then those of the eta
    /// that gave the plan. For an optimal plan that is so large that they all equal the exact cost.
    pub fn exact(&self) -> Option<&Exact> {
        self.exact.as_ref()
    }

    /// Whether the Sinkhorn distance, and the divergence if there is one, lie within the tolerance
    /// of both their bounds. Whether a marginal tolerance was met too is told by
    /// [`stop_reason`](Self::stop_reason). For exact transport, whether its two bounds are within the
    /// tolerance of each other.
    pub fn is_certified(&self) -> bool {
        if self.failure_of_relative_tolerance().is_some() {
            return false;
        }
        if let Some(exact) = self.exact {
            return exact.stop_reason.is_success();
        }
        self.distance().is_within(self.tolerance())
            && self
                .divergence()
                .is_none_or(|divergence| divergence.interval().is_within(self.tolerance()))
    }

    /// Whether the value has the digits that the [relative tolerance](crate::Solver::relative_tolerance) calls
    /// for, if one applies. A solution that misses only the default one is still certified, but its value
    /// has fewer than two certain digits.
    pub fn meets_relative_tolerance(&self) -> bool {
        self.missed.is_none()
    }

    fn failure_of_relative_tolerance(&self) -> Option<StopReason> {
        self.missed.filter(|(relative, _)| relative.is_given).map(|(_, reason)| reason)
    }

    /// Why the solve ended. With a divergence, the least happy reason of the three solves.
    pub fn stop_reason(&self) -> StopReason {
        if let Some(reason) = self.failure_of_relative_tolerance() {
            return reason;
        }
        if let Some(exact) = self.exact {
            return exact.stop_reason;
        }
        match self.divergence().map_or(self.values.stop_reason, Divergence::stop_reason) {
            failure if !failure.is_success() => failure,
            _ if self.is_certified() => StopReason::Certified,
            StopReason::Converged => StopReason::Converged,
            _ => StopReason::OperatorError,
        }
    }

    /// A sampled estimate of the error that the approximate kernel causes. It is no bound. It is
    /// given at a fixed rank, and when the operator's error keeps the bounds apart.
    pub fn estimated_error(&self) -> Option<f64> {
        self.values.estimated_error
    }

    /// The eta that was used.
    pub fn eta(&self) -> f64 {
        self.values.eta
    }

    /// The penalties of the source and of the target, in the data's units. Each is infinite if that
    /// marginal is exact.
    pub fn penalties(&self) -> [f64; 2] {
        self.values.penalties
    }

    /// The tolerance that was used.
    pub fn tolerance(&self) -> f64 {
        self.values.tolerance
    }

    /// The operator that was used. If the solve stopped before it had one, this is the one that it
    /// would have tried first. It is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.values.label.method
    }

    /// Whether any of the solve's passes went to its [cluster](crate::Solver::cluster).
    pub fn used_cluster(&self) -> bool {
        self.values.used_cluster
    }

    /// The operator's scalar. It is never [`Precision::Auto`].
    pub fn precision(&self) -> Precision {
        self.values.label.precision
    }

    /// The number of landmarks, features or grid nodes, for an operator that has them.
    pub fn rank(&self) -> Option<usize> {
        self.values.rank
    }

    /// The iterations on the full clouds, at any eta. Those on summaries do not count.
    pub fn iterations(&self) -> usize {
        self.values.iterations
    }

    /// The L1 error of the marginals when the solve ended, if there is a plan. That of the plan itself
    /// is told by [`settle`](Self::settle).
    pub fn marginal_error(&self) -> Option<f64> {
        self.values.marginal_error
    }

    /// The plan's total mass, if there is a plan. It is 1 unless the problem is unbalanced.
    pub fn mass(&self) -> Option<f64> {
        self.values.mass
    }

    /// Makes the plan good for every point, and says whether that worked.
    ///
    /// The value is certified long before the plan has settled. So the first use of the plan, the
    /// potentials or the gradients goes on iterating, until each single marginal is within the
    /// [marginal tolerance](crate::Solver::marginal_tolerance) of its weight, as a share of it. That
    /// counts against the solve's limits, and changes none of the values.
    ///
    /// Those methods do this by themselves. Call it to learn whether a limit got in the way.
    ///
    /// # Errors
    /// If the solve stopped before it had a plan.
    pub fn settle(&self) -> Result<PlanStatus, Error> {
        Ok(match &self.source {
            Source::Scaled(solved) => PlanStatus::of(&complete::for_outputs(solved)?.settled()?),
            Source::Vertex { vertex, .. } => {
                PlanStatus::of_vertex(vertex.marginal_error, self.iterations())
            }
        })
    }

    /// [Settles](Self::settle) the plan and rounds it to exact marginals. Rounding takes up to
    /// three products, so keep the result.
    ///
    /// # Errors
    /// If the solve stopped before it had a plan, an approximate kernel has a negative row or column, or the kernel is
    /// so sharp that rounding would spoil the plan.
    pub fn plan(&self) -> Result<Plan, Error> {
        let form = match &self.source {
            Source::Scaled(solved) => {
                let solved = complete::for_outputs(solved)?;
                let plan = ScaledPlan::new(&solved.posed, &solved.settled()?.finished)?;
                plan.dual().check_entries()?;
                Form::Scaled(plan)
            }
            Source::Vertex { vertex, max_memory } => {
                Form::Vertex(VertexPlan::new(vertex, *max_memory))
            }
        };
        Ok(Plan::new(form))
    }

    /// The dual potentials of the [settled](Self::settle) plan, for points of zero weight too.
    ///
    /// # Errors
    /// If the solve stopped before it had a plan.
    pub fn potentials(&self) -> Result<Potentials, Error> {
        match &self.source {
            Source::Scaled(solved) => {
                let solved = complete::for_outputs(solved)?;
                potentials::of(&Dual::new(&solved.posed, &solved.settled()?.finished))
            }
            Source::Vertex { vertex, max_memory } => {
                VertexPlan::new(vertex, *max_memory).potentials()
            }
        }
    }

    /// What takes the same problem to where this solution is, if it has a plan. It takes no product.
    pub fn resumption(&self) -> Option<Resumption> {
        let Source::Scaled(solved) = &self.source else {
            return Some(Resumption::of_vertex(self.potentials().ok()?, self.eta()));
        };
        let potentials = potentials::of_state(&solved.snapshot().state()?).ok()?;
        Some(Resumption::new(&solved.posed, potentials, self.iterations(), self.stop_reason()))
    }

    /// The gradients of [`regularized_cost`](Self::regularized_cost), at fixed eta, from the
    /// [settled](Self::settle) plan.
    ///
    /// # Errors
    /// If the solve stopped before it had a plan, or the kernel is so sharp that rounding would spoil that.
    pub fn gradients(&self) -> Result<Gradients, Error> {
        self.wanted_gradients(Wanted::ALL)
    }

    pub(crate) fn wanted_gradients(&self, wanted: BySide<Wanted>) -> Result<Gradients, Error> {
        let solved = match &self.source {
            Source::Scaled(solved) => complete::for_outputs(solved)?,
            Source::Vertex { vertex, max_memory } => {
                let plan = VertexPlan::new(vertex, *max_memory);
                return Ok(Gradients::new(
                    BySide::from_fn(|side| plan.gradients(side, wanted[side])),
                    None,
                ));
            }
        };
        let settled = solved.settled()?;
        let dual = Dual::new(&solved.posed, &settled.finished);
        let sides = BySide::try_from_fn(|side| SideGradients::of(&dual, side, wanted[side]))?;
        Ok(Gradients::new(sides, settled.shortfall))
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Solution");
        fields
            .field("sinkhorn_distance", &self.distance())
            .field("regularized_cost", &self.regularized_cost())
            .field("transport_cost", &self.values.transport_cost)
            .field("stop_reason", &self.stop_reason())
            .field("method", &self.values.label.method)
            .field("precision", &self.values.label.precision)
            .field("rank", &self.rank())
            .field("iterations", &self.iterations());
        if let Source::Scaled(solved) = &self.source {
            let geometry = &solved.posed.geometry;
            let checkpoint = solved.outcome.checkpoint.as_ref();
            fields
                .field("points", &(geometry.row_weights().len() + geometry.column_weights().len()))
                .field("dimension", &geometry.dimension().unwrap_or(0))
                .field("outliers", &checkpoint.map_or(0, |it| it.finished.built.outliers));
        }
        fields.finish_non_exhaustive()
    }
}
