//! The costs within a space, as a matrix of low rank.
//!
//! Classical scaling writes a cost as `a_i + a_k - 2 <x_i, x_k>`, in which some axes of `x` may count negatively.
//! The axes come from the costs among a few hundred landmarks, and any other point is placed by its costs to those:
//! the Nyström method. The rank is the least that leaves a small error on other points.

use faer::Mat;
use nys_sink::Watch;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use crate::error::Error;
use crate::matrices::{
    self, Matrix, eigen_of_low_rank, inner, less_row, mean_row, scaled_columns, select,
};
use crate::metric::Metric;

/// The landmarks, and as many for each axis if the rank is fixed. More hardly lowered the error on scans.
pub(crate) const LANDMARKS: usize = 400;
const LANDMARKS_PER_AXIS: usize = 4;
/// The points, drawn by weight, on whose pairs the error is measured.
const PROBES: usize = 200;
/// The error that is aimed for, over the standard deviation of the costs. Its effect on the objective is of
/// second order.
const ERROR: f64 = 0.02;
/// A step's time goes with the rank, so it is no higher than this.
const MOST_AXES: usize = 48;
/// Eigenvalues below this share of the largest are rounding error.
const ROUNDING: f64 = 1e-13;
/// The landmarks whose costs to all points are held at a time.
const LANDMARKS_AT_ONCE: usize = 16;

/// How the rank is chosen.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rank {
    ByError,
    Fixed(usize),
}

impl Rank {
    pub(crate) fn landmarks(self) -> usize {
        match self {
            Self::ByError => LANDMARKS,
            Self::Fixed(rank) => LANDMARKS.max(rank.saturating_mul(LANDMARKS_PER_AXIS)),
        }
    }

    pub(crate) fn most_axes(self) -> usize {
        if let Self::Fixed(rank) = self { rank } else { MOST_AXES }
    }
}

/// The costs are `basis * core * basis^T`.
#[derive(Clone)]
pub(crate) struct Embedding {
    /// For each point: `x`, then 1, then `a`.
    pub basis: Matrix,
    pub core: Core,
    /// The root mean square error of the costs, over their standard deviation. It is zero if they are exact.
    pub error: f64,
}

/// The small matrix between two bases, which the sign of each axis defines.
#[derive(Clone)]
pub(crate) struct Core {
    pub signs: Vec<f64>,
}

impl Core {
    pub(crate) fn rank(&self) -> usize {
        self.signs.len()
    }

    /// `left * matrix * right`.
    pub(crate) fn around([left, right]: [&Self; 2], matrix: &Matrix) -> Matrix {
        Mat::from_fn(matrix.nrows(), matrix.ncols(), |row, column| {
            let (row, row_factor) = left.entry_of(row);
            let (column, column_factor) = right.entry_of(column);
            row_factor * column_factor * matrix[(row, column)]
        })
    }

    /// `basis * self`.
    pub(crate) fn after(&self, basis: &Matrix) -> Matrix {
        Mat::from_fn(basis.nrows(), basis.ncols(), |row, column| {
            let (column, factor) = self.entry_of(column);
            factor * basis[(row, column)]
        })
    }

    /// The place and the value of the one entry in a line.
    fn entry_of(&self, line: usize) -> (usize, f64) {
        match self.signs.get(line) {
            Some(sign) => (line, -2.0 * sign),
            None => (2 * self.rank() + 1 - line, 1.0),
        }
    }
}

impl Embedding {
    pub(crate) fn new(
        metric: &Metric,
        weights: &[f64],
        rank: Rank,
        random: &mut ChaCha8Rng,
        watch: &Watch,
    ) -> Result<Self, Error> {
        let Metric::Squared(points) = metric else {
            return Self::from_landmarks(metric, weights, rank, random, watch);
        };
        // Measured from one of them, equal points leave no rounding error.
        let first = weights.iter().position(|&weight| weight > 0.0).unwrap_or(0);
        let coordinates = matrices::of_points(&points.transformed(&points.gather(&[first]), None));
        let mean = mean_row(&coordinates, weights);
        let axes = less_row(coordinates, &mean);
        Ok(Self::of(&axes, &matrices::inner_by_row(&axes, &axes), vec![1.0; axes.ncols()]))
    }

