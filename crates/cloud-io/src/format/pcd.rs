//! The Point Cloud Library's PCD: ASCII, binary, or binary by fields and compressed with LZF.

use std::collections::HashMap;

use crate::collector::Collector;
use crate::columns::{Schema, check_width};
use crate::context::Context;
use crate::error::{Result, excerpt};
use crate::input::Input;
use crate::number::Notation;
use crate::records::Record;
use crate::scalar::{ByteOrder, Scalar};
use crate::{Cloud, text};

const KEYS: [&str; 10] = [
    "VERSION",
    "FIELDS",
    "SIZE",
    "TYPE",
    "COUNT",
    "WIDTH",
    "HEIGHT",
    "VIEWPOINT",
    "POINTS",
    "DATA",
];
const PACKED: &str =
    "packs a colour into one number, which pcl_pcd2ply unpacks into red, green and blue";
/// LZF turns 3 bytes into at most 264.
const MAX_EXPANSION: u64 = 88;

#[derive(Default)]
struct Header {
    entries: HashMap<&'static str, String>,
    lines: usize,
}

#[derive(Default)]
struct Fields {
    names: Vec<String>,
    record: Record,
    /// The bytes that each field takes in a record, with all its values.
    sizes: Vec<usize>,
}

impl Header {
    fn read(input: &mut Input, context: &Context) -> Result<Self> {
        let mut header = Self::default();
        while !header.entries.contains_key("DATA") {
            let line = input.header_line(context)?;
            header.lines += 1;
            let (key, value) = line.split_once([' ', '\t']).unwrap_or((&line, ""));
            // Version 0.5 has another name for the fields.
            let key = if key.eq_ignore_ascii_case("COLUMNS") { "FIELDS" } else { key };
            if let Some(key) = KEYS.into_iter().find(|known| known.eq_ignore_ascii_case(key)) {
                header.entries.insert(key, value.trim().to_owned());
            } else if !line.is_empty() && !line.starts_with('#') {
                let number = header.lines;
                let line = excerpt(&line);
                return Err(context.malformed(format!("line {number}, {line:?}, is not PCD")));
            }
        }
        Ok(header)
    }

    fn get(&self, key: &str) -> &str {
        self.entries.get(key).map_or("", String::as_str)
    }

    fn points(&self) -> Option<u64> {
        let number = |key| self.get(key).parse::<u64>().ok();
        number("POINTS").or_else(|| number("WIDTH")?.checked_mul(number("HEIGHT")?))
    }

    fn fields(&self, context: &Context) -> Result<Fields> {
        let disagree = || context.malformed("FIELDS, SIZE, TYPE and COUNT do not agree");
        let [names, mut sizes, mut types, counts] = ["FIELDS", "SIZE", "TYPE", "COUNT"]
            .map(|key| self.get(key).split_whitespace().collect::<Vec<_>>());
        // It may also leave out the types, which are then `float`.
        if types.is_empty() && sizes.iter().all(|&size| size == "4") {
            types = vec!["F"; names.len()];
            sizes = if sizes.is_empty() { vec!["4"; names.len()] } else { sizes };
        }
        let complete = |list: &[&str]| list.len() == names.len();
        if !(complete(&sizes) && complete(&types) && (complete(&counts) || counts.is_empty())) {
            return Err(disagree());
        }
        let mut fields = Fields::default();
        for (k, name) in names.iter().enumerate() {
            let kind = types[k].to_ascii_lowercase().parse().ok().zip(sizes[k].parse().ok());
            let scalar =
                kind.and_then(|(kind, size)| Scalar::new(kind, size)).ok_or_else(disagree)?;
            let count: u32 = counts.get(k).map_or(Ok(1), |n| n.parse()).map_err(|_| disagree())?;
            check_width(fields.names.len() as u64 + u64::from(count), context)?;
            context.charge(u64::from(count) * (name.len() as u64 + 64))?;
            for item in 1..=count {
                fields.names.push(if count == 1 {
                    (*name).into()
                } else {
                    format!("{name}_{item}")
                });
                fields.record.add(scalar, ByteOrder::Little);
            }
            fields.sizes.push(count as usize * scalar.size());
        }
        Ok(fields)
    }
}

pub(super) fn read(mut input: Input, context: &Context) -> Result<Cloud> {
    let header = Header::read(&mut input, context)?;
    let points = header.points().ok_or_else(|| context.malformed("POINTS is not a number"))?;
    let fields = header.fields(context)?;
    let packed =
        fields.names.iter().enumerate().filter(|(_, name)| matches!(name.as_str(), "rgb" | "rgba"));
    let opaque = packed.map(|(index, _)| (index, PACKED.to_owned())).collect();
    let mut collector = Collector::new(Schema { opaque, ..Schema::named(&fields.names) }, context)?;
    match header.get("DATA") {
        "ascii" => {
            let text = text::decode(input, context)?;
            let mut words = Vec::new();
            for (line, content) in text::lines(&text, header.lines + 1) {
                text::split_words(content, &mut words);
                collector.push_text(line, &words, Notation::PLAIN)?;
            }
            if collector.rows() != points {
                return Err(context.miscounted(points, collector.rows(), "points"));
            }
            return collector.finish();
        }
        "binary" => {}
        "binary_compressed" => input = expand(input, points, &fields, context)?,
        other => return Err(context.malformed(format!("DATA {:?} is not PCD", excerpt(other)))),
    }
    let record = &fields.record;
    record.read_rows(points, &mut input, &mut collector, context, |r, k| record.value(r, k))?;
    // The library pads its files with zeros.
    if input.into_rest(context)?.trim_ascii().iter().any(|&byte| byte != 0) {
        return Err(context.malformed(format!("data follows the {points} points of the header")));
    }
    collector.finish()
}

/// Decompresses the data and regroups it from fields into records.
fn expand<'a>(
    mut input: Input,
    points: u64,
    fields: &Fields,
    context: &Context,
) -> Result<Input<'a>> {
    let packed = u32::from_le_bytes(input.array(context)?) as usize;
    let expanded = u64::from(u32::from_le_bytes(input.array(context)?));
    let size = fields.record.size;
    if points.checked_mul(size as u64) != Some(expanded) {
        return Err(context.miscounted(points, expanded / size as u64, "points"));
    }
    let rest = input.into_rest(context)?;
    let damaged = || context.malformed("the compressed data is damaged");
    let data = rest.get(..packed).filter(|_| expanded <= packed as u64 * MAX_EXPANSION);
    let data = data.ok_or_else(damaged)?;
    context.charge(2 * expanded)?;
    let by_field = lzf::decompress(data, expanded as usize).ok();
    let by_field = by_field.filter(|bytes| bytes.len() as u64 == expanded).ok_or_else(damaged)?;
    let mut records = vec![0; by_field.len()];
    let mut offset = 0;
    for &width in fields.sizes.iter().filter(|&&width| width > 0) {
        let values = by_field[offset * points as usize..].chunks_exact(width);
        for (record, value) in records.chunks_exact_mut(size).zip(values) {
            record[offset..offset + width].copy_from_slice(value);
        }
        offset += width;
    }
    context.release(expanded);
    Ok(Input::memory(records))
}
