//! The gradients of a divergence, sharpened until they stand out from the plans' errors.

use numeric_core::{dot, squared_distance};

use super::divergence::{Terms, hint};
use crate::engine::settling::Settled;
use crate::error::Error;
use crate::outputs::dual::Dual;
use crate::outputs::gradients::{Gradients, SideGradients};
use crate::policy::outputs::{self, Sharpening};
use crate::problem::definition::Problem;
use crate::problem::side::{BySide, Side};
use crate::stop_reason::StopReason;

pub(crate) fn of(terms: &Terms) -> Result<Gradients, Error> {
    let cross = &terms.cross;
    let mut plans = Plans {
        cross: cross.settled()?,
        own: BySide::try_from_fn(|side| terms.own[side].settled())?,
    };
    let mut sides = plans.gradients(terms)?;
    // Equal clouds cancel exactly, and a user who set the marginal tolerance has said what to spend.
    if cross.posed.problem.is_symmetric || cross.posed.settings.marginal_tolerance.is_some() {
        return Ok(Gradients::new(sides, plans.shortfall()));
    }
    let mut error = cross.plan_error();
    let mut change = None;
    while plans.shortfall().is_none() {
        match outputs::sharpening(error, size(&cross.posed.problem, &sides), change) {
            Sharpening::Done => break,
            Sharpening::GiveUp => return Ok(Gradients::new(sides, Some(StopReason::Stalled))),
            Sharpening::Tighten(smaller) => error = smaller,
        }
        plans = plans.sharpened(terms, error)?;
        let sharper = plans.gradients(terms)?;
        change = Some(relative_change(&sides, &sharper));
        sides = sharper;
    }
    Ok(Gradients::new(sides, plans.shortfall()))
}

struct Plans {
    cross: Settled,
    own: BySide<Settled>,
}

impl Plans {
    fn shortfall(&self) -> Option<StopReason> {
        self.cross.shortfall.or(self.own.source.shortfall).or(self.own.target.shortfall)
    }

    fn sharpened(self, terms: &Terms, error: f64) -> Result<Self, Error> {
        let own = BySide::try_from_fn(|side| {
            terms.own[side].sharpened(self.own[side].clone(), error, None)
        })?;
        let hint = hint(&terms.cross.posed.problem, &own_duals(terms, &own));
        Ok(Self { cross: terms.cross.sharpened(self.cross, error, Some(&hint))?, own })
    }

    fn gradients(&self, terms: &Terms) -> Result<BySide<SideGradients>, Error> {
        let cross = Dual::new(&terms.cross.posed, &self.cross.checkpoint.finished);
        let own = own_duals(terms, &self.own);
        BySide::try_from_fn(|side| {
            // A cloud stands on both sides of its own problem, which makes up for the half.
            let bias = SideGradients::of(&own[side], Side::Source)?;
            let of_masses = terms.mass_gap(side) / cross.problem().eta;
            Ok(SideGradients::of(&cross, side)?.debiased(&bias, of_masses))
        })
    }
}

fn own_duals(terms: &Terms, own: &BySide<Settled>) -> BySide<Dual> {
    BySide::from_fn(|side| Dual::new(&terms.own[side].posed, &own[side].checkpoint.finished))
}

/// The size of the gradients, as a share of what they would be between unrelated clouds: the
/// smaller of those in the coordinates and in the weights.
fn size(problem: &Problem, sides: &BySide<SideGradients>) -> f64 {
    let typical_cost = problem.budget.scale.typical_cost;
    let mut squared_pull = 0.0f64;
    let mut squared_slope = 0.0f64;
    for side in Side::BOTH {
        let support = &problem.supports[side];
        let d = support.cloud.dimension();
        let total = support.weights.total();
        // Gradients are in the weights as given, which a balanced problem has scaled.
        let unit = support.cloud.weights.total() / total;
        let mut pull = 0.0;
        let mut slope = 0.0;
        for (index, weight) in support.weights.iter().enumerate() {
            let row = support.row(index);
            let gradient = &sides[side].coordinates[row * d..][..d];
            pull += dot(gradient, gradient) / weight / total;
            slope += (unit * sides[side].weights[row]).powi(2) * weight / total;
        }
        squared_pull = squared_pull.max(pull);
        squared_slope = squared_slope.max(slope);
    }
    // Between two single points there is no typical cost, and nothing to sharpen.
    let size = (squared_pull / typical_cost).sqrt().min(squared_slope.sqrt() / typical_cost);
    if size.is_nan() { f64::INFINITY } else { size }
}

/// The larger of the shares by which the gradients in the coordinates and in the weights have moved.
fn relative_change(before: &BySide<SideGradients>, after: &BySide<SideGradients>) -> f64 {
    let of = |part: fn(&SideGradients) -> &[f64]| {
        let moved =
            Side::BOTH.map(|side| squared_distance(part(&before[side]), part(&after[side])));
        let sizes = Side::BOTH.map(|side| dot(part(&after[side]), part(&after[side])));
        ((moved[0] + moved[1]) / (sizes[0] + sizes[1]).max(f64::MIN_POSITIVE)).sqrt()
    };
    of(|side| &side.coordinates).max(of(|side| &side.weights))
}
