//! The Euclidean distance.

mod distances;

use std::sync::Arc;

use kernel_exact::{Costs, Points};
use numeric_core::{join, squared_distance};

use self::distances::Distances;
use super::interface::{CostGradient, Geometry, Placement};
use super::moments::Moments;
use super::posed::Posed;
use super::preparation::Preparation;
use super::tabulated::{Tabulated, totals};
use crate::certify::allowances;
use crate::cloud::are_equal;
use crate::error::{Error, positive};
use crate::options::RelativeTo;
use crate::policy::budget::Scale;
use crate::policy::defaults::Spread;
use crate::problem::definition::direction;
use crate::problem::settings::Settings;
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

/// Both clouds move by the same amount, which leaves every cost as it is.
pub(super) fn pose(settings: Settings, supports: BySide<Support>) -> Result<Posed, Error> {
    let points = BySide::from_fn(|side| supports[side].points());
    let moments_of = |side| Moments::new(&points[side], &supports[side].weights);
    let (x, y) = join(|| moments_of(Side::Source), || moments_of(Side::Target));
    let origin: Vec<f64> = x.mean.iter().zip(&y.mean).map(|(a, b)| 0.5 * (a + b)).collect();
    let centred = BySide::from_fn(|side| points[side].transformed(&origin, None));
    let direction = direction(&supports, Side::Source);
    let (rows, columns) = direction.output_input(Side::Source, Side::Target);
    let table = Distances::new(&centred[rows], &centred[columns]);

    let squared = x.spread(&y);
    let Spread { within, between } = squared;
    let remainders = squared_distance(&x.remainder, &y.remainder);
    let spread = squared.roots();
    let [_, largest] = table.range();
    let rounding = (allowances::ALIGNMENT + allowances::squared_distance(origin.len())) * largest;
    let preparation = Preparation {
        eta: settings.eta.map_or_else(|| positive("the default eta", spread.eta()), Ok)?,
        spread,
        scale: Scale { typical_cost: (within + between).sqrt(), farthest_cost: largest },
        offset: 0.0,
        rounding,
        shrinking: 0.0,
        is_lossy: false,
        least_cost: 0.0,
        has_negative_costs: false,
        // The mean distance is at most the root of the mean square.
        independent_cost: (within + between).sqrt() + remainders.sqrt(),
        is_symmetric: supports.source.weights == supports.target.weights
            && are_equal(&points.source, &points.target),
    };
    let geometry =
        Tabulated::new(table, supports[rows].weights.clone(), supports[columns].weights.clone());
    Ok(Posed {
        problem: preparation.into_problem(&settings, supports)?,
        settings,
        geometry: Arc::new(geometry),
        placement: Arc::new(Centred { origin, supports: centred }),
    })
}

/// The mean takes a pass over all pairs.
pub(super) fn cost_unit(statistic: RelativeTo, points: &BySide<Points>, seed: u64) -> f64 {
    totals::cost_unit(&Distances::new(&points.source, &points.target), statistic, seed)
}

struct Centred {
    origin: Vec<f64>,
    supports: BySide<Points>,
}

impl Placement for Centred {
    fn own_costs(&self, _: Side, points: &Points) -> Result<Vec<f64>, Error> {
        Ok(vec![0.0; points.len()])
    }

    fn reach(
        &self,
        side: Side,
        points: &Points,
        others: Option<&Points>,
    ) -> Result<Box<dyn Geometry>, Error> {
        let centred = |points: &Points| points.transformed(&self.origin, None);
        let columns = others.map_or_else(|| self.supports[side.other()].clone(), centred);
        Tabulated::unweighted(Distances::new(&centred(points), &columns))
    }

    fn aligned_points(&self, side: Side) -> Option<&Points> {
        Some(&self.supports[side])
    }

    fn origin(&self, _: Side) -> Option<&[f64]> {
        Some(&self.origin)
    }

    fn cost_gradient(&self) -> Option<CostGradient<'_>> {
        Some(CostGradient::OfPairs(add_direction))
    }

    fn natural_gradient(&self, _: f64) -> f64 {
        1.0
    }
}

/// The gradient of `|x - y|` is the unit vector from `y` to `x`. Where they coincide, zero is the
/// smallest of its subgradients.
fn add_direction(x: &[f64], y: &[f64], share: f64, gradient: &mut [f64]) {
    let distance = squared_distance(x, y).sqrt();
    if distance > 0.0 {
        for ((entry, x), y) in gradient.iter_mut().zip(x).zip(y) {
            *entry += share / distance * (x - y);
        }
    }
}
