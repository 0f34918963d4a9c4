//! Barycentres on a fixed support: the bins stay, and their masses change.

mod iteration;
mod momentum;
mod multiscale;

use linear_operator::{Direction, LinearOperator, Real, Weights, Widened, Workspace};
use numeric_core::on_worker;
use nys_sink::{CostMatrix, Density, StopReason, Watch};

use self::iteration::{Problem, Scalings, log_shares_of, update};
use self::momentum::{Goal, Outcome, converge};
use self::multiscale::{EASY_EXPONENT, ETA_GROWTH};
use crate::error::{Error, check_all, check_memory};
use crate::results::DensityBarycenter;
use crate::settings::BarycenterSolver;

const DEFAULT_TOLERANCE: f64 = 1e-3;
const DEFAULT_ITERATIONS: usize = 20_000;

/// The default regularisation for histograms, as a share of the range of the costs. Under a squared distance it is a
/// blur of 1% of the largest.
const DEFAULT_REG: f64 = 2e-4;

/// Beyond this eta times the range of the costs, rounding leaves the masses fewer than five digits.
const SHARPEST_EXPONENT: f64 = 1e11;

/// Vectors of the bins that are held at once: for each input its masses, their logarithms and three scalings, and
/// beside those the barycentre's scalings, the buffers and the start from an easier problem.
const VECTORS_PER_INPUT: f64 = 5.5;
const SHARED_VECTORS: f64 = 9.0;

/// The logarithms of a product and of its transpose may differ by this, in a kernel that counts as symmetric. It
/// allows for single precision and for approximate operators.
const ASYMMETRY: f64 = 1e-3;

impl BarycenterSolver {
    /// The barycentre of densities on one lattice, under the squared Euclidean cost.
    ///
    /// ```
    /// use nys_sink::{Density, Lattice};
    /// use transport_barycenter::BarycenterSolver;
    ///
    /// let bump = |centre: f64| {
    ///     let masses = (0..50).map(|cell| (-(f64::from(cell) - centre).powi(2) / 8.0).exp());
    ///     Density::new(masses.collect(), Lattice::new(&[50])?)
    /// };
    /// let barycenter = BarycenterSolver::new().of_densities(&[bump(10.0)?, bump(40.0)?])?;
    /// assert!((barycenter.masses()[25] - 1.0).abs() < 0.01);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the settings are invalid, the lattices differ, or the memory budget is too small.
    pub fn of_densities(&self, densities: &[Density]) -> Result<DensityBarycenter, Error> {
        let (shares, inputs): (Vec<f64>, Vec<&Density>) =
            self.with_shares(densities)?.into_iter().unzip();
        let lattice = densities[0].lattice();
        let lattices = || densities.iter().map(Density::lattice);
        check_all(
            "shape",
            lattices().map(|it| it.shape()),
            lattice.shape(),
            "pad, crop or resize them to one shape",
        )?;
        check_all(
            "spacing",
            lattices().map(|it| it.spacing()),
            lattice.spacing(),
            "resample them onto one lattice",
        )?;
        let watch = self.watch_bins(shares.len(), lattice.len())?;
        let axes = lattice.shape().into_iter().zip(lattice.spacing());
        // Any less, and the barycentre shows the lattice's pattern. More saves little time.
        let blur = axes
            .filter(|&(len, _)| len > 1)
            .map(|(_, spacing)| spacing)
            .reduce(f64::max)
            .unwrap_or(1.0);
        let reg = self.resolvable_reg(2.0 * blur * blur, multiscale::largest_cost(lattice))?;
        if let ([only], false) = (&inputs[..], self.is_biased) {
            let masses = only.masses().to_vec();
            return Ok(DensityBarycenter {
                masses,
                marginal_error: 0.0,
                reg: Some(reg),
                iterations: 0,
                stop_reason: StopReason::Converged,
            });
        }
        let outcome = on_worker(|| {
            multiscale::solve(&inputs, &shares, 1.0 / reg, !self.is_biased, self.goal(), &watch)
        })?;
        let total = shares
            .iter()
            .zip(inputs)
            .map(|(share, it)| share * it.masses().iter().sum::<f64>())
            .sum();
        Ok(result(outcome, total, Some(reg)))
    }

    /// The barycentre of histograms under your own costs, with a row for each of their bins and a column for each of
    /// the barycentre's. The weights of `costs` are not used. Debiasing needs a symmetric matrix.
    ///
    /// # Errors
    /// If the settings are invalid, a histogram does not fit the costs, a cost is infinite, or the memory budget is
    /// too small.
    pub fn of_histograms(
        &self,
        histograms: &[Weights],
        costs: &CostMatrix,
    ) -> Result<DensityBarycenter, Error> {
        let [least, largest] = costs.range();
        let range = if least < largest && largest.is_finite() { largest - least } else { 1.0 };
        let reg = self.resolvable_reg(DEFAULT_REG * range, range)?;
        let easier = |eta: &f64| (eta * range > EASY_EXPONENT).then(|| eta / ETA_GROWTH);
        let etas: Vec<f64> = std::iter::successors(Some(1.0 / reg), easier).collect();
        let kernel = |stage: usize, watch: &Watch| Ok(costs.kernel(etas[stage], &watch.limits())?);
        let barycenter =
            self.anneal(histograms, [costs.rows(), costs.columns()], etas.len(), kernel)?;
        Ok(DensityBarycenter { reg: Some(reg), ..barycenter })
    }

