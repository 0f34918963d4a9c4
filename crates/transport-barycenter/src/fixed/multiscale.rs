//! From coarse lattices and wide kernels to the one that was asked for.
//!
//! An iteration carries a correction over about one blur. So each level halves the blur of the one before, on a
//! lattice that just resolves it, and is left with only local corrections.

use kernel_exact::{Gaussian, Lattice, Separable};
use linear_operator::{Direction, LinearOperator, Workspace};
use nys_sink::{Density, Watch};

use super::iteration::{Problem, Scalings, center, log_shares_of, update};
use super::momentum::{Goal, Outcome, converge};
use crate::error::Error;

/// Up to this eta times the range of the costs, a few iterations converge from any start.
pub(super) const EASY_EXPONENT: f64 = 16.0;

/// From one easier problem to the next. It halves the blur.
pub(super) const ETA_GROWTH: f64 = 4.0;

/// `eta h^2` for the widest spacing `h` at which a kernel is as good as continuous: a blur of two cells.
const SMOOTH: f64 = 0.125;

/// The same for the widest at which a level is a good start for the next: a blur of one cell, and some slack.
const RESOLVED: f64 = 0.51;

/// `eta h^2` of the kernel that interpolates between lattices. It is the narrowest that leaves no ripple to see.
const INTERPOLATION: f64 = 1.5;

/// The share of the tolerance that a product may leave out. A judgement: it is lost beside the rest.
const OMITTED: f64 = 1e-3;

struct Level {
    lattice: Lattice,
    eta: f64,
}

impl Level {
    fn halved(&self, eta: f64, limit: f64) -> Lattice {
        let shape = self.lattice.shape();
        let spacing = self.lattice.spacing();
        self.lattice.halved(|axis| shape[axis] > 1 && eta * (2.0 * spacing[axis]).powi(2) <= limit)
    }

    fn easier(&self) -> Option<Self> {
        let smaller = self.halved(self.eta, SMOOTH);
        if smaller != self.lattice {
            return Some(Self { lattice: smaller, eta: self.eta });
        }
        let eta = self.eta / ETA_GROWTH;
        (self.eta * largest_cost(&self.lattice) > EASY_EXPONENT)
            .then(|| Self { lattice: self.halved(eta, RESOLVED), eta })
    }

    fn kernel_to(&self, columns: &Lattice, goal: Goal) -> Result<Separable, Error> {
        Ok(Separable::new(
            &Gaussian::new(self.eta)?,
            &self.lattice,
            columns,
            OMITTED * goal.tolerance.min(1e-3),
        )?)
    }

    /// The start for the `finer` level. Potentials extend to any point through the kernel.
    fn refine(
        &self,
        finer: &Self,
        problem: &Problem<'_>,
        mut solved: Outcome,
        goal: Goal,
    ) -> Result<Scalings, Error> {
        let mut workspace = Workspace::default();
        let mut start = Scalings::zeros(problem.shares.len(), finer.lattice.len());
        let kernel = self.kernel_to(&finer.lattice, goal)?;
        for (input, arrivals) in start.potentials.iter_mut().enumerate() {
            problem.scale_rows(input, &solved.scalings, &mut solved.buffers)?;
            kernel.log_apply(
                Direction::Transpose,
                &solved.buffers.rows,
                arrivals,
                &mut workspace,
            )?;
            update(arrivals, [], |arrival, []| arrival * finer.eta / self.eta);
        }
        center(&mut start.potentials, problem.shares, &mut start.own);
        start.own.fill(0.0);
        if problem.is_debiased {
            self.interpolation(&finer.lattice)?.log_apply(
                Direction::Transpose,
                &solved.scalings.own,
                &mut start.own,
                &mut workspace,
            )?;
        }
        Ok(start)
    }

    /// In units of this level's cells, so that it is as wide as one along every axis.
    fn interpolation(&self, finer: &Lattice) -> Result<Separable, Error> {
        let shape = self.lattice.shape();
        let fine_shape = finer.shape();
        let is_halved = |axis: usize| shape[axis] < fine_shape[axis];
        let spacing: Vec<f64> =
            (0..shape.len()).map(|axis| if is_halved(axis) { 0.5 } else { 1.0 }).collect();
        let columns = Lattice::new(&fine_shape)?.with_spacing(&spacing)?;
        Ok(Separable::new(
            &Gaussian::new(INTERPOLATION)?,
            &columns.halved(is_halved),
            &columns,
            OMITTED,
        )?)
    }
}

/// The squared diagonal.
pub(super) fn largest_cost(lattice: &Lattice) -> f64 {
    lattice
        .shape()
        .into_iter()
        .zip(lattice.spacing())
        .map(|(len, spacing)| ((len - 1) as f64 * spacing).powi(2))
        .sum()
}

/// The masses on a lattice whose cells each join some of the density's.
fn pooled(density: &Density, coarse: &Lattice) -> Vec<f64> {
    let mut masses = vec![0.0; coarse.len()];
    for (parent, mass) in density.lattice().parents(coarse).into_iter().zip(density.masses()) {
        masses[parent] += mass;
    }
    masses
}

pub(super) fn solve(
    densities: &[&Density],
    shares: &[f64],
    eta: f64,
    is_debiased: bool,
    goal: Goal,
    watch: &Watch,
) -> Result<Outcome, Error> {
    let finest = Level { lattice: densities[0].lattice().clone(), eta };
    let mut levels: Vec<Level> = std::iter::successors(Some(finest), Level::easier).collect();
    let mut level = levels.pop().expect("there is the finest level");
    let mut start = Scalings::zeros(shares.len(), level.lattice.len());
    loop {
        let kernel = level.kernel_to(&level.lattice, goal)?;
        let log_masses = densities
            .iter()
            .map(|density| log_shares_of(pooled(density, &level.lattice)))
            .collect();
        let problem = Problem { kernel: &kernel, log_masses, shares, is_debiased };
        let Some(finer) = levels.pop() else { return converge(&problem, start, goal, watch) };
        let solved = converge(&problem, start, goal.for_start(), watch)?;
        start = level.refine(&finer, &problem, solved, goal)?;
        level = finer;
    }
}
