//! The price of repairing a plan's marginals under the squared distance.
//!
//! The upper bound rests on every line here. `docs/bounds.md` derives them, in the same letters.

use linear_operator::Direction;
use numeric_core::{CHUNK, map_chunks, squared_distance, sum_chunks, sum_terms, vectorize};

use super::destinations;
use crate::certify::repair::{ColumnPrices, ColumnShares};
use crate::operators::pair::{Measure, Pair};
use crate::policy::cost_model::MOST_DIMENSIONS_READ_EACH_ITERATION as CHEAP_DIMENSIONS;

/// Where each column's excess is sent.
#[derive(Clone, Copy)]
pub(super) enum Route {
    /// To all columns that lack mass, in proportion.
    Direct,
    /// First to those in its own leaf of the tree, and then further up.
    AlongTree,
}

pub(super) fn of_columns(
    pair: &Pair,
    eta: f64,
    c: &ColumnShares<'_>,
    route: Route,
) -> ColumnPrices {
    let q = &pair.columns.weights;
    let g = c.iterate.column_potentials();
    let norms = pair.columns.norms();
    let psi = |j: usize| norms[j] * norms[j] - g[j] / eta;
    // Mass is only moved, so a constant in psi costs nothing. Taking it out avoids cancellation.
    let [psi_mean] = sum_terms(g.len(), |j| [q.get(j) * psi(j)]);
    let [linear, moved, deficit_norms, psi_deviation, psi_shift, second_moment] =
        sum_terms(g.len(), |j| {
            let share = c.get(j);
            let psi = psi(j) - psi_mean;
            let shortfall = q.get(j) - share;
            let deficit = shortfall.max(0.0);
            let square = share * norms[j] * norms[j];
            [shortfall * psi, deficit, deficit * norms[j], share * psi.abs(), share * psi, square]
        });

    let travel = match route {
        _ if moved == 0.0 => ExcessDistance::default(),
        Route::Direct => ExcessDistance::direct(&pair.columns, c, moved, deficit_norms / moved),
        Route::AlongTree => ExcessDistance::along_tree(&pair.columns, c),
    };
    let sigma = pair.rows.second_moment.sqrt();
    let inner_products =
        (pair.rows.points.radius() * travel.plain).min(sigma * travel.weighted.sqrt());
    ColumnPrices {
        of_error: linear + 2.0 * inner_products,
        of_uncertainty: psi_deviation + psi_shift.abs() + 4.0 * sigma * second_moment.sqrt(),
    }
}

/// How far the columns' excess `e` has to go, with `l` its distance from the mean of its destinations.
#[derive(Default)]
struct ExcessDistance {
    /// The sum of `e l`.
    plain: f64,
    /// The sum of `e^2 l^2 / c`.
    weighted: f64,
}

impl ExcessDistance {
    fn along_tree(y: &Measure, c: &ColumnShares<'_>) -> Self {
        let surpluses: Vec<f64> = (0..y.len()).map(|j| c.get(j) - y.weights.get(j)).collect();
        let distances = destinations::distances(&y.points, &surpluses);
        let [plain, weighted] = sum_terms(y.len(), |j| travel_terms(y, c, j, distances[j]));
        Self { plain, weighted }
    }

    /// `moved` is the whole deficit, and `reach` bounds the norm of its centre.
    fn direct(y: &Measure, c: &ColumnShares<'_>, moved: f64, reach: f64) -> Self {
        let dimension = y.points.dimension();
        if dimension > CHEAP_DIMENSIONS {
            let norms = y.norms();
            let [plain, weighted] = sum_terms(y.len(), |j| travel_terms(y, c, j, norms[j] + reach));
            return Self { plain, weighted };
        }
        let centre = deficit_centre(y, c, moved);
        let [plain, weighted] = sum_chunks(y.len(), |range| {
            let mut sums = [0.0; 2];
            y.points.for_each_tile(range, |start, tile| {
                vectorize!(dimension, |d| {
                    for (j, point) in (start..).zip(tile.chunks_exact(d)) {
                        let distance = squared_distance(point, &centre).sqrt();
                        let [plain, weighted] = travel_terms(y, c, j, distance);
                        sums = [sums[0] + plain, sums[1] + weighted];
                    }
                });
            });
            sums
        });
        Self { plain, weighted }
    }
}

/// What one column adds to the two sums of an [`ExcessDistance`].
#[inline(always)]
fn travel_terms(y: &Measure, c: &ColumnShares<'_>, column: usize, distance: f64) -> [f64; 2] {
    let share = c.get(column);
    // Half of the columns have an excess, in no order, so a branch on it would be slow.
    let excess = (share - y.weights.get(column)).max(0.0);
    let divisor = if share > 0.0 { share } else { 1.0 };
    [excess * distance, excess / divisor * excess * distance * distance]
}

/// The mean of the columns that lack mass, weighted by what they lack.
fn deficit_centre(y: &Measure, c: &ColumnShares<'_>, moved: f64) -> Vec<f64> {
    let dimension = y.points.dimension();
    let parts = map_chunks(y.len(), CHUNK, |range| {
        let mut sum = [0.0; CHEAP_DIMENSIONS];
        y.points.for_each_tile(range, |start, tile| {
            vectorize!(dimension, |d| {
                for (j, point) in (start..).zip(tile.chunks_exact(d)) {
                    let deficit = (y.weights.get(j) - c.get(j)).max(0.0);
                    (0..d).for_each(|axis| sum[axis] += deficit * point[axis]);
                }
            });
        });
        sum
    });
    (0..dimension).map(|axis| parts.iter().map(|part| part[axis]).sum::<f64>() / moved).collect()
}

pub(super) fn of_residual(
    pair: &Pair,
    eta: f64,
    c: &ColumnShares<'_>,
    direction: Direction,
    errors: &[f64],
) -> f64 {
    let norms = pair.outputs(direction).norms();
    let radius = pair.outputs(direction.reversed()).points.radius();
    let (potentials, _) =
        direction.output_input(c.iterate.row_potentials(), c.iterate.column_potentials());
    let share = |i: usize| match direction {
        Direction::Forward => pair.rows.weights.get(i),
        Direction::Transpose => c.get(i),
    };
    let phi = |i: usize| norms[i] * norms[i] - potentials[i] / eta;
    let [phi_mean, norm_mean] =
        sum_terms(norms.len(), |i| [share(i) * phi(i), share(i) * norms[i]]);
    let [price] = sum_terms(norms.len(), |i| {
        [errors[i] * ((phi(i) - phi_mean).abs() + 2.0 * radius * (norms[i] + norm_mean))]
    });
    price
}
