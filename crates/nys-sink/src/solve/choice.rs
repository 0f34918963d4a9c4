//! Which operators to try, and in what order.

use kernel_exact::Gaussian;
use kernel_lowrank::GridLayout;
use numeric_core::squared_distance;

use crate::problem::{Pair, Problem};
use crate::{Error, Method, Precision};

/// A job for an operator.
pub(crate) struct Task<'a> {
    pub problem: &'a Problem,
    pub pair: &'a Pair,
    /// Clouds that contain those of `pair`. Tasks that share them get the same grid, so the
    /// potentials of one suit the next down to the grid's own error.
    pub cover: &'a Pair,
    pub kernel: Gaussian,
    pub tolerance: f64,
    /// The relative error allowed to a streamed product.
    pub product_tolerance: f64,
    /// The iterations expected.
    pub iterations: f64,
    /// The expected range of the logarithms of the scalings.
    pub span: f64,
    /// Whether a summary is expected to give the upper bound, which leaves the operator the lower.
    pub bounded_above: bool,
    /// The bytes that the operator may store.
    pub memory: usize,
    pub method: Method,
    pub precision: Precision,
}

#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub kind: Kind,
    /// `Auto` only for a low-rank operator, whose precision follows from its rank.
    pub precision: Precision,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Dense,
    Streamed,
    Grid(GridLayout),
    /// With the rank beyond which another operator is cheaper, if there is another.
    Nystrom(Option<usize>),
    Taylor,
    Custom,
}

// The cost model, in nanoseconds of one core in f32. Only the ratios matter.
const MULTIPLY_ADD: f64 = 0.025;
const EXPONENTIAL: f64 = 0.35;
const READ_ENTRY: f64 = 0.15;
const WRITE_ENTRY: f64 = 0.5;
const PER_POINT: f64 = 150.0;
/// Problems with at most this many entries are cheap enough to get `f64` anyway.
const TINY: f64 = 300_000.0;
/// The share of the tolerance that the grid's quadrature may take. Under a narrow kernel it takes
/// less, since a summary's bound needs the room.
const GRID_SHARE: [f64; 2] = [0.45, 0.3];

/// The operators to try for `task`, cheapest first. The next is tried when one breaks down or
/// cannot meet the tolerance. Under `auto` the list ends with the streamed kernel, which does neither.
pub(crate) fn choose(task: &Task<'_>) -> Result<Vec<Choice>, Error> {
    let wants = |method: Method| task.method == method || task.method == Method::Auto;
    let only = |kind: Kind| Ok(vec![Choice { kind, precision: task.precision }]);
    match task.method {
        Method::Nystrom | Method::Paper => return only(Kind::Nystrom(None)),
        Method::Taylor => return only(Kind::Taylor),
        Method::Custom => return only(Kind::Custom),
        Method::Auto | Method::Grid | Method::Dense | Method::Streamed => {}
    }
    let (points, d) = (task.pair.len() as f64, task.pair.dimension() as f64);
    let entries = task.pair.rows.len() as f64 * task.pair.columns.len() as f64;
    let layout = if task.method == Method::Grid {
        Some(task.layout()?)
    } else {
        task.layout().ok().filter(|_| wants(Method::Grid))
    };

    let mut costed = Vec::new();
    for precision in task.precisions() {
        let (bytes, range) = if precision == Precision::F32 { (4.0, 45.0) } else { (8.0, 600.0) };
        let mut offer =
            |kind: Kind, cost: f64| costed.push((cost * bytes / 4.0, Choice { kind, precision }));
        // A method that was asked for is tried as a last resort, for the sake of its error message.
        let insists = task.method != Method::Auto
            && (precision == Precision::F64 || task.precision == precision);
        if wants(Method::Dense) && (entries * bytes <= task.memory as f64 || insists) {
            offer(
                Kind::Dense,
                entries
                    * (WRITE_ENTRY
                        + EXPONENTIAL
                        + 2.0 * d * MULTIPLY_ADD
                        + task.iterations * READ_ENTRY),
            );
        }
        if let Some(layout) = layout.as_ref().filter(|_| task.span <= range || insists) {
            let factors = layout.shape().iter().sum::<usize>() as f64;
            let product = 1.2 * MULTIPLY_ADD * layout.rank() as f64 + EXPONENTIAL * factors + 10.0;
            offer(Kind::Grid(layout.clone()), 2.0 * task.iterations * points * product);
        }
        if wants(Method::Streamed) {
            let product = entries * task.unpruned_share() * (1.5 * EXPONENTIAL + d * MULTIPLY_ADD)
                + points * PER_POINT;
            offer(Kind::Streamed, 2.0 * task.iterations * product + points * PER_POINT);
        }
    }
    costed.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(last) = costed.iter().rposition(|(_, choice)| matches!(choice.kind, Kind::Streamed))
    {
        costed.truncate(last + 1);
    }

    // Nyström's rank is not known in advance, so it goes first with the rank at which it breaks even.
    let cost_at = |rank: f64| {
        points
            * (2.0 * rank * (MULTIPLY_ADD * (rank + 2.0 * d) + 1.5 + task.iterations * READ_ENTRY)
                + PER_POINT * task.iterations)
    };
    let best = costed.first().map_or(0.0, |(cost, _)| *cost);
    let break_even = (4..=48)
        .map(|step| 2f64.powf(f64::from(step) / 4.0))
        .take_while(|&rank| 2.0 * cost_at(rank) < best)
        .last();
    let nystrom = break_even.filter(|&rank| {
        task.method == Method::Auto
            && task.iterations > 1.0
            && rank >= 32.0
            && rank * task.mean_kernel() >= 4.0
    });
    let nystrom = nystrom
        .map(|rank| Choice { kind: Kind::Nystrom(Some(rank as usize)), precision: task.precision });
    Ok(nystrom.into_iter().chain(costed.into_iter().map(|(_, choice)| choice)).collect())
}

