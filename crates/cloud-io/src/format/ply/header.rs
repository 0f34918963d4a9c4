//! The header of a PLY file: its encoding, and the elements in the order of their data.

use crate::context::Context;
use crate::description::count;
use crate::error::{Result, excerpt};
use crate::input::Input;
use crate::scalar::{ByteOrder, Scalar};

const MAX_LINES: usize = 1 << 16;

pub(super) struct Header {
    /// `None` for ASCII.
    pub order: Option<ByteOrder>,
    pub elements: Vec<Element>,
    pub lines: usize,
}

pub(super) struct Element {
    pub name: String,
    pub count: u64,
    pub properties: Vec<Property>,
}

pub(super) struct Property {
    pub name: String,
    pub scalar: Scalar,
    /// The type of a list's length; `None` for a single value.
    pub length: Option<Scalar>,
}

impl Header {
    pub fn read(input: &mut Input, context: &Context) -> Result<Self> {
        let mut encoding = None;
        let mut elements = Vec::<Element>::new();
        let mut remarks = Vec::new();
        input.header_line(context)?;
        for number in 2..MAX_LINES {
            let line = input.header_line(context)?;
            let senseless =
                || context.malformed(format!("line {number}, {:?}, is not PLY", excerpt(&line)));
            let scalar = |name| scalar(name).ok_or_else(senseless);
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                [] | ["comment" | "obj_info", ..] => {}
                ["format", "ascii", _] => encoding = Some(None),
                ["format", "binary_little_endian", _] => encoding = Some(Some(ByteOrder::Little)),
                ["format", "binary_big_endian", _] => encoding = Some(Some(ByteOrder::Big)),
                ["element", name, count] => elements.push(Element {
                    name: excerpt(name),
                    count: count.parse().map_err(|_| senseless())?,
                    properties: Vec::new(),
                }),
                ["property", ref types @ .., name] => {
                    let (length, scalar) = match *types {
                        [value] => (None, scalar(value)?),
                        ["list", length, value] => (Some(scalar(length)?), scalar(value)?),
                        _ => return Err(senseless()),
                    };
                    context.charge(name.len() as u64)?;
                    let properties = &mut elements.last_mut().ok_or_else(senseless)?.properties;
                    properties.push(Property { name: name.into(), scalar, length });
                }
                ["end_header"] => {
                    let order = encoding.ok_or_else(|| context.malformed("no format is named"))?;
                    if let [first, ..] = remarks[..] {
                        context.note(format!(
                            "skipped {} of the header, from line {first} on, as comments",
                            count(remarks.len(), "line")
                        ));
                    }
                    // They take no bytes, however many the header claims.
                    elements.retain(|element| !element.properties.is_empty());
                    return Ok(Self { order, elements, lines: number });
                }
                [word, ..] if is_remark(word, &line) => remarks.push(number),
                _ => return Err(senseless()),
            }
        }
        Err(context.malformed(format!("the header does not end within {MAX_LINES} lines")))
    }
}

/// Whether a line is a comment without its keyword, and neither data nor a damaged declaration.
fn is_remark(first_word: &str, line: &str) -> bool {
    let is_keyword = ["format", "element", "property", "end_header"]
        .iter()
        .any(|it| first_word.eq_ignore_ascii_case(it));
    let words: Vec<&str> = line.split_whitespace().collect();
    let declares = match words[..] {
        [_, "vertex" | "face" | "list", ..] => true,
        [_, kind, _] => scalar(kind).is_some(),
        _ => false,
    };
    let is_text =
        !line.contains(|c: char| c.is_control() && c != '\t') && first_word.parse::<f64>().is_err();
    is_text && !is_keyword && !declares
}

fn scalar(name: &str) -> Option<Scalar> {
    Some(match name {
        "char" | "int8" => Scalar::I8,
        "uchar" | "uint8" | "bool" => Scalar::U8,
        "short" | "int16" => Scalar::I16,
        "ushort" | "uint16" => Scalar::U16,
        "int" | "int32" => Scalar::I32,
        "uint" | "uint32" => Scalar::U32,
        "int64" => Scalar::I64,
        "uint64" => Scalar::U64,
        "float" | "float32" => Scalar::F32,
        "double" | "float64" => Scalar::F64,
        _ => return None,
    })
}
