//! Binary records of a fixed size, which .npy, PLY, PCD and LAS all hold.

use crate::collector::Collector;
use crate::context::Context;
use crate::error::Result;
use crate::input::Input;
use crate::scalar::{ByteOrder, Scalar};

/// Small enough to stay in the cache between reading and decoding.
const BLOCK_BYTES: usize = 1 << 18;
/// A block of a file stored by columns costs one seek per column, so it is larger.
const COLUMN_BLOCK_BYTES: usize = 1 << 23;

/// The fields of a record, in the order of the columns.
#[derive(Default)]
pub(crate) struct Record {
    fields: Vec<(usize, Scalar, ByteOrder)>,
    pub size: usize,
    /// Whether some of its bytes are no numbers.
    has_gaps: bool,
}

impl Record {
    /// A record that its reader decodes itself.
    pub fn opaque(size: usize) -> Self {
        Self { size, ..Self::default() }
    }

    pub fn add(&mut self, scalar: Scalar, order: ByteOrder) {
        self.fields.push((self.size, scalar, order));
        self.size += scalar.size();
    }

    /// Passes over bytes that belong to no column.
    pub fn skip(&mut self, bytes: usize) {
        self.size += bytes;
        self.has_gaps = true;
    }

    /// Adds a column that has no value. The schema must call it opaque.
    pub fn add_opaque(&mut self, bytes: usize) {
        self.fields.push((self.size, Scalar::U8, ByteOrder::Little));
        self.skip(bytes);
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
        let uniform = uniform.filter(|_| !self.has_gaps);
        self.read_blocks(rows, input, context, |block| {
            if uniform.is_some_and(|scalar| collector.try_copy(block, scalar)) {
                return Ok(());
            }
            block
                .chunks_exact(self.size)
                .try_for_each(|record| collector.push(|column| value(record, column)))
        })
    }

    /// Gives `take` the records, many at a time. Their number must have been [checked](Self::check_claim).
    pub fn read_blocks(
        &self,
        rows: u64,
        input: &mut Input,
        context: &Context,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let step = (BLOCK_BYTES / self.size).max(1);
        let mut block = Vec::new();
        for first in (0..rows).step_by(step) {
            block.resize((rows - first).min(step as u64) as usize * self.size, 0);
            input.fill(&mut block, context)?;
            take(&block)?;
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