impl Task<'_> {
    /// The mean residual `s_i t_j` that takes about half of the tolerance. The scalings multiply it
    /// by about the inverse of the kernel's mean.
    pub(crate) fn residual_tolerance(&self) -> f64 {
        let marginals = if self.bounded_above {
            0.0
        } else {
            8.0 * self.pair.radius() * self.pair.second_moment().sqrt()
        };
        let price = 1.0 / self.kernel.eta() + marginals;
        (0.5 * self.tolerance / (price * self.problem.mass())).min(0.01) * self.mean_kernel()
    }

    /// About the mean entry. Its inverse counts the kernel-sized patches that the clouds fill, and
    /// Nyström needs several landmarks for each.
    fn mean_kernel(&self) -> f64 {
        let costs = sampled_costs(self.pair);
        costs.iter().map(|cost| (-self.kernel.eta() * cost).exp()).sum::<f64>() / costs.len() as f64
    }

    /// The precisions worth trying, the faster first.
    pub(super) fn precisions(&self) -> Vec<Precision> {
        let entries = self.pair.rows.len() as f64 * self.pair.columns.len() as f64;
        let single = Precision::F32.resolution();
        let floor = single
            * (24.0 * self.problem.sensitivity(self.kernel.eta())
                + 16.0 * self.problem.mass() * self.pair.radius().powi(2));
        match self.precision {
            Precision::Auto if entries > TINY && floor <= 0.4 * self.tolerance => {
                vec![Precision::F32, Precision::F64]
            }
            Precision::Auto => vec![Precision::F64],
            given => vec![given],
        }
    }

    fn layout(&self) -> Result<GridLayout, Error> {
        let share = GRID_SHARE[usize::from(self.kernel.eta() * self.cover.second_moment() > 10.0)];
        let error =
            (share * self.tolerance * self.kernel.eta() / self.problem.mass()).clamp(1e-16, 0.03);
        Ok(GridLayout::new(
            self.kernel,
            &self.cover.rows.points,
            &self.cover.columns.points,
            error,
        )?)
    }

    /// About the share of entries that the streamed kernel computes.
    fn unpruned_share(&self) -> f64 {
        const CUTOFF: f64 = 40.0;
        let shorter = self.pair.rows.len().min(self.pair.columns.len()) as f64;
        if self.pair.dimension() > 8 {
            return 1.0;
        }
        // Aligned clouds overlap, so the pairs that matter are about as many as those that are close.
        let costs = sampled_costs(self.pair);
        let close = costs.iter().filter(|&cost| self.kernel.eta() * cost < CUTOFF).count();
        (close as f64 / costs.len() as f64 + 512.0 / shorter).min(1.0)
    }
}

/// The costs between a few dozen points of each side.
fn sampled_costs(pair: &Pair) -> Vec<f64> {
    let sample = |points: &kernel_exact::Points| {
        let golden =
            |k: usize| ((k as f64 * 0.618_033_988_749_895).fract() * points.len() as f64) as usize;
        points.gather(&(0..48).map(golden).collect::<Vec<_>>())
    };
    let (x, y, d) = (sample(&pair.rows.points), sample(&pair.columns.points), pair.dimension());
    x.chunks(d).flat_map(|x| y.chunks(d).map(move |y| squared_distance(x, y))).collect()
}
