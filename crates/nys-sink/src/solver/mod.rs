mod assignment;
mod checks;
mod estimate;
mod many;
pub(crate) mod watch;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use kernel_lowrank::Sampler;
use linear_operator::{LinearOperator, Real, Widened};
use numeric_core::on_worker;
use sinkhorn_scaling::Acceleration;

use crate::cloud::Cloud;
use crate::cluster::Cluster;
use crate::cost_matrix::CostMatrix;
use crate::drivers::goal::{self, Goal};
use crate::engine::monitor::Monitor;
use crate::error::{Error, positive};
use crate::geometry::{self, Input};
use crate::operators::built::SharedOperator;
use crate::operators::task::CustomBuilder;
use crate::options::{Cost, Method, Precision, RelativeTo};
use crate::problem::marginals::Penalty;
use crate::problem::settings::{Kind, Settings};
use crate::problem::side::BySide;
use crate::progress::{Observer, Progress};
use crate::request::OperatorRequest;
use crate::solution::Solution;
use crate::units::{Regularization, Unbalanced};
use crate::warm_start::WarmStart;

/// The settings of a solve. All have defaults, and are checked by [`solve`](Self::solve).
///
/// With `spread = E|x - mean|^2 + E|y - mean|^2`, the default eta is `20 / spread` and the default
/// tolerance `spread / 1000`.
///
/// ```
/// use nys_sink::{Cloud, Method, Solver};
///
/// let source = Cloud::new(vec![0.0, 1.0, 2.0], 1)?;
/// let target = Cloud::new(vec![0.5, 4.0], 1)?;
/// let solver = Solver::new().blur(0.5).tolerance(1e-6).method(Method::Streamed);
/// assert_eq!(solver.solve(&source, &target)?.eta(), 2.0);
/// assert!(solver.tolerance(-1.0).solve(&source, &target).is_err());
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Solver {
    cost: Cost,
    exact: bool,
    regularization: Option<Regularization>,
    tolerance: Option<f64>,
    tolerance_is_default: bool,
    relative_tolerance: Option<f64>,
    marginal_tolerance: Option<f64>,
    unbalanced: Option<Unbalanced>,
    relative_to: Option<RelativeTo>,
    divergence: bool,
    method: Method,
    rank: Option<usize>,
    sampler: Option<Sampler>,
    precision: Precision,
    seed: u64,
    unaligned: bool,
    acceleration: Acceleration,
    warm_start: WarmStart,
    max_memory: Option<usize>,
    max_iterations: Option<usize>,
    time_limit: Option<Duration>,
    observer: Option<Observer>,
    cluster: Option<Arc<dyn Cluster>>,
}

impl Solver {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the cost between two points. The spread of the Euclidean cost is the root of the squared
    /// cost's, and that of the cosine cost is half that of the directions.
    pub fn cost(self, cost: Cost) -> Self {
        Self { cost, ..self }
    }

    /// Whether to find the unregularised cost: see [`Exact`](crate::Exact). The solver then picks eta,
    /// and the tolerance is the width of the interval.
    pub fn exact(self, exact: bool) -> Self {
        Self { exact, ..self }
    }

    /// Sets eta in the kernel `exp(-eta C)`. A larger eta is closer to exact transport.
    pub fn eta(self, eta: f64) -> Self {
        Self { regularization: Some(Regularization::Eta(eta)), ..self }
    }

    /// Sets eta to `1 / reg`: POT's `reg`, and OTT's `epsilon`.
    pub fn reg(self, reg: f64) -> Self {
        Self { regularization: Some(Regularization::Reg(reg)), ..self }
    }

    /// Sets eta to `1 / (2 blur^2)`, or to `1 / blur` for the Euclidean cost: GeomLoss's `blur`.
    pub fn blur(self, blur: f64) -> Self {
        Self { regularization: Some(Regularization::Blur(blur)), ..self }
    }

