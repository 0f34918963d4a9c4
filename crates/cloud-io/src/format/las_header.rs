//! The header that LAS and LAZ share, which says how a point's record is decoded.

use crate::context::Context;
use crate::error::Result;
use crate::input::Input;
use crate::scalar::bytes_at;

/// For each point format, the least size of a record and where its colour starts.
const FORMATS: [(usize, Option<usize>); 11] = [
    (20, None),
    (28, None),
    (26, Some(20)),
    (34, Some(28)),
    (57, None),
    (63, Some(28)),
    (30, None),
    (36, Some(30)),
    (38, Some(30)),
    (59, None),
    (67, Some(30)),
];

pub(super) struct Header {
    pub size: u64,
    pub data_start: u64,
    pub variable_records: u32,
    pub record_size: usize,
    pub points: u64,
    pub compressed: bool,
    pub colour: Option<usize>,
    format: u8,
    /// Version 1.0 has none.
    has_flags: bool,
    scale: [f64; 3],
    offset: [f64; 3],
}

impl Header {
    pub fn read(input: &mut Input, context: &Context) -> Result<Self> {
        let bytes = input.head(255, context)?;
        let is_1_4 = bytes.get(25).is_some_and(|&minor| minor >= 4);
        if bytes.len() < if is_1_4 { 255 } else { 227 } {
            return Err(context.malformed("the LAS header ends too early"));
        }
        let format = bytes[104] & 0x3f;
        let record_size = usize::from(u16::from_le_bytes(bytes_at(&bytes, 105)));
        let known = FORMATS.get(usize::from(format)).filter(|(least, _)| record_size >= *least);
        let &(_, colour) = known.ok_or_else(|| {
            context.malformed(format!("LAS has no point format {format} of {record_size} bytes"))
        })?;
        let wide = if is_1_4 { u64::from_le_bytes(bytes_at(&bytes, 247)) } else { 0 };
        let narrow = u32::from_le_bytes(bytes_at(&bytes, 107));
        let triple = |at: usize| [0, 8, 16].map(|k| f64::from_le_bytes(bytes_at(&bytes, at + k)));
        let header = Self {
            size: u16::from_le_bytes(bytes_at(&bytes, 94)).into(),
            data_start: u32::from_le_bytes(bytes_at(&bytes, 96)).into(),
            variable_records: u32::from_le_bytes(bytes_at(&bytes, 100)),
            record_size,
            points: if wide > 0 { wide } else { narrow.into() },
            format,
            has_flags: bytes[25] > 0,
            compressed: bytes[104] & 0x80 != 0,
            colour,
            scale: triple(131),
            offset: triple(155),
        };
        if header.data_start < header.size.max(227) || header.scale.contains(&0.0) {
            return Err(
                context.malformed("the LAS header has a scale of zero or overlaps the points")
            );
        }
        Ok(header)
    }

    /// A withheld point counts as deleted.
    pub fn is_withheld(&self, record: &[u8]) -> bool {
        let flag = if self.format < 6 { 0x80 } else { 0x04 };
        (self.has_flags || self.format >= 6) && record[15] & flag != 0
    }

    /// Colours come as they are stored.
    pub fn value(&self, record: &[u8], column: usize) -> f64 {
        let short = |at| f64::from(u16::from_le_bytes(bytes_at(record, at)));
        match column {
            0..3 => {
                let steps = f64::from(i32::from_le_bytes(bytes_at(record, 4 * column)));
                steps * self.scale[column] + self.offset[column]
            }
            3 => short(12),
            4 if self.format < 6 => (record[15] & 31).into(),
            4 => record[16].into(),
            _ => self.colour.map_or(f64::NAN, |at| short(at + 2 * (column - 5))),
        }
    }
}
