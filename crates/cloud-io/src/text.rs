//! From bytes to lines of text, in any usual encoding and with any line end.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::context::Context;
use crate::error::Result;
use crate::input::Input;

/// Decodes the rest of the input.
pub(crate) fn decode(input: Input, context: &Context) -> Result<String> {
    let mut bytes = input.into_rest(context)?;
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(context.unsupported("the text is in UTF-32; save it as UTF-8"));
    }
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| (unmarked(&bytes), 0));
    bytes.drain(..mark);
    let mut text = if encoding == UTF_8 {
        String::from_utf8(bytes).or_else(|e| repair(e.as_bytes(), context))?
    } else {
        transcode(&bytes, encoding, context)?
    };
    // DOS programs end a text file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    if memchr::memchr(0, text.as_bytes()).is_some() {
        return Err(context.unsupported(
            "this is neither text nor a known binary format; save the points as CSV, .npy or PLY",
        ));
    }
    Ok(text)
}

/// Numbers in UTF-16 have a zero in every second byte.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(1024)];
    let zeros = |parity| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0) * 4 > head.len(), zeros(1) * 4 > head.len()) {
        (true, false) => UTF_16BE,
        (false, true) => UTF_16LE,
        _ => UTF_8,
    }
}

/// Text that is not quite UTF-8. Digits are the same in every 8-bit code page, so a wrong guess
/// can only garble a name.
fn repair(bytes: &[u8], context: &Context) -> Result<String> {
    if bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii()) {
        return transcode(bytes, WINDOWS_1252, context);
    }
    context.charge(2 * bytes.len() as u64)?;
    Ok(String::from_utf8_lossy(bytes).into_owned())
}

fn transcode(bytes: &[u8], encoding: &'static Encoding, context: &Context) -> Result<String> {
    let length = bytes.len() as u64;
    context.afford(3 * length)?;
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(bytes)
        .ok_or_else(|| context.malformed(format!("the text is not valid {}", encoding.name())))?;
    context.charge(text.len() as u64)?;
    context.release(length);
    Ok(text.into_owned())
}

/// Splits after the line end at `end`, which may be LF, CR or CR LF.
pub(crate) fn split_line(text: &str, end: usize) -> (&str, &str) {
    let (line, rest) = text.split_at(end);
    (line, rest.strip_prefix("\r\n").or_else(|| rest.get(1..)).unwrap_or(""))
}

/// The lines that hold more than a `#` comment, trimmed, with their numbers from `first`.
pub(crate) fn lines(mut text: &str, first: usize) -> impl Iterator<Item = (usize, &str)> + Clone {
    let all = std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let end = memchr::memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len());
        let line;
        (line, text) = split_line(text, end);
        let comment = memchr::memchr(b'#', line.as_bytes()).unwrap_or(line.len());
        Some(line[..comment].trim_ascii())
    });
    (first..).zip(all).filter(|(_, line)| !line.is_empty())
}

/// Replaces `words` with those of `line`, stopping just beyond the widest row allowed.
pub(crate) fn split_words<'a>(line: &'a str, words: &mut Vec<&'a str>) {
    words.clear();
    words.extend(line.split_ascii_whitespace().take(crate::columns::MAX_COLUMNS + 1));
}
