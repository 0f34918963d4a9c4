//! From the records of LAS and LAZ to points.

use std::ops::Range;

use super::las_header::Header;
use crate::Cloud;
use crate::collector::Collector;
use crate::columns::Schema;
use crate::context::Context;
use crate::description::count;
use crate::error::Result;

const NAMES: [&str; 8] = ["x", "y", "z", "intensity", "classification", "red", "green", "blue"];
const COLOURS: Range<usize> = 5..8;

pub(super) struct Points<'a> {
    header: &'a Header,
    context: &'a Context<'a>,
    collector: Collector<'a>,
    withheld: usize,
    brightest: f64,
}

impl<'a> Points<'a> {
    pub fn new(header: &'a Header, context: &'a Context<'a>) -> Result<Self> {
        let names = &NAMES[..if header.colour.is_some() { COLOURS.end } else { COLOURS.start }];
        let collector = Collector::new(Schema::named(names), context)?;
        Ok(Self { header, context, collector, withheld: 0, brightest: 0.0 })
    }

    /// Makes room for all that the header claims, which the file's length must bear out.
    pub fn reserve(&mut self) -> Result<()> {
        self.collector.reserve(self.header.points)
    }

    /// The records so far, withheld or not.
    pub fn rows(&self) -> u64 {
        self.collector.rows()
    }

    #[inline]
    pub fn push(&mut self, record: &[u8]) -> Result<()> {
        let header = self.header;
        if header.is_withheld(record) {
            self.withheld += 1;
            return self.collector.drop_row();
        }
        if header.colour.is_some() {
            self.brightest =
                COLOURS.map(|column| header.value(record, column)).fold(self.brightest, f64::max);
        }
        self.collector.push(|column| header.value(record, column))
    }

    pub fn finish(mut self) -> Result<Cloud> {
        if self.withheld > 0 && self.withheld as u64 == self.rows() {
            return Err(self.context.unsupported("every point is flagged as withheld, and so counts as deleted; clear the flags to use them"));
        }
        if self.withheld > 0 {
            self.context
                .note(format!("left out {} flagged as withheld", count(self.withheld, "point")));
        }
        // The standard asks for 16 bits, but most programs store 8.
        let is_narrow = self.brightest <= f64::from(u8::MAX);
        let white = if is_narrow { u8::MAX.into() } else { u16::MAX.into() };
        if self.collector.divide(COLOURS, white)? && is_narrow {
            self.context.note("no colour exceeds 255, so they are read as 8-bit".into());
        }
        self.collector.finish()
    }
}
