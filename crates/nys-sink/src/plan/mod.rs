mod dual;
mod entries;
mod map;

use std::fmt;
use std::sync::Arc;

use linear_operator::{
    Direction, LinearOperator, RankOneCorrected, Scaled, products_from_apply_matrix,
};
use transport_round::{Rounded, round};

pub(crate) use self::dual::Dual;
pub use self::entries::Matches;
use crate::problem::Problem;
use crate::solve::{Finished, SharedOperator};
use crate::{Error, Method};

/// A transport plan in factored form, with a row for each source point and a column for each target
/// point, in the user's order.
///
/// It is a [`LinearOperator`]: a product with a vector or a matrix carries labels or features from
/// the target to the source, and the transpose carries them back. Divide by a point's weight to get
/// its average. A balanced plan has exact marginals, up to the rounding error of its operator. A
/// Nyström or Taylor plan can have negative entries, whose sum the bounds keep small. The row
/// of a point of negligible weight can be mostly error.
///
/// ```
/// use nys_sink::{Cloud, LinearOperator, Solver};
///
/// let (source, target) = (Cloud::new(vec![0.0, 1.0], 1)?, Cloud::new(vec![5.0, 4.0], 1)?);
/// let plan = Solver::new().eta(50.0).solve(&source, &target)?.plan()?;
///
/// let mut labels = [0.0; 2];
/// plan.apply(&[10.0, 20.0], &mut labels);
/// assert!((labels[0] / 0.5 - 20.0).abs() < 1e-6);
/// assert_eq!(plan.best_matches(1)?.indices(), [1, 0]);
/// # Ok::<(), nys_sink::Error>(())
/// ```
pub struct Plan {
    dual: Dual,
    /// Between the points of positive weight, with the larger cloud in the rows.
    rounded: Rounded<Scaled<SharedOperator>>,
    /// Whether the operator's entries are the true kernel's.
    exact_kernel: bool,
}

impl Plan {
    pub(crate) fn new(problem: &Arc<Problem>, finished: &Finished) -> Result<Self, Error> {
        let (dual, pair) = (Dual::new(problem, finished), &problem.pair);
        let (rows, columns) = problem.sides[0].direction.output_input(&dual.logs[0], &dual.logs[1]);
        let scaled =
            Scaled::new(Arc::clone(&finished.built.operator), rows.clone(), columns.clone());
        let rounded = if problem.penalty.is_none() {
            round(scaled, &pair.rows.weights, &pair.columns.weights)?
        } else {
            // Any marginals are allowed, so there is nothing to correct.
            let (rows, columns) = (vec![0.0; rows.len()], vec![0.0; columns.len()]);
            RankOneCorrected::new(Scaled::new(scaled, rows.clone(), columns.clone()), rows, columns)
        };
        Ok(Self {
            dual,
            rounded,
            exact_kernel: matches!(finished.built.method, Method::Dense | Method::Streamed),
        })
    }

    fn problem(&self) -> &Problem {
        &self.dual.problem
    }
}

impl LinearOperator<f64> for Plan {
    fn rows(&self) -> usize {
        self.problem().sides[0].cloud.len()
    }

    fn columns(&self) -> usize {
        self.problem().sides[1].cloud.len()
    }

    products_from_apply_matrix!(f64);

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        let [source, target] = &self.problem().sides;
        let (to, from) = direction.output_input(source, target);
        assert_eq!(
            (input.len(), output.len()),
            (from.cloud.len() * width, to.cloud.len() * width),
            "wrong matrix shape"
        );
        let input = from.restrict(input, width);
        let Some(kept) = &to.kept else {
            return self.rounded.apply_matrix(to.direction, &input, width, output);
        };
        let mut products = vec![0.0; kept.len() * width];
        self.rounded.apply_matrix(to.direction, &input, width, &mut products);
        output.fill(0.0);
        for (row, products) in kept.iter().zip(products.chunks(width.max(1))) {
            output[row * width..][..width].copy_from_slice(products);
        }
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Plan")
            .field("rows", &self.rows())
            .field("columns", &self.columns())
            .finish_non_exhaustive()
    }
}
