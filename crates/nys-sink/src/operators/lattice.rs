//! One convolution along each axis, for points that lie on lattices. It cannot break down.

use std::sync::Arc;

use kernel_exact::{Gaussian, Separable};
use linear_operator::{
    Accuracy, Direction, LinearOperator, Workspace, apply_by_sign, products_from_apply_matrix,
};

use super::builder::once;
use super::built::{Abilities, Built, Label};
use super::cells::Cells;
use super::family::{Family, Offer};
use super::job::Job;
use super::pair::Pair;
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::lattice;

pub(super) struct LatticeFamily;

impl Family for LatticeFamily {
    fn offers<'a>(&self, job: Job<'a>) -> Result<Vec<Offer<'a>>, Error> {
        let Some(cells) = job.pair.cells() else { return Ok(Vec::new()) };
        let product: f64 =
            cells.iter().map(|it| lattice::product_time(&it.lattice, job.task.eta)).sum();
        let builder =
            once(Label { method: Method::Lattice, precision: Precision::F64 }, move |_| {
                let operator =
                    OnCells::new(job.pair, cells, job.kernel, job.task.product_tolerance)?;
                Ok(Built::new(operator, Method::Lattice).with(Convolutions))
            });
        Ok(vec![Offer::new(job.task.workload.products() * 0.5 * product, builder)])
    }
}

struct Convolutions;

impl Abilities for Convolutions {
    fn has_true_entries(&self) -> bool {
        true
    }

    fn splits_signs(&self) -> bool {
        true
    }
}

/// The rows and columns of a separable kernel whose cells hold a point.
pub(crate) struct OnCells {
    kernel: Separable,
    rows: Arc<Cells>,
    columns: Arc<Cells>,
    /// What the points' distances from their cells can do to an exponent.
    displacement: f64,
}

impl OnCells {
    pub(crate) fn new(
        pair: &Pair,
        [rows, columns]: [&Arc<Cells>; 2],
        kernel: Gaussian,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let deviation = rows.deviation + columns.deviation;
        Ok(Self {
            kernel: Separable::new(&kernel, &rows.lattice, &columns.lattice, tolerance)?,
            rows: Arc::clone(rows),
            columns: Arc::clone(columns),
            // Two points are at most twice the radius apart.
            displacement: kernel.eta() * deviation * (4.0 * pair.radius() + deviation),
        })
    }
}

impl LinearOperator<f64> for OnCells {
    fn rows(&self) -> usize {
        self.rows.places.len()
    }

    fn columns(&self) -> usize {
        self.columns.places.len()
    }

    products_from_apply_matrix!(f64);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        self.kernel.accuracy().map(|it| it.with_relative(it.relative() + self.displacement))
    }

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        self.apply_scaled(
            direction,
            &vec![0.0; self.rows()],
            &vec![0.0; self.columns()],
            input,
            width,
            output,
        );
    }

    fn apply_scaled(
        &self,
        direction: Direction,
        row_logs: &[f64],
        column_logs: &[f64],
        input: &[f64],
        width: usize,
        output: &mut [f64],
    ) {
        let (output_logs, input_logs) = direction.output_input(row_logs, column_logs);
        let mut workspace = Workspace::default();
        apply_by_sign(output_logs, input_logs, input, width, output, |logs, products| {
            // It fails only for an input of zeros.
            if self.log_apply(direction, logs, products, &mut workspace).is_err() {
                products.fill(f64::NEG_INFINITY);
            }
        });
    }

    fn log_apply(
        &self,
        direction: Direction,
        log_input: &[f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<(), linear_operator::Error> {
        let (outputs, inputs) = direction.output_input(&self.rows, &self.columns);
        assert_eq!(
            [log_input.len(), log_output.len()],
            [inputs.places.len(), outputs.places.len()],
            "wrong length"
        );
        workspace.with_scratch(inputs.lattice.len(), |all_inputs, workspace| {
            all_inputs.fill(f64::NEG_INFINITY);
            inputs.places.iter().zip(log_input).for_each(|(&place, &log)| all_inputs[place] = log);
            workspace.with_scratch(outputs.lattice.len(), |all_outputs, workspace| {
                self.kernel.log_apply(direction, all_inputs, all_outputs, workspace)?;
                log_output
                    .iter_mut()
                    .zip(&outputs.places)
                    .for_each(|(log, &place)| *log = all_outputs[place]);
                Ok(())
            })
        })
    }
}
