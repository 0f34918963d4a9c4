//! Bytes of a known length that can be read in any order, wherever they come from.
//!
//! With the length known, every claim in a header can be checked before memory is set aside.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;

use crate::context::Context;
use crate::error::Result;

/// A compressed stream that expands further than this is measured before it is stored.
const UNMEASURED_BYTES: u64 = 32 << 20;
const MAX_HEADER_LINE: u64 = 1 << 20;

pub(crate) trait Bytes: BufRead + Seek {}
impl<T: BufRead + Seek> Bytes for T {}

pub(crate) enum Input<'a> {
    File(BufReader<File>, u64),
    Memory(Cursor<Cow<'a, [u8]>>),
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call the input at `path`.
pub(crate) fn display_name(path: &Path) -> String {
    if is_stdin(path) { "standard input".into() } else { path.display().to_string() }
}

/// Splits `data.npz:points` into the archive and the array's name.
pub(crate) fn split_array(path: &Path) -> (PathBuf, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once(':')) {
        Some((file, array))
            if file.to_lowercase().trim_end_matches(".gz").ends_with(".npz") && !path.exists() =>
        {
            (file.into(), Some(array))
        }
        _ => (path.into(), None),
    }
}

/// Splits `weights.csv:mass` into the file and the column, unless the whole names a file or an array.
pub(crate) fn split_column(path: &Path) -> (&Path, Option<&str>) {
    let exists = |path: &Path| is_stdin(path) || split_array(path).0.is_file();
    match path.to_str().and_then(|text| text.rsplit_once(':')) {
        Some((file, column)) if !exists(path) && exists(Path::new(file)) => {
            (Path::new(file), Some(column))
        }
        _ => (path, None),
    }
}

impl<'a> Input<'a> {
    pub fn open(path: &Path, context: &Context) -> Result<Self> {
        if is_stdin(path) {
            return Self::drain(io::stdin().lock(), context);
        }
        let file = File::open(path).map_err(|e| context.io(e))?;
        let metadata = file.metadata().map_err(|e| context.io(e))?;
        if metadata.is_file() {
            Ok(Self::File(BufReader::with_capacity(1 << 16, file), metadata.len()))
        } else {
            Self::drain(file, context)
        }
    }

    pub fn memory(bytes: impl Into<Cow<'a, [u8]>>) -> Self {
        Self::Memory(Cursor::new(bytes.into()))
    }

    fn drain(pipe: impl Read, context: &Context) -> Result<Self> {
        let mut bytes = Vec::new();
        pipe.take(context.available() + 1).read_to_end(&mut bytes).map_err(|e| context.io(e))?;
        context.charge(bytes.len() as u64)?;
        Ok(Self::memory(bytes))
    }

    pub fn gunzip(mut self, context: &Context) -> Result<Self> {
        let damaged = |e| context.malformed(format!("the gzip stream is damaged ({e})"));
        let mut bytes = Vec::new();
        let mut stream = MultiGzDecoder::new(self.reader()).take(context.available() + 1);
        (&mut stream).take(UNMEASURED_BYTES).read_to_end(&mut bytes).map_err(damaged)?;
        let rest = io::copy(&mut stream, &mut io::sink()).map_err(damaged)?;
        context.charge(bytes.len() as u64)?;
        if rest > 0 {
            context.reserve(&mut bytes, rest)?;
            let length = bytes.len() as u64 + rest;
            bytes.clear();
            self.seek(0, context)?;
            let mut stream = MultiGzDecoder::new(self.reader()).take(length);
            stream.read_to_end(&mut bytes).map_err(damaged)?;
        }
        Ok(Self::memory(bytes))
    }

    pub fn reader(&mut self) -> &mut dyn Bytes {
        match self {
            Self::File(file, _) => file,
            Self::Memory(cursor) => cursor,
        }
    }

    pub fn length(&self) -> u64 {
        match self {
            Self::File(_, length) => *length,
            Self::Memory(cursor) => cursor.get_ref().len() as u64,
        }
    }

    pub fn position(&mut self, context: &Context) -> Result<u64> {
        self.reader().stream_position().map_err(|e| context.io(e))
    }

    pub fn remaining(&mut self, context: &Context) -> Result<u64> {
        Ok(self.length().saturating_sub(self.position(context)?))
    }

    pub fn seek(&mut self, position: u64, context: &Context) -> Result<()> {
        self.reader().seek(SeekFrom::Start(position)).map(drop).map_err(|e| context.io(e))
    }

    pub fn fill(&mut self, buffer: &mut [u8], context: &Context) -> Result<()> {
        self.reader().read_exact(buffer).map_err(|e| context.io(e))
    }

    pub fn array<const N: usize>(&mut self, context: &Context) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes, context).map(|()| bytes)
    }

    /// Up to `length` bytes from the start, leaving the position there.
    pub fn head(&mut self, length: u64, context: &Context) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length.min(self.length()) as usize];
        self.seek(0, context)?;
        self.fill(&mut bytes, context)?;
        self.seek(0, context).map(|()| bytes)
    }

    /// The next line of a text header that binary data may follow.
    pub fn header_line(&mut self, context: &Context) -> Result<String> {
        let mut line = Vec::new();
        let mut reader = self.reader().take(MAX_HEADER_LINE);
        reader.read_until(b'\n', &mut line).map_err(|e| context.io(e))?;
        if line.contains(&b'\r') && !line.contains(&b'\n') {
            return Err(context.malformed("the lines end in CR, but this format needs LF or CR LF"));
        }
        if line.is_empty() || line.len() as u64 == MAX_HEADER_LINE {
            return Err(context.malformed("the header does not end"));
        }
        Ok(String::from_utf8_lossy(&line).trim_start_matches('\u{feff}').trim().to_owned())
    }

    /// Everything from the position on.
    pub fn into_rest(mut self, context: &Context) -> Result<Vec<u8>> {
        let start = self.position(context)?.min(self.length());
        match self {
            Self::File(file, length) => {
                let mut bytes = Vec::new();
                context.reserve(&mut bytes, length - start)?;
                file.take(length - start).read_to_end(&mut bytes).map_err(|e| context.io(e))?;
                Ok(bytes)
            }
            Self::Memory(cursor) => match cursor.into_inner() {
                Cow::Borrowed(bytes) => {
                    let rest = &bytes[start as usize..];
                    context.charge(rest.len() as u64).map(|()| rest.to_vec())
                }
                Cow::Owned(mut bytes) => {
                    bytes.drain(..start as usize);
                    Ok(bytes)
                }
            },
        }
    }
}
