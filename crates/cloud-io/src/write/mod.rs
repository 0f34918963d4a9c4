//! Output files: checked before the work starts, and never left half written.

mod density;
mod encode;
mod file_system;
mod sparse;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::NamedTempFile;

use self::sparse::SparseRows;
use crate::Error;
use crate::input::{is_stdin, split_array, split_column};

/// A path that can be written and is none of the inputs.
///
/// Every write goes to a temporary file in the same folder, which is then renamed.
#[derive(Clone, Debug)]
pub struct Output {
    path: PathBuf,
    inputs: Vec<PathBuf>,
}

impl Output {
    /// Checks `path` without changing it.
    ///
    /// `inputs` are spelled as for reading. Those that name no file, such as a column of weights,
    /// are ignored.
    ///
    /// # Errors
    ///
    /// If the folder is missing or not writable, or if the path is a folder, a device, a read-only
    /// file, or one of the inputs under any name.
    pub fn new(
        path: impl AsRef<Path>,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Self, Error> {
        let inputs =
            inputs.into_iter().map(|input| split_array(split_column(input.as_ref()).0).0).collect();
        let output = Self { path: path.as_ref().into(), inputs };
        output.temporary(&output.destination()?)?;
        Ok(output)
    }

    /// Whether the extension asks for [`write_image`](Self::write_image).
    pub fn is_image(&self) -> bool {
        self.extension() == "png"
    }

    /// Checks that the extension names a format for a table of this many columns.
    ///
    /// # Errors
    ///
    /// Unless it is `.npy`, `.csv`, or `.ply` with three columns.
    pub fn check_table(&self, columns: usize) -> Result<(), Error> {
        match self.extension().as_str() {
            _ if columns == 0 => Err(self.refuse("the table has no columns")),
            "ply" if columns != 3 => Err(self.refuse(format!(
                "PLY holds points of dimension 3, not {columns}; use .npy or .csv"
            ))),
            "npy" | "csv" | "ply" => Ok(()),
            "png" => Err(self.refuse("PNG holds only the colours of an image; use .npy or .csv")),
            _ => Err(self.refuse("the extension chooses the format; use .npy, .csv or .ply")),
        }
    }

    /// Checks that the extension names a format for colours of this dimension.
    ///
    /// # Errors
    ///
    /// Unless it is `.png` and the dimension is 3.
    pub fn check_image(&self, dimension: usize) -> Result<(), Error> {
        match (self.is_image(), dimension) {
            (true, 3) => Ok(()),
            (true, _) => Err(self.refuse(format!(
                "PNG holds colours of dimension 3, not {dimension}; use .npy or .csv"
            ))),
            (false, _) => Err(self.refuse("images are written as PNG; use .png")),
        }
    }

    /// Checks that the extension names a format for a sparse matrix.
    ///
    /// # Errors
    ///
    /// Unless it is `.npz`.
    pub fn check_sparse(&self) -> Result<(), Error> {
        if self.extension() == "npz" {
            Ok(())
        } else {
            Err(self.refuse("a sparse matrix is written in SciPy's format; use .npz"))
        }
    }

    /// Writes a matrix of this many columns for `scipy.sparse.load_npz`. The entries of row `i` are at
    /// `row_starts[i]..row_starts[i + 1]` of `indices` and `values`.
    ///
    /// # Errors
    ///
    /// As for [`check_sparse`](Self::check_sparse) and [`new`](Self::new), and if writing fails.
    ///
    /// # Panics
    ///
    /// If the slices do not describe such a matrix.
    pub fn write_sparse(
        &self,
        columns: usize,
        row_starts: &[usize],
        indices: &[usize],
        values: &[f64],
    ) -> Result<(), Error> {
        self.check_sparse()?;
        let matrix = SparseRows { columns, row_starts, indices, values };
        assert!(matrix.is_consistent(), "the rows of the sparse matrix do not fit together");
        self.replace(|file| matrix.encode(file))
    }

    /// Writes row-major `values` with one column for each name. Only CSV keeps the names.
    ///
    /// # Errors
    ///
    /// As for [`check_table`](Self::check_table) and [`new`](Self::new), and if writing fails.
    ///
    /// # Panics
    ///
    /// If the values do not fill a whole number of rows.
    pub fn write_table(&self, values: &[f64], names: &[impl AsRef<str>]) -> Result<(), Error> {
        self.check_table(names.len())?;
        assert!(values.len().is_multiple_of(names.len()), "the last row is incomplete");
        self.replace(|file| match self.extension().as_str() {
            "npy" => encode::npy(file, values, names.len()),
            "ply" => encode::ply(file, values),
            _ => encode::csv(file, values, names),
        })
    }

    /// Writes a row-major matrix whose rows and columns have names. Only CSV keeps those.
    ///
    /// # Errors
    ///
    /// Unless the extension is `.npy` or `.csv`, as for [`new`](Self::new), and if writing fails.
    ///
    /// # Panics
    ///
    /// Unless there is a value for each row and column.
    pub fn write_matrix(
        &self,
        values: &[f64],
        rows: &[impl AsRef<str>],
        columns: &[impl AsRef<str>],
    ) -> Result<(), Error> {
        self.check_table(columns.len().min(1))?;
        assert_eq!(values.len(), rows.len() * columns.len(), "the matrix has another shape");
        self.replace(|file| match self.extension().as_str() {
            "npy" => encode::npy(file, values, columns.len()),
            _ => encode::labelled_csv(file, values, rows, columns),
        })
    }

    /// Writes red, green and blue for each pixel as an 8-bit PNG, clamping them to 0..1.
    ///
    /// # Errors
    ///
    /// As for [`check_image`](Self::check_image) and [`new`](Self::new), if there is not one colour
    /// and one alpha for each pixel, and if writing fails.
    pub fn write_image(
        &self,
        colors: &[f64],
        width: u32,
        height: u32,
        alpha: Option<&[u8]>,
    ) -> Result<(), Error> {
        self.check_image(3)?;
        let pixels = u128::from(width) * u128::from(height);
        if colors.len() as u128 != 3 * pixels || alpha.is_some_and(|a| a.len() as u128 != pixels) {
            let reason =
                format!("the data does not fill {width} x {height} pixels; use .npy or .csv");
            return Err(self.refuse(reason));
        }
        self.replace(|file| encode::png(file, colors, width, height, alpha))
    }

    /// Writes `bytes` as they are, whatever the extension.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), and if writing fails.
    pub fn write_bytes(&self, bytes: &[u8]) -> Result<(), Error> {
        self.replace(|file| file.write_all(bytes))
    }

    fn replace(
        &self,
        write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> Result<(), Error> {
        let destination = self.destination()?;
        let temporary = self.temporary(&destination)?;
        let finish = || {
            if let Ok(existing) = fs::metadata(&destination) {
                file_system::take_over(temporary.as_file(), &existing)?;
            }
            let mut file = BufWriter::with_capacity(1 << 16, temporary.as_file());
            write(&mut file)?;
            file_system::if_offered(file.into_inner()?.sync_all())?;
            temporary.persist(&destination)?;
            Ok(())
        };
        finish().map_err(|cause| self.failed(cause))
    }

    /// The file to replace, behind any symbolic links.
    fn destination(&self) -> Result<PathBuf, Error> {
        let names_folder = self.path.to_string_lossy().ends_with(std::path::is_separator);
        if is_stdin(&self.path) || self.path.file_name().is_none() || names_folder {
            return Err(self.refuse("give the name of a file"));
        }
        let existing = match fs::metadata(&self.path) {
            Err(e) if e.kind() == io::ErrorKind::NotFound => return Ok(behind_links(&self.path)),
            other => other.map_err(|cause| self.failed(cause))?,
        };
        if !existing.is_file() {
            return Err(self.refuse("it is a folder or a device; give the name of a file"));
        }
        let ours = Handle::from_path(&self.path).map_err(|cause| self.failed(cause))?;
        // Only regular files are opened, since opening a pipe can block.
        let is_ours = |input: &&PathBuf| match is_stdin(input) {
            true => Handle::stdin().is_ok_and(|handle| handle == ours),
            false => input.is_file() && Handle::from_path(input).is_ok_and(|handle| handle == ours),
        };
        if let Some(input) = self.inputs.iter().find(is_ours) {
            let input = input.display();
            return Err(self.refuse(format!("it is the input {input}; choose another name")));
        }
        if existing.permissions().readonly() {
            return Err(self.refuse("it is read-only; choose another name"));
        }
        fs::canonicalize(&self.path).map_err(|cause| self.failed(cause))
    }

    fn temporary(&self, destination: &Path) -> Result<NamedTempFile, Error> {
        let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new("."));
        if !folder.is_dir() {
            let folder = folder.display();
            return Err(self.refuse(format!("there is no folder {folder}; create it first")));
        }
        // Created like any other file, because tempfile's own are readable by their owner only.
        let temporary = tempfile::Builder::new().make_in(folder, |path| File::create_new(path));
        temporary.map_err(|cause| self.failed(cause))
    }

    fn extension(&self) -> String {
        self.path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    fn refuse(&self, reason: impl Into<String>) -> Error {
        Error::Output { file: self.path.display().to_string(), reason: reason.into() }
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::Write { file: self.path.display().to_string(), cause }
    }
}

/// Where a chain of symbolic links ends, if the file that it names is not there yet.
fn behind_links(path: &Path) -> PathBuf {
    /// The system has already followed the chain, so this only guards against one that changes meanwhile.
    const MOST_LINKS: usize = 64;
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default()
}
