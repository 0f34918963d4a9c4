use linear_operator::{LinearOperator, Real, Scaled, Weights};
use numeric_core::{Buffer, exp_in_place, map_chunks_mut, sum_terms};

use crate::error::Error;
use crate::penalty::{LARGEST_LOG, LogPenalties, LogPenalty};

/// A ratio below this was not capped: it is well short of `exp(LARGEST_LOG)`, which is 4.6e299.
const UNCAPPED_RATIO: f64 = 1e290;

/// The dual is taken to be off by this many roundings of its terms. A judgement, on which only the
/// choice of steps and the test for a stall rest.
const DUAL_ROUNDINGS: f64 = 8.0;

/// A shift up to this size leaves too little rounding error to repay two more products. A
/// judgement: it costs three bits of an exponent near 1.
const HARMLESS_SHIFT: f64 = 8.0;

/// So does a further shift of this many times the mean size of the potentials that remain, which
/// costs them about one bit.
const HARMLESS_SHIFT_RATIO: f64 = 2.0;

/// As [`LinearOperator::log_damped_sweep`], for rows under a penalty.
type BothProducts<'a> = dyn FnMut(
        &[f64],
        &Weights,
        LogPenalty,
        &mut [f64],
        &mut [f64],
    ) -> Result<Option<f64>, linear_operator::Error>
    + 'a;

/// Column potentials, the row potentials that are best for them, and what is known of their plan.
///
/// The plan is `P_ij = p_i exp(f_i) K_ij q_j exp(g_j)`. In a balanced problem its row sums are
/// exact.
///
/// ```
/// use linear_operator::{Matrix, Weights};
/// use sinkhorn_scaling::Sinkhorn;
///
/// let kernel = Matrix::from_fn(2, 2, |row, column| if row == column { 1.0f64 } else { 0.25 });
/// let weights = Weights::uniform(2)?;
/// let scaling = Sinkhorn::new().solve(&kernel, &weights, &weights)?;
///
/// let iterate = scaling.iterate();
/// assert!((iterate.column_sum(0) - 0.5).abs() < 1e-9);
/// let plan = Matrix::from_operator(&iterate.plan(&kernel));
/// assert!((plan.get(0, 1) - 0.1).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Iterate {
    row_weights: Weights,
    column_weights: Weights,
    penalties: LogPenalties,
    row_potentials: Buffer<f64>,
    pub(crate) column_potentials: Buffer<f64>,
    /// `log(wanted column sum / column sum)`.
    pub(crate) log_deficits: Buffer<f64>,
    /// Each column's sum over its wanted sum.
    pub(crate) ratios: Buffer<f64>,
    /// The wanted column sums. In an unbalanced problem they move with the potentials.
    pub(crate) targets: Buffer<f64>,
    mass: f64,
    dual: f64,
    /// The magnitude of the terms of `dual`, which sets its rounding error.
    dual_size: f64,
    marginal_error: f64,
    mean_log_kernel: Option<f64>,
}

