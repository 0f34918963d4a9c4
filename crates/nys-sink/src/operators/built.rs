//! An operator of either precision, and what is known of it.

use std::sync::Arc;

use kernel_exact::pass::{Sweep, Swept};
use linear_operator::{LinearOperator, Real, Scaled, Widened};
use transport_round::Rounded;

use crate::options::{Method, Precision};
use crate::policy::model::Effort;

pub(crate) type SharedOperator = Arc<dyn LinearOperator<f64>>;
/// Between the supports, with the larger one in the rows.
pub(crate) type RoundedPlan = Rounded<Scaled<SharedOperator>>;

/// What a result reports of its operator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label {
    pub method: Method,
    pub precision: Precision,
}

#[derive(Clone)]
pub(crate) struct Built {
    pub operator: SharedOperator,
    pub label: Label,
    pub rank: Option<usize>,
    /// The points that have the true kernel's entries in place of the method's.
    pub outliers: usize,
    pub abilities: Arc<dyn Abilities>,
}

/// What an operator offers beyond its products. Each family implements this in its own file.
pub(crate) trait Abilities: Send + Sync {
    /// Whether its entries are the true kernel's, up to rounding.
    fn has_true_entries(&self) -> bool {
        false
    }

    /// Whether it can fail while the potentials are good, as when it is in range only near those that it
    /// was built for. The next operator then starts from wherever the iteration got to.
    fn absorbs_potentials(&self) -> bool {
        false
    }

    /// Whether it works in logarithms, and so takes a product for each sign of its input.
    fn splits_signs(&self) -> bool {
        false
    }

    /// Whether more iterations should run on it, and not on an operator that is built for them.
    fn is_worth_iterating(&self) -> bool {
        true
    }

    /// `sum P_ij <x_i, y_j>` for the plan with these logarithms of its scalings, if it has a faster way
    /// to that than by products.
    fn inner_product(&self, _row_logs: &[f64], _column_logs: &[f64]) -> Option<f64> {
        None
    }

    /// An operator with the same products as `built` that stores no entries, if `built` stores many.
    fn without_storage(&self, _built: &Built) -> Option<Built> {
        None
    }

    /// Its passes, if a sparse model is to find the steps between them.
    fn sampled_passes(&self) -> Option<SampledPasses<'_>> {
        None
    }
}

/// An operator that offers only products.
struct OnlyProducts;

impl Abilities for OnlyProducts {}

/// An operator that computes the true kernel's entries in each product.
pub(crate) struct TrueEntries;

impl Abilities for TrueEntries {
    fn has_true_entries(&self) -> bool {
        true
    }
}

/// An operator that does both products of an iteration in one pass over the entries, and can draw a
/// sample of the plan on the way.
pub(crate) trait SinglePass: Send + Sync {
    fn pass(&self, sweep: &Sweep<'_>) -> Result<Swept, linear_operator::Error>;
}

#[derive(Clone, Copy)]
pub(crate) struct SampledPasses<'a> {
    pub operator: &'a dyn SinglePass,
    pub effort: Effort,
}

impl Built {
    /// An operator that offers only products.
    pub(crate) fn new<T: Real>(operator: impl LinearOperator<T> + 'static, method: Method) -> Self {
        let label = Label { method, precision: Precision::of::<T>() };
        Self::shared(Arc::new(Widened::new(operator)), label)
    }

    pub(crate) fn shared(operator: SharedOperator, label: Label) -> Self {
        Self { operator, label, rank: None, outliers: 0, abilities: Arc::new(OnlyProducts) }
    }

    pub(crate) fn with(self, abilities: impl Abilities + 'static) -> Self {
        Self { abilities: Arc::new(abilities), ..self }
    }

    /// Whether it vouches for each entry to within a factor.
    pub(crate) fn has_positive_entries(&self) -> bool {
        self.operator.accuracy().is_some_and(|it| it.residuals().is_none())
    }

    /// Another operator that is reported as this one is, and offers only products.
    pub(crate) fn replaced_by(&self, operator: SharedOperator) -> Self {
        Self { operator, ..self.clone() }.with(OnlyProducts)
    }

    /// Gives up its stored entries, so that it can be kept while another operator is built.
    pub(crate) fn without_storage(self) -> Self {
        self.abilities.without_storage(&self).unwrap_or(self)
    }
}

/// Evaluates an expression with `$scalar` standing for the type of a precision.
macro_rules! with_scalar {
    ($precision:expr, $scalar:ident => $body:expr) => {
        match $precision {
            $crate::options::Precision::F32 => {
                type $scalar = f32;
                $body
            }
            $crate::options::Precision::F64 | $crate::options::Precision::Auto => {
                type $scalar = f64;
                $body
            }
        }
    };
}
pub(crate) use with_scalar;