    /// Sets the additive error to certify, in units of cost. For [exact](Self::exact) transport, 0 asks for
    /// an optimal vertex.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), tolerance_is_default: false, ..self }
    }

    /// A tolerance in place of the default one. Unlike under [`tolerance`](Self::tolerance), a small value still
    /// gets its digits. Of the two calls, the later holds.
    pub fn default_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), tolerance_is_default: true, ..self }
    }

    /// Also goes on until the interval is no wider than this share of the value, or the value is zero to
    /// rounding. The value is the exact cost or the divergence if one is asked for, and otherwise the
    /// regularised cost.
    ///
    /// With neither tolerance set, it seeks 0.01, for up to twenty times as long as the first solve took. See
    /// [`Solution::meets_relative_tolerance`].
    pub fn relative_tolerance(self, relative_tolerance: f64) -> Self {
        Self { relative_tolerance: Some(relative_tolerance), ..self }
    }

    /// Also iterates until the L1 marginal error before rounding is at most this share of the mass.
    /// It is also the error that each single marginal is [settled](Solution::settle) to before an
    /// output is made, which is 0.001 by default.
    pub fn marginal_tolerance(self, marginal_tolerance: f64) -> Self {
        Self { marginal_tolerance: Some(marginal_tolerance), ..self }
    }

    /// Replaces the marginal constraints by `penalty (KL(P 1, a) + KL(P^T 1, b))`, as POT's
    /// `unbalanced` does. The weights `a` and `b` are then used as they are.
    pub fn unbalanced(self, penalty: f64) -> Self {
        Self { unbalanced: Some(Unbalanced::Both(penalty)), ..self }
    }

    /// As [`unbalanced`](Self::unbalanced), with a penalty for each side. An infinite one keeps that
    /// marginal exact. With two of them the problem is balanced.
    pub fn penalties(self, source: f64, target: f64) -> Self {
        Self { unbalanced: Some(Unbalanced::Each(BySide { source, target })), ..self }
    }

    /// Makes [`reg`](Self::reg) and the penalties multiples of the mean, median or largest cost.
    /// Everything else stays in the data's units: `eta`, `blur`, the tolerance and all results.
    pub fn relative_to(self, cost: RelativeTo) -> Self {
        Self { relative_to: Some(cost), ..self }
    }

    /// Whether to find the debiased [`Divergence`](crate::Divergence) too, by two more solves.
    pub fn divergence(self, divergence: bool) -> Self {
        Self { divergence, ..self }
    }

    /// Chooses the operator.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Fixes the rank of a Nyström or Taylor operator, which otherwise grows until the bounds close.
    /// The rank used can be lower.
    pub fn rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self }
    }

    /// Chooses how Nyström's landmarks are drawn. The default is [`Sampler::Pivoted`], except that
    /// [`Method::Paper`] takes [`Sampler::Leverage`].
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler: Some(sampler), ..self }
    }

    /// Chooses the operator's scalar.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Seeds every random choice. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether to align the clouds first, by a change of coordinates that leaves the answer as it
    /// is and lowers the rank needed. It is on by default.
    pub fn align(self, align: bool) -> Self {
        Self { unaligned: !align, ..self }
    }

    /// Chooses the kind of iteration.
    pub fn acceleration(self, acceleration: Acceleration) -> Self {
        Self { acceleration, ..self }
    }

    /// Chooses where the iteration starts.
    pub fn warm_start(self, warm_start: WarmStart) -> Self {
        Self { warm_start, ..self }
    }

    /// Sets the memory budget in bytes. The default is half of the memory available. A kernel or
    /// factor is stored only in what the points and the iteration's vectors leave of it.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// Limits the iterations on the full clouds, those that settle the plan included. The default is
    /// 100,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Stops at about this time, with the best bounds so far. Settling the plan gets what is left.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit: Some(time_limit), ..self }
    }

    /// Calls `observer` after each iteration and during long steps, from any thread. If it breaks,
    /// the solve stops with the best bounds so far. It watches the settling of the plan too.
    pub fn observer(
        self,
        observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Sends large passes over all pairs of points to `cluster`, those of the plan too. A problem that
    /// has a faster method is solved at home, and so are matrices and calls with many problems.
    pub fn cluster(self, cluster: Arc<dyn Cluster>) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    /// Solves the problem between two clouds.
    ///
    /// # Errors
    /// If the clouds or settings are invalid, if rounding error alone exceeds the tolerance, or if
    /// the method that was asked for does not fit the problem or the memory budget.
    pub fn solve(&self, source: &Cloud, target: &Cloud) -> Result<Solution, Error> {
        self.solve_clouds(BySide { source, target }, None)
    }

    /// Solves the problem for your own costs. Their spread is the median of those that exceed the
    /// least, once each line's least is taken off.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), and if the forbidden pairs leave no plan.
    pub fn solve_matrix(&self, costs: &CostMatrix) -> Result<Solution, Error> {
        let settings = self.checked(Kind::Matrix)?;
        let monitor = Monitor::new(&settings);
        on_worker(|| self.run(settings, Input::Matrix(costs), &monitor, None))
    }

    /// Solves the problem on the caller's operator, which `build` makes on request. The bounds
    /// are as good as the operator's [`accuracy`](LinearOperator::accuracy).
    ///
    /// # Errors
    /// As [`solve`](Self::solve), and if `build` fails or its operator has the wrong shape.
    pub fn solve_with<T: Real, O: LinearOperator<T> + 'static>(
        &self,
        source: &Cloud,
        target: &Cloud,
        build: impl Fn(&OperatorRequest<'_>) -> Result<O, Box<dyn std::error::Error + Send + Sync>>
        + Sync,
    ) -> Result<Solution, Error> {
        let build = |request: &OperatorRequest<'_>| -> Result<SharedOperator, Error> {
            Ok(Arc::new(Widened::new(build(request).map_err(Error::CustomOperator)?)))
        };
        let precision = Precision::of::<T>();
        let solver = Self { method: Method::Custom, precision, rank: None, ..self.clone() };
        solver.solve_clouds(BySide { source, target }, Some(&build))
    }

    /// The cost between two clouds that [`relative_to`](Self::relative_to) would take as its unit.
    ///
    /// # Errors
    /// If the clouds or settings are invalid.
    pub fn cost_statistic(
        &self,
        source: &Cloud,
        target: &Cloud,
        statistic: RelativeTo,
    ) -> Result<f64, Error> {
        let settings = self.checked(Kind::Clouds)?;
        on_worker(|| {
            let supports = geometry::prepare_both(BySide { source, target }, &settings)?;
            geometry::cost_unit(statistic, &settings, Input::Clouds(supports.as_ref()))
        })
    }

    fn solve_clouds(
        &self,
        clouds: BySide<&Cloud>,
        custom: Option<CustomBuilder<'_>>,
    ) -> Result<Solution, Error> {
        let settings = self.checked(if custom.is_some() { Kind::Custom } else { Kind::Clouds })?;
        let monitor = Monitor::new(&settings);
        on_worker(|| {
            let supports = geometry::prepare_both(clouds, &settings)?;
            self.run(settings, Input::Clouds(supports.as_ref()), &monitor, custom)
        })
    }

    fn run(
        &self,
        settings: Settings,
        input: Input<'_>,
        monitor: &Monitor,
        custom: Option<CustomBuilder<'_>>,
    ) -> Result<Solution, Error> {
        let settings = self.for_input(settings, input)?;
        goal::solve(self.goal(), settings, input, monitor, custom, &self.warm_start.earlier()?)
    }

    /// With everything in the units of `input`.
    fn for_input(&self, settings: Settings, input: Input<'_>) -> Result<Settings, Error> {
        let unit =
            self.relative_to.map(|it| geometry::cost_unit(it, &settings, input)).transpose()?;
        self.in_data_units(settings, unit)
    }

    fn goal(&self) -> Goal {
        match (self.exact, self.divergence) {
            (true, _) => Goal::Exact,
            (false, true) => Goal::Divergence,
            (false, false) => Goal::Regularized,
        }
    }

    /// Multiplies the settings that were given relative to a cost by that cost, `unit`.
    fn in_data_units(&self, mut settings: Settings, unit: Option<f64>) -> Result<Settings, Error> {
        let Some(unit) = unit else { return Ok(settings) };
        if unit.is_nan() || unit <= 0.0 {
            return Err(Error::InvalidSetting {
                name: "the cost that the settings are relative to",
                value: unit,
                requirement: "positive; choose another, or give the settings in the data's units",
            });
        }
        if let Some(Regularization::Reg(reg)) = self.regularization {
            settings.eta = Some(Regularization::Reg(reg * unit).eta(self.cost)?);
        }
        settings.marginals = BySide::try_from_fn(|side| match settings.marginals[side] {
            penalty if penalty.is_exact() => Ok(penalty),
            Penalty(penalty) => positive("a penalty times its cost", penalty * unit).map(Penalty),
        })?;
        Ok(settings)
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Solver")
            .field("regularization", &self.regularization)
            .field("tolerance", &self.tolerance)
            .field("method", &self.method)
            .field("rank", &self.rank)
            .finish_non_exhaustive()
    }
}
