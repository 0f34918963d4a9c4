//! Reads and writes files through the public interface.

mod columns;
mod damage;
mod formats;
mod pairs;
mod sample;
mod tables;
mod weights;
mod writing;
