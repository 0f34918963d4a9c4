//! Bounds on the true value, from any iterate and the accuracy that its operator vouches for.
//! `docs/bounds.md` derives them, in the same letters.

use linear_operator::Accuracy;
use numeric_core::vectorize;
use numeric_core::{CHUNK, dot, map_chunks, squared_distance, sum_chunks, sum_terms};
use sinkhorn_scaling::Iterate;

use crate::problem::{Measure, Pair};

/// Up to this dimension, a pass over the coordinates is cheap enough for every iteration.
const CHEAP_DIMENSIONS: usize = 8;

/// What one iterate says about the aligned `regularized_cost`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assessment {
    /// The dual objective, the best estimate.
    pub value: f64,
    /// The true value is at least `value - below`.
    pub below: f64,
    /// It is at most `value + operator_gap + iteration_gap`. Only a better operator shrinks the
    /// first, and more iterations shrink the second.
    pub operator_gap: f64,
    pub iteration_gap: f64,
}

/// The errors of an operator, as they bear on one iterate.
struct Errors {
    /// `rho`.
    relative: f64,
    /// `delta`, with the rounding of the logarithms that go in and out of a product.
    product: f64,
    /// Bounds on what the residual adds to each row sum and each column sum. Each sums to `mass`.
    rows: Vec<f64>,
    columns: Vec<f64>,
    /// `B`.
    mass: f64,
}

impl Errors {
    fn new(pair: &Pair, accuracy: Accuracy<'_>, iterate: &Iterate) -> Self {
        let (q, g) = (&pair.columns.weights, iterate.column_potentials());
        let [logs] = sum_terms(g.len(), |j| [q.get(j) * (g[j].abs() + q.log(j).abs())]);
        let dual = iterate.dual_objective().abs()
            / pair.rows.weights.total().max(q.total()).powi(2).max(1.0);
        let product = accuracy.product() + 8.0 * f64::EPSILON * (4.0 + logs / q.total() + dual);
        let mut errors = Self {
            relative: accuracy.relative(),
            product,
            rows: Vec::new(),
            columns: Vec::new(),
            mass: 0.0,
        };
        if let Some((s, t)) = accuracy.residuals() {
            // The scalings can leave the range of f64 in opposite directions, so they share a shift.
            let (a, a_shift) = weighted_scalings(&pair.rows, iterate.row_potentials(), s);
            let (b, b_shift) = weighted_scalings(&pair.columns, g, t);
            // Absorbing the products' error into the rows rescales the residual with them.
            let (scale, a_sum, b_sum) = (
                (a_shift + b_shift + product).exp(),
                sum_terms(a.len(), |i| [a[i]])[0],
                sum_terms(b.len(), |j| [b[j]])[0],
            );
            let times = |mut values: Vec<f64>, factor: f64| {
                values.iter_mut().for_each(|value| *value *= factor);
                values
            };
            (errors.rows, errors.columns, errors.mass) =
                (times(a, scale * b_sum), times(b, scale * a_sum), scale * a_sum * b_sum);
        }
        errors
    }
}

/// `weight exp(potential - shift) residual` for each point, and the shift.
fn weighted_scalings(measure: &Measure, potentials: &[f64], residuals: &[f64]) -> (Vec<f64>, f64) {
    use numeric_core::{exp_in_place, largest, map_chunks_mut};
    let mut values: Vec<f64> = potentials
        .iter()
        .enumerate()
        .map(|(i, potential)| potential + measure.weights.log(i))
        .collect();
    let shift = largest(&values);
    map_chunks_mut(&mut values, |start, values| {
        // The floor keeps a term that would underflow on the safe side.
        values.iter_mut().for_each(|value| *value = (*value - shift).max(-600.0));
        exp_in_place(values);
        values.iter_mut().zip(&residuals[start..]).for_each(|(value, residual)| *value *= residual);
    });
    (values, shift)
}