    /// As [`of_histograms`](Self::of_histograms), on any operator that stands for `exp(-C / reg)`. A sharp kernel
    /// needs one whose [`log_apply`](LinearOperator::log_apply) works in logarithms.
    ///
    /// # Errors
    /// As [`of_histograms`](Self::of_histograms), if `reg` is set, and if a product fails.
    pub fn with_kernel<T: Real>(
        &self,
        histograms: &[Weights],
        kernel: &impl LinearOperator<T>,
    ) -> Result<DensityBarycenter, Error> {
        if self.reg.is_some() {
            return Err(Error::ConflictingSettings {
                reason: "the kernel has its own regularisation; leave out reg",
            });
        }
        self.anneal(histograms, [kernel.rows(), kernel.columns()], 1, |_, _| {
            Ok(Box::new(Widened::new(kernel)))
        })
    }

    /// Solves on `kernel(stage)` for the stages from the last to 0, each of which has [`ETA_GROWTH`] times the eta of
    /// the one before.
    fn anneal<'a>(
        &self,
        histograms: &[Weights],
        [rows, columns]: [usize; 2],
        stages: usize,
        kernel: impl Fn(usize, &Watch) -> Result<Box<dyn LinearOperator<f64> + 'a>, Error> + Sync,
    ) -> Result<DensityBarycenter, Error> {
        let (shares, inputs): (Vec<f64>, Vec<&Weights>) =
            self.with_shares(histograms)?.into_iter().unzip();
        check_all(
            "length",
            histograms.iter().map(Weights::len),
            rows,
            "give one mass for each row of the costs",
        )?;
        let watch = self.watch_bins(shares.len(), rows.max(columns))?;
        let solve = |stage: usize, start: Scalings, goal: Goal| {
            let kernel = kernel(stage, &watch)?;
            if !self.is_biased && stage + 1 == stages {
                check_symmetry(&*kernel)?;
            }
            let log_masses = inputs.iter().map(|it| log_shares_of(it.iter().collect())).collect();
            converge(
                &Problem {
                    kernel: &*kernel,
                    log_masses,
                    shares: &shares,
                    is_debiased: !self.is_biased,
                },
                start,
                goal,
                &watch,
            )
        };
        let outcome = on_worker(|| {
            let mut start = Scalings::zeros(shares.len(), columns);
            for stage in (1..stages).rev() {
                start = solve(stage, start, self.goal().for_start())?.scalings;
                start
                    .potentials
                    .iter_mut()
                    .for_each(|it| update(it, [], |potential, []| ETA_GROWTH * potential));
            }
            solve(0, start, self.goal())
        })?;
        Ok(result(
            outcome,
            shares.iter().zip(inputs).map(|(share, it)| share * it.total()).sum(),
            None,
        ))
    }

    fn goal(&self) -> Goal {
        Goal {
            tolerance: self.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            max_iterations: self.max_iterations.unwrap_or(DEFAULT_ITERATIONS),
        }
    }

    fn watch_bins(&self, inputs: usize, bins: usize) -> Result<Watch, Error> {
        if self.size.is_some() {
            return Err(Error::ConflictingSettings {
                reason: "a fixed support has its own size; leave out size, or give clouds",
            });
        }
        let watch = self.watch();
        check_memory(&watch, (VECTORS_PER_INPUT * inputs as f64 + SHARED_VECTORS) * bins as f64)
            .map(|()| watch)
    }

    /// A smaller regularisation than rounding can resolve would give the same barycentre, so it is raised to that.
    fn resolvable_reg(&self, default: f64, cost_range: f64) -> Result<f64, Error> {
        let reg = self.reg.unwrap_or(default);
        if reg == 0.0 || !(reg + cost_range).is_finite() {
            let requirement = "positive on a fixed support, in units whose squares are in range";
            return Err(Error::InvalidSetting { name: "reg", value: reg, requirement });
        }
        Ok(reg.max(cost_range / SHARPEST_EXPONENT).max(f64::MIN_POSITIVE))
    }
}

/// Compares the products of the kernel and of its transpose with an uneven vector.
fn check_symmetry(kernel: &dyn LinearOperator<f64>) -> Result<(), Error> {
    let refusal = Error::ConflictingSettings {
        reason: "debiasing needs costs that are the same both ways between the same bins; make them symmetric, or turn debiasing off",
    };
    if kernel.rows() != kernel.columns() {
        return Err(refusal);
    }
    let probe: Vec<f64> = (0..kernel.rows()).map(|bin| (bin as f64).powi(2).sin()).collect();
    let [mut forward, mut transposed] = [probe.clone(), probe.clone()];
    kernel.log_apply(Direction::Forward, &probe, &mut forward, &mut Workspace::default())?;
    kernel.log_apply(Direction::Transpose, &probe, &mut transposed, &mut Workspace::default())?;
    if forward.iter().zip(transposed).all(|(left, right)| (left - right).abs() <= ASYMMETRY) {
        Ok(())
    } else {
        Err(refusal)
    }
}

fn result(outcome: Outcome, total: f64, reg: Option<f64>) -> DensityBarycenter {
    let Outcome { buffers, marginal_error, iterations, stop_reason, .. } = outcome;
    let mut masses = buffers.barycenter;
    let scale = total / masses.iter().sum::<f64>();
    masses.iter_mut().for_each(|mass| *mass *= scale);
    DensityBarycenter { masses, marginal_error, reg, iterations, stop_reason }
}
