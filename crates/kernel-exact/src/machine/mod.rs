//! How much more memory this process may take.

mod cgroups;
mod process;
mod table;

use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use sysinfo::{MemoryRefreshKind, System};

/// The bytes taken to be available where the system does not tell. A judgement: 2 GiB, which a
/// small machine has.
const ASSUMED_MEMORY: u64 = 2 << 30;
/// Asking takes longer than a small solve, so an answer stands for this long. A judgement: a core
/// fills about 100 MB in that time.
const ANSWER_LIFE: Duration = Duration::from_millis(20);

/// The least of what the machine, the process's control groups and its own limits leave.
pub(crate) fn available_memory() -> u64 {
    static LATEST: Mutex<Option<(Instant, u64)>> = Mutex::new(None);
    let latest = || LATEST.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, bytes)) = latest().filter(|(asked, _)| asked.elapsed() < ANSWER_LIFE) {
        return bytes;
    }
    let root = Path::new("/");
    let limits = [cgroups::room(root), process::room(root)];
    let bytes = limits.into_iter().flatten().fold(of_machine(), u64::min);
    *latest() = Some((Instant::now(), bytes));
    bytes
}

/// Whether the process's own limits allow this many bytes more. Beyond them, an allocation aborts it.
pub(crate) fn can_allocate(bytes: f64) -> bool {
    /// Less is not worth the time to ask.
    const FEW_BYTES: f64 = 4e6;
    /// A judgement: the rest is for the smaller allocations that follow a large one.
    const USABLE_SHARE: f64 = 0.75;
    bytes <= FEW_BYTES
        || process::room(Path::new("/")).is_none_or(|room| bytes <= USABLE_SHARE * room as f64)
}

fn of_machine() -> u64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    unused(system.total_memory(), system.used_memory(), system.available_memory())
}

/// On macOS, what is `available` includes other programs' pages, which it would compress or swap out.
fn unused(total: u64, used: u64, available: u64) -> u64 {
    if total == 0 { ASSUMED_MEMORY } else { available.min(total.saturating_sub(used)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_that_other_programs_use_is_not_available() {
        assert_eq!(unused(16, 11, 13), 5);
        assert_eq!(unused(16, 11, 4), 4);
        assert_eq!(unused(0, 0, 0), ASSUMED_MEMORY);
    }
}