    fn of(axes: &Matrix, own_costs: &[f64], signs: Vec<f64>) -> Self {
        let rest =
            Mat::from_fn(axes.nrows(), 2, |row, it| if it == 0 { 1.0 } else { own_costs[row] });
        Self { basis: matrices::beside(axes, &rest), core: Core { signs }, error: 0.0 }
    }

    fn from_landmarks(
        metric: &Metric,
        weights: &[f64],
        rank: Rank,
        random: &mut ChaCha8Rng,
        watch: &Watch,
    ) -> Result<Self, Error> {
        let all: Vec<usize> = (0..weights.len()).collect();
        let weighty: Vec<usize> = all.iter().copied().filter(|&it| weights[it] > 0.0).collect();
        let landmarks: Vec<usize> = weighty.sample(random, rank.landmarks()).copied().collect();
        let costs = metric.block(&landmarks, &landmarks);
        let means = mean_row(&costs, &vec![1.0; landmarks.len()]);
        let mean = means.iter().sum::<f64>() / means.len() as f64;
        let products = Mat::from_fn(means.len(), means.len(), |i, k| {
            0.5 * (means[i] + means[k] - mean - costs[(i, k)])
        });
        let (mut values, vectors) = eigen_of_low_rank(&products, ROUNDING)?;
        let is_exact = landmarks.len() == weighty.len() && values.len() <= rank.most_axes();
        values.truncate(rank.most_axes());

        let scale = |axis: usize| -0.5 * values[axis].signum() / values[axis].abs().sqrt();
        let to_axes = scaled_columns(vectors.subcols(0, values.len()), scale);
        // Each column sums to zero, so that a point's own mean cost drops out of its coordinates. Rounding leaves
        // the vectors of small eigenvalues far from that.
        let to_axes = less_row(to_axes.clone(), &mean_row(&to_axes, &vec![1.0; landmarks.len()]));
        let mut axes = Mat::zeros(all.len(), values.len());
        let mut own_costs = vec![-0.5 * mean; all.len()];
        for first in (0..landmarks.len()).step_by(LANDMARKS_AT_ONCE) {
            watch.check()?;
            let count = LANDMARKS_AT_ONCE.min(landmarks.len() - first);
            let costs = metric.block(&landmarks[first..][..count], &all).transpose().to_owned();
            for column in 0..count {
                let shares =
                    costs.col_as_slice(column).iter().map(|it| it / landmarks.len() as f64);
                own_costs.iter_mut().zip(shares).for_each(|(own, share)| *own += share);
            }
            let centred = less_row(costs, &means[first..][..count]);
            numeric_core::multiply_add(
                axes.as_mut(),
                1.0,
                centred.as_ref(),
                to_axes.subrows(first, count),
            );
        }
        let whole = Self::of(&axes, &own_costs, values.iter().map(|it| it.signum()).collect());
        Ok(if is_exact { whole } else { whole.truncated(metric, weights, rank, random) })
    }

    fn truncated(
        self,
        metric: &Metric,
        weights: &[f64],
        rank: Rank,
        random: &mut ChaCha8Rng,
    ) -> Self {
        let probes = draw_by_weight(weights, 0..weights.len(), PROBES, random);
        let errors = self.errors_by_rank(&metric.block(&probes, &probes), &probes);
        let by_error = || {
            let least = (0..errors.len()).min_by(|&a, &b| errors[a].total_cmp(&errors[b]));
            errors.iter().position(|&error| error <= ERROR).or(least).unwrap_or(0)
        };
        let kept = if rank == Rank::ByError { by_error() } else { self.core.rank() };
        let own_costs = self.basis.col_as_slice(self.core.rank() + 1);
        let axes = self.basis.subcols(0, kept).to_owned();
        Self { error: errors[kept], ..Self::of(&axes, own_costs, self.core.signs[..kept].to_vec()) }
    }

    /// From no axis to all, on the `costs` among `probes`.
    fn errors_by_rank(&self, costs: &Matrix, probes: &[usize]) -> Vec<f64> {
        let mean = costs.sum() / (probes.len() * probes.len()) as f64;
        let deviation =
            less_row(costs.clone(), &vec![mean; probes.len()]).norm_l2().max(f64::MIN_POSITIVE);
        let basis = select(&self.basis, probes);
        let own = basis.col(self.core.rank() + 1);
        let mut residual =
            Mat::from_fn(probes.len(), probes.len(), |i, k| costs[(i, k)] - own[i] - own[k]);
        let mut errors = vec![residual.norm_l2()];
        for (axis, sign) in self.core.signs.iter().enumerate() {
            residual += 2.0 * sign * (basis.col(axis) * basis.col(axis).transpose());
            errors.push(residual.norm_l2());
        }
        // An error of zero stands for exact costs, which a sample cannot show.
        errors.into_iter().map(|error| (error / deviation).max(f64::EPSILON)).collect()
    }

