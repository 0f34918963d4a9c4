//! From two clouds to the smaller, aligned problem that is solved.

use std::sync::Arc;

use kernel_exact::Points;
use numeric_core::join;

use super::align::Alignment;
use super::distances::SquaredDistances;
use super::embedding::Embedding;
use super::frame::mapped_copy;
use super::negligible;
use super::placement::Frames;
use super::subspace::{Allowed, Subspace};
use crate::cloud::are_equal;
use crate::error::{Error, positive};
use crate::geometry::moments::Moments;
use crate::geometry::posed::Posed;
use crate::geometry::preparation::Preparation;
use crate::operators::cells::Cells;
use crate::operators::pair::{Measure, Pair};
use crate::options::{Method, Precision};
use crate::policy::{alignment, lattice, shrinking};
use crate::problem::definition::direction;
use crate::problem::settings::{Settings, Shrinking};
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

pub(crate) fn pose(
    settings: Settings,
    supports: BySide<Support>,
    embedding: Embedding,
) -> Result<Posed, Error> {
    let whole = Clouds::new(supports, embedding)?;
    let dimension = whole.points.source.dimension();
    let spread = whole.moments.source.spread(&whole.moments.target);
    let eta = settings.eta.map_or_else(|| positive("the default eta", spread.eta()), Ok)?;
    let tolerance = settings.tolerance.unwrap_or_else(|| spread.usual_tolerance() * whole.mass());

    let (clouds, set_aside) = whole.without_negligible(&settings, tolerance)?;
    let centred = clouds.centre(&settings);
    let (mut cells, lattice_points) = match clouds.on_lattices(&settings, &centred, eta) {
        Some((cells, points)) => (cells, Some(points)),
        None => (BySide::from_fn(|_| None), None),
    };
    let subspace = lattice_points
        .is_none()
        .then(|| clouds.subspace(&settings, &centred, eta, tolerance))
        .flatten();
    let (alignment, points) = match lattice_points {
        Some(points) => (centred, points),
        None => clouds.align(&settings, centred, subspace.as_ref(), eta)?,
    };
    let Clouds { supports, points: unaligned, .. } = clouds;
    let measures = BySide::from_fn(|side| {
        Measure::with_second_moment(
            points[side].clone(),
            supports[side].weights.clone(),
            alignment.second_moments[side],
        )
        .on(cells[side].take())
    });
    let (rows, columns) = direction(&supports, Side::Source)
        .output_input(measures.source.clone(), measures.target.clone());
    let pair = Pair { rows, columns };

    let preparation = Preparation {
        eta,
        spread,
        scale: pair.scale(),
        offset: alignment.offset,
        rounding: alignment.rounding + embedding.rounding(dimension),
        shrinking: set_aside.unwrap_or(0.0) + subspace.as_ref().map_or(0.0, |it| it.error),
        is_lossy: set_aside.is_some() || subspace.is_some_and(|it| !it.holds_both),
        least_cost: 0.0,
        has_negative_costs: false,
        independent_cost: alignment.independent_cost,
        is_symmetric: supports.source.weights == supports.target.weights
            && are_equal(&unaligned.source, &unaligned.target),
    };
    let placement = Frames::new(alignment.frames, measures, embedding, &supports);
    Ok(Posed {
        problem: preparation.into_problem(&settings, supports)?,
        settings,
        geometry: Arc::new(SquaredDistances::new(pair)),
        placement: Arc::new(placement),
    })
}

/// Two supports, with their embedded points.
struct Clouds {
    embedding: Embedding,
    supports: BySide<Support>,
    points: BySide<Points>,
    moments: BySide<Moments>,
}

impl Clouds {
    fn new(supports: BySide<Support>, embedding: Embedding) -> Result<Self, Error> {
        let points = BySide::try_from_fn(|side| embedding.apply(&supports[side].points()))?;
        Ok(Self { moments: moments(&points, &supports), embedding, supports, points })
    }

    fn mass(&self) -> f64 {
        self.supports.source.weights.total().max(self.supports.target.weights.total())
    }

    /// With the most by which that moves the value, if any point was set aside.
    fn without_negligible(
        self,
        settings: &Settings,
        tolerance: f64,
    ) -> Result<(Self, Option<f64>), Error> {
        // However light a point is, a penalty can make it send mass.
        if settings.shrinking != Shrinking::ForValue || !settings.marginals.is_balanced() {
            return Ok((self, None));
        }
        let (supports, error) = negligible::set_aside(self.supports, &self.points, tolerance)?;
        if Side::BOTH.into_iter().all(|side| supports[side].len() == self.points[side].len()) {
            return Ok((Self { supports, ..self }, None));
        }
        Ok((Self::new(supports, self.embedding)?, Some(error)))
    }

    fn centre(&self, settings: &Settings) -> Alignment {
        let BySide { source: x, target: y } = &self.moments;
        if settings.operator.method == Method::Paper {
            // Its guarantee goes by the radius, which is about least from there.
            Alignment::common(&self.moments, box_centre(&self.points))
        } else if aligns_separately(settings) {
            Alignment::separate(&self.moments)
        } else {
            Alignment::common(
                &self.moments,
                x.mean.iter().zip(&y.mean).map(|(a, b)| 0.5 * (a + b)).collect(),
            )
        }
    }

