//! Many problems in one call, each on a thread of its own.
//!
//! A [`roster`] holds the prepared clouds and names the pairs of them. [`lanes`] runs those, for a
//! [`batch`] of solutions or for the [`entries`] of a matrix, which its [`layout`] puts in their places.

pub(crate) mod batch;
pub(crate) mod entries;
mod lanes;
pub(crate) mod layout;
pub(crate) mod roster;
