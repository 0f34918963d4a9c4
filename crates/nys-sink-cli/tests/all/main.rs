//! The command, as a user runs it.

mod cases;
mod compare;
mod distance;
mod run;
mod transport;
