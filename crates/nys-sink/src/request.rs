use kernel_exact::{Limits, Points};

/// What [`Solver::solve_with`](crate::Solver::solve_with) asks for: an operator for the kernel
/// `exp(-eta |x - y|^2)` between two aligned clouds.
#[derive(Clone, Copy, Debug)]
pub struct OperatorRequest<'a> {
    pub(crate) rows: &'a Points,
    pub(crate) columns: &'a Points,
    pub(crate) eta: f64,
    pub(crate) tolerance: f64,
    pub(crate) limits: Limits<'a>,
}

impl<'a> OperatorRequest<'a> {
    /// The points of the rows: the larger cloud, less its points of zero weight.
    pub fn rows(&self) -> &'a Points {
        self.rows
    }

    /// The points of the columns.
    pub fn columns(&self) -> &'a Points {
        self.columns
    }

    /// The kernel's eta.
    pub fn eta(&self) -> f64 {
        self.eta
    }

    /// The tolerance to certify. A relative error of `e` in the kernel takes `e / eta` of it.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The memory left for the operator, and the solve's interrupt.
    pub fn limits(&self) -> Limits<'a> {
        self.limits
    }
}
