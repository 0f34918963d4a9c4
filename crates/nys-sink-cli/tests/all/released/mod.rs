//! The subcommands, flags and JSON keys of every release.
//!
//! A failure here means that someone's script would break. Add to these lists, but never change or
//! remove an entry.

mod flags;
mod keys;
