//! STL repeats a vertex in every triangle that touches it. Each counts once, as in other meshes.

use std::collections::HashSet;

use crate::collector::Collector;
use crate::columns::Schema;
use crate::context::Context;
use crate::error::Result;
use crate::input::Input;
use crate::number::Notation;
use crate::scalar::{ByteOrder, Scalar, bytes_at};
use crate::{Cloud, text};

const HEADER_BYTES: usize = 84;
const TRIANGLE_BYTES: usize = 50;
/// A key in a hash table that may be half empty.
const BYTES_PER_VERTEX: u64 = 56;

fn claimed_triangles(head: &[u8]) -> Option<u64> {
    (head.len() >= HEADER_BYTES).then(|| u32::from_le_bytes(bytes_at(head, 80)).into())
}

/// Binary files may start with "solid" too, so only the length tells.
pub(super) fn is_binary(head: &[u8], length: u64) -> bool {
    claimed_triangles(head)
        .is_some_and(|triangles| length == HEADER_BYTES as u64 + triangles * TRIANGLE_BYTES as u64)
}

pub(super) fn read(mut input: Input, context: &Context) -> Result<Cloud> {
    let mut collector = Collector::new(Schema::named(["x", "y", "z"]), context)?;
    let mut seen = HashSet::new();
    // Adding zero makes -0 and 0 the same vertex.
    let mut is_new = |vertex: [f64; 3]| match seen.insert(vertex.map(|x| (x + 0.0).to_bits())) {
        true => context.charge(BYTES_PER_VERTEX).map(|()| true),
        false => Ok(false),
    };
    let head = input.head(HEADER_BYTES as u64, context)?;
    let held = input.length().saturating_sub(HEADER_BYTES as u64) / TRIANGLE_BYTES as u64;
    if is_binary(&head, input.length()) {
        input.seek(HEADER_BYTES as u64, context)?;
        for _ in 0..held {
            let triangle: [u8; TRIANGLE_BYTES] = input.array(context)?;
            for corner in triangle[12..48].chunks_exact(12) {
                let vertex =
                    [0, 4, 8].map(|at| Scalar::F32.decode(&corner[at..], ByteOrder::Little));
                if is_new(vertex)? {
                    collector.push(|axis| vertex[axis])?;
                }
            }
        }
        return collector.finish();
    }
    let is_utf16 = head.starts_with(b"\xff\xfe") || head.starts_with(b"\xfe\xff");
    if let Some(claimed) = claimed_triangles(&head).filter(|_| head.contains(&0) && !is_utf16) {
        return Err(context.miscounted(claimed, held, "triangles"));
    }
    let text = text::decode(input, context)?;
    let mut words = Vec::new();
    let mut ended = false;
    for (line, content) in text::lines(&text, 1) {
        text::split_words(content, &mut words);
        let Some((keyword, cells)) = words.split_first() else { continue };
        ended = keyword.eq_ignore_ascii_case("endsolid");
        if keyword.eq_ignore_ascii_case("vertex") {
            let value = |axis: usize| cells.get(axis).and_then(|cell| cell.parse().ok());
            if cells.len() != 3 || is_new([0, 1, 2].map(|axis| value(axis).unwrap_or(f64::NAN)))? {
                collector.push_text(line, cells, Notation::PLAIN)?;
            }
        }
    }
    if !ended {
        return Err(context.malformed("the last line is not \"endsolid\""));
    }
    collector.finish()
}
