/// The first way in which an operator was found to break the contract of
/// [`LinearOperator`](crate::LinearOperator).
///
/// A log-domain product that fails without cause is reported as having given NaN.
#[derive(Clone, Debug, thiserror::Error)]
#[error(
    "{method} gives {found:e} at index {index}, where {expected:e} is expected to within {allowed:e}"
)]
pub struct Violation {
    method: &'static str,
    index: usize,
    found: f64,
    expected: f64,
    allowed: f64,
}

impl Violation {
    /// The name of the trait method at fault.
    pub fn method(&self) -> &'static str {
        self.method
    }
}

/// What a number should be, and how far it may be from that.
#[derive(Clone, Copy, Default)]
pub(super) struct Expected {
    pub(super) value: f64,
    pub(super) allowed: f64,
}

impl Expected {
    /// The least that the number may be.
    pub(super) fn lowest(self) -> f64 {
        self.value - self.allowed
    }

    /// Blames entry `index` of `method` unless `found` is close enough. NaN never is.
    pub(super) fn judge(
        self,
        method: &'static str,
        index: usize,
        found: f64,
    ) -> Result<(), Violation> {
        if (found - self.value).abs() <= self.allowed {
            Ok(())
        } else {
            Err(Violation { method, index, found, expected: self.value, allowed: self.allowed })
        }
    }
}
