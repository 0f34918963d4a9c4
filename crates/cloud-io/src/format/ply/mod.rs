//! PLY. The vertices are the points; the other elements are walked to notice a truncated file.

mod header;

use crate::collector::Collector;
use crate::columns::Schema;
use crate::context::Context;
use crate::error::Result;
use crate::input::Input;
use crate::number::Notation;
use crate::records::Record;
use crate::scalar::{ByteOrder, Scalar};
use crate::{Cloud, text};
use header::{Element, Header, Property};

struct Vertices<'a> {
    /// The position among the elements.
    index: usize,
    /// What each column is divided by, which brings colours to 0..1.
    ranges: Vec<f64>,
    collector: Collector<'a>,
}

pub(super) fn read(mut input: Input, context: &Context) -> Result<Cloud> {
    let header = Header::read(&mut input, context)?;
    let index = header.elements.iter().position(|element| element.name == "vertex");
    let index = index.ok_or_else(|| context.no_points(0))?;
    let singles = || header.elements[index].properties.iter().filter(|p| p.length.is_none());
    let collector = Collector::new(Schema::named(singles().map(|p| &p.name)), context)?;
    let mut vertices = Vertices { index, ranges: singles().map(range).collect(), collector };
    match header.order {
        Some(order) => read_binary(input, &header, order, &mut vertices, context)?,
        None => read_ascii(&text::decode(input, context)?, &header, &mut vertices, context)?,
    }
    vertices.collector.finish()
}

fn range(property: &Property) -> f64 {
    match (property.name.trim_start_matches("diffuse_"), property.scalar) {
        ("red" | "green" | "blue" | "alpha", Scalar::U8) => 255.0,
        ("red" | "green" | "blue" | "alpha", Scalar::U16) => 65535.0,
        _ => 1.0,
    }
}

fn read_ascii(
    text: &str,
    header: &Header,
    vertices: &mut Vertices,
    context: &Context,
) -> Result<()> {
    let Vertices { index, ranges, collector } = vertices;
    let mut lines = text::lines(text, header.lines + 1);
    let mut words = Vec::new();
    for (k, element) in header.elements.iter().enumerate() {
        let has_lists = element.properties.iter().any(|property| property.length.is_some());
        for found in 0..element.count {
            let (line, content) = lines.next().ok_or_else(|| short(element, found, context))?;
            if k != *index {
                continue;
            }
            text::split_words(content, &mut words);
            if has_lists {
                words = without_lists(&words, element).unwrap_or_default();
            }
            collector.push_scaled_text(line, &words, Notation::PLAIN, |k, x| x / ranges[k])?;
        }
    }
    match lines.next() {
        Some((line, _)) => {
            Err(context.malformed(format!("line {line} is more than the header claims")))
        }
        None => Ok(()),
    }
}

fn without_lists<'a>(mut words: &[&'a str], element: &Element) -> Option<Vec<&'a str>> {
    let mut singles = Vec::new();
    for property in &element.properties {
        let (first, rest) = words.split_first()?;
        words = rest;
        match property.length {
            Some(_) => words = words.get(first.parse().ok()?..)?,
            None => singles.push(*first),
        }
    }
    words.is_empty().then_some(singles)
}

fn read_binary(
    mut input: Input,
    header: &Header,
    order: ByteOrder,
    vertices: &mut Vertices,
    context: &Context,
) -> Result<()> {
    let Vertices { index, ranges, collector } = vertices;
    for (k, element) in header.elements.iter().enumerate() {
        let mut record = Record::default();
        let singles = element.properties.iter().filter(|property| property.length.is_none());
        singles.for_each(|property| record.add(property.scalar, order));
        let value = |bytes: &[u8], k: usize| record.value(bytes, k) / ranges[k];
        let has_lists = element.properties.iter().any(|property| property.length.is_some());
        if k == *index && !has_lists {
            record.read_rows(element.count, &mut input, collector, context, value)?;
            continue;
        }
        let mut bytes = vec![0; record.size];
        for found in 0..element.count {
            read_singles(&mut input, element, order, &mut bytes).map_err(|e| match e.kind() {
                std::io::ErrorKind::UnexpectedEof => short(element, found, context),
                _ => context.io(e),
            })?;
            if k == *index {
                collector.push(|column| value(&bytes, column))?;
            }
        }
    }
    // Some programs end the file with a line break.
    let surplus = input.remaining(context)?;
    if surplus > 2 || !input.into_rest(context)?.trim_ascii().is_empty() {
        return Err(
            context.malformed(format!("it holds {surplus} bytes more than the header claims"))
        );
    }
    Ok(())
}

/// Reads one element, keeping its single values in `bytes` and passing over its lists.
fn read_singles(
    input: &mut Input,
    element: &Element,
    order: ByteOrder,
    mut bytes: &mut [u8],
) -> std::io::Result<()> {
    let reader = input.reader();
    for property in &element.properties {
        let Some(length) = property.length else {
            let field;
            (field, bytes) = bytes.split_at_mut(property.scalar.size());
            reader.read_exact(field)?;
            continue;
        };
        let mut scratch = [0; 64];
        reader.read_exact(&mut scratch[..length.size()])?;
        let items = length.decode(&scratch, order) as usize;
        let mut left = items.saturating_mul(property.scalar.size());
        while left > 0 {
            let step = left.min(scratch.len());
            reader.read_exact(&mut scratch[..step])?;
            left -= step;
        }
    }
    Ok(())
}

fn short(element: &Element, found: u64, context: &Context) -> crate::Error {
    context.miscounted(element.count, found, &format!("{} elements", element.name))
}
