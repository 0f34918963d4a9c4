//! What a local disk does for a new file, and a network share may not.

use std::fs::{self, File};
use std::io;

/// The codes with which a file system says that it lacks an operation.
#[cfg(unix)]
const NOT_OFFERED: [i32; 5] =
    [libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::ENOTTY, libc::EOPNOTSUPP];
/// `ERROR_INVALID_FUNCTION` and `ERROR_NOT_SUPPORTED`.
#[cfg(not(unix))]
const NOT_OFFERED: [i32; 2] = [1, 50];

/// The outcome of an operation that a file can do without. Shares on macOS cannot flush to their disk,
/// for one. Any other failure may mean lost data, and stays.
pub(super) fn if_offered(outcome: io::Result<()>) -> io::Result<()> {
    match outcome {
        Err(error) if error.raw_os_error().is_some_and(|code| NOT_OFFERED.contains(&code)) => {
            Ok(())
        }
        other => other,
    }
}

/// Gives a file the owner, the group and the permissions of the one that it replaces.
pub(super) fn take_over(file: &File, existing: &fs::Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away, and only a member may choose the group.
        let group = Some(existing.gid());
        let _ = fchown(file, Some(existing.uid()), group).or_else(|_| fchown(file, None, group));
    }
    if_offered(file.set_permissions(existing.permissions()))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_flushed_is_kept_but_a_failing_disk_is_not() {
        let refusal = File::create("/dev/null").unwrap().sync_all();
        assert!(refusal.is_err() && if_offered(refusal).is_ok());
        for code in [libc::EIO, libc::ENOSPC, libc::EDQUOT] {
            assert!(if_offered(Err(io::Error::from_raw_os_error(code))).is_err());
        }
    }
}