    /// With all costs divided by `unit`.
    pub(crate) fn in_units_of(self, unit: f64) -> Self {
        let rank = self.core.rank();
        let factor = |column: usize| match column.checked_sub(rank) {
            None => unit.sqrt().recip(),
            Some(0) => 1.0,
            Some(_) => unit.recip(),
        };
        Self { basis: scaled_columns(self.basis.as_ref(), factor), ..self }
    }

    pub(crate) fn select(&self, points: &[usize]) -> Self {
        Self { basis: select(&self.basis, points), core: self.core.clone(), error: self.error }
    }

    pub(crate) fn block(&self, rows: &[usize], columns: &[usize]) -> Matrix {
        self.core.after(&select(&self.basis, rows)) * select(&self.basis, columns).transpose()
    }

    /// The mean cost between two points.
    pub(crate) fn mean_cost(&self, weights: &[f64]) -> f64 {
        let mean = matrices::from_rows(&mean_row(&self.basis, weights), self.basis.ncols());
        inner(&self.core.after(&mean), &mean)
    }

    /// The coordinates along the axes, or else zeros.
    pub(crate) fn positions(&self) -> Matrix {
        match self.core.rank() {
            0 => Mat::zeros(self.basis.nrows(), 1),
            rank => self.basis.subcols(0, rank).to_owned(),
        }
    }

    /// The mean entry of the gradient where the space is matched with itself. It goes with the fourth power of
    /// a length, so outliers are left out: one would blur the plan of all the others.
    pub(crate) fn scale(&self, weights: &[f64]) -> f64 {
        /// An outlier's mean cost lies this many times the range of the middle four fifths beyond that range.
        const FAR: f64 = 5.0;
        const TAIL: f64 = 0.1;
        let own_costs = self.basis.col_as_slice(self.core.rank() + 1);
        let mut order: Vec<usize> = (0..weights.len()).collect();
        order.sort_unstable_by(|&a, &b| own_costs[a].total_cmp(&own_costs[b]));
        let quantile = |share: f64| {
            let mut left = share * weights.iter().sum::<f64>();
            let reaches = |&&point: &&usize| {
                left -= weights[point];
                left < 0.0
            };
            order.iter().find(reaches).map_or(0.0, |&point| own_costs[point])
        };
        let [low, high] = [TAIL, 1.0 - TAIL].map(quantile);
        // Where most points are alike, as on a circle, their own size tells what is far.
        let reach = FAR * (high - low).max(high.abs());
        let is_near = |cost: f64| reach == 0.0 || (low - reach..=high + reach).contains(&cost);
        let kept = weights
            .iter()
            .zip(own_costs)
            .map(|(&weight, &cost)| if is_near(cost) { weight } else { 0.0 });
        let of_kept = self.mean_gradient(&Vec::from_iter(kept));
        // Where the others are one point, the outliers are all the structure that there is.
        if of_kept == 0.0 { self.mean_gradient(weights) } else { of_kept }
    }

    fn mean_gradient(&self, weights: &[f64]) -> f64 {
        let mean = mean_row(&self.basis, weights);
        let covariance = matrices::mean_gram(&less_row(self.basis.clone(), &mean), weights);
        let second_moment = matrices::mean_gram(&self.basis, weights);
        4.0 * inner(&Core::around([&self.core; 2], &second_moment), &covariance)
    }
}

/// One point from each of `count` equal shares of the weight, which are cut along `order`.
pub(crate) fn draw_by_weight(
    weights: &[f64],
    order: impl Iterator<Item = usize>,
    count: usize,
    random: &mut ChaCha8Rng,
) -> Vec<usize> {
    let share = weights.iter().sum::<f64>() / count as f64;
    let mut level_in = |slice: usize| (slice as f64 + random.random::<f64>()) * share;
    let mut drawn = Vec::with_capacity(count);
    let mut level = level_in(0);
    let mut passed = 0.0;
    for point in order {
        passed += weights[point];
        while passed > level && drawn.len() < count {
            drawn.push(point);
            level = level_in(drawn.len());
        }
    }
    drawn
}
