use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{Pixels, check_size, orientation};
use crate::Cloud;
use crate::context::Context;
use crate::error::Result;
use crate::input::Input;
use crate::scalar::{ByteOrder, Scalar};

pub(crate) fn read(input: Input, context: &Context) -> Result<Cloud> {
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
    Pixels {
        bytes,
        width,
        height,
        pages: 1,
        channels,
        sample: Scalar::U8,
        order: ByteOrder::Big,
        orientation,
    }
    .into_cloud(context)
}

/// Passes over the segments at the start of a JPEG, which may hold a whole thumbnail.
fn after_metadata(file: &[u8]) -> &[u8] {
    let mut rest = &file[2..];
    while let [0xff, 0xe0..=0xfe, high, low, ..] = *rest {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or(&[]);
    }
    rest
}
