use linear_operator::{Direction, LinearOperator, Real, Scaled, Weights, Workspace};
use numeric_core::{Buffer, exp_in_place, map_chunks_mut, sum_terms};

use crate::Error;

/// Column potentials, the row potentials that are best for them, and what is known of their plan
/// `P_ij = p_i exp(f_i) K_ij q_j exp(g_j)`. In a balanced problem its row sums are exact.
#[derive(Debug)]
pub struct Iterate {
    row_weights: Weights,
    column_weights: Weights,
    penalty: Option<f64>,
    row_potentials: Buffer<f64>,
    pub(crate) column_potentials: Vec<f64>,
    /// `log(wanted column sum / column sum)`.
    pub(crate) log_deficits: Vec<f64>,
    /// Each column's sum over its wanted sum.
    pub(crate) ratios: Vec<f64>,
    /// The wanted column sums. In an unbalanced problem they move with the potentials.
    pub(crate) targets: Vec<f64>,
    scratch: Vec<f64>,
    mass: f64,
    dual: f64,
    /// The magnitude of the terms of `dual`, which sets its rounding error.
    pub(crate) dual_size: f64,
    marginal_error: f64,
    mean_log_kernel: Option<f64>,
}

/// The largest exponent taken, so that sums of exponentials stay finite.
const LARGEST_LOG: f64 = 690.0;

impl Iterate {
    pub(crate) fn new(
        row_weights: &Weights,
        column_weights: &Weights,
        penalty: Option<f64>,
    ) -> Self {
        let zeros = || vec![0.0; column_weights.len()];
        Self {
            row_weights: row_weights.clone(),
            column_weights: column_weights.clone(),
            penalty,
            row_potentials: Buffer::zeros(row_weights.len()),
            column_potentials: zeros(),
            log_deficits: zeros(),
            ratios: zeros(),
            targets: column_weights.iter().collect(),
            scratch: if penalty.is_some() { vec![0.0; row_weights.len()] } else { Vec::new() },
            mass: 0.0,
            dual: f64::NEG_INFINITY,
            dual_size: 0.0,
            marginal_error: f64::INFINITY,
            mean_log_kernel: None,
        }
    }

    /// The row potentials `f`.
    pub fn row_potentials(&self) -> &[f64] {
        &self.row_potentials
    }

    /// The column potentials `g`.
    pub fn column_potentials(&self) -> &[f64] {
        &self.column_potentials
    }

    /// The column potentials that are best for `f`: one more half step, at no cost.
    pub fn next_column_potentials(&self) -> Vec<f64> {
        let damping = self.damping();
        self.column_potentials
            .iter()
            .zip(&self.log_deficits)
            .map(|(g, deficit)| g + damping * deficit)
            .collect()
    }

    /// The sum of one row of the plan.
    #[inline]
    pub fn row_sum(&self, row: usize) -> f64 {
        match self.penalty {
            None => self.row_weights.get(row),
            Some(penalty) => (self.row_weights.log(row) - self.row_potentials[row] / penalty).exp(),
        }
    }

    /// The sum of one column of the plan.
    #[inline(always)]
    pub fn column_sum(&self, column: usize) -> f64 {
        let (target, ratio) = (self.targets[column], self.ratios[column]);
        if ratio < 1e290 && target > 0.0 { target * ratio } else { self.extreme_column_sum(column) }
    }

    /// Where the ratio was capped, or the target underflowed.
    #[cold]
    fn extreme_column_sum(&self, column: usize) -> f64 {
        (self.log_target(column) - self.log_deficits[column]).exp()
    }

    /// The sum of the plan.
    pub fn mass(&self) -> f64 {
        self.mass
    }

    /// The L1 distance of the plan's marginals from the (smoothed) weights. In an unbalanced
    /// problem, their distance from the marginals that the potentials call for.
    pub fn marginal_error(&self) -> f64 {
        self.marginal_error
    }

    /// The dual objective, a lower bound on the least `<P, -log K> + KL(P, p q^T)` (plus the
    /// penalties, if unbalanced). Its error is of second order in the marginal error.
    pub fn dual_objective(&self) -> f64 {
        self.dual
    }

    /// `<P, -log K> - H(P)` for the plan as it stands: eta times the paper's W-hat.
    pub fn entropic_objective(&self) -> f64 {
        let term = |sum: f64, log: f64| [if sum > 0.0 { sum * log } else { 0.0 }];
        let (p, q) = (&self.row_weights, &self.column_weights);
        sum_terms(p.len(), |i| term(self.row_sum(i), self.row_potentials[i] + p.log(i)))[0]
            + sum_terms(q.len(), |j| term(self.column_sum(j), self.column_potentials[j] + q.log(j)))
                [0]
    }

    /// `<P, log K>`, if the operator gave it away.
    pub fn mean_log_kernel(&self) -> Option<f64> {
        self.mean_log_kernel
    }

    /// The plan, given the operator that was scaled.
    pub fn plan<T: Real, O: LinearOperator<T>>(&self, operator: O) -> Scaled<O> {
        let logs = |potentials: &[f64], weights: &Weights| {
            potentials.iter().enumerate().map(|(k, f)| f + weights.log(k)).collect()
        };
        Scaled::new(
            operator,
            logs(&self.row_potentials, &self.row_weights),
            logs(&self.column_potentials, &self.column_weights),
        )
    }

