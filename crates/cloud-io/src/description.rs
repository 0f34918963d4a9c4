//! How a file was understood.

use std::fmt;

use crate::error::excerpt;
use crate::number::is_integer;

/// A column of a file. It prints as its name, or as its number if it has none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub(crate) index: usize,
    pub(crate) name: Option<String>,
}

impl Column {
    /// The position in the file, from 1.
    pub fn number(&self) -> usize {
        self.index + 1
    }

    /// The name exactly as the file gives it.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            // A bare number always means a position, as it does in `--columns`.
            Some(name) if is_integer(name) => write!(f, "{} ({:?})", self.number(), excerpt(name)),
            Some(name) => f.write_str(&excerpt(name)),
            None => write!(f, "{}", self.number()),
        }
    }
}

/// The shape of an image whose pixels are the points, row by row from the top left.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image {
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) alpha: Option<Vec<u8>>,
}

impl Image {
    /// Pixels in a row.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// Rows of pixels.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// The opacity of each pixel, if the file has any.
    pub fn alpha(&self) -> Option<&[u8]> {
        self.alpha.as_deref()
    }
}

/// The cells of a file that was read as a [density](crate::ReadOptions::density).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Raster {
    pub(crate) shape: Vec<usize>,
    pub(crate) white: Option<u16>,
}

impl Raster {
    /// The cells along each axis. The points are in row-major order.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// For an image of 8 or 16 bits, the level of white.
    pub fn white(&self) -> Option<u16> {
        self.white
    }
}

/// What was read from a file and what was not. It prints as one line, without the notes.
#[derive(Clone, Debug, Default)]
pub struct Description {
    pub(crate) points: usize,
    pub(crate) columns: Vec<Column>,
    pub(crate) left_out: Vec<Column>,
    pub(crate) dropped_rows: Vec<usize>,
    pub(crate) notes: Vec<String>,
    pub(crate) image: Option<Image>,
    pub(crate) raster: Option<Raster>,
}

impl Description {
    /// The number of points kept.
    pub fn points(&self) -> usize {
        self.points
    }

    /// The number of coordinates of a point.
    pub fn dimension(&self) -> usize {
        self.columns.len()
    }

    /// The column behind each coordinate.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The columns that are neither coordinates nor weights.
    pub fn left_out(&self) -> &[Column] {
        &self.left_out
    }

    /// The rows skipped as invalid or withheld, ascending, counted from 0 among the file's rows of data.
    pub fn dropped_rows(&self) -> &[usize] {
        &self.dropped_rows
    }

    /// Choices that the reader made and a person should see, such as a skipped title.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Its cells, if the file was read as a density.
    pub fn raster(&self) -> Option<&Raster> {
        self.raster.as_ref()
    }

    /// The image's shape, if the points are the colours of one.
    pub fn image(&self) -> Option<&Image> {
        self.image.as_ref()
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(raster) = &self.raster {
            let shape: Vec<String> = raster.shape.iter().map(usize::to_string).collect();
            return write!(f, "mass in {} cells, by {}", shape.join(" x "), list(&self.columns));
        }
        let noun = if self.dimension() == 1 { "column" } else { "columns" };
        write!(f, "{}, {noun} {}", count(self.points, "point"), list(&self.columns))?;
        if !self.left_out.is_empty() {
            write!(f, " (left out: {})", list(&self.left_out))?;
        }
        if !self.dropped_rows.is_empty() {
            write!(f, "; {} dropped", count(self.dropped_rows.len(), "invalid point"))?;
        }
        Ok(())
    }
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Lists columns for a person, leaving out the middle of a long list.
pub(crate) fn list(columns: &[Column]) -> String {
    let join = |part: &[Column]| part.iter().map(Column::to_string).collect::<Vec<_>>().join(", ");
    match columns {
        [.., last] if columns.len() > 12 => {
            format!("{}, ..., {last} ({} in all)", join(&columns[..3]), columns.len())
        }
        _ => join(columns),
    }
}
