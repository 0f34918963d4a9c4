//! The kernel of the user's matrix as it is, for iterations other than the solver's.

use kernel_exact::Limits;
use linear_operator::{LinearOperator, Matrix};
use numeric_core::exp_in_place;

use super::view::{CostRange, SelectedLines, View};
use crate::cost_matrix::CostMatrix;
use crate::error::{Error, positive};
use crate::geometry::tabulated::table::Table;
use crate::problem::side::{BySide, Side};

/// With no exponent below minus this, the largest input alone keeps every product far from underflow.
const STORED_RANGE: f64 = 500.0;

/// The share of a product that may be left out: about the rounding error of a long sum.
const OMITTED_SHARE: f64 = 1e-13;

impl CostMatrix {
    /// The least and the largest cost. The largest is infinite if a pair is forbidden.
    pub fn range(&self) -> [f64; 2] {
        let costs = (0..self.rows())
            .flat_map(|row| (0..self.columns()).map(move |column| self.get(row, column)));
        costs.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, largest], cost| {
            [least.min(cost), largest.max(cost)]
        })
    }

    /// The matrix `exp(-eta C)`, times some positive number. Its [`log_apply`](LinearOperator::log_apply) neither
    /// overflows nor underflows. It is stored if that is safe and fits `limits`, and otherwise computed in each product.
    ///
    /// # Errors
    /// If a pair is forbidden, or `eta` is not positive or is too large to resolve.
    pub fn kernel(
        &self,
        eta: f64,
        limits: &Limits<'_>,
    ) -> Result<Box<dyn LinearOperator<f64>>, Error> {
        let eta = positive("eta", eta)?;
        let [least, largest] = self.range();
        if largest.is_infinite() {
            return Err(Error::InvalidSetting {
                name: "the largest cost",
                value: largest,
                requirement: "finite here; give forbidden pairs a large cost",
            });
        }
        let bytes = (self.rows() * self.columns() * size_of::<f64>()) as f64;
        if eta * (largest - least) <= STORED_RANGE && limits.check_memory(bytes).is_ok() {
            let mut kernel = Matrix::from_fn(self.rows(), self.columns(), |row, column| {
                eta * (least - self.get(row, column))
            });
            exp_in_place(kernel.as_mut_slice());
            return Ok(Box::new(kernel));
        }
        let lines = BySide::from_fn(|side| {
            let len = self.weights[side].len();
            let offset = if side == Side::Source { least } else { 0.0 };
            SelectedLines::new((0..len).collect(), &vec![offset; len])
        });
        let extent = CostRange {
            least: 0.0,
            largest: largest - least,
            forbidding: f64::INFINITY,
            forbids_pairs: false,
        };
        let view = View { matrix: self.clone(), lines, rows: Side::Source, extent };
        Ok(Box::new(view.scanned::<f64>(eta, OMITTED_SHARE)?))
    }
}
