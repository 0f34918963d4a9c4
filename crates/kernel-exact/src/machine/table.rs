//! The small tables in which Linux reports its figures.

use std::path::Path;

/// The number that follows `label` on its line of a file. A word such as `max` gives none.
pub(super) fn figure(path: &Path, label: &str) -> Option<u64> {
    let text = std::fs::read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// A folder with these files, to stand for the root of the file system.
#[cfg(test)]
pub(super) fn mock(files: &[(&str, &str)]) -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = root.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    root
}
