//! LAS 1.0 to 1.4, point formats 0 to 10: integers with a scale and an offset for each axis.

use super::las_header::Header;
use super::las_points::Points;
use crate::Cloud;
use crate::context::Context;
use crate::error::Result;
use crate::input::Input;
use crate::records::Record;

pub(super) fn read(mut input: Input, context: &Context) -> Result<Cloud> {
    let header = Header::read(&mut input, context)?;
    let mut points = Points::new(&header, context)?;
    if header.compressed {
        super::laz::read(&input.into_rest(context)?, &header, &mut points, context)?;
    } else {
        input.seek(header.data_start, context)?;
        let record = Record::opaque(header.record_size);
        record.check_claim(header.points, &mut input, context)?;
        points.reserve()?;
        record.read_blocks(header.points, &mut input, context, |block| {
            block.chunks_exact(record.size).try_for_each(|record| points.push(record))
        })?;
    }
    points.finish()
}
