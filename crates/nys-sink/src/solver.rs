use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use linear_operator::{LinearOperator, Real, Widened};
use numeric_core::join;

use crate::error::positive;
use crate::progress::Observer;
use crate::solve::{CustomBuilder, SharedOperator};
use crate::{
    Acceleration, Cloud, Error, Method, OperatorRequest, Precision, Progress, Sampler, Solution,
    WarmStart,
};

/// The settings of a solve. All have defaults, and are checked by [`solve`](Self::solve).
///
/// With `spread = E|x - mean|^2 + E|y - mean|^2`, the default eta is `20 / spread` and the default
/// tolerance `spread / 1000`.
#[derive(Clone, Default)]
#[must_use]
pub struct Solver {
    pub(crate) regularization: Option<Regularization>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) marginal_tolerance: Option<f64>,
    pub(crate) unbalanced: Option<f64>,
    pub(crate) divergence: bool,
    pub(crate) method: Method,
    pub(crate) rank: Option<usize>,
    pub(crate) sampler: Option<Sampler>,
    pub(crate) precision: Precision,
    pub(crate) seed: u64,
    pub(crate) unaligned: bool,
    pub(crate) acceleration: Acceleration,
    pub(crate) warm_start: WarmStart,
    pub(crate) max_memory: Option<usize>,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) observer: Option<Observer>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Regularization {
    Eta(f64),
    Reg(f64),
    Blur(f64),
}

impl Regularization {
    pub(crate) fn eta(self) -> Result<f64, Error> {
        let eta = match self {
            Self::Eta(eta) => eta,
            Self::Reg(reg) => 1.0 / positive("reg", reg)?,
            Self::Blur(blur) => 0.5 / positive("blur", blur)?.powi(2),
        };
        positive("eta", eta)
    }
}

impl Solver {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets eta in the kernel `exp(-eta |x - y|^2)`. A larger eta is closer to exact transport.
    pub fn eta(self, eta: f64) -> Self {
        Self { regularization: Some(Regularization::Eta(eta)), ..self }
    }

    /// Sets eta to `1 / reg`: POT's `reg`, and OTT's `epsilon`.
    pub fn reg(self, reg: f64) -> Self {
        Self { regularization: Some(Regularization::Reg(reg)), ..self }
    }

    /// Sets eta to `1 / (2 blur^2)`: GeomLoss's `blur`.
    pub fn blur(self, blur: f64) -> Self {
        Self { regularization: Some(Regularization::Blur(blur)), ..self }
    }

    /// Sets the additive error to certify, in units of squared distance.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Also iterates until the L1 marginal error before rounding is at most this share of the mass.
    /// The value is certified long before the plan has settled, so set this when the plan matters.
    pub fn marginal_tolerance(self, marginal_tolerance: f64) -> Self {
        Self { marginal_tolerance: Some(marginal_tolerance), ..self }
    }

    /// Replaces the marginal constraints by `penalty (KL(P 1, a) + KL(P^T 1, b))`, as POT's
    /// `unbalanced` does. The weights `a` and `b` are then used as they are.
    pub fn unbalanced(self, penalty: f64) -> Self {
        Self { unbalanced: Some(penalty), ..self }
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

    /// Limits the iterations on the full clouds. The default is 100,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Stops at about this time, with the best bounds so far.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit: Some(time_limit), ..self }
    }

    /// Calls `observer` after each iteration and during long steps, from any thread. If it breaks,
    /// the solve stops with the best bounds so far.
    pub fn observer(
        self,
        observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Solves the problem between two clouds.
    ///
    /// # Errors
    /// If the clouds or settings are invalid, if rounding error alone exceeds the tolerance, or if
    /// the method that was asked for does not fit the problem or the memory budget.
    pub fn solve(&self, source: &Cloud, target: &Cloud) -> Result<Solution, Error> {
        self.run(source, target, None)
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
        let precision = if T::RESOLUTION > f64::EPSILON { Precision::F32 } else { Precision::F64 };
        Self { method: Method::Custom, precision, rank: None, ..self.clone() }.run(
            source,
            target,
            Some(&build),
        )
    }

    fn run(
        &self,
        source: &Cloud,
        target: &Cloud,
        custom: Option<CustomBuilder<'_>>,
    ) -> Result<Solution, Error> {
        self.check(custom.is_some())?;
        // On a worker of the pool, the many short parallel loops start without a hand-over.
        join(|| crate::solve::solve(self, source, target, custom), || ()).0
    }

    fn check(&self, has_custom: bool) -> Result<(), Error> {
        self.regularization.map(Regularization::eta).transpose()?;
        let count = |count: Option<usize>| count.map(|count| count as f64);
        for (name, value) in [
            ("the tolerance", self.tolerance),
            ("the marginal tolerance", self.marginal_tolerance),
            ("the unbalanced penalty", self.unbalanced),
            ("the rank", count(self.rank)),
            ("the iteration limit", count(self.max_iterations)),
            ("the memory budget", count(self.max_memory)),
        ] {
            value.map(|value| positive(name, value)).transpose()?;
        }
        let reason = match self.method {
            Method::Custom if !has_custom => "the method custom needs an operator; call solve_with",
            Method::Paper if self.unbalanced.is_some() => {
                "the method paper has no unbalanced form; use the method auto"
            }
            Method::Grid | Method::Dense | Method::Streamed | Method::Paper
                if self.rank.is_some() =>
            {
                "only the methods nystrom and taylor take a rank; leave the rank out, or change the method"
            }
            _ => return Ok(()),
        };
        Err(Error::ConflictingSettings { reason })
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
