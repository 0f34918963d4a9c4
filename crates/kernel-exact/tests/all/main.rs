//! Points, kernels and the two exact operators, against values computed directly.

mod clouds;
mod conformance;
mod dense;
mod kernels;
mod limits;
mod points;
mod scanned;
mod separable;
mod streamed;
mod truncated;
