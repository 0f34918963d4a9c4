//! The user's own matrix.
//!
//! It has no points. So that supports and outputs need no second form, each line stands as a point on a
//! line, at its own number.

mod align;
mod flow;
mod kernel;
mod stranded;
mod survey;
mod view;

use std::sync::Arc;

use kernel_exact::Points;
use numeric_core::sum_terms;

use self::align::Aligned;
use self::view::View;
use super::interface::{CostGradient, Geometry, Placement};
use super::posed::Posed;
use super::preparation::Preparation;
use super::tabulated::{Tabulated, totals};
use crate::certify::allowances;
use crate::cloud::Cloud;
use crate::cost_matrix::CostMatrix;
use crate::error::{Error, positive};
use crate::options::RelativeTo;
use crate::policy::budget::Scale;
use crate::policy::defaults::Spread;
use crate::problem::definition::direction;
use crate::problem::marginals::Marginals;
use crate::problem::settings::Settings;
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

pub(super) fn supports(
    matrix: &CostMatrix,
    marginals: Marginals,
) -> Result<BySide<Support>, Error> {
    BySide::try_from_fn(|side| {
        let weights = matrix.weights[side].clone();
        let points = Points::new((0..weights.len()).map(|number| number as f64).collect(), 1)?;
        Support::new(&Cloud { points, weights }, marginals)
    })
}

/// The supports that a plan can serve, and the aligned costs between them.
fn feasible(
    matrix: &CostMatrix,
    supports: BySide<Support>,
    settings: &Settings,
) -> Result<(BySide<Support>, Aligned), Error> {
    let marginals = settings.marginals;
    let weights = || Side::BOTH.into_iter().flat_map(|side| matrix.weights[side].iter());
    match align::align(matrix, &supports, marginals, settings.eta) {
        Err(Error::NoPartner { .. }) => {
            feasible(matrix, stranded::without_partnerless(matrix, &supports, marginals)?, settings)
        }
        Err(Error::Infeasible { stranded }) if stranded <= allowances::stranded_mass(weights()) => {
            let matrix = stranded::with_deliverable_weights(matrix, &supports)?;
            feasible(&matrix, self::supports(&matrix, marginals)?, settings)
        }
        aligned => Ok((supports, aligned?)),
    }
}

pub(super) fn pose(mut settings: Settings, matrix: &CostMatrix) -> Result<Posed, Error> {
    let (supports, aligned) = feasible(matrix, supports(matrix, settings.marginals)?, &settings)?;
    let eta = settings.eta.map_or_else(|| positive("the default eta", aligned.spread.eta()), Ok)?;
    let sums = BySide::from_fn(|side| {
        let support = &supports[side];
        sum_terms(support.len(), |index| {
            let term = support.weights.get(index) * aligned.offsets[side][support.row(index)];
            [term, term.abs()]
        })
    });
    let extent = aligned.view.extent;
    let range = extent.largest - extent.least;
    let typical_cost = if aligned.spread.within > 0.0 { aligned.spread.within } else { range };
    // The offsets are to a matrix what the distance between two clouds is to them: part of the value, and of its
    // rounding. Without that, a matrix that is nothing but offsets would get a tolerance below its rounding.
    let of_offsets = if range > 0.0 { sums.source[1] + sums.target[1] } else { 0.0 };
    let spread = Spread { within: typical_cost, between: range + of_offsets };
    let preparation = Preparation {
        eta,
        spread,
        scale: Scale { typical_cost, farthest_cost: range },
        offset: sums.source[0] + sums.target[0],
        rounding: allowances::OFFSETS * (range + sums.source[1] + sums.target[1]),
        shrinking: 0.0,
        is_lossy: false,
        least_cost: extent.least,
        has_negative_costs: extent.least < 0.0
            || aligned.offsets[matrix.major].iter().any(|&it| it < 0.0),
        independent_cost: independent_cost(&aligned, &supports, settings.marginals, eta),
        is_symmetric: false,
    };

    let (rows, columns) =
        direction(&supports, Side::Source).output_input(Side::Source, Side::Target);
    let Aligned { view, offsets, .. } = aligned;
    let view = View { rows, ..view };
    let geometry = Tabulated::new(
        view.clone(),
        supports[rows].weights.clone(),
        supports[columns].weights.clone(),
    );
    settings.solve_memory = settings.solve_memory.saturating_sub(matrix.memory());
    Ok(Posed {
        problem: preparation.into_problem(&settings, supports)?,
        settings,
        geometry: Arc::new(geometry),
        placement: Arc::new(Numbers { view, offsets }),
    })
}

/// If the plan `p q^T` is forbidden, this stands for any plan that is not, and covers its divergences.
fn independent_cost(
    aligned: &Aligned,
    supports: &BySide<Support>,
    marginals: Marginals,
    eta: f64,
) -> f64 {
    if !aligned.view.extent.forbids_pairs {
        return aligned.mean.max(0.0) * allowances::KL_FACTOR;
    }
    let free = marginals.lone_exact_side().map_or(Side::Target, Side::other);
    let weights = &supports[free].weights;
    let information = weights.total().ln() - weights.iter().fold(f64::INFINITY, f64::min).ln();
    let penalty = if marginals[free].is_exact() { 0.0 } else { marginals[free].0 };
    aligned.view.extent.largest + (eta.recip() + penalty) * information
}

pub(super) fn cost_unit(
    statistic: RelativeTo,
    matrix: &CostMatrix,
    seed: u64,
) -> Result<f64, Error> {
    let supports = supports(matrix, Marginals::BALANCED)?;
    let numbers = BySide::from_fn(|side| align::numbers(&supports[side]));
    let view = align::view(matrix, numbers, &align::no_offsets(matrix));
    // A seeded sample must not depend on the order of the storage.
    let rows = if statistic == RelativeTo::Median { Side::Source } else { view.rows };
    Ok(totals::cost_unit(&View { rows, ..view }, statistic, seed))
}

struct Numbers {
    view: View,
    offsets: BySide<Vec<f64>>,
}

fn numbers(points: &Points) -> Vec<usize> {
    points.to_vec().into_iter().map(|number| number as usize).collect()
}

impl Placement for Numbers {
    fn own_costs(&self, side: Side, points: &Points) -> Result<Vec<f64>, Error> {
        Ok(numbers(points).into_iter().map(|number| self.offsets[side][number]).collect())
    }

    fn reach(
        &self,
        side: Side,
        points: &Points,
        others: Option<&Points>,
    ) -> Result<Box<dyn Geometry>, Error> {
        let mut view = View { rows: side, ..self.view.clone() };
        for (side, points) in [(side, Some(points)), (side.other(), others)] {
            if let Some(points) = points {
                view.lines[side] = view::SelectedLines::new(numbers(points), &self.offsets[side]);
            }
        }
        Tabulated::unweighted(view)
    }

    fn origin(&self, _: Side) -> Option<&[f64]> {
        None
    }

    fn cost_gradient(&self) -> Option<CostGradient<'_>> {
        None
    }
}
