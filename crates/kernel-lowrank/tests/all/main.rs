//! Every low-rank operator against the kernel itself, and what the paper states about them.

mod clouds;
mod conformance;
mod local;
mod nystrom;
mod series;
mod split;
