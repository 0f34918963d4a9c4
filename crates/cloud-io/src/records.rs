//! Binary records of a fixed size, which .npy, PLY, PCD and LAS all hold.

use crate::collector::Collector;
use crate::context::Context;
use crate::error::Result;
use crate::input::Input;

/// Small enough to stay in the cache between reading and decoding.
const BLOCK_BYTES: usize = 1 << 18;
/// A block of a file stored by columns costs one seek per column, so it is larger.
const COLUMN_BLOCK_BYTES: usize = 1 << 23;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F16,
    F32,
    F64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

impl Scalar {
    /// The type with NumPy's letter `kind` and this many bytes.
    pub fn new(kind: char, size: usize) -> Option<Self> {
        Some(match (kind, size) {
            ('i', 1) => Self::I8,
            ('u' | 'b', 1) => Self::U8,
            ('i', 2) => Self::I16,
            ('u', 2) => Self::U16,
            ('i', 4) => Self::I32,
            ('u', 4) => Self::U32,
            ('i', 8) => Self::I64,
            ('u', 8) => Self::U64,
            ('f', 2) => Self::F16,
            ('f', 4) => Self::F32,
            ('f', 8) => Self::F64,
            _ => return None,
        })
    }

    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// The value at the start of `bytes`.
    #[inline]
    pub fn decode(self, bytes: &[u8], order: ByteOrder) -> f64 {
        macro_rules! load {
            ($type:ty) => {
                match order {
                    ByteOrder::Little => <$type>::from_le_bytes(bytes_at(bytes, 0)),
                    ByteOrder::Big => <$type>::from_be_bytes(bytes_at(bytes, 0)),
                }
            };
        }
        match self {
            Self::I8 => load!(i8).into(),
            Self::U8 => load!(u8).into(),
            Self::I16 => load!(i16).into(),
            Self::U16 => load!(u16).into(),
            Self::I32 => load!(i32).into(),
            Self::U32 => load!(u32).into(),
            Self::I64 => load!(i64) as f64,
            Self::U64 => load!(u64) as f64,
            Self::F16 => half(load!(u16)),
            Self::F32 => load!(f32).into(),
            Self::F64 => load!(f64),
        }
    }
}

#[inline]
pub(crate) fn bytes_at<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    let mut array = [0; N];
    array.copy_from_slice(&bytes[offset..offset + N]);
    array
}

fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
    let magnitude = match exponent {
        0 => fraction * 2f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1024.0 + fraction) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// The fields of a record, in the order of the columns.
#[derive(Default)]
pub(crate) struct Record {
    fields: Vec<(usize, Scalar, ByteOrder)>,
    pub size: usize,
}

impl Record {
    /// A record that its reader decodes itself.
    pub fn opaque(size: usize) -> Self {
        Self { fields: Vec::new(), size }
    }

    pub fn add(&mut self, scalar: Scalar, order: ByteOrder) {
        self.fields.push((self.size, scalar, order));
        self.size += scalar.size();
    }

    #[inline]
    pub fn value(&self, bytes: &[u8], column: usize) -> f64 {
        let (offset, scalar, order) = self.fields[column];
        scalar.decode(&bytes[offset..], order)
    }

    /// Refuses a header that claims more records than the rest of the input holds.
    pub fn check_claim(&self, rows: u64, input: &mut Input, context: &Context) -> Result<()> {
        match input.remaining(context)?.checked_div(self.size as u64) {
            None => Err(context.no_points(0)),
            Some(held) if held < rows => Err(context.miscounted(rows, held, "points")),
            Some(_) => Ok(()),
        }
    }

    /// Streams `rows` records into the collector, with column `k` of each as `value(record, k)`.
    /// That must leave floating-point fields as they are, since those may be copied in bulk.
    pub fn read_rows(
        &self,
        rows: u64,
        input: &mut Input,
        collector: &mut Collector,
        context: &Context,
        value: impl Fn(&[u8], usize) -> f64,
    ) -> Result<()> {
        self.check_claim(rows, input, context)?;
        collector.reserve(rows)?;
        let uniform = self.fields.first().map(|field| field.1).filter(|&first| {
            self.fields.iter().all(|field| (field.1, field.2) == (first, ByteOrder::Little))
        });
        let step = (BLOCK_BYTES / self.size).max(1);
        let mut block = Vec::new();
        for first in (0..rows).step_by(step) {
            block.resize((rows - first).min(step as u64) as usize * self.size, 0);
            input.fill(&mut block, context)?;
            if uniform.is_some_and(|scalar| collector.try_copy(&block, scalar)) {
                continue;
            }
            for record in block.chunks_exact(self.size) {
                collector.push(|column| value(record, column))?;
            }
        }
        Ok(())
    }

    /// Streams `rows` records of which the input holds all of one field, then all of the next.
    pub fn read_columns(
        &self,
        rows: u64,
        input: &mut Input,
        collector: &mut Collector,
        context: &Context,
    ) -> Result<()> {
        self.check_claim(rows, input, context)?;
        collector.reserve(rows)?;
        let start = input.position(context)?;
        let step = (COLUMN_BLOCK_BYTES / self.size).max(1);
        let mut block = Vec::new();
        for first in (0..rows).step_by(step) {
            let height = (rows - first).min(step as u64) as usize;
            block.resize(height * self.size, 0);
            for &(offset, scalar, _) in &self.fields {
                input.seek(start + offset as u64 * rows + first * scalar.size() as u64, context)?;
                input.fill(&mut block[offset * height..][..scalar.size() * height], context)?;
            }
            for row in 0..height {
                collector.push(|column| {
                    let (offset, scalar, order) = self.fields[column];
                    scalar.decode(&block[offset * height + row * scalar.size()..], order)
                })?;
            }
        }
        Ok(())
    }
}
