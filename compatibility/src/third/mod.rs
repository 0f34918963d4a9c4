//! What version 0.1.2 added.

mod cloud_io;
mod gromov_wasserstein;
mod kernel_exact;
mod kernel_lowrank;
mod linear_operator;
mod nys_sink;
mod sinkhorn_scaling;
mod transport_barycenter;
mod transport_simplex;
