use linear_operator::Interrupt;
use sysinfo::{MemoryRefreshKind, System};

use crate::Error;

/// The memory that building an operator may take, and a way to stop it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits<'a> {
    max_memory: Option<usize>,
    interrupt: Interrupt<'a>,
}

impl<'a> Limits<'a> {
    /// Half of the memory available, and no interrupt.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the budget in bytes.
    #[must_use]
    pub fn with_max_memory(self, bytes: usize) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// Sets the interrupt.
    #[must_use]
    pub fn with_interrupt(self, interrupt: Interrupt<'a>) -> Self {
        Self { interrupt, ..self }
    }

    /// The budget in bytes. Unless one was set, it asks the system each time.
    pub fn max_memory(&self) -> usize {
        self.max_memory
            .unwrap_or_else(|| usize::try_from(available_memory() / 2).unwrap_or(usize::MAX))
    }

    /// The interrupt.
    pub fn interrupt(&self) -> Interrupt<'a> {
        self.interrupt
    }

    /// Checks that `bytes` fit in the budget. It takes a float so that sizes cannot overflow.
    ///
    /// # Errors
    /// [`Error::OverBudget`] if they do not.
    #[doc(hidden)]
    pub fn check_memory(&self, bytes: f64) -> Result<(), Error> {
        let budget = self.max_memory();
        if bytes <= budget.min(isize::MAX as usize) as f64 {
            Ok(())
        } else {
            Err(Error::OverBudget { needed: bytes, budget })
        }
    }

    /// Checks that no stop was asked for.
    ///
    /// # Errors
    /// [`Error::Interrupted`] if one was.
    #[doc(hidden)]
    pub fn check_interrupt(&self) -> Result<(), Error> {
        if self.interrupt.requested() { Err(Error::Interrupted) } else { Ok(()) }
    }
}

fn available_memory() -> u64 {
    const WHERE_UNKNOWN: u64 = 2 << 30;
    let Ok(mut system) = System::new() else { return WHERE_UNKNOWN };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    // A container's page cache counts against its limit but can be reclaimed, hence `rss`.
    let in_container = system
        .cgroup_limits()
        .map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    match system.available_memory().min(in_container) {
        0 => WHERE_UNKNOWN,
        bytes => bytes,
    }
}
