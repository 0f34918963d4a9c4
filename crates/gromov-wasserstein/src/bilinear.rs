//! Costs of the form `u_i + v_j - 2 <s_i, t_j>`, which are squared distances but for terms of one point.

use faer::Mat;

use crate::error::Error;
use crate::matrices::{
    Matrix, Root, beside, eigen, inner_by_row, less_row, mean_gram, mean_row, scaled_columns,
    select,
};

/// Variances below this share of the largest are rounding error.
const ROUNDING: f64 = 1e-13;

#[derive(Clone)]
pub(crate) struct Bilinear {
    /// `s` and `t`, with a row for each point.
    pub factors: [Matrix; 2],
    /// `u` and `v`.
    pub own_costs: [Vec<f64>; 2],
}

impl Bilinear {
    /// The squared distances between these points.
    pub(crate) fn between(points: [Matrix; 2]) -> Self {
        Self { own_costs: points.each_ref().map(|it| inner_by_row(it, it)), factors: points }
    }

    /// Whether they are those between the factors, to rounding.
    pub(crate) fn are_distances(&self) -> bool {
        let has_norms = |side: usize| {
            let norms = inner_by_row(&self.factors[side], &self.factors[side]);
            norms
                .iter()
                .zip(&self.own_costs[side])
                .all(|(norm, own)| (norm - own).abs() <= 1e-9 * norm)
        };
        has_norms(0) && has_norms(1)
    }

    pub(crate) fn rank(&self) -> usize {
        self.factors[0].ncols()
    }

    pub(crate) fn select(&self, points: [&[usize]; 2]) -> Self {
        Self {
            factors: [0, 1].map(|side| select(&self.factors[side], points[side])),
            own_costs: [0, 1]
                .map(|side| points[side].iter().map(|&it| self.own_costs[side][it]).collect()),
        }
    }

    pub(crate) fn times(mut self, factor: f64) -> Self {
        self.factors.iter_mut().for_each(|it| *it *= factor.sqrt());
        self.own_costs.iter_mut().flatten().for_each(|cost| *cost *= factor);
        self
    }

    pub(crate) fn plus(mut self, other: &Self) -> Self {
        for side in [0, 1] {
            self.factors[side] = beside(&self.factors[side], &other.factors[side]);
            let pairs = self.own_costs[side].iter_mut().zip(&other.own_costs[side]);
            pairs.for_each(|(cost, more)| *cost += more);
        }
        self
    }

    pub(crate) fn to_matrix(&self) -> Matrix {
        let [u, v] = &self.own_costs;
        let mut costs = Mat::from_fn(u.len(), v.len(), |i, j| u[i] + v[j]);
        let [s, t] = &self.factors;
        numeric_core::multiply_add(costs.as_mut(), -2.0, s.as_ref(), t.transpose());
        costs
    }

    /// The same costs, with factors whose weighted means are zero.
    pub(crate) fn centred(self, weights: [&[f64]; 2]) -> Self {
        let Self { factors: [s, t], mut own_costs } = self;
        let source_mean = mean_row(&s, weights[0]);
        let target_mean = mean_row(&t, weights[1]);
        let mut absorb = |side: usize, factor: &Matrix, mean: &[f64]| {
            let products = factor * faer::ColRef::from_slice(mean);
            own_costs[side]
                .iter_mut()
                .zip(products.iter())
                .for_each(|(cost, it)| *cost -= 2.0 * it);
        };
        absorb(0, &s, &target_mean);
        let t = less_row(t, &target_mean);
        absorb(1, &t, &source_mean);
        Self { factors: [less_row(s, &source_mean), t], own_costs }
    }

    /// The same on the fewest axes that leave a root mean square error of `negligible`. Both factors get one
    /// covariance, so that as clouds they overlap, which is what the solver's operators need.
    pub(crate) fn reduced(self, weights: [&[f64]; 2], negligible: f64) -> Result<Self, Error> {
        let Self { factors: [s, t], own_costs } = self.centred(weights);
        let source = mean_gram(&s, weights[0]);
        let target = mean_gram(&t, weights[1]);

        let Root { colouring, whitening } = Root::of(&source)?;
        let (squares, turn) = eigen(&(colouring.transpose() * target * &colouring), ROUNDING)?;
        let error_from = |first: usize| 2.0 * squares[first..].iter().sum::<f64>().sqrt();
        let kept =
            (0..squares.len()).find(|&it| error_from(it) <= negligible).unwrap_or(squares.len());
        if kept == 0 {
            return Ok(Self { factors: [s, t].map(|it| Mat::zeros(it.nrows(), 1)), own_costs });
        }
        let scaled =
            |power: f64| scaled_columns(turn.subcols(0, kept), |it| squares[it].abs().powf(power));
        Ok(Self {
            factors: [s * (whitening * scaled(0.25)), t * (colouring * scaled(-0.25))],
            own_costs,
        })
    }
}
