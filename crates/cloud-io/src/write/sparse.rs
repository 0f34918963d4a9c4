//! A sparse matrix, as the archive that `scipy.sparse.save_npz` writes.

use std::io::{self, BufWriter, Seek, Write};

use zip::CompressionMethod;
use zip::write::{SimpleFileOptions, ZipWriter};

use super::encode::npy_header;

/// A matrix in compressed sparse rows: the entries of row `i` are at `row_starts[i]..row_starts[i + 1]`.
pub(super) struct SparseRows<'a> {
    pub columns: usize,
    pub row_starts: &'a [usize],
    pub indices: &'a [usize],
    pub values: &'a [f64],
}

impl SparseRows<'_> {
    pub(super) fn is_consistent(&self) -> bool {
        self.row_starts.first() == Some(&0)
            && self.row_starts.is_sorted()
            && self.row_starts.last() == Some(&self.values.len())
            && self.indices.len() == self.values.len()
            && self.indices.iter().all(|&index| index < self.columns)
    }

    pub(super) fn encode(&self, file: impl Write + Seek) -> io::Result<()> {
        let mut archive = ZipWriter::new(file);
        let shape = [self.row_starts.len() - 1, self.columns];
        for (name, numbers) in
            [("indices", self.indices), ("indptr", self.row_starts), ("shape", &shape)]
        {
            let words = numbers.iter().map(|&number| (number as i64).to_le_bytes());
            add_array(&mut archive, name, "<i8", &format!("({},)", numbers.len()), words)?;
        }
        let words = self.values.iter().map(|value| value.to_le_bytes());
        add_array(&mut archive, "data", "<f8", &format!("({},)", self.values.len()), words)?;
        add_array(&mut archive, "format", "|S3", "()", [*b"csr"].into_iter())?;
        archive.finish()?;
        Ok(())
    }
}

fn add_array<const N: usize>(
    archive: &mut ZipWriter<impl Write + Seek>,
    name: &str,
    scalar: &str,
    shape: &str,
    mut entries: impl Iterator<Item = [u8; N]>,
) -> io::Result<()> {
    // Masses hardly compress, so deflating would only cost time.
    let options =
        SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    archive.start_file(format!("{name}.npy"), options)?;
    let mut member = BufWriter::new(archive);
    npy_header(&mut member, scalar, shape)?;
    entries.try_for_each(|bytes| member.write_all(&bytes))?;
    member.flush()
}
