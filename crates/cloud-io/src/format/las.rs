//! LAS 1.0 to 1.4, point formats 0 to 10: integers with a scale and an offset for each axis.

use super::las_header::Header;
use crate::Cloud;
use crate::collector::Collector;
use crate::columns::Schema;
use crate::context::Context;
use crate::error::Result;
use crate::input::Input;
use crate::records::Record;

const NAMES: [&str; 8] = ["x", "y", "z", "intensity", "classification", "red", "green", "blue"];

pub(super) fn read(mut input: Input, context: &Context) -> Result<Cloud> {
    let header = Header::read(&mut input, context)?;
    let names = &NAMES[..if header.colour.is_some() { 8 } else { 5 }];
    let mut collector = Collector::new(Schema::named(names), context)?;
    if header.compressed {
        super::laz::read(&input.into_rest(context)?, &header, &mut collector, context)?;
    } else {
        input.seek(header.data_start, context)?;
        let value = |record: &[u8], column| header.value(record, column);
        let record = Record::opaque(header.record_size);
        record.read_rows(header.points, &mut input, &mut collector, context, value)?;
    }
    collector.finish()
}
