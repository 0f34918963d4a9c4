//! NumPy's .npz: a zip archive of .npy files.

use std::io::Read;

use zip::ZipArchive;

use crate::Cloud;
use crate::context::Context;
use crate::error::{Result, excerpt};
use crate::input::Input;

/// Deflate cannot expand data by more than this factor.
const MAX_EXPANSION: u64 = 1032;

pub(super) fn read(mut input: Input, array: Option<&str>, context: &Context) -> Result<Cloud> {
    let damaged =
        |e: &dyn std::error::Error| context.malformed(format!("the archive is damaged ({e})"));
    let length = input.length();
    let mut archive = ZipArchive::new(input.reader()).map_err(|e| damaged(&e))?;
    if array.is_none() {
        super::foreign::refuse_archive(&archive.file_names().collect::<Vec<_>>(), context)?;
    }
    let names: Vec<&str> =
        archive.file_names().filter_map(|name| name.strip_suffix(".npy")).collect();
    let listed = names.iter().take(12).map(|name| excerpt(name)).collect::<Vec<_>>().join(", ");
    let name = match (array, &names[..]) {
        (_, []) => {
            return Err(context.unsupported(
                "this zip archive holds no NumPy array; unpack it or, if it is a spreadsheet, \
                 save it as CSV",
            ));
        }
        (None, [only]) => only,
        (None, [first, ..]) => {
            return Err(context.ambiguous(format!(
                "the archive holds the arrays {listed}; name one, as in {}:{}",
                context.file,
                excerpt(first)
            )));
        }
        (Some(name), _) if names.contains(&name) => name,
        (Some(name), _) => {
            return Err(context.bad_columns(format!("there is no array {name:?}, only {listed}")));
        }
    };
    let name = format!("{name}.npy");
    let entry = archive.by_name(&name).map_err(|e| damaged(&e))?;
    let claimed = entry.size();
    if claimed / MAX_EXPANSION > length {
        return Err(context.malformed(format!("{length} bytes cannot expand to {claimed}")));
    }
    let mut bytes = Vec::new();
    context.reserve(&mut bytes, claimed)?;
    // Reading up to the end also verifies the checksum.
    entry.take(claimed + 1).read_to_end(&mut bytes).map_err(|e| damaged(&e))?;
    if bytes.len() as u64 != claimed {
        return Err(context.miscounted(claimed, bytes.len() as u64, "bytes"));
    }
    super::npy::read(Input::memory(bytes), context)
}
