use std::panic::{RefUnwindSafe, UnwindSafe};

/// All five traits that a type gains or loses through its private fields. A type that was released
/// with fewer lists them.
pub trait AutoTraits: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> AutoTraits for T {}
