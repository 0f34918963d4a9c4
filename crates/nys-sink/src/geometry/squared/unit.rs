//! The mean, median or largest squared distance between two clouds.

use kernel_exact::{Cutoff, Gaussian, Points};
use linear_operator::Weights;
use numeric_core::{dot, largest, squared_distance};

use super::rows;
use crate::error::Error;
use crate::geometry::interface::{Means, Row};
use crate::geometry::median::median_cost;
use crate::geometry::moments::Moments;
use crate::operators::pair::{Measure, Pair};
use crate::options::RelativeTo;
use crate::problem::side::{BySide, Side};

/// Rounds of looking for the point farthest from the last. Each may rule out more of the others.
const ROUNDS: usize = 2;
/// Points that miss by less than this share stay in the search, whatever rounding did to their norms.
const MARGIN: f64 = 1e-9;

/// Every pair counts once.
pub(crate) fn cost_unit(
    statistic: RelativeTo,
    points: &BySide<Points>,
    seed: u64,
) -> Result<f64, Error> {
    match statistic {
        RelativeTo::Mean => mean(points),
        RelativeTo::Median => {
            let cost =
                |i, j| squared_distance(&points.source.gather(&[i]), &points.target.gather(&[j]));
            Ok(median_cost(BySide::from_fn(|side| points[side].len()), seed, cost))
        }
        RelativeTo::Max => max(points),
    }
}

fn moments(points: &Points) -> Result<Moments, Error> {
    Ok(Moments::new(points, &Weights::uniform(points.len())?))
}

fn mean(points: &BySide<Points>) -> Result<f64, Error> {
    let x = moments(&points.source)?;
    let y = moments(&points.target)?;
    Ok(x.variance + y.variance + squared_distance(&x.mean, &y.mean))
}

fn max(points: &BySide<Points>) -> Result<f64, Error> {
    let origin = moments(&points.source)?.mean;
    let centred = BySide::from_fn(|side| points[side].transformed(&origin, None));
    let mut far = centred.source.gather(&[0]);
    let mut known = 0.0f64;
    for side in [Side::Target, Side::Source].repeat(ROUNDS) {
        let costs = costs_from(&far, &centred[side]);
        known = largest(&costs);
        far = centred[side].gather(&[costs.iter().position(|&cost| cost == known).unwrap_or(0)]);
    }
    if known == 0.0 {
        return Ok(0.0);
    }

    // Only points that are far from the origin can be farther apart than that.
    let zeros = vec![0.0; origin.len()];
    let outer = BySide::from_fn(|side| {
        let least = (1.0 - MARGIN) * known.sqrt() - centred[side.other()].radius();
        let squares = costs_from(&zeros, &centred[side]).into_iter().enumerate();
        let rows: Vec<usize> =
            squares.filter(|(_, square)| square.sqrt() >= least).map(|(row, _)| row).collect();
        centred[side].select(&rows)
    });
    Ok(known.max(search(&outer, known)?))
}

/// `|x - y|^2 = 2 |x|^2 + 2 |y|^2 - |x + y|^2`, so the farthest `y` gives a row of the kernel between `x`
/// and `-y` its largest term. `unit` is about the result.
fn search(points: &BySide<Points>, unit: f64) -> Result<f64, Error> {
    let d = points.source.dimension();
    let y = points.target.to_vec();
    let logs: Vec<f64> = y.chunks(d).map(|y| 2.0 * dot(y, y) / unit).collect();
    let mirrored = Points::new(y.iter().map(|y| -y).collect(), d)?;
    let measure = |points: Points| -> Result<Measure, Error> {
        let weights = Weights::uniform(points.len())?;
        Ok(Measure::new(points, weights))
    };
    let pair = Pair { rows: measure(points.source.clone())?, columns: measure(mirrored)? };
    let farthest = |row: Row<'_>| {
        let x = points.source.gather(&[row.index]);
        let cost = |(column, _)| (column, squared_distance(&x, &y[column * d..][..d]));
        row.terms.largest(1).into_iter().map(cost).collect()
    };
    let kernel = Gaussian::new(unit.recip())?;
    let found = rows::map(&pair, kernel, &logs, Cutoff::largest(1), Means::EXACT, &farthest)?;
    Ok(found.iter().flatten().map(|&(_, cost)| cost).fold(0.0, f64::max))
}

fn costs_from(point: &[f64], others: &Points) -> Vec<f64> {
    let mut costs = Vec::with_capacity(others.len());
    others.for_each_tile(0..others.len(), |_, tile| {
        costs.extend(tile.chunks(point.len()).map(|other| squared_distance(point, other)));
    });
    costs
}
