//! Optimal plans without regularisation: vertices of the polytope of plans.
//!
//! A vertex has fewer entries than there are points. On a [`line`] it comes from a sort. Otherwise the
//! network simplex finds it among a few pairs for each point, and [`generation`] adds the pairs that a
//! [`search`] of all of them shows to be missing. All work on a [`network`] of the user's own costs, and give a
//! [`solution`].

pub(crate) mod centered;
pub(crate) mod generation;
pub(crate) mod line;
pub(crate) mod network;
pub(crate) mod search;
pub(crate) mod solution;
