//! The additions to `sinkhorn-scaling`.

use linear_operator::{Weights, Workspace};
use sinkhorn_scaling::{Iterate, Preconditioner};

struct WithOwnSweep;

impl Preconditioner for WithOwnSweep {
    fn extra_step(&mut self, _: &Iterate, _: &[f64]) -> Option<Vec<f64>> {
        None
    }

    fn log_damped_sweep(
        &mut self,
        _: &[f64],
        _: &Weights,
        _: f64,
        _: &mut [f64],
        _: &mut [f64],
        _: &mut Workspace<'_>,
    ) -> Option<Result<Option<f64>, linear_operator::Error>> {
        None
    }
}
