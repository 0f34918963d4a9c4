//! The user's warm start in one form: the earlier solves, or the bare potentials, that it holds.

use std::sync::Arc;

use super::solved::Solved;
use crate::engine::state::{Origin, State};
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::potentials::Potentials;
use crate::problem::side::BySide;
use crate::vertex::centered::CenteredPotentials;

#[derive(Clone, Default)]
pub(crate) struct Earlier {
    /// The solve between the two clouds.
    pub cross: Option<Arc<Solved>>,
    /// Those of each cloud against itself.
    pub own: BySide<Option<Arc<Solved>>>,
    /// What an optimal plan leaves for the simplex to start from.
    pub centered: CenteredPotentials,
    /// Potentials for the two clouds, of which nothing else is known.
    pub potentials: Option<(Potentials, Origin)>,
    /// Those that this very call has spent already, on a larger tolerance.
    pub iterations: usize,
}

impl Earlier {
    /// The states that the problem between the two clouds may start from.
    pub(crate) fn states(&self, posed: &Arc<Posed>) -> Result<Vec<State>, Error> {
        let given =
            self.potentials.as_ref().map(|(it, origin)| State::given(posed, it, origin.clone()));
        Ok(self
            .cross
            .iter()
            .filter_map(|solved| solved.state())
            .chain(given.transpose()?)
            .collect())
    }
}
