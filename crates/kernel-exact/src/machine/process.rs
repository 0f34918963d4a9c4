//! The limits that `ulimit -v` and `ulimit -d` set.

use std::path::Path;

use super::table::figure;

/// Each limit in bytes, and what counts against it in units of 1024.
const LIMITS: [(&str, &str); 2] = [("Max address space", "VmSize:"), ("Max data size", "VmData:")];

/// The bytes that the tighter of them leaves, if either is set.
pub(super) fn room(root: &Path) -> Option<u64> {
    let left = |(limit, usage): (&str, &str)| {
        let limit = figure(&root.join("proc/self/limits"), limit)?;
        let used = figure(&root.join("proc/self/status"), usage).unwrap_or(0);
        Some(limit.saturating_sub(used.saturating_mul(1024)))
    };
    LIMITS.into_iter().filter_map(left).min()
}

#[cfg(test)]
mod tests {
    use super::super::table::mock;
    use super::*;

    #[test]
    fn a_soft_limit_counts_less_what_is_mapped() {
        let with = |space: &str| {
            let limits = format!(
                "Max data size  unlimited  unlimited  bytes\nMax address space  {space}  unlimited  bytes\n"
            );
            let status = "VmSize:\t  100 kB\nVmData:\t  10 kB\n";
            room(mock(&[("proc/self/limits", &limits), ("proc/self/status", status)]).path())
        };
        assert_eq!(with("1024000"), Some(900 * 1024));
        assert_eq!(with("unlimited"), None);
    }
}