    /// The cells and the centred points, if both clouds lie on lattices that are worth more than any further alignment.
    fn on_lattices(
        &self,
        settings: &Settings,
        centred: &Alignment,
        eta: f64,
    ) -> Option<(BySide<Option<Cells>>, BySide<Points>)> {
        let sizes = Side::BOTH.map(|side| self.points[side].len());
        let sharpness = eta * (self.moments.source.variance + self.moments.target.variance);
        let is_wanted = settings.operator.method == Method::Auto
            && settings.operator.precision != Precision::F32
            && lattice::is_worth_seeking(
                self.points.source.dimension(),
                sizes,
                sharpness,
                settings.solve_memory,
            );
        // The points as they were given have their bounding box already.
        if !is_wanted || !Side::BOTH.into_iter().all(|side| Cells::may_exist(&self.points[side])) {
            return None;
        }
        let points =
            BySide::try_from_fn(|side| centred.frames[side].apply(&self.points[side])).ok()?;
        let (source, target) = join(|| Cells::of(&points.source), || Cells::of(&points.target));
        (source.is_some() && target.is_some()).then_some((BySide { source, target }, points))
    }

    fn subspace(
        &self,
        settings: &Settings,
        centred: &Alignment,
        eta: f64,
        tolerance: f64,
    ) -> Option<Subspace> {
        let entries = self.supports.source.len() as f64 * self.supports.target.len() as f64;
        let is_wanted = matches!(settings.shrinking, Shrinking::Exactly | Shrinking::ForValue)
            && settings.align;
        if !is_wanted
            || !shrinking::is_worth_seeking_subspace(entries, self.points.source.dimension())
        {
            return None;
        }
        // An optimal unbalanced plan has no more mass than one of the three measures that it is held to.
        let mass = self
            .mass()
            .max(self.supports.source.weights.total() * self.supports.target.weights.total());
        let allowed = Allowed {
            error: shrinking::projection_error(tolerance),
            is_lossy: settings.shrinking == Shrinking::ForValue,
            eta,
            mass: (!settings.marginals.is_balanced()).then_some(mass),
        };
        let points = BySide::from_fn(|side| {
            self.points[side].transformed(&centred.frames[side].origin, None)
        });
        Subspace::find(&points, BySide::from_fn(|side| &self.supports[side].weights), &allowed)
    }

    /// The finished alignment, and the points that it gives.
    fn align(
        &self,
        settings: &Settings,
        mut alignment: Alignment,
        subspace: Option<&Subspace>,
        eta: f64,
    ) -> Result<(Alignment, BySide<Points>), Error> {
        let projected_moments = subspace.map(|it| moments(&it.points, &self.supports));
        if let Some((subspace, moments)) = subspace.zip(projected_moments.as_ref()) {
            alignment =
                alignment.projected(&subspace.basis, moments, settings.marginals.is_balanced());
        }
        let dimension = subspace.map_or(&self.points, |it| &it.points).source.dimension();
        let len = self.supports.source.len() + self.supports.target.len();
        if aligns_separately(settings)
            && alignment::can_afford_map(len, dimension, settings.solve_memory)
        {
            alignment = alignment.mapped(projected_moments.as_ref().unwrap_or(&self.moments), eta);
        }
        let points = BySide::try_from_fn(|side| {
            let frame = &alignment.frames[side];
            let stored_map =
                frame.matrix.as_ref().filter(|_| alignment::stores_mapped_points(dimension));
            match (subspace, stored_map) {
                (Some(subspace), Some(matrix)) => mapped_copy(&subspace.points[side], matrix),
                (Some(subspace), None) => Ok(frame.map(&subspace.points[side])),
                (None, Some(matrix)) => {
                    mapped_copy(&self.points[side].transformed(&frame.origin, None), matrix)
                }
                (None, None) => frame.apply(&self.points[side]),
            }
        })?;
        Ok((alignment, points))
    }
}

/// Terms of one point alone do change an unbalanced plan.
fn aligns_separately(settings: &Settings) -> bool {
    settings.align && settings.marginals.is_balanced() && settings.operator.method != Method::Paper
}

fn moments(points: &BySide<Points>, supports: &BySide<Support>) -> BySide<Moments> {
    let of = |side| Moments::new(&points[side], &supports[side].weights);
    join(|| of(Side::Source), || of(Side::Target)).into()
}

/// The centre of the box around both clouds.
fn box_centre(points: &BySide<Points>) -> Vec<f64> {
    let (x_low, x_high) = points.source.bounding_box();
    let (y_low, y_high) = points.target.bounding_box();
    (0..x_low.len())
        .map(|axis| 0.5 * (x_low[axis].min(y_low[axis]) + x_high[axis].max(y_high[axis])))
        .collect()
}
