/// How close an operator `A` promises to be to the kernel matrix `K` that it stands for.
///
/// The promise has four parts, each zero unless set. There is a positive matrix `B` such that
///
/// - **relative**: `|log K_ij - log B_ij| <= relative`;
/// - **residual**: `|B_ij - A_ij| <= s_i t_j`;
/// - **omission**: `B` may also fall short of that range, by as much as
///   [`with_omission`](Self::with_omission) says;
/// - **product**: the logarithm of each computed entry of a product of `A` with a non-negative
///   vector is off by at most `product`.
///
/// Rounding error must be included: bounds derived from a false promise are false. The one
/// exception is that entries below the scalar's range may be stored as zero, since the log-domain
/// products refuse any result that this could affect.
///
/// ```
/// let accuracy = linear_operator::Accuracy::new().with_relative(1e-6).with_product(1e-14);
/// assert_eq!(accuracy.relative(), 1e-6);
/// assert!(accuracy.residuals().is_none());
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy<'a> {
    relative: f64,
    product: f64,
    residuals: Option<Residuals<'a>>,
    omission: Option<Omission<'a>>,
}

/// How much of each row may be missing, for one input.
#[derive(Clone, Copy, Debug)]
struct Omission<'a> {
    share: f64,
    column_logs: &'a [f64],
}

/// The factors `s` and `t` of the bound on the residual.
#[derive(Clone, Copy, Debug)]
struct Residuals<'a> {
    rows: &'a [f64],
    columns: &'a [f64],
}

impl<'a> Accuracy<'a> {
    /// The promise of exact arithmetic on the exact kernel, to be weakened by the `with_` methods.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the bound on the error in the logarithm of an entry.
    #[must_use]
    pub fn with_relative(self, relative: f64) -> Self {
        Self { relative, ..self }
    }

    /// Sets the bound on the relative error that summation adds to a product.
    #[must_use]
    pub fn with_product(self, product: f64) -> Self {
        Self { product, ..self }
    }

    /// Sets `s`, one number for each row, and `t`, one for each column.
    #[must_use]
    pub fn with_residuals(self, rows: &'a [f64], columns: &'a [f64]) -> Self {
        Self { residuals: Some(Residuals { rows, columns }), ..self }
    }

    /// Says that the operator leaves out parts of its entries. In the product with `exp(column_logs)`,
    /// each row leaves out at most `share` times what it keeps. Such an operator has no residual.
    #[must_use]
    pub fn with_omission(self, share: f64, column_logs: &'a [f64]) -> Self {
        Self { omission: Some(Omission { share, column_logs }), ..self }
    }

    /// The share and the logarithms, if the operator leaves something out.
    pub fn omission(&self) -> Option<(f64, &'a [f64])> {
        self.omission.map(|omission| (omission.share, omission.column_logs))
    }

    /// The bound on the error in the logarithm of an entry.
    pub fn relative(&self) -> f64 {
        self.relative
    }

    /// The bound on the relative error that summation adds to a product.
    pub fn product(&self) -> f64 {
        self.product
    }

    /// `s` and `t`, if the operator has a residual.
    pub fn residuals(&self) -> Option<(&'a [f64], &'a [f64])> {
        self.residuals.map(|residuals| (residuals.rows, residuals.columns))
    }
}
