use tiff::decoder::{BufferLayoutPreference, Decoder, Limits};
use tiff::tags::{SampleFormat, Tag};
use tiff::{ColorType, TiffError};

use super::Pixels;
use crate::Cloud;
use crate::context::{Context, Role};
use crate::error::{Error, Result};
use crate::input::Input;
use crate::scalar::{ByteOrder, Scalar};

/// The decoder writes numbers as this machine holds them.
const NATIVE: ByteOrder =
    if cfg!(target_endian = "big") { ByteOrder::Big } else { ByteOrder::Little };

/// A density takes all pages that are like the first, as a volume. Colours take the first alone.
pub(crate) fn read(mut input: Input, context: &Context) -> Result<Cloud> {
    let failed = |error| refusal(error, context);
    let mut limits = Limits::default();
    limits.decoding_buffer_size = context.available() as usize;
    let mut decoder = Decoder::new(input.reader()).map_err(failed)?.with_limits(limits);
    let size = decoder.dimensions().map_err(failed)?;
    let colors = decoder.colortype().map_err(failed)?;
    let layout = decoder.image_buffer_layout().map_err(failed)?;
    let (channels, sample) = samples(colors, &layout).ok_or_else(|| {
        context.unsupported(format!(
            "this TIFF's pixels are {colors:?}; save it as grey or RGB, with 8 bits or more"
        ))
    })?;
    let orientation = decoder
        .find_tag_unsigned(Tag::Orientation)
        .ok()
        .flatten()
        .filter(|code| (1..=8).contains(code));
    let mut pixels = Pixels {
        bytes: Vec::new(),
        width: size.0 as usize,
        height: size.1 as usize,
        pages: 0,
        channels,
        sample,
        order: NATIVE,
        orientation: orientation.unwrap_or(1),
    };
    loop {
        let mut page = Vec::new();
        context.reserve(&mut page, layout.complete_len as u64)?;
        page.resize(layout.complete_len, 0);
        decoder.read_image_bytes(&mut page).map_err(failed)?;
        interleave(&page, layout.planes, sample.size(), &mut pixels.bytes);
        pixels.pages += 1;
        if !decoder.more_images() {
            break;
        }
        decoder.next_image().map_err(failed)?;
        let is_alike = decoder.dimensions().map_err(failed)? == size
            && decoder.colortype().is_ok_and(|it| it == colors)
            && decoder.image_buffer_layout().is_ok_and(|it| {
                (it.planes, it.sample_format) == (layout.planes, layout.sample_format)
            });
        if !is_alike || context.role != Role::Masses {
            context.note(format!("the pages of the TIFF after page {} are left out", pixels.pages));
            break;
        }
    }
    pixels.into_cloud(context)
}

/// The number of channels, and the type of each.
fn samples(colors: ColorType, layout: &BufferLayoutPreference) -> Option<(usize, Scalar)> {
    let (channels, bits) = match colors {
        ColorType::Gray(bits) => (1, bits),
        ColorType::GrayA(bits) | ColorType::Multiband { bit_depth: bits, num_samples: 2 } => {
            (2, bits)
        }
        ColorType::RGB(bits) => (3, bits),
        ColorType::RGBA(bits) => (4, bits),
        _ => return None,
    };
    let kind = match layout.sample_format {
        SampleFormat::Uint => 'u',
        SampleFormat::Int => 'i',
        SampleFormat::IEEEFP => 'f',
        _ => return None,
    };
    Some((channels, Scalar::new(kind, usize::from(bits / 8)).filter(|_| bits % 8 == 0)?))
}

/// Appends a page that may hold each channel as a plane of its own.
fn interleave(page: &[u8], planes: usize, sample_size: usize, bytes: &mut Vec<u8>) {
    if planes <= 1 {
        return bytes.extend(page);
    }
    let plane_size = page.len() / planes;
    for start in (0..plane_size).step_by(sample_size) {
        (0..planes).for_each(|plane| {
            bytes.extend(page[plane * plane_size + start..].iter().take(sample_size))
        });
    }
}

fn refusal(error: TiffError, context: &Context) -> Error {
    match error {
        TiffError::LimitsExceeded => {
            context.afford(context.available() + 1).expect_err("it is over the budget")
        }
        TiffError::UnsupportedError(cause) => context.unsupported(format!(
            "this kind of TIFF is not read ({cause}); save it as plain grey or RGB, or as PNG"
        )),
        other => context.malformed(format!("the TIFF is damaged ({other})")),
    }
}
