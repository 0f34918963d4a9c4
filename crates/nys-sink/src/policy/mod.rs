//! Tuning: every number that decides how to spend time, memory and the tolerance.
//!
//! Changing one can make a solve slower, or leave it uncertified, but it cannot make a bound false.
//! The numbers that can are in [`certify::allowances`](crate::certify::allowances).
//!
//! Everything here is a pure function of plain numbers. Unless its comment says more, a number was
//! chosen by judgement for the reason given, and checked on the workloads of `docs/performance.md`.

pub(crate) mod alignment;
pub(crate) mod budget;
pub(crate) mod cluster;
pub(crate) mod coarse;
pub(crate) mod cost_model;
pub(crate) mod defaults;
pub(crate) mod estimate;
pub(crate) mod exact;
pub(crate) mod forecast;
pub(crate) mod growth;
pub(crate) mod lattice;
pub(crate) mod many;
pub(crate) mod memory;
pub(crate) mod model;
pub(crate) mod outliers;
pub(crate) mod outputs;
pub(crate) mod rebuild;
pub(crate) mod refinement;
pub(crate) mod relative;
pub(crate) mod schedule;
pub(crate) mod shrinking;
pub(crate) mod stopping;
pub(crate) mod summaries;
pub(crate) mod vertex;
pub(crate) mod warm_start;
