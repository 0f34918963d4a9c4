use crate::engine::outcome::Outcome;
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::outputs::dual::Dual;
use std::sync::Arc;

/// One problem and what came of it.
pub(crate) struct Solved {
    pub posed: Arc<Posed>,
    pub outcome: Outcome,
}

impl Solved {
    /// The scalings that all outputs are made from.
    pub(crate) fn dual(&self) -> Result<Dual, Error> {
        let finished = self.outcome.finished.as_ref().ok_or(Error::NoPlan)?;
        Ok(Dual::new(&self.posed, finished))
    }
}
