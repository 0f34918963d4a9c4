//! One iteration of iterative scaling for a barycentre, in logarithms.
//!
//! It is the debiased iteration of Janati, Cuturi and Gramfort, "Debiased Sinkhorn barycenters" (ICML 2020). The plan
//! from input `k` is `diag(a_k) K diag(d exp(h_k))`, where the potentials `h_k` have mean zero by the shares. The plan
//! of the barycentre with itself is `diag(d) K diag(d)`. An iteration picks each `a_k` so that its plan starts from
//! its input, and then moves `h_k` and `d` towards all plans ending in the same barycentre. Without debiasing, `d` is
//! whatever makes that so, and the iteration is that of Benamou and others (2015).

use linear_operator::{Direction, LinearOperator, Workspace};
use numeric_core::{exp_in_place, map_chunks_mut, vectorize};
use nys_sink::{StopReason, Watch};

use crate::error::Error;

/// Logarithms of masses are lowered to this before they are exponentiated. A sum of such cannot overflow.
const LARGEST_LOG: f64 = 600.0;

/// The inputs, in the rows of a kernel whose columns are the barycentre's bins.
pub(super) struct Problem<'a> {
    pub kernel: &'a dyn LinearOperator<f64>,
    /// The masses of each sum to 1.
    pub log_masses: Vec<Vec<f64>>,
    pub shares: &'a [f64],
    pub is_debiased: bool,
}

#[derive(Clone)]
pub(super) struct Scalings {
    /// `h_k`.
    pub potentials: Vec<Vec<f64>>,
    /// `log d`. It is zero without debiasing.
    pub own: Vec<f64>,
}

impl Scalings {
    pub(super) fn zeros(inputs: usize, bins: usize) -> Self {
        Self { potentials: vec![vec![0.0; bins]; inputs], own: vec![0.0; bins] }
    }

    pub(super) fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        self.potentials.iter_mut().chain([&mut self.own])
    }
}

/// Buffers that iterations reuse.
pub(super) struct Buffers {
    pub rows: Vec<f64>,
    columns: Vec<f64>,
    /// The mean of the plans' column sums in the last iteration.
    pub barycenter: Vec<f64>,
    workspace: Workspace<'static>,
}

impl Problem<'_> {
    pub(super) fn buffers(&self) -> Buffers {
        let columns = vec![0.0; self.kernel.columns()];
        Buffers {
            rows: vec![0.0; self.kernel.rows()],
            barycenter: columns.clone(),
            columns,
            workspace: Workspace::default(),
        }
    }

    /// Leaves `log a_k` in the buffer of the rows.
    pub(super) fn scale_rows(
        &self,
        input: usize,
        scalings: &Scalings,
        buffers: &mut Buffers,
    ) -> Result<(), Error> {
        let Buffers { rows, columns, workspace, .. } = buffers;
        update(columns, [&scalings.potentials[input], &scalings.own], |_, [h, d]| h + d);
        self.kernel.log_apply(Direction::Forward, columns, rows, workspace)?;
        update(rows, [&self.log_masses[input]], |sum, [mass]| mass - sum);
        Ok(())
    }

    /// Writes the scalings that follow `current`, and returns the marginal error of `current`.
    pub(super) fn iterate(
        &self,
        current: &Scalings,
        next: &mut Scalings,
        buffers: &mut Buffers,
        watch: &Watch,
    ) -> Result<f64, Error> {
        for (input, arrivals) in next.potentials.iter_mut().enumerate() {
            // A time limit waits for the end of the iteration, so that there is a result.
            watch
                .check()
                .err()
                .filter(|&reason| reason == StopReason::Interrupted)
                .map_or(Ok(()), Err)?;
            self.scale_rows(input, current, buffers)?;
            self.kernel.log_apply(
                Direction::Transpose,
                &buffers.rows,
                arrivals,
                &mut buffers.workspace,
            )?;
        }
        let Buffers { columns: mean, barycenter, workspace, .. } = buffers;
        let mut error = self.average_marginals(current, &next.potentials, barycenter);
        center(&mut next.potentials, self.shares, mean);
        if self.is_debiased {
            self.kernel.log_apply(Direction::Forward, &current.own, &mut next.own, workspace)?;
            error += distance(barycenter, [&current.own, &next.own]);
            update(&mut next.own, [&current.own, mean], |sum, [d, mean]| d + 0.5 * (mean - sum));
        }
        Ok(error)
    }

    /// Writes the mean of the plans' column sums, and returns their mean distance from it.
    fn average_marginals(
        &self,
        current: &Scalings,
        arrivals: &[Vec<f64>],
        barycenter: &mut [f64],
    ) -> f64 {
        let errors = map_chunks_mut(barycenter, |start, barycenter| {
            let marginal = |(h, u): (&Vec<f64>, &Vec<f64>)| {
                masses([h, u, &current.own], start, barycenter.len())
            };
            let marginals: Vec<Vec<f64>> =
                current.potentials.iter().zip(arrivals).map(marginal).collect();
            barycenter.fill(0.0);
            for (share, marginal) in self.shares.iter().zip(&marginals) {
                barycenter.iter_mut().zip(marginal).for_each(|(mean, mass)| *mean += share * mass);
            }
            self.shares
                .iter()
                .zip(&marginals)
                .map(|(share, it)| share * l1_distance(it, barycenter))
                .sum::<f64>()
        });
        errors.into_iter().sum()
    }
}

/// Turns each `log K^T a_k` into the potential `h_k`: their `mean` less its own.
pub(super) fn center(arrivals: &mut [Vec<f64>], shares: &[f64], mean: &mut [f64]) {
    mean.fill(0.0);
    for (share, arrival) in shares.iter().zip(&*arrivals) {
        update(mean, [arrival], |mean, [u]| mean + share * u);
    }
    arrivals.iter_mut().for_each(|arrival| update(arrival, [mean], |u, [mean]| mean - u));
}

/// Replaces each value by a function of it and of the entries of `others` in its place.
pub(super) fn update<const N: usize>(
    values: &mut [f64],
    others: [&[f64]; N],
    function: impl Fn(f64, [f64; N]) -> f64 + Sync,
) {
    map_chunks_mut(values, |start, values| {
        let others = others.map(|other| &other[start..start + values.len()]);
        vectorize!(|| for (index, value) in values.iter_mut().enumerate() {
            *value = function(*value, std::array::from_fn(|other| others[other][index]));
        })
    });
}

/// The exponential of the sum of `logs`, in `len` bins from `start`.
fn masses<const N: usize>(logs: [&[f64]; N], start: usize, len: usize) -> Vec<f64> {
    let mut masses = vec![0.0; len];
    update(&mut masses, logs.map(|logs| &logs[start..]), |_, logs| {
        logs.iter().sum::<f64>().min(LARGEST_LOG)
    });
    exp_in_place(&mut masses);
    masses
}

/// The L1 distance of `barycenter` from the exponential of the sum of `logs`.
fn distance(barycenter: &[f64], logs: [&[f64]; 2]) -> f64 {
    let part = |bins: std::ops::Range<usize>| {
        [l1_distance(&masses(logs, bins.start, bins.len()), &barycenter[bins])]
    };
    numeric_core::sum_chunks(barycenter.len(), part)[0]
}

fn l1_distance(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| (left - right).abs()).sum()
}

/// The logarithm of each mass over their sum.
pub(super) fn log_shares_of(mut masses: Vec<f64>) -> Vec<f64> {
    let log_total = masses.iter().sum::<f64>().ln();
    update(&mut masses, [], |mass, []| mass.ln() - log_total);
    masses
}
