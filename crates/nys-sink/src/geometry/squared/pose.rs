//! From two clouds to the aligned problem that is solved.

use kernel_exact::Points;
use numeric_core::{join, squared_distance};

use super::align::Alignment;
use super::frame::Frame;
use super::moments::Moments;
use super::pairing::Pairing;
use super::placement::Frames;
use crate::cloud::{Cloud, are_equal};
use crate::error::{Error, positive};
use crate::geometry::posed::Posed;
use crate::operators::pair::{Measure, Pair};
use crate::options::Method;
use crate::policy::alignment;
use crate::policy::defaults::Spread;
use crate::problem::definition::{Preparation, Problem, direction};
use crate::problem::settings::Settings;
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

pub(crate) fn pose(settings: Settings, clouds: BySide<&Cloud>) -> Result<Posed, Error> {
    let supports = BySide::try_from_fn(|side| Support::new(clouds[side], settings.marginals))?;
    let points = BySide::from_fn(|side| supports[side].points());
    let moments_of = |side| Moments::new(&points[side], &supports[side].weights);
    let moments = BySide::from(join(|| moments_of(Side::Source), || moments_of(Side::Target)));
    let spread = Spread {
        within: moments.source.variance + moments.target.variance,
        between: squared_distance(&moments.source.mean, &moments.target.mean),
    };
    let eta = settings.eta.map_or_else(|| positive("the default eta", spread.eta()), Ok)?;

    let alignment = align(&settings, clouds, &points, &moments, eta);
    let measures = BySide::try_from_fn(|side| {
        let points = aligned(&alignment.frames[side], &points[side])?;
        let weights = supports[side].weights.clone();
        Ok::<_, Error>(Measure::with_second_moment(points, weights, alignment.second_moments[side]))
    })?;
    let (rows, columns) = direction(&supports, Side::Source)
        .output_input(measures.source.clone(), measures.target.clone());
    let pair = Pair { rows, columns };

    let preparation = Preparation {
        eta,
        spread,
        scale: pair.scale(),
        offset: alignment.offset,
        rounding: alignment.rounding,
        independent_cost: alignment.independent_cost,
        is_symmetric: supports.source.weights == supports.target.weights
            && are_equal(&points.source, &points.target),
    };
    Ok(Posed {
        problem: Problem::new(&settings, supports, &preparation)?,
        settings,
        geometry: Box::new(Pairing::new(pair)),
        placement: Box::new(Frames { frames: alignment.frames, measures }),
    })
}

fn align(
    settings: &Settings,
    clouds: BySide<&Cloud>,
    points: &BySide<Points>,
    moments: &BySide<Moments>,
    eta: f64,
) -> Alignment {
    if settings.operator.method == Method::Paper {
        // Its guarantee goes by the radius, which is about least from there.
        return Alignment::common(moments, box_centre(points));
    }
    // Terms of one point alone do change an unbalanced plan.
    if !(settings.align && settings.marginals.is_balanced()) {
        let means = moments.source.mean.iter().zip(&moments.target.mean);
        return Alignment::common(moments, means.map(|(a, b)| 0.5 * (a + b)).collect());
    }
    let centred = Alignment::separate(moments);
    let len = clouds.source.len() + clouds.target.len();
    if alignment::can_afford_map(len, clouds.source.dimension(), settings.solve_memory) {
        centred.mapped(moments, eta)
    } else {
        centred
    }
}

fn aligned(frame: &Frame, points: &Points) -> Result<Points, Error> {
    let view = frame.apply(points);
    if frame.matrix.is_some() && alignment::stores_mapped_points(view.dimension()) {
        Ok(Points::new(view.to_vec(), view.dimension())?)
    } else {
        Ok(view)
    }
}

/// The centre of the box around both clouds.
fn box_centre(points: &BySide<Points>) -> Vec<f64> {
    let (x_low, x_high) = points.source.bounding_box();
    let (y_low, y_high) = points.target.bounding_box();
    (0..x_low.len())
        .map(|axis| 0.5 * (x_low[axis].min(y_low[axis]) + x_high[axis].max(y_high[axis])))
        .collect()
}
