//! Mass on a lattice, as an array, a table or a grey image.

use std::io::{self, Write};

use super::{Output, encode};
use crate::{Error, Raster};

/// Peaks that are brighter than white are cut if they hold at most this share of the mass, which then goes to the other
/// pixels. A judgement: it covers the ripples beside sharp edges.
const CUT_SHARE: f64 = 0.05;

/// Rounds of cutting and scaling up. Each leaves a small share of the last one's loss.
const CUT_ROUNDS: usize = 8;

impl Output {
    /// Checks that the extension names a format for a density with this many axes.
    ///
    /// # Errors
    ///
    /// Unless it is `.npy`, `.csv` with up to two axes, or `.png` with two.
    pub fn check_density(&self, axes: usize) -> Result<(), Error> {
        match (self.extension().as_str(), axes) {
            ("npy", _) | ("csv", 1 | 2) | ("png", 2) => Ok(()),
            ("csv" | "png", _) => {
                Err(self
                    .refuse(format!("it cannot hold a density whose axes number {axes}; use .npy")))
            }
            _ => Err(self
                .refuse("the extension chooses the format of a density; use .npy, .csv or .png")),
        }
    }

    /// Writes the masses of cells of this `shape`. A PNG has the depth of the image that they are `like`, or else 16
    /// bits, and shows mass as dark if it is `inverted`.
    ///
    /// Returns the mass of one level of a PNG. It is 1 if the masses are like an image and fit its levels.
    ///
    /// # Errors
    ///
    /// As for [`check_density`](Self::check_density) and [`new`](Self::new), and if writing fails.
    ///
    /// # Panics
    ///
    /// Unless there is a mass for each cell.
    pub fn write_density(
        &self,
        masses: &[f64],
        shape: &[usize],
        like: &Raster,
        inverted: bool,
    ) -> Result<f64, Error> {
        self.check_density(shape.len())?;
        assert_eq!(masses.len(), shape.iter().product(), "the density has another shape");
        if self.is_image() {
            let white = like.white.unwrap_or(u16::MAX);
            let (levels, unit) = levels(masses, white.into(), like.white.is_some());
            let levels =
                levels.into_iter().map(|level| if inverted { white - level } else { level });
            return self.replace(|file| grey_png(file, levels, shape, white)).map(|()| unit);
        }
        self.replace(|file| {
            if self.extension() == "csv" {
                return masses
                    .chunks(masses.len() / shape[0])
                    .try_for_each(|row| encode::csv_row(file, row));
            }
            let lengths: String = shape.iter().map(|len| format!("{len}, ")).collect();
            encode::npy_header(file, "<f8", &format!("({lengths})"))?;
            encode::doubles(file, masses)
        })?;
        Ok(1.0)
    }
}

/// Whole levels up to `white` that keep the total mass, and the mass of one.
fn levels(masses: &[f64], white: f64, has_levels: bool) -> (Vec<u16>, f64) {
    let total: f64 = masses.iter().sum();
    let kept = |scale: f64| masses.iter().map(|mass| (scale * mass).min(white)).sum::<f64>();
    let fits = has_levels && kept(1.0) >= (1.0 - CUT_SHARE) * total;
    let unit = if fits { 1.0 } else { masses.iter().copied().fold(0.0, f64::max) / white };
    let scale = if fits {
        (0..CUT_ROUNDS).fold(1.0, |scale, _| scale * total / kept(scale))
    } else {
        1.0 / unit
    };
    // What rounding takes from one pixel goes to the next.
    let mut owed = 0.0;
    let level = |mass: &f64| {
        owed += (scale * mass).min(white);
        let level = owed.round().clamp(0.0, white);
        owed -= level;
        level as u16
    };
    (masses.iter().map(level).collect(), unit)
}

fn grey_png(
    file: &mut impl Write,
    levels: impl Iterator<Item = u16>,
    shape: &[usize],
    white: u16,
) -> io::Result<()> {
    let side = |axis: usize| u32::try_from(shape[axis]).map_err(io::Error::other);
    let mut encoder = png::Encoder::new(file, side(1)?, side(0)?);
    encoder.set_color(png::ColorType::Grayscale);
    let bytes: Vec<u8> = if white > u8::MAX.into() {
        encoder.set_depth(png::BitDepth::Sixteen);
        levels.flat_map(u16::to_be_bytes).collect()
    } else {
        levels.map(|level| level as u8).collect()
    };
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&bytes)?;
    Ok(writer.finish()?)
}
