use super::interface::{Geometry, Placement};
use crate::problem::definition::Problem;
use crate::problem::settings::Settings;

/// A problem with its costs, ready for the engine.
pub(crate) struct Posed {
    pub settings: Settings,
    pub problem: Problem,
    pub geometry: Box<dyn Geometry>,
    pub placement: Box<dyn Placement>,
}
