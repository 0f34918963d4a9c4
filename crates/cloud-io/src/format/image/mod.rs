//! Images: as clouds of red, green and blue in 0..1, or as densities.

pub(super) mod jpeg;
pub(super) mod png;
pub(super) mod tiff;

use crate::collector::Collector;
use crate::columns::Schema;
use crate::context::{Context, Role};
use crate::error::Result;
use crate::scalar::{ByteOrder, Scalar};
use crate::{Cloud, Image, density};

const BYTES_PER_POINT: u64 = 12;
/// Neither PNG nor JPEG packs more pixels than this into a byte: 8 x 1032 for deflate at one bit each.
const MAX_PIXELS_PER_BYTE: u64 = 8256;
/// The shares of red and of blue in a colour's brightness, by ITU-R BT.601. Green has the rest.
const LUMA: [f64; 2] = [0.299, 0.114];

struct Pixels {
    bytes: Vec<u8>,
    width: usize,
    height: usize,
    pages: usize,
    /// Grey, grey and alpha, RGB, or RGB and alpha.
    channels: usize,
    sample: Scalar,
    order: ByteOrder,
    /// The Exif code, 1 to 8, for how the stored rows are turned for display.
    orientation: u16,
}

fn check_size(width: u64, height: u64, length: u64, context: &Context) -> Result<()> {
    if width * height / MAX_PIXELS_PER_BYTE > length {
        return Err(
            context.malformed(format!("{length} bytes cannot hold {width} x {height} pixels"))
        );
    }
    context.afford((width * height).saturating_mul(BYTES_PER_POINT))
}

/// The orientation tag in the first directory of Exif data.
fn orientation(exif: &[u8]) -> Option<u16> {
    let order = if exif.starts_with(b"MM") { ByteOrder::Big } else { ByteOrder::Little };
    let number = |scalar: Scalar, at: usize| {
        Some(scalar.decode(exif.get(at..at.checked_add(scalar.size())?)?, order) as usize)
    };
    let directory = number(Scalar::U32, 4)?;
    let mut entries = (0..number(Scalar::U16, directory)?).map(|k| directory + 2 + 12 * k);
    let entry = entries.find(|&entry| number(Scalar::U16, entry) == Some(0x112))?;
    number(Scalar::U16, entry + 8).map(|code| code as u16).filter(|code| (1..=8).contains(code))
}

impl Pixels {
    fn into_cloud(self, context: &Context) -> Result<Cloud> {
        if self.bytes.len() / (self.channels * self.sample.size()) < self.count() {
            return Err(context.malformed("the image has fewer pixels than it claims"));
        }
        if context.role == Role::Masses {
            self.into_density(context)
        } else {
            self.into_colors(context)
        }
    }

    fn count(&self) -> usize {
        self.pages * self.height * self.width
    }

    fn has_alpha(&self) -> bool {
        self.channels.is_multiple_of(2)
    }

    /// The level of white, unless the samples are measurements with no such limit.
    fn white(&self) -> Option<u16> {
        match self.sample {
            Scalar::U8 => Some(u8::MAX.into()),
            Scalar::U16 => Some(u16::MAX),
            _ => None,
        }
    }

    /// The rows and the columns that a viewer shows.
    fn shape(&self) -> [usize; 2] {
        if self.orientation > 4 { [self.width, self.height] } else { [self.height, self.width] }
    }

    /// Red, green, blue and the last channel of each pixel. They come as a viewer shows them, so that a photo is
    /// written back upright.
    fn upright(&self) -> impl Iterator<Item = [f64; 4]> {
        let [height, width] = self.shape();
        (0..self.count()).map(move |pixel| {
            let (row, column) = (pixel / width % height, pixel % width);
            let (x, y) = if self.orientation > 4 { (row, column) } else { (column, row) };
            let x = if matches!(self.orientation, 2 | 3 | 7 | 8) { self.width - 1 - x } else { x };
            let y = if matches!(self.orientation, 3 | 4 | 6 | 7) { self.height - 1 - y } else { y };
            let stored = (pixel / (height * width) * self.height + y) * self.width + x;
            let channels = if self.channels < 3 {
                [0, 0, 0, self.channels - 1]
            } else {
                [0, 1, 2, self.channels - 1]
            };
            channels.map(|it| {
                self.sample.decode(
                    &self.bytes[(stored * self.channels + it) * self.sample.size()..],
                    self.order,
                )
            })
        })
    }

    fn is_grey(&self) -> bool {
        self.channels < 3
            || self.upright().all(|[red, green, blue, _]| red == green && green == blue)
    }

    fn into_colors(self, context: &Context) -> Result<Cloud> {
        let white = self.white().ok_or_else(|| {
            context.unsupported(
                "its pixels are not colours of 8 or 16 bits; --density reads them as mass",
            )
        })?;
        let mut collector = Collector::new(Schema::named(["red", "green", "blue"]), context)?;
        collector.reserve(self.count() as u64)?;
        let mut alpha = self.has_alpha().then(Vec::new);
        if let Some(alpha) = &mut alpha {
            context.reserve(alpha, self.count() as u64)?;
        }
        for pixel in self.upright() {
            collector.push(|colour| (pixel[colour] as f32 / f32::from(white)).into())?;
            if let Some(alpha) = &mut alpha {
                alpha.push((pixel[3] * 256.0 / (f64::from(white) + 1.0)) as u8);
            }
        }
        if alpha.as_ref().is_some_and(|alpha| alpha.contains(&0)) {
            context.note("transparent pixels count as points, with their hidden colours".into());
        }
        if self.is_grey() {
            context.note(format!(
                "the image is grey, but each pixel is read as a colour, wherever it lies; {}",
                density::ADVICE
            ));
        }
        let mut cloud = collector.finish()?;
        let [height, width] = self.shape().map(|len| len as u32);
        cloud.description.image = Some(Image { width, height, alpha });
        Ok(cloud)
    }

    /// What is transparent shows the background, which has no mass.
    fn into_density(self, context: &Context) -> Result<Cloud> {
        let white = self.white().map_or(1.0, f64::from);
        let background = if context.options.invert { white } else { 0.0 };
        let level = |[red, green, blue, alpha]: [f64; 4]| {
            let brightness = green + LUMA[0] * (red - green) + LUMA[1] * (blue - green);
            if self.has_alpha() {
                background + alpha / white * (brightness - background)
            } else {
                brightness
            }
        };
        let mut levels = Vec::new();
        context.reserve(&mut levels, self.count() as u64)?;
        levels.extend(self.upright().map(level));
        if !self.is_grey() {
            context
                .note("the image has colours, and each pixel's mass follows its brightness".into());
        }
        let shape =
            (self.pages > 1).then_some(self.pages).into_iter().chain(self.shape()).collect();
        density::into_cloud(levels, shape, self.white(), context)
    }
}