impl Iterate {
    /// Zero potentials. The rest means nothing until [`evaluate`](Self::evaluate) has run.
    pub(crate) fn new(
        row_weights: &Weights,
        column_weights: &Weights,
        penalties: LogPenalties,
    ) -> Self {
        let zeros = || Buffer::zeros(column_weights.len());
        let mut targets = zeros();
        targets.iter_mut().zip(column_weights.iter()).for_each(|(target, weight)| *target = weight);
        Self {
            row_weights: row_weights.clone(),
            column_weights: column_weights.clone(),
            penalties,
            row_potentials: Buffer::zeros(row_weights.len()),
            column_potentials: zeros(),
            log_deficits: zeros(),
            ratios: zeros(),
            targets,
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
        (0..self.column_potentials.len()).map(|column| self.next_column_potential(column)).collect()
    }

    #[inline]
    pub(crate) fn next_column_potential(&self, column: usize) -> f64 {
        self.column_potentials[column] + self.damping() * self.log_deficits[column]
    }

    /// The largest error of a single column sum, as the logarithm of its ratio to the wanted one.
    /// Unlike the [marginal error](Self::marginal_error), it sees the lightest column too.
    pub fn pointwise_error(&self) -> f64 {
        self.log_deficits.iter().fold(0.0, |largest, deficit| largest.max(deficit.abs()))
    }

    /// The sum of one row of the plan.
    #[inline]
    pub fn row_sum(&self, row: usize) -> f64 {
        let penalty = self.penalties.rows;
        if penalty.is_exact() {
            self.row_weights.get(row)
        } else {
            (self.row_weights.log(row) + penalty.log_share(self.row_potentials[row])).exp()
        }
    }

    /// The sum of one column of the plan.
    #[inline(always)]
    pub fn column_sum(&self, column: usize) -> f64 {
        let target = self.targets[column];
        let ratio = self.ratios[column];
        if ratio < UNCAPPED_RATIO && target > 0.0 {
            target * ratio
        } else {
            self.extreme_column_sum(column)
        }
    }

    /// Where the ratio was capped, or the target underflowed.
    #[cold]
    fn extreme_column_sum(&self, column: usize) -> f64 {
        (self.log_target(column) - self.log_deficits[column]).exp()
    }

    /// The logarithm of the sum that one column's potential calls for. Unless the columns have a
    /// penalty, that is its weight.
    pub fn log_target(&self, column: usize) -> f64 {
        self.column_weights.log(column)
            + self.penalties.columns.log_share(self.column_potentials[column])
    }

    /// The logarithm of that over the column's sum, which may be too small for an `f64`.
    pub fn log_deficit(&self, column: usize) -> f64 {
        self.log_deficits[column]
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
        // log P_ij - log K_ij is a term of the row plus one of the column. An empty line adds
        // nothing.
        let term = |sum: f64, log: f64| [if sum > 0.0 { sum * log } else { 0.0 }];
        let [rows] = sum_terms(self.row_weights.len(), |i| {
            term(self.row_sum(i), self.row_potentials[i] + self.row_weights.log(i))
        });
        let [columns] = sum_terms(self.column_weights.len(), |j| {
            term(self.column_sum(j), self.column_potentials[j] + self.column_weights.log(j))
        });
        rows + columns
    }

    /// `<P, log K>`, if the operator gave it away.
    pub fn mean_log_kernel(&self) -> Option<f64> {
        self.mean_log_kernel
    }

    /// The plan, given the operator that was scaled.
    ///
    /// # Panics
    /// If `operator` has another shape.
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

    /// The share of a balanced step that the columns take.
    pub(crate) fn damping(&self) -> f64 {
        self.penalties.columns.damping()
    }

    pub(crate) fn is_balanced(&self) -> bool {
        self.penalties.are_balanced()
    }

    /// How far rounding may have moved the dual objective, apart from the error of the products.
    pub(crate) fn dual_rounding(&self) -> f64 {
        DUAL_ROUNDINGS * f64::EPSILON * self.dual_size
    }

    /// Brings everything up to date with the column potentials, in two products.
    pub(crate) fn evaluate(&mut self, products: &mut BothProducts<'_>) -> Result<(), Error> {
        self.take_products(products)?;
        if !self.penalties.are_balanced() {
            let shift = self.balance_masses();
            if self.was_cancelled_by(shift) {
                self.take_products(products)?;
            }
        }
        if !self.penalties.columns.is_exact() {
            self.update_targets();
        }
        self.update_ratios();
        self.summarize();
        if self.dual.is_finite() && self.marginal_error.is_finite() {
            Ok(())
        } else {
            Err(Error::Overflow)
        }
    }

    /// Finds the row potentials and the columns' deficits.
    fn take_products(&mut self, take: &mut BothProducts<'_>) -> Result<(), Error> {
        let damping = self.damping();
        let p = &self.row_weights;
        let q = &self.column_weights;
        let f = &mut *self.row_potentials;
        let g = &*self.column_potentials;
        // Both are out of date, so their memory serves the products meanwhile.
        let input = &mut *self.ratios;
        let products = &mut *self.log_deficits;

        map_chunks_mut(input, |start, input| {
            for ((j, entry), g) in (start..).zip(input).zip(&g[start..]) {
                *entry = g + q.log(j);
            }
        });
        self.mean_log_kernel = take(input, p, self.penalties.rows, f, products)?;
        map_chunks_mut(products, |start, products| {
            for (entry, g) in products.iter_mut().zip(&g[start..]) {
                *entry = -*entry - g / damping;
            }
        });
        Ok(())
    }

    /// Adds the best constant to the column potentials, after which the plan has the mass that they
    /// call for. Sinkhorn's steps would take about `penalty` iterations to find it. Returns the
    /// constant.
    fn balance_masses(&mut self) -> f64 {
        let LogPenalties { rows, columns } = self.penalties;
        let log_ratio = log_wanted_mass(&self.column_weights, &self.column_potentials, columns)
            - log_wanted_mass(&self.row_weights, &self.row_potentials, rows);
        // A shift of 1 raises the log of the rows' mass by this, and lowers that of the columns'.
        let mass_rate = 1.0 / (1.0 + rows.0);
        let shift = log_ratio / (mass_rate + 1.0 / columns.0);
        let damping = rows.damping();
        let growth = (mass_rate * shift).exp();
        self.mean_log_kernel =
            self.mean_log_kernel.map(|mean| mean * growth).filter(|mean| mean.is_normal());
        self.column_potentials.iter_mut().for_each(|g| *g += shift);
        self.row_potentials.iter_mut().for_each(|f| *f -= damping * shift);
        self.log_deficits.iter_mut().for_each(|deficit| *deficit -= log_ratio);
        shift
    }

    /// Whether `shift` cancelled most of the potentials, and so left their rounding error behind.
    fn was_cancelled_by(&self, shift: f64) -> bool {
        let q = &self.column_weights;
        let g = &*self.column_potentials;
        let [weighted_size] = sum_terms(g.len(), |j| [q.get(j) * g[j].abs()]);
        shift.abs() > HARMLESS_SHIFT + HARMLESS_SHIFT_RATIO * weighted_size / q.total()
    }

    fn update_targets(&mut self) {
        let mut targets = std::mem::take(&mut self.targets);
        map_chunks_mut(&mut targets, |start, targets| {
            (start..).zip(targets).for_each(|(j, target)| *target = self.log_target(j).exp());
        });
        self.targets = targets;
    }

    fn update_ratios(&mut self) {
        map_chunks_mut(&mut self.ratios, |start, ratios| {
            for (ratio, deficit) in ratios.iter_mut().zip(&self.log_deficits[start..]) {
                *ratio = (-deficit).min(LARGEST_LOG);
            }
            exp_in_place(ratios);
        });
    }

    /// Finds the mass, the dual objective and the marginal error.
    fn summarize(&mut self) {
        let p = &self.row_weights;
        let q = &self.column_weights;
        let f = &*self.row_potentials;
        let g = &*self.column_potentials;
        let penalties = self.penalties;
        let [rows, row_size] = sum_terms(p.len(), |i| {
            let term = penalties.rows.gain(p.get(i), f[i]);
            [term, term.abs()]
        });
        let [columns, column_size, marginal_error] = sum_terms(q.len(), |j| {
            let term = penalties.columns.gain(q.get(j), g[j]);
            [term, term.abs(), (self.column_sum(j) - self.targets[j]).abs()]
        });
        let [mass] = if penalties.rows.is_exact() {
            [p.total()]
        } else {
            sum_terms(p.len(), |i| [self.row_sum(i)])
        };
        // The generalised divergence from `p q^T` also counts the difference of the masses.
        let reference_mass =
            if penalties.are_balanced() { p.total() } else { p.total() * q.total() };
        let missing_mass = reference_mass - mass;

        self.dual = rows + columns + missing_mass;
        self.dual_size = row_size + column_size + missing_mass.abs();
        self.mass = mass;
        self.marginal_error = marginal_error;
    }
}

/// `log sum_k w_k exp(-potential_k / penalty)`: the mass that one side's potentials call for.
fn log_wanted_mass(weights: &Weights, potentials: &[f64], penalty: LogPenalty) -> f64 {
    if penalty.is_exact() {
        return weights.total().ln();
    }
    let log_term = |k: usize| weights.log(k) + penalty.log_share(potentials[k]);
    let largest = (0..weights.len()).map(log_term).fold(f64::MIN, f64::max);
    let [sum] = sum_terms(weights.len(), |k| [(log_term(k) - largest).exp()]);
    largest + sum.ln()
}
