//! A preconditioner for the iteration on a sparse model.
//!
//! The dual's Hessian is `diag(c) - P' diag(1/r) P`, for a plan with these sums. Sinkhorn's step takes it for its first
//! term, which is far too stiff in two cases: for a column that has its rows nearly to itself, and for a cluster that
//! exchanges little mass with the rest. So the step gains Newton's for each column alone (Jacobi's preconditioner), and
//! for groups of neighbouring columns that move as one (aggregation).

use faer::linalg::solvers::{Llt, Solve};
use faer::{Mat, Side};
use linear_operator::{LinearOperator, Scaled};
use numeric_core::{exp_in_place, largest};
use sinkhorn_scaling::{Iterate, Preconditioner};

use super::matrix::{RowShares, SampledMatrix};
use crate::engine::coarse::CALLS_PER_ITERATION;
use crate::policy::{coarse, model};

pub(super) struct HessianPreconditioner<'a> {
    kernel: &'a Scaled<SampledMatrix>,
    /// The stiffness that penalties give each column, as a share of its mass.
    of_penalties: f64,
    calls: usize,
    hessian: Option<Hessian>,
}

impl<'a> HessianPreconditioner<'a> {
    pub(super) fn new(kernel: &'a Scaled<SampledMatrix>, of_penalties: f64) -> Self {
        Self { kernel, of_penalties, calls: 0, hessian: None }
    }
}

impl Preconditioner for HessianPreconditioner<'_> {
    fn extra_step(&mut self, at: &Iterate, deficits: &[f64]) -> Option<Vec<f64>> {
        if self.calls == CALLS_PER_ITERATION * model::ITERATIONS_BEFORE_HESSIAN {
            self.hessian = Hessian::new(self.kernel, at, self.of_penalties);
        }
        self.calls += 1;
        Some(self.hessian.as_ref()?.extra_step(deficits))
    }
}

/// What is kept of the Hessian at one iterate.
struct Hessian {
    columns: Vec<Column>,
    /// That of the Hessian between the groups.
    factor: Llt<f64>,
}

struct Column {
    mass: f64,
    group: usize,
    /// By how many of Sinkhorn's steps Newton's for this column alone is longer.
    extra_steps: f64,
}

/// What some rows say of a column.
#[derive(Clone, Default)]
struct ColumnSums {
    /// Its entry on the Hessian's diagonal.
    stiffness: f64,
    largest_entry: f32,
    /// It joins the group of the row with that entry.
    group: u32,
}

impl Hessian {
    /// There is none if the plan is beyond the range of the arithmetic.
    fn new(kernel: &Scaled<SampledMatrix>, at: &Iterate, of_penalties: f64) -> Option<Self> {
        let matrix = kernel.inner();
        let scalings = column_scalings(kernel, at);
        let groups = model::groups(matrix.columns());
        let sums = column_sums(matrix, &scalings, at, matrix.rows().div_ceil(groups));
        let error = at.marginal_error() / at.mass();
        let anchor = of_penalties + model::column_anchor(error);
        let column = |(j, place): (usize, usize)| {
            let share = (sums[place].stiffness / at.column_sum(j)).min(1.0);
            let extra_steps = (1.0 - share) / (share + anchor);
            Column { mass: at.log_target(j).exp(), group: sums[place].group as usize, extra_steps }
        };
        let columns: Vec<Column> = matrix.places().enumerate().map(column).collect();

        let flows = flows_between_groups(matrix, &scalings, at, &sums, groups);
        let mut hessian = laplacian(&flows, groups);
        let anchor = of_penalties + coarse::anchor(error, 1.0);
        columns.iter().for_each(|it| hessian[(it.group, it.group)] += anchor * it.mass);
        Some(Self { columns, factor: hessian.llt(Side::Lower).ok()? })
    }

    fn extra_step(&self, deficits: &[f64]) -> Vec<f64> {
        let columns = || self.columns.iter().zip(deficits);
        let mut moves = Mat::zeros(self.factor.L().nrows(), 1);
        let lacks = moves.col_as_slice_mut(0);
        columns().for_each(|(column, deficit)| lacks[column.group] += column.mass * deficit);
        self.factor.solve_in_place(&mut moves);
        let moves = moves.col_as_slice(0);
        columns()
            .map(|(column, deficit)| moves[column.group] + column.extra_steps * deficit)
            .collect()
    }
}

/// Up to a common factor.
fn column_scalings(kernel: &Scaled<SampledMatrix>, at: &Iterate) -> Vec<f64> {
    let terms = at.column_potentials().iter().zip(kernel.column_logs()).enumerate();
    let mut logs: Vec<f64> = terms.map(|(j, (g, log))| at.log_target(j) + g + log).collect();
    let top = largest(&logs);
    logs.iter_mut().for_each(|log| *log -= top);
    exp_in_place(&mut logs);
    logs
}

