//! The command, as a user runs it.

mod assignment;
mod barycenter;
mod cases;
mod compare;
mod distance;
mod gromov;
mod machine;
mod pairwise;
mod released;
mod run;
mod transport;
