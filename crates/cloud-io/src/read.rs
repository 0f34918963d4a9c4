//! Reading one cloud.

use std::path::Path;

use crate::context::{Context, Role, Side};
use crate::error::Error;
use crate::input::{Input, display_name, split_array};
use crate::{Cloud, ReadOptions, format, weights};

/// Reads the cloud in a file.
///
/// The path `-` is standard input, and `data.npz:points` is one array of an archive. The format is
/// taken from the file's first bytes where they tell, and otherwise from its extension.
///
/// # Errors
///
/// If the file is unreadable, damaged, ambiguous, without points or too large for the memory
/// budget, or if the options do not fit it.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Cloud, Error> {
    read_side(path.as_ref(), options, Side::Alone, 0)
}

/// Reads a cloud from memory. `name` stands for the file's name, in messages and as an extension.
///
/// # Errors
///
/// As for [`read`].
pub fn read_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Cloud, Error> {
    let context = Context::new(name.into(), options, Side::Alone, Role::of(options), 0);
    let (path, array) = split_array(Path::new(name));
    weights::attach(format::read(Input::memory(bytes), &path, array, &context)?, &context, 0)
}

/// Reads a cloud and its weights while `used` bytes of the budget are taken.
pub(crate) fn read_side(
    path: &Path,
    options: &ReadOptions,
    side: Side,
    used: u64,
) -> Result<Cloud, Error> {
    let context = Context::new(display_name(path), options, side, Role::of(options), used);
    weights::attach(format::read_path(path, &context)?, &context, used)
}