/// By the columns' places.
fn column_sums(
    matrix: &SampledMatrix,
    scalings: &[f64],
    at: &Iterate,
    rows_per_group: usize,
) -> Vec<ColumnSums> {
    let zeros = || vec![ColumnSums::default(); matrix.columns()];
    let add_row = |sums: &mut Vec<ColumnSums>, row: RowShares<'_>| {
        let mass = at.row_sum(row.index);
        let group = (row.place / rows_per_group) as u32;
        for (place, share) in row.iter() {
            let stiffness = mass * share * (1.0 - share);
            sums[place].add(&ColumnSums { stiffness, largest_entry: share as f32, group });
        }
    };
    let mut totals = zeros();
    matrix.fold_shares(scalings, zeros, add_row, |sums| {
        totals.iter_mut().zip(&sums).for_each(|(total, part)| total.add(part));
    });
    totals
}

impl ColumnSums {
    fn add(&mut self, other: &Self) {
        self.stiffness += other.stiffness;
        self.group =
            if other.largest_entry > self.largest_entry { other.group } else { self.group };
        self.largest_entry = self.largest_entry.max(other.largest_entry);
    }
}

/// Row-major: the mass that goes to the columns of one group from the rows whose largest entry is in another.
fn flows_between_groups(
    matrix: &SampledMatrix,
    scalings: &[f64],
    at: &Iterate,
    columns: &[ColumnSums],
    groups: usize,
) -> Vec<f64> {
    let zeros = || vec![0.0; groups * groups];
    let add_row = |flows: &mut Vec<f64>, row: RowShares<'_>| {
        let mass = at.row_sum(row.index);
        let larger = |a: (usize, f64), b: (usize, f64)| if b.1 > a.1 { b } else { a };
        let (top, _) = row.iter().fold((0, 0.0), larger);
        let flows = &mut flows[columns[top].group as usize * groups..][..groups];
        row.iter().for_each(|(place, share)| flows[columns[place].group as usize] += mass * share);
    };
    let mut totals = zeros();
    matrix.fold_shares(scalings, zeros, add_row, |flows| {
        totals.iter_mut().zip(flows).for_each(|(total, flow)| *total += flow);
    });
    totals
}

/// That of the graph whose edges carry the flows in both directions.
fn laplacian(flows: &[f64], groups: usize) -> Mat<f64> {
    let edge = |a: usize, b: usize| flows[a * groups + b] + flows[b * groups + a];
    let mut matrix = Mat::from_fn(groups, groups, |a, b| if a == b { 0.0 } else { -edge(a, b) });
    for group in 0..groups {
        // A group without columns gets no step.
        let degree = -matrix.col_as_slice(group).iter().sum::<f64>();
        matrix[(group, group)] = degree.max(f64::MIN_POSITIVE.sqrt());
    }
    matrix
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use kernel_exact::pass::Sweep;
    use kernel_exact::{Gaussian, Points, Scanned};
    use linear_operator::{Weights, Workspace};
    use sinkhorn_scaling::{Sinkhorn, StopReason};

    use super::*;

    #[test]
    fn a_long_chain_takes_a_fraction_of_the_iterations_to_the_same_potentials() {
        const LEN: usize = 1000;
        let points = Points::new((0..LEN).map(|it| it as f64).collect::<Vec<_>>(), 1).unwrap();
        let gaussian = Gaussian::new(0.02).unwrap();
        let scanned = Scanned::<f64>::new(&gaussian, &points, &points, 1e-9).unwrap();
        let p = Weights::uniform(LEN).unwrap();
        let sample = scanned.sweep(&Sweep::new(&[0.0; LEN], &p).with_draws(64)).unwrap().sample;
        let (matrix, _) = SampledMatrix::new(&sample, LEN, |_, it| f64::from(it.log_share));
        let kernel = Scaled::new(matrix, vec![0.0; LEN], vec![0.0; LEN]);
        let q =
            Weights::new((0..LEN).map(|it| 1.0 + 1e-5 * it as f64).collect()).unwrap().normalized();

        let sinkhorn = Sinkhorn::new().marginal_tolerance(1e-9);
        let plain = sinkhorn.solve(&kernel, &p, &q).unwrap();
        let help = &mut HessianPreconditioner::new(&kernel, 0.0);
        let go_on = |_: &Iterate, _| ControlFlow::Continue(());
        let workspace = &mut Workspace::default();
        let helped =
            sinkhorn.solve_preconditioned(&kernel, &p, &q, workspace, help, go_on).unwrap();

        assert_eq!(helped.stop_reason(), StopReason::Converged);
        assert!(3 * helped.iterations() < plain.iterations());
        let [plain, helped] = [plain, helped].map(|it| {
            it.iterate().column_potentials()[LEN - 1] - it.iterate().column_potentials()[0]
        });
        assert!((helped - plain).abs() < 1e-3 * plain.abs());
    }
}
