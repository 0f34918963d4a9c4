//! Passes over the GPS times of LAZ point formats 1, 3, 4 and 5.
//!
//! They share one arithmetic code with the positions, so they must be decoded although they are not
//! used. The `laz` crate recurses at each switch between time sequences, and damaged data can make
//! it overflow the stack, which no caller can catch.

use std::io::{self, Read};

use laz::decoders::ArithmeticDecoder;
use laz::decompressors::{IntegerDecompressor, IntegerDecompressorBuilder};
use laz::models::{ArithmeticModel, ArithmeticModelBuilder};
use laz::record::FieldDecompressor;

/// A run of times that advance by about the same step.
#[derive(Clone, Copy, Default)]
struct Sequence {
    step: i32,
    /// How many steps in a row were far from `step`.
    outliers: u8,
}

pub(super) struct SkippedTime {
    without_step: ArithmeticModel,
    with_step: ArithmeticModel,
    integers: IntegerDecompressor,
    sequences: [Sequence; 4],
    current: usize,
    newest: usize,
}

impl SkippedTime {
    pub fn new() -> Self {
        Self {
            without_step: ArithmeticModelBuilder::new(6).build(),
            with_step: ArithmeticModelBuilder::new(516).build(),
            integers: IntegerDecompressorBuilder::new().bits(32).contexts(9).build_initialized(),
            sequences: Default::default(),
            current: 0,
            newest: 0,
        }
    }

    /// Reads a step that the code predicts as a multiple of the sequence's own.
    fn advance<R: Read>(&mut self, code: &mut ArithmeticDecoder<R>, symbol: u32) -> io::Result<()> {
        let multiple = if symbol > 500 { 500 - symbol as i32 } else { symbol as i32 };
        let (context, is_outlier) = match multiple {
            1 => (1, false),
            2..10 => (2, false),
            10..500 => (3, false),
            500 => (4, true),
            -9..0 => (5, false),
            0 => (7, true),
            _ => (6, true),
        };
        let sequence = &mut self.sequences[self.current];
        let step = self.integers.decompress(code, multiple.wrapping_mul(sequence.step), context)?;
        sequence.outliers =
            if multiple == 1 { 0 } else { sequence.outliers + u8::from(is_outlier) };
        if sequence.outliers > 3 {
            *sequence = Sequence { step, outliers: 0 };
        }
        Ok(())
    }

    fn start_sequence<R: Read>(&mut self, code: &mut ArithmeticDecoder<R>) -> io::Result<()> {
        // The high and the low half of a whole time.
        self.integers.decompress(code, 0, 8)?;
        code.read_int()?;
        self.newest = (self.newest + 1) % 4;
        self.current = self.newest;
        self.sequences[self.current] = Sequence::default();
        Ok(())
    }
}

impl<R: Read> FieldDecompressor<R> for SkippedTime {
    fn size_of_field(&self) -> usize {
        8
    }

    fn decompress_first(&mut self, source: &mut R, field: &mut [u8]) -> io::Result<()> {
        source.read_exact(field)
    }

    fn decompress_with(&mut self, code: &mut ArithmeticDecoder<R>, _: &mut [u8]) -> io::Result<()> {
        // A writer needs one switch to reach any of the four sequences.
        for _ in 0..4 {
            let switch = if self.sequences[self.current].step == 0 {
                match code.decode_symbol(&mut self.without_step)? {
                    0 => return Ok(()),
                    1 => {
                        let step = self.integers.decompress(code, 0, 0)?;
                        self.sequences[self.current] = Sequence { step, outliers: 0 };
                        return Ok(());
                    }
                    2 => return self.start_sequence(code),
                    symbol => symbol - 2,
                }
            } else {
                match code.decode_symbol(&mut self.with_step)? {
                    symbol @ 0..511 => return self.advance(code, symbol),
                    511 => return Ok(()),
                    512 => return self.start_sequence(code),
                    symbol => symbol - 512,
                }
            };
            self.current = (self.current + switch as usize) % 4;
        }
        Err(io::ErrorKind::InvalidData.into())
    }
}
