//! PNG and JPEG, as clouds of red, green and blue in 0..1.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::collector::Collector;
use crate::columns::Schema;
use crate::context::Context;
use crate::error::Result;
use crate::input::Input;
use crate::scalar::{ByteOrder, Scalar};
use crate::{Cloud, Image};

const BYTES_PER_POINT: u64 = 12;
/// Neither format packs more pixels than this into a byte: 8 x 1032 for deflate at one bit each.
const MAX_PIXELS_PER_BYTE: u64 = 8256;

struct Pixels {
    bytes: Vec<u8>,
    width: usize,
    height: usize,
    /// Grey, grey and alpha, RGB, or RGB and alpha.
    channels: usize,
    sample: Scalar,
    /// The Exif code, 1 to 8, for how the stored rows are turned for display.
    orientation: u16,
}

pub(super) fn read_png(mut input: Input, context: &Context) -> Result<Cloud> {
    let damaged = |e| context.malformed(format!("the PNG is damaged ({e})"));
    let length = input.length();
    let mut decoder = png::Decoder::new(input.reader());
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let (width, height) = decoder.read_header_info().map_err(damaged)?.size();
    check_size(width.into(), height.into(), length, context)?;
    let mut reader = decoder.read_info().map_err(damaged)?;
    // The decoder panics on such a palette.
    if reader.info().palette.as_ref().is_some_and(|rgb| rgb.len() % 3 != 0 || rgb.len() > 768) {
        return Err(context.malformed("the PNG's palette is not a list of up to 256 colours"));
    }
    let size = reader.output_buffer_size().unwrap_or(usize::MAX);
    context.charge(size as u64)?;
    let mut bytes = vec![0; size];
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    let pixels = Pixels {
        bytes,
        width: frame.width as usize,
        height: frame.height as usize,
        channels: frame.color_type.samples(),
        sample: if frame.bit_depth == png::BitDepth::Sixteen { Scalar::U16 } else { Scalar::U8 },
        orientation: reader.info().exif_metadata.as_deref().and_then(orientation).unwrap_or(1),
    };
    pixels.into_cloud(context)
}

pub(super) fn read_jpeg(input: Input, context: &Context) -> Result<Cloud> {
    let damaged = |e: zune_jpeg::errors::DecodeErrors| {
        context.malformed(format!("the JPEG is damaged ({})", e.to_string().trim()))
    };
    let file = input.into_rest(context)?;
    // Without strict mode, the decoder paints what is missing grey.
    let options = DecoderOptions::default()
        .set_strict_mode(true)
        .set_max_width(u16::MAX.into())
        .set_max_height(u16::MAX.into())
        .jpeg_set_out_colorspace(ColorSpace::RGB);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&file), options);
    decoder.decode_headers().map_err(damaged)?;
    let (width, height) = decoder.dimensions().ok_or_else(|| context.no_points(0))?;
    check_size(width as u64, height as u64, file.len() as u64, context)?;
    // The decoder forgives a file cut within its last few blocks.
    if memchr::memmem::find(after_metadata(&file), b"\xff\xd9").is_none() {
        return Err(context.malformed("the JPEG ends too early"));
    }
    context.charge(3 * (width * height) as u64)?;
    let bytes = decoder.decode().map_err(damaged)?;
    let orientation = decoder.exif().and_then(|exif| orientation(exif)).unwrap_or(1);
    let channels = decoder.output_colorspace().map_or(3, |space| space.num_components());
    Pixels { bytes, width, height, channels, sample: Scalar::U8, orientation }.into_cloud(context)
}

/// Passes over the segments at the start of a JPEG, which may hold a whole thumbnail.
fn after_metadata(file: &[u8]) -> &[u8] {
    let mut rest = &file[2..];
    while let [0xff, 0xe0..=0xfe, high, low, ..] = *rest {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or(&[]);
    }
    rest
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
    /// Takes the pixels as a viewer shows them, so that a photo is written back upright.
    fn into_cloud(self, context: &Context) -> Result<Cloud> {
        let size = self.sample.size();
        let count = self.width * self.height;
        if self.bytes.len() < count * self.channels * size {
            return Err(context.malformed("the image has fewer pixels than it claims"));
        }
        let turned = self.orientation > 4;
        let (width, height) =
            if turned { (self.height, self.width) } else { (self.width, self.height) };
        let from_right = matches!(self.orientation, 2 | 3 | 7 | 8);
        let from_bottom = matches!(self.orientation, 3 | 4 | 6 | 7);
        let full = if size == 2 { 65535.0 } else { 255.0 };
        let mut collector = Collector::new(Schema::named(["red", "green", "blue"]), context)?;
        collector.reserve(count as u64)?;
        let mut alpha = self.channels.is_multiple_of(2).then(Vec::new);
        if let Some(alpha) = &mut alpha {
            context.reserve(alpha, count as u64)?;
        }
        for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column)))
        {
            let (x, y) = if turned { (row, column) } else { (column, row) };
            let x = if from_right { self.width - 1 - x } else { x };
            let y = if from_bottom { self.height - 1 - y } else { y };
            let pixel = &self.bytes[(y * self.width + x) * self.channels * size..];
            collector.push(|colour| {
                let channel = if self.channels < 3 { 0 } else { colour };
                let level = self.sample.decode(&pixel[channel * size..], ByteOrder::Big);
                (level as f32 / full).into()
            })?;
            if let Some(alpha) = &mut alpha {
                alpha.push(pixel[(self.channels - 1) * size]);
            }
        }
        if alpha.as_ref().is_some_and(|alpha| alpha.contains(&0)) {
            context.note("transparent pixels count as points, with their hidden colours".into());
        }
        let mut cloud = collector.finish()?;
        cloud.description.image = Some(Image { width: width as u32, height: height as u32, alpha });
        Ok(cloud)
    }
}
