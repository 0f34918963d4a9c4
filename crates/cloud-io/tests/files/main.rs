//! Reads and writes files through the public interface.

mod advice;
mod columns;
mod damage;
mod formats;
mod near_misses;
mod pairs;
mod sample;
mod tables;
mod weights;
mod writing;
