//! The way back from aligned points to the user's.

use kernel_exact::Points;
use linear_operator::Weights;

use super::frame::Frame;
use super::pairing::Pairing;
use crate::error::Error;
use crate::geometry::interface::{Geometry, Placement};
use crate::operators::pair::{Measure, Pair};
use crate::problem::side::{BySide, Side};

pub(super) struct Frames {
    pub frames: BySide<Frame>,
    /// The supports, aligned.
    pub measures: BySide<Measure>,
}

impl Placement for Frames {
    fn own_costs(&self, side: Side, points: &Points) -> Result<Vec<f64>, Error> {
        self.frames[side].own_costs(points)
    }

    fn reach(
        &self,
        side: Side,
        points: &Points,
        others: Option<&Points>,
    ) -> Result<Box<dyn Geometry>, Error> {
        let measure = |side: Side, points: &Points| -> Result<Measure, Error> {
            Ok(Measure::new(self.frames[side].apply(points)?, Weights::uniform(points.len())?))
        };
        let rows = measure(side, points)?;
        let columns = match others {
            Some(others) => measure(side.other(), others)?,
            None => self.measures[side.other()].clone(),
        };
        Ok(Box::new(Pairing::new(Pair { rows, columns })))
    }

    fn origin(&self, side: Side) -> &[f64] {
        &self.frames[side].origin
    }

    /// The gradient of `|x - y|^2` in `x` is `-2 (y - x)`.
    fn pull(&self, mass: f64) -> f64 {
        -2.0 * mass
    }
}
