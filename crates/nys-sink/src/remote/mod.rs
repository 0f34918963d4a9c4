//! Passes on a [`Cluster`](crate::Cluster).
//!
//! The [`operator`] stands in the engine where a scanned one would. It sends [`messages`] through the
//! solve's [`link`], and each [`worker`] answers them from a scanned operator of its own.

pub(crate) mod link;
mod messages;
pub(crate) mod operator;
pub(crate) mod worker;