/// `penalty` is in units of cost. Without `accuracy`, only the iteration's gap is finite.
pub(crate) fn assess(
    pair: &Pair,
    eta: f64,
    penalty: Option<f64>,
    accuracy: Option<Accuracy<'_>>,
    iterate: &Iterate,
) -> Assessment {
    let errors = Errors::new(pair, accuracy.unwrap_or_default(), iterate);
    let (below, operator_gap, iteration_gap) = match penalty {
        None => balanced(pair, eta, &errors, iterate),
        Some(penalty) => unbalanced(pair, eta, penalty, &errors, iterate),
    };
    // A NaN comes from infinite errors, or from a false promise such as a negative one.
    let vouched = |gap: f64| if accuracy.is_some() && gap >= 0.0 { gap } else { f64::INFINITY };
    let iteration_gap = if iteration_gap.is_nan() { f64::INFINITY } else { iteration_gap.max(0.0) };
    Assessment {
        value: iterate.dual_objective() / eta,
        below: vouched(below),
        operator_gap: vouched(operator_gap),
        iteration_gap,
    }
}

fn balanced(pair: &Pair, eta: f64, errors: &Errors, iterate: &Iterate) -> (f64, f64, f64) {
    let (x, y, g) = (&pair.rows, &pair.columns, iterate.column_potentials());
    let (q, norms, radius, rms) =
        (&y.weights, y.norms(), x.points.radius(), x.second_moment.sqrt());
    let phi = |j: usize| norms[j] * norms[j] - g[j] / eta;
    let [total, phi_mean] = sum_terms(g.len(), |j| [iterate.column_sum(j), q.get(j) * phi(j)]);
    let inverse_total = total.recip();
    let c = |j: usize| iterate.column_sum(j) * inverse_total;

    // The price of moving the column sums from `c` to `q`.
    let [linear, moved, reach, phi_deviation, phi_shift, square] = sum_terms(g.len(), |j| {
        let (c, q, phi) = (c(j), q.get(j), phi(j) - phi_mean);
        let deficit = (q - c).max(0.0);
        [
            (q - c) * phi,
            deficit,
            deficit * norms[j],
            c * phi.abs(),
            c * phi,
            c * norms[j] * norms[j],
        ]
    });
    let [plain, weighted] =
        if moved > 0.0 { excess_distances(y, &c, moved, reach / moved) } else { [0.0; 2] };
    let iteration_gap = linear + 2.0 * (radius * plain).min(rms * weighted.sqrt());

    // The price of not knowing the true marginals.
    let (rho, b) = (errors.relative + errors.product, errors.mass);
    let share = (2.0 * errors.product + total.ln().abs()).exp_m1();
    let mut uncertainty = share * (phi_deviation + phi_shift.abs() + 4.0 * rms * square.sqrt());
    if b > 0.0 {
        let f = iterate.row_potentials();
        uncertainty +=
            residual_price(x, f, eta, &errors.rows, y.points.radius(), |i| x.weights.get(i));
        uncertainty += (1.0 + share) * residual_price(y, g, eta, &errors.columns, radius, c);
    }

    let operator_gap =
        if b < 1.0 { (rho - (-b).ln_1p()) / eta + uncertainty / (1.0 - b) } else { f64::INFINITY };
    ((rho + b.ln_1p()) / eta, operator_gap, iteration_gap)
}

