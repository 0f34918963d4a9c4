//! What building an operator may cost.

use linear_operator::Interrupt;

use crate::Error;
use crate::machine::{available_memory, can_allocate};

/// The default budget is the available memory divided by this. A judgement: the caller's own data
/// and other programs need room too.
const DEFAULT_BUDGET_DIVISOR: u64 = 2;

/// The memory that building an operator may take, and a way to stop it.
///
/// ```
/// use kernel_exact::{Dense, Error, Gaussian, Limits, Points};
///
/// let points = Points::new(vec![0.0; 100], 1)?;
/// let kernel = Gaussian::new(1.0)?;
/// let limits = Limits::new().with_max_memory(50_000);
///
/// // 10,000 entries fit at four bytes each, but not at eight.
/// assert!(Dense::<f32>::new(&kernel, &points, &points, &limits).is_ok());
/// let refused = Dense::<f64>::new(&kernel, &points, &points, &limits);
/// assert!(matches!(refused, Err(Error::OverBudget { .. })));
/// # Ok::<(), Error>(())
/// ```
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

    /// The budget in bytes. Unless one was set, it follows what the system has left.
    pub fn max_memory(&self) -> usize {
        self.max_memory.unwrap_or_else(default_budget)
    }

    /// The interrupt.
    pub fn interrupt(&self) -> Interrupt<'a> {
        self.interrupt
    }

    /// Checks that `bytes` fit in the budget. It takes a float so that sizes cannot overflow.
    ///
    /// # Errors
    /// [`Error::OverBudget`] if they do not, and [`Error::OutOfMemory`] if the process's own limit forbids them.
    pub fn check_memory(&self, bytes: f64) -> Result<(), Error> {
        self.check_memory_of("the operator", bytes, "use another method")
    }

    /// The same for something other than an operator. The message names that `subject`, and the `remedy`
    /// besides a larger budget.
    ///
    /// # Errors
    /// As [`check_memory`](Self::check_memory).
    pub fn check_memory_of(
        &self,
        subject: &'static str,
        bytes: f64,
        remedy: &'static str,
    ) -> Result<(), Error> {
        let budget = self.max_memory();
        let largest_allocation = isize::MAX as usize;
        if bytes.is_nan() || bytes > budget.min(largest_allocation) as f64 {
            return Err(Error::OverBudget { needed: bytes, budget, subject, remedy });
        }
        if can_allocate(bytes) { Ok(()) } else { Err(Error::OutOfMemory { needed: bytes }) }
    }

    /// Checks that no stop was asked for.
    ///
    /// # Errors
    /// [`Error::Interrupted`] if one was.
    pub fn check_interrupt(&self) -> Result<(), Error> {
        if self.interrupt.requested() { Err(Error::Interrupted) } else { Ok(()) }
    }
}

fn default_budget() -> usize {
    usize::try_from(available_memory() / DEFAULT_BUDGET_DIVISOR).unwrap_or(usize::MAX)
}
