//! An operator of either precision, and what is known of it.

use std::sync::Arc;

use kernel_exact::{Sweep, Swept};
use kernel_lowrank::Factored;
use linear_operator::{LinearOperator, Real, Scaled, Widened};
use transport_round::Rounded;

use crate::options::{Method, Precision};

pub(crate) type SharedOperator = Arc<dyn LinearOperator<f64>>;
/// Between the supports, with the larger one in the rows.
pub(crate) type RoundedPlan = Rounded<Scaled<SharedOperator>>;
/// From the logarithms of the row and column scalings to `sum P_ij <x_i, y_j>`.
type InnerProduct = Arc<dyn Fn(&[f64], &[f64]) -> f64 + Send + Sync>;
/// Makes an operator that gives the same products without storing its entries.
pub(crate) type LeanTwin = Arc<dyn Fn() -> Option<SharedOperator> + Send + Sync>;

pub(crate) type Pass =
    Arc<dyn Fn(&Sweep<'_>) -> Result<Swept, linear_operator::Error> + Send + Sync>;

/// An operator's way to do an iteration in one pass, and to draw a sample of the plan on the way.
#[derive(Clone)]
pub(crate) struct Passes {
    pub run: Pass,
    /// The draws from each row that fit in memory.
    pub most_draws: usize,
}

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
    pub strays: usize,
    /// Whether its entries are the true kernel's, up to rounding.
    pub has_true_entries: bool,
    /// Whether it can fail while the potentials are good, as when it is in range only near those that it
    /// was built for. The next operator then starts from wherever the iteration got to.
    pub absorbs_potentials: bool,
    /// Whether it works in logarithms, and so takes a product for each sign of its input.
    pub splits_signs: bool,
    /// A faster way to the plan's inner product than by products.
    pub inner_product: Option<InnerProduct>,
    /// For an operator that takes much memory.
    pub lean_twin: Option<LeanTwin>,
    /// Whether it recomputes a matrix that was stored, so that more iterations call for a new one.
    pub is_stand_in: bool,
    /// For an operator whose steps come from a sparse model.
    pub passes: Option<Passes>,
}

impl Built {
    /// An operator with none of the optional abilities.
    pub(crate) fn new<T: Real>(operator: impl LinearOperator<T> + 'static, method: Method) -> Self {
        let label = Label { method, precision: Precision::of::<T>() };
        Self::shared(Arc::new(Widened::new(operator)), label)
    }

    pub(crate) fn shared(operator: SharedOperator, label: Label) -> Self {
        Self {
            operator,
            label,
            rank: None,
            strays: 0,
            has_true_entries: false,
            absorbs_potentials: false,
            splits_signs: false,
            inner_product: None,
            lean_twin: None,
            is_stand_in: false,
            passes: None,
        }
    }

    pub(crate) fn factored<T: Real>(operator: Factored<T>, method: Method) -> Self {
        let operator = Arc::new(operator);
        let plain = Self::new(Arc::clone(&operator), method);
        let rank = Some(operator.rank());
        let stored = Arc::clone(&operator);
        let lean_twin: LeanTwin =
            Arc::new(move || Some(Arc::new(Widened::new(stored.without_storage()))));
        let inner_product: InnerProduct =
            Arc::new(move |rows, columns| operator.scaled_inner_product(rows, columns));
        Self { rank, inner_product: Some(inner_product), lean_twin: Some(lean_twin), ..plain }
    }

    /// Gives up its stored entries, so that it can be kept while another operator is built.
    pub(crate) fn into_lean(self) -> Self {
        match self.lean_twin.as_ref().and_then(|twin| twin()) {
            Some(operator) => Self {
                operator,
                inner_product: None,
                lean_twin: None,
                is_stand_in: self.has_true_entries,
                ..self
            },
            None => self,
        }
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
