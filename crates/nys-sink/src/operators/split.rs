//! An operator with the rows and columns of some points replaced by the true kernel's.

use std::sync::Arc;

use kernel_exact::{Partition, Split};
use linear_operator::{Accuracy, Direction, LinearOperator, products_from_apply_matrix};

use super::built::{Built, LeanTwin, SharedOperator};
use super::job::Job;
use crate::certify::doubt::Strays;
use crate::error::Error;

/// Mends an operator that exists already, and so need not be one that can be built again.
pub(crate) fn patch(job: Job<'_>, built: &Built, strays: &Strays) -> Result<Built, Error> {
    let rows = Partition::new(job.rows(), &strays.rows)?;
    let columns = Partition::new(job.columns(), &strays.columns)?;
    let kernel = job.kernel;
    let tolerance = job.task.product_tolerance;
    let around = move |whole: &SharedOperator| -> Result<SharedOperator, Error> {
        let bulk = Submatrix::new(whole, rows.bulk_indices(), columns.bulk_indices());
        Ok(Arc::new(Split::new(bulk, &kernel, &rows, &columns, tolerance)?))
    };
    let operator = around(&built.operator)?;
    let lean_twin =
        built.lean_twin.clone().map(|twin| Arc::new(move || around(&twin()?).ok()) as LeanTwin);
    let strays = built.strays + strays.len();
    Ok(Built { rank: built.rank, strays, lean_twin, ..Built::shared(operator, built.label) })
}

/// Some rows and columns of an operator. Its logarithms are taken of those alone, so the others may
/// have sums that are not positive.
struct Submatrix {
    whole: SharedOperator,
    rows: Lines,
    columns: Lines,
}

struct Lines {
    indices: Vec<usize>,
    residuals: Vec<f64>,
}

impl Submatrix {
    fn new(whole: &SharedOperator, rows: &[usize], columns: &[usize]) -> Self {
        let (s, t) = whole.accuracy().and_then(|accuracy| accuracy.residuals()).unwrap_or_default();
        let lines = |indices: &[usize], residuals: &[f64]| Lines {
            indices: indices.to_vec(),
            residuals: indices
                .iter()
                .map(|&index| residuals.get(index).copied().unwrap_or(0.0))
                .collect(),
        };
        Self { whole: Arc::clone(whole), rows: lines(rows, s), columns: lines(columns, t) }
    }
}

impl LinearOperator<f64> for Submatrix {
    fn rows(&self) -> usize {
        self.rows.indices.len()
    }

    fn columns(&self) -> usize {
        self.columns.indices.len()
    }

    products_from_apply_matrix!(f64);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        Some(self.whole.accuracy()?.with_residuals(&self.rows.residuals, &self.columns.residuals))
    }

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        if width == 0 {
            return;
        }
        let (outputs, inputs) = direction.output_input(self.whole.rows(), self.whole.columns());
        let (to, from) = direction.output_input(&self.rows.indices, &self.columns.indices);
        let mut padded = vec![0.0; inputs * width];
        for (index, values) in from.iter().zip(input.chunks(width)) {
            padded[index * width..][..width].copy_from_slice(values);
        }
        let mut products = vec![0.0; outputs * width];
        self.whole.apply_matrix(direction, &padded, width, &mut products);
        for (index, values) in to.iter().zip(output.chunks_mut(width)) {
            values.copy_from_slice(&products[index * width..][..width]);
        }
    }
}
