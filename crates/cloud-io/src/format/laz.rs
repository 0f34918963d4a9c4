//! LAZ: LAS records in compressed chunks.
//!
//! The `laz` crate decodes each chunk. The chunks are walked here because its own reader allocates
//! whatever sizes the file claims.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use laz::record::{
    LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor,
};
use laz::{DecompressionSelection, LazItemType, LazVlr};

use super::las_header::Header;
use super::las_points::Points;
use super::laz_time::SkippedTime;
use crate::context::Context;
use crate::error::Result;
use crate::scalar::bytes_at;

/// Every extra byte of a record gets statistical models of several kilobytes.
const MAX_RECORD_BYTES: usize = 1024;
const VARIABLE_HEADER_BYTES: usize = 54;

type Decoder<'a> = Box<dyn RecordDecompressor<Cursor<&'a [u8]>> + 'a>;

pub(super) fn read(
    file: &[u8],
    header: &Header,
    collector: &mut Points,
    context: &Context,
) -> Result<()> {
    let damaged = || context.malformed("the compressed points are damaged");
    let (compressor, settings) = settings(file, header).ok_or_else(|| {
        context.malformed("the LAZ settings are missing or do not fit the points")
    })?;
    if header.record_size > MAX_RECORD_BYTES
        || (compressor == 2 && settings.uses_variable_size_chunks())
    {
        return Err(context.unsupported("this kind of LAZ is not read; decompress it to LAS"));
    }
    // The length of compressed data says little about the number of points.
    context.afford(header.points.saturating_mul(4))?;
    let mut data = chunks(file, header, compressor).ok_or_else(damaged)?;
    let mut record = vec![0; header.record_size];
    while collector.rows() < header.points {
        if data.is_empty() {
            return Err(context.miscounted(header.points, collector.rows(), "points"));
        }
        let (decoder, points) = match compressor {
            1 => (sequential(data, &settings), u64::MAX),
            2 => (sequential(data, &settings), settings.chunk_size().into()),
            _ => (layered(data, &settings), layered_points(data, &settings).ok_or_else(damaged)?),
        };
        let mut decoder = decoder.map_err(|_| damaged())?;
        if points == 0 || decoder.record_size() != record.len() {
            return Err(damaged());
        }
        for _ in 0..points.min(header.points - collector.rows()) {
            // The decoder indexes tables with values from the stream, and can panic on bad ones.
            let decoded = catch_unwind(AssertUnwindSafe(|| decoder.decompress_next(&mut record)));
            decoded.map_err(|_| damaged())?.map_err(|_| damaged())?;
            collector.push(&record)?;
        }
        data = data.get(decoder.get().position() as usize..).ok_or_else(damaged)?;
    }
    Ok(())
}

fn sequential<'a>(chunk: &'a [u8], settings: &LazVlr) -> laz::Result<Decoder<'a>> {
    let mut decoder = SequentialPointRecordDecompressor::new(Cursor::new(chunk));
    for item in settings.items() {
        match (item.item_type(), item.version()) {
            (LazItemType::GpsTime, 2) => decoder.add_field_decompressor(SkippedTime::new()),
            _ => decoder.set_fields_from(&vec![*item])?,
        }
    }
    Ok(Box::new(decoder))
}

fn layered<'a>(chunk: &'a [u8], settings: &LazVlr) -> laz::Result<Decoder<'a>> {
    use DecompressionSelection as Layers;

    let mut decoder = LayeredPointRecordDecompressor::new(Cursor::new(chunk));
    decoder.set_fields_from(settings.items())?;
    // Never the times: their decoder recurses without limit on damaged data.
    decoder.set_selection(Layers(
        Layers::Z | Layers::INTENSITY | Layers::CLASSIFICATION | Layers::FLAGS | Layers::RGB,
    ));
    Ok(Box::new(decoder))
}

/// The compressor (1 plain, 2 in chunks, 3 in chunks of layers) and its settings.
fn settings(file: &[u8], header: &Header) -> Option<(u16, LazVlr)> {
    let mut rest = file.get(header.size as usize..header.data_start as usize)?;
    for _ in 0..header.variable_records {
        let (head, after) = rest.split_at_checked(VARIABLE_HEADER_BYTES)?;
        let body;
        (body, rest) = after.split_at_checked(u16::from_le_bytes(bytes_at(head, 20)).into())?;
        if head[2..].starts_with(b"laszip encoded") {
            let settings = LazVlr::from_buffer(body).ok()?;
            let compressor = u16::from_le_bytes(bytes_at(body, 0));
            let size: usize = settings.items().iter().map(|item| usize::from(item.size())).sum();
            let first = if compressor == 3 { LazItemType::Point14 } else { LazItemType::Point10 };
            let fits = (1..=3).contains(&compressor)
                && size == header.record_size
                && settings.items().first()?.item_type() == first
                && settings.items().iter().all(|item| item.size() > 0);
            return fits.then_some((compressor, settings));
        }
    }
    None
}

/// The compressed data, without the chunk table that follows it.
fn chunks<'a>(file: &'a [u8], header: &Header, compressor: u16) -> Option<&'a [u8]> {
    let start = header.data_start as usize;
    if compressor == 1 {
        return file.get(start..);
    }
    match i64::from_le_bytes(*file.get(start..)?.first_chunk()?) {
        // A writer that could not seek back left the table's position open.
        table if table <= start as i64 => file.get(start + 8..),
        table => file.get(start + 8..usize::try_from(table).ok()?),
    }
}

/// The number of points in a chunk of layers, if the layers that it claims are there.
fn layered_points(chunk: &[u8], settings: &LazVlr) -> Option<u64> {
    let layers = settings.items().iter().map(|item| match item.item_type() {
        LazItemType::Point14 => 9,
        LazItemType::RGBNIR14 => 2,
        LazItemType::Byte14(bytes) => usize::from(bytes),
        _ => 1,
    });
    let after_first_point = chunk.get(settings.items_size() as usize..)?;
    let (counts, rest) = after_first_point.split_at_checked(4 * (1 + layers.sum::<usize>()))?;
    let mut counts = counts.chunks_exact(4).map(|n| u64::from(u32::from_le_bytes(bytes_at(n, 0))));
    let points = counts.next()?;
    (counts.sum::<u64>() <= rest.len() as u64).then_some(points)
}
