//! Version 0.1.0.

mod cloud_io;
mod kernel_exact;
mod kernel_lowrank;
mod linear_operator;
mod nys_sink;
mod sinkhorn_scaling;
mod transport_round;
