//! Reads and writes point clouds in the files that people have.
//!
//! [`read`] takes text tables, NumPy arrays (`.npy`, `.npz`), scans and meshes (PLY, OBJ, OFF, STL,
//! PCD, LAS, LAZ) and images (PNG, JPEG, TIFF), gzipped or not. [`read_pair`] reads two clouds and lines
//! up their columns, and [`read_many`] any number. [`Output`] writes `.npy`, CSV, PLY and PNG, and never over an input.
//! With [`ReadOptions::density`], an image, a table or an array is read as mass on a lattice.
//!
//! A file with one plain reading just reads, and its [`Description`] says what was used and what
//! was left out. A file with two readings is an [`Error`] whose message names the `nys-sink` flag
//! that settles it; each flag is a method of [`ReadOptions`].
//!
//! ```
//! use cloud_io::{ReadOptions, read_bytes};
//!
//! let file = "name;x;y;mass\nA;0,5;1;3\nB;2;-1,25;1\n";
//! let cloud = read_bytes("sites.csv", file.as_bytes(), &ReadOptions::new().weights("mass"))?;
//!
//! assert_eq!(cloud.description().to_string(), "2 points, columns x, y (left out: name)");
//! let (coordinates, weights, _) = cloud.into_parts();
//! assert_eq!(coordinates.into_f64(), [0.5, 1.0, 2.0, -1.25]);
//! assert_eq!(weights, Some(vec![3.0, 1.0]));
//! # Ok::<(), cloud_io::Error>(())
//! ```

mod advice;
mod cloud;
mod collector;
mod columns;
mod context;
mod density;
mod description;
mod error;
mod format;
mod input;
mod many;
mod number;
mod options;
mod pair;
mod plausibility;
mod read;
mod records;
mod scalar;
mod table;
mod text;
mod weights;
mod write;

pub use cloud::{Cloud, Coordinates};
pub use description::{Column, Description, Image, Raster};
pub use error::{Error, Place};
pub use many::{LabelledCloud, read_many};
pub use options::{DecimalMark, ReadOptions};
pub use pair::read_pair;
pub use read::{read, read_bytes};
pub use write::Output;