/// With `e` the excess of `c` over the weights, and `l` each point's distance from the centre of
/// the deficit: the sums of `e l` and of `e^2 l^2 / c`. `reach` bounds that centre's norm.
fn excess_distances(
    y: &Measure,
    c: &(impl Fn(usize) -> f64 + Sync),
    moved: f64,
    reach: f64,
) -> [f64; 2] {
    let terms = |j: usize, distance: f64| {
        let (c, excess) = (c(j), c(j) - y.weights.get(j));
        if excess > 0.0 {
            [excess * distance, excess / c * excess * distance * distance]
        } else {
            [0.0; 2]
        }
    };
    let (dimension, norms) = (y.points.dimension(), y.norms());
    if dimension > CHEAP_DIMENSIONS {
        return sum_terms(y.len(), |j| terms(j, norms[j] + reach));
    }
    let parts = map_chunks(y.len(), CHUNK, |range| {
        let mut sum = [0.0; CHEAP_DIMENSIONS];
        y.points.for_each_tile(range, |start, tile| {
            vectorize!(dimension, |d| {
                for (j, point) in (start..).zip(tile.chunks_exact(d)) {
                    let deficit = (y.weights.get(j) - c(j)).max(0.0);
                    (0..d).for_each(|axis| sum[axis] += deficit * point[axis]);
                }
            },)
        });
        sum
    });
    let centre: Vec<f64> = (0..dimension)
        .map(|axis| parts.iter().map(|part| part[axis]).sum::<f64>() / moved)
        .collect();
    debug_assert!(dot(&centre, &centre).sqrt() <= reach * (1.0 + 1e-6) + 1e-100 || moved < 1e-100);
    sum_chunks(y.len(), |range| {
        let mut sums = [0.0; 2];
        y.points.for_each_tile(range, |start, tile| {
            vectorize!(dimension, |d| {
                for (j, point) in (start..).zip(tile.chunks_exact(d)) {
                    let [plain, weighted] = terms(j, squared_distance(point, &centre).sqrt());
                    sums = [sums[0] + plain, sums[1] + weighted];
                }
            },)
        });
        sums
    })
}

/// The price of a marginal that is within `errors` of `marginal`, against a cloud of that radius.
fn residual_price(
    side: &Measure,
    potentials: &[f64],
    eta: f64,
    errors: &[f64],
    radius: f64,
    marginal: impl Fn(usize) -> f64 + Sync,
) -> f64 {
    let norms = side.norms();
    let phi = |i: usize| norms[i] * norms[i] - potentials[i] / eta;
    let [phi_mean, norm_mean] =
        sum_terms(norms.len(), |i| [marginal(i) * phi(i), marginal(i) * norms[i]]);
    sum_terms(norms.len(), |i| {
        [errors[i] * ((phi(i) - phi_mean).abs() + 2.0 * radius * (norms[i] + norm_mean))]
    })[0]
}

/// Any positive matrix is feasible, so the iterate's own plan gives the upper bound.
fn unbalanced(
    pair: &Pair,
    eta: f64,
    penalty: f64,
    errors: &Errors,
    iterate: &Iterate,
) -> (f64, f64, f64) {
    let growth = errors.product.exp();
    // The penalty's share of the duality gap, for sums as computed and at the worst that they may be.
    let gaps = |side: &Measure,
                potentials: &[f64],
                residuals: &[f64],
                sum: &(dyn Fn(usize) -> f64 + Sync)| {
        sum_terms(side.len(), |i| {
            let (log_wanted, sum) = (side.weights.log(i) - potentials[i] / (eta * penalty), sum(i));
            let residual = residuals.get(i).copied().unwrap_or(0.0);
            let ends = [(sum / growth - residual).max(0.0), sum * growth + residual];
            [
                divergence(sum, log_wanted),
                divergence(ends[0], log_wanted).max(divergence(ends[1], log_wanted)),
            ]
        })
    };
    let rows = gaps(&pair.rows, iterate.row_potentials(), &errors.rows, &|i| iterate.row_sum(i));
    let columns = gaps(&pair.columns, iterate.column_potentials(), &errors.columns, &|j| {
        iterate.column_sum(j)
    });
    let (computed, worst) = (penalty * (rows[0] + columns[0]), penalty * (rows[1] + columns[1]));
    let most_mass = iterate.mass() * growth + errors.mass;
    let rounding = 16.0 * f64::EPSILON * iterate.dual_objective().abs();
    let below = (most_mass * errors.relative.exp() - iterate.mass() + rounding) / eta;
    let above = (most_mass * (1.0 + errors.relative) - iterate.mass() + rounding) / eta;
    (below, above + (worst - computed).max(0.0), computed)
}

/// `sum log(sum / wanted) - sum + wanted`, without cancellation where the two are close.
fn divergence(sum: f64, log_wanted: f64) -> f64 {
    let (wanted, log_ratio) = (log_wanted.exp(), sum.ln() - log_wanted);
    match log_ratio {
        _ if sum <= 0.0 => wanted,
        small if small.abs() < 1e-3 => 0.501 * wanted * small * small,
        _ => sum * (log_ratio - 1.0) + wanted,
    }
}