    /// The share of a balanced step that an unbalanced one takes.
    pub(crate) fn damping(&self) -> f64 {
        self.penalty.map_or(1.0, |penalty| penalty / (1.0 + penalty))
    }

    fn log_target(&self, column: usize) -> f64 {
        self.column_weights.log(column)
            - self.penalty.map_or(0.0, |penalty| self.column_potentials[column] / penalty)
    }

    /// Brings everything up to date with the column potentials, in two products.
    pub(crate) fn evaluate<T: Real>(
        &mut self,
        operator: &(impl LinearOperator<T> + ?Sized),
        workspace: &mut Workspace<'_>,
    ) -> Result<(), Error> {
        self.take_products(operator, workspace)?;
        if let Some(penalty) = self.penalty {
            let shift = self.balance_masses(penalty);
            // A shift that cancels most of the potentials leaves their rounding error behind.
            let (q, g) = (&self.column_weights, &self.column_potentials);
            if shift.abs()
                > 8.0 + 2.0 * sum_terms(g.len(), |j| [q.get(j) * g[j].abs()])[0] / q.total()
            {
                self.take_products(operator, workspace)?;
            }
        }
        let products = &self.log_deficits;
        map_chunks_mut(&mut self.ratios, |start, ratios| {
            ratios
                .iter_mut()
                .zip(&products[start..])
                .for_each(|(ratio, deficit)| *ratio = (-deficit).min(LARGEST_LOG));
            exp_in_place(ratios);
        });
        if self.penalty.is_some() {
            for column in 0..self.targets.len() {
                self.targets[column] = self.log_target(column).exp();
            }
        }
        self.summarize();
        if self.dual.is_finite() && self.marginal_error.is_finite() {
            Ok(())
        } else {
            Err(Error::Overflow)
        }
    }

    /// Finds the row potentials and the columns' deficits.
    fn take_products<T: Real>(
        &mut self,
        operator: &(impl LinearOperator<T> + ?Sized),
        workspace: &mut Workspace<'_>,
    ) -> Result<(), Error> {
        let damping = self.damping();
        let (p, q, g) = (&self.row_weights, &self.column_weights, &self.column_potentials);
        // The ratios are free until the end, and hold the input meanwhile.
        let (input, f, products) =
            (&mut self.ratios, &mut *self.row_potentials, &mut self.log_deficits);
        input.iter_mut().zip(g).enumerate().for_each(|(j, (entry, g))| *entry = g + q.log(j));
        if self.penalty.is_none() {
            self.mean_log_kernel = operator.log_sweep(input, p, f, products, workspace)?;
        } else {
            operator.log_apply(Direction::Forward, input, f, workspace)?;
            for (i, (f, entry)) in f.iter_mut().zip(&mut self.scratch).enumerate() {
                *f *= -damping;
                *entry = *f + p.log(i);
            }
            operator.log_apply(Direction::Transpose, &self.scratch, products, workspace)?;
        }
        products.iter_mut().zip(g).for_each(|(entry, g)| *entry = -*entry - g / damping);
        Ok(())
    }

    /// Adds the best constant to the column potentials, after which the plan has the mass that they
    /// call for. Sinkhorn's steps would take about `penalty` iterations to find it. Returns the
    /// constant.
    fn balance_masses(&mut self, penalty: f64) -> f64 {
        let log_total = |weights: &Weights, potentials: &[f64]| {
            let log = |k: usize| weights.log(k) - potentials[k] / penalty;
            let top = (0..weights.len()).map(log).fold(f64::MIN, f64::max);
            top + sum_terms(weights.len(), |k| [(log(k) - top).exp()])[0].ln()
        };
        let log_ratio = log_total(&self.column_weights, &self.column_potentials)
            - log_total(&self.row_weights, &self.row_potentials);
        let (shift, damping) =
            (log_ratio / (1.0 / (1.0 + penalty) + 1.0 / penalty), self.damping());
        self.column_potentials.iter_mut().for_each(|g| *g += shift);
        self.row_potentials.iter_mut().for_each(|f| *f -= damping * shift);
        self.log_deficits.iter_mut().for_each(|deficit| *deficit -= log_ratio);
        shift
    }

    fn summarize(&mut self) {
        let (p, q, f, g) = (
            &self.row_weights,
            &self.column_weights,
            &*self.row_potentials,
            &self.column_potentials,
        );
        let penalty = self.penalty;
        let term = |weight: f64, potential: f64| match penalty {
            None => weight * potential,
            Some(penalty) => -penalty * weight * (-potential / penalty).min(LARGEST_LOG).exp_m1(),
        };
        let [rows, row_size] = sum_terms(p.len(), |i| {
            let term = term(p.get(i), f[i]);
            [term, term.abs()]
        });
        let [columns, column_size, error] = sum_terms(q.len(), |j| {
            let term = term(q.get(j), g[j]);
            [term, term.abs(), (self.column_sum(j) - self.targets[j]).abs()]
        });
        let (mass, reference) = match penalty {
            None => (p.total(), p.total()),
            Some(_) => (sum_terms(p.len(), |i| [self.row_sum(i)])[0], p.total() * q.total()),
        };
        self.dual = rows + columns + (reference - mass);
        self.dual_size = row_size + column_size + (reference - mass).abs();
        (self.mass, self.marginal_error) = (mass, error);
    }
}
