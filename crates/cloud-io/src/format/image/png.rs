use super::{Pixels, check_size, orientation};
use crate::Cloud;
use crate::context::Context;
use crate::error::Result;
use crate::input::Input;
use crate::scalar::{ByteOrder, Scalar};

pub(crate) fn read(mut input: Input, context: &Context) -> Result<Cloud> {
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
        pages: 1,
        order: ByteOrder::Big,
        channels: frame.color_type.samples(),
        sample: if frame.bit_depth == png::BitDepth::Sixteen { Scalar::U16 } else { Scalar::U8 },
        orientation: reader.info().exif_metadata.as_deref().and_then(orientation).unwrap_or(1),
    };
    pixels.into_cloud(context)
}
