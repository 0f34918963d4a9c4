//! The way back from aligned points to the user's.

use std::f64::consts::SQRT_2;

use kernel_exact::Points;
use linear_operator::Weights;
use numeric_core::dot;

use super::distances::SquaredDistances;
use super::embedding::{Embedding, normalize};
use super::frame::Frame;
use crate::error::Error;
use crate::geometry::interface::{CostGradient, Geometry, MeanGradient, Placement};
use crate::operators::pair::{Measure, Pair};
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

#[derive(Clone)]
pub(super) struct Frames {
    frames: BySide<Frame>,
    /// The supports, aligned.
    measures: BySide<Measure>,
    embedding: Embedding,
    /// The origin of the user's coordinates, from which directions are measured.
    zeros: Vec<f64>,
    /// About the user's length for each unit of the embedded one.
    stretch: f64,
}

impl Frames {
    pub(super) fn new(
        frames: BySide<Frame>,
        measures: BySide<Measure>,
        embedding: Embedding,
        supports: &BySide<Support>,
    ) -> Self {
        let source = &supports.source;
        let stretch = match embedding {
            Embedding::Identity => 1.0,
            Embedding::Directions => SQRT_2 * source.points().radius().max(f64::MIN_POSITIVE),
        };
        Self { frames, measures, embedding, zeros: vec![0.0; source.cloud.dimension()], stretch }
    }
}

impl Placement for Frames {
    fn own_costs(&self, side: Side, points: &Points) -> Result<Vec<f64>, Error> {
        self.frames[side].own_costs(&self.embedding.apply(points)?)
    }

    fn reach(
        &self,
        side: Side,
        points: &Points,
        others: Option<&Points>,
    ) -> Result<Box<dyn Geometry>, Error> {
        let measure = |side: Side, points: &Points| -> Result<Measure, Error> {
            Ok(Measure::new(
                self.frames[side].apply(&self.embedding.apply(points)?)?,
                Weights::uniform(points.len())?,
            ))
        };
        let rows = measure(side, points)?;
        let columns = match others {
            Some(others) => measure(side.other(), others)?,
            None => self.measures[side.other()].clone(),
        };
        Ok(Box::new(SquaredDistances::new(Pair { rows, columns })))
    }

    fn aligned_points(&self, side: Side) -> Option<&Points> {
        Some(&self.measures[side].points)
    }

    fn origin(&self, side: Side) -> Option<&[f64]> {
        Some(match self.embedding {
            Embedding::Identity => &self.frames[side].origin,
            Embedding::Directions => &self.zeros,
        })
    }

    fn centres(&self) -> Option<BySide<&[f64]>> {
        let frames = &self.frames;
        frames.source.is_separate.then(|| BySide::from_fn(|side| &frames[side].origin[..]))
    }

    fn recentred(&self, centres: BySide<&[f64]>) -> Option<Box<dyn Placement>> {
        self.centres()?;
        let frames = BySide::from_fn(|side| Frame {
            basis: self.frames[side].basis.clone(),
            matrix: self.frames[side].matrix.clone(),
            ..Frame::separate(centres[side], centres[side.other()])
        });
        Some(Box::new(Self { frames, ..self.clone() }))
    }

    fn check(&self, points: &Points) -> Result<(), Error> {
        self.embedding.check("the points", points, |_| true)
    }

    fn cost_gradient(&self) -> Option<CostGradient<'_>> {
        Some(CostGradient::OfMean(self))
    }

    fn natural_gradient(&self, typical_cost: f64) -> f64 {
        typical_cost.sqrt() / self.stretch
    }
}

impl MeanGradient for Frames {
    fn features(&self, side: Side, points: &Points) -> Result<Points, Error> {
        Ok(self.embedding.apply(points)?.transformed(&self.frames[side].origin, None))
    }

    fn turn_into_gradient(&self, side: Side, x: &[f64], mean: &mut [f64]) {
        let origin = &self.frames[side.other()].origin;
        if self.embedding == Embedding::Identity {
            for ((mean, x), origin) in mean.iter_mut().zip(x).zip(origin) {
                *mean = 2.0 * ((x - origin) - *mean);
            }
            return;
        }
        // Of the partners' mean direction, only the part across that of `x` pulls at it.
        mean.iter_mut().zip(origin).for_each(|(mean, origin)| *mean = SQRT_2 * (*mean + origin));
        let mut direction = x.to_vec();
        let length = normalize(&mut direction);
        let along = dot(mean, &direction);
        for (mean, x) in mean.iter_mut().zip(direction) {
            *mean = if length > 0.0 { (along * x - *mean) / length } else { 0.0 };
        }
    }
}
