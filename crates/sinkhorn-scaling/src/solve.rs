use std::ops::ControlFlow;

use linear_operator::{LinearOperator, Real, Weights, Workspace};

use crate::quasi_newton::{QuasiNewton, slope};
use crate::{Acceleration, Error, Iterate, Sinkhorn};

/// Why the iteration ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The marginal error met the tolerance.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// Neither the objective nor the marginal error improves any more: rounding error dominates,
    /// or the operator cannot be scaled to these weights.
    Stalled,
    /// The observer asked for a stop.
    Observer,
    /// The workspace's interrupt cut a product short.
    Interrupted,
}

/// The outcome of a scaling.
#[derive(Debug)]
pub struct Scaling {
    iterate: Iterate,
    iterations: usize,
    stop_reason: StopReason,
}

impl Scaling {
    /// The last accepted iterate.
    pub fn iterate(&self) -> &Iterate {
        &self.iterate
    }

    /// The number of pairs of products, those of rejected steps included.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Why the iteration ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }
}

impl Sinkhorn {
    /// Scales `operator` to the given row and column sums.
    ///
    /// Memory and the work between products grow with the number of columns, so put the larger
    /// side in the rows.
    ///
    /// # Errors
    /// If the settings or weights are invalid, or a product of the operator is not positive or
    /// underflows. Falling short of the tolerance is not an error: see [`Scaling::stop_reason`].
    pub fn solve<T: Real>(
        &self,
        operator: &(impl LinearOperator<T> + ?Sized),
        row_weights: &Weights,
        column_weights: &Weights,
    ) -> Result<Scaling, Error> {
        self.solve_observed(
            operator,
            row_weights,
            column_weights,
            &mut Workspace::default(),
            |_, _| ControlFlow::Continue(()),
        )
    }

    /// As [`solve`](Self::solve), but shows `observer` each accepted iterate with the number of
    /// iterations so far, and stops when it breaks.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), and on an interrupt during the first iteration.
    pub fn solve_observed<T: Real>(
        &self,
        operator: &(impl LinearOperator<T> + ?Sized),
        row_weights: &Weights,
        column_weights: &Weights,
        workspace: &mut Workspace<'_>,
        mut observer: impl FnMut(&Iterate, usize) -> ControlFlow<()>,
    ) -> Result<Scaling, Error> {
        let tolerance =
            self.check::<T>((operator.rows(), operator.columns()), row_weights, column_weights)?;
        let (p, q) = (self.smoothed(row_weights)?, self.smoothed(column_weights)?);
        let noise =
            operator.accuracy().map_or(0.0, |accuracy| accuracy.product()).max(8.0 * T::RESOLUTION);
        let mut current = Iterate::new(&p, &q, self.unbalanced);
        if let Some(start) = &self.warm_start {
            current.column_potentials.copy_from_slice(start);
        }
        current.evaluate(operator, workspace)?;

        let mut stepper = Stepper::new(self.acceleration, q.len(), noise);
        let (mut trial, mut progress) = (None, Progress::new(&current));
        let (mut iterations, mut accepted) = (1, true);
        let stop_reason = loop {
            if accepted && observer(&current, iterations).is_break() {
                break StopReason::Observer;
            } else if current.marginal_error() <= tolerance * current.mass() {
                break StopReason::Converged;
            } else if iterations >= self.max_iterations {
                break StopReason::IterationLimit;
            } else if progress.stalled(&current, iterations) {
                break StopReason::Stalled;
            }
            let trial = trial.get_or_insert_with(|| Iterate::new(&p, &q, self.unbalanced));
            stepper.propose(&current, trial);
            match trial.evaluate(operator, workspace) {
                Err(Error::Operator(linear_operator::Error::Interrupted)) => {
                    break StopReason::Interrupted;
                }
                Err(error) if stepper.plain => return Err(error),
                outcome => accepted = stepper.judge(&current, outcome.is_ok().then_some(trial)),
            }
            iterations += 1;
            if accepted {
                std::mem::swap(&mut current, trial);
            }
        };
        Ok(Scaling { iterate: current, iterations, stop_reason })
    }
}

/// Chooses each step, and guards the accelerated ones.
struct Stepper {
    acceleration: Acceleration,
    memory: QuasiNewton,
    direction: Vec<f64>,
    /// The share of `direction` to take.
    length: f64,
    /// Whether the step is Sinkhorn's own, which cannot lower the dual.
    plain: bool,
    rejections: usize,
    /// The relative error of a product.
    noise: f64,
}

impl Stepper {
    const MAX_REJECTIONS: usize = 8;

    fn new(acceleration: Acceleration, columns: usize, noise: f64) -> Self {
        let (memory, direction) = (QuasiNewton::default(), vec![0.0; columns]);
        Self { acceleration, memory, direction, length: 1.0, plain: true, rejections: 0, noise }
    }

    fn propose(&mut self, current: &Iterate, trial: &mut Iterate) {
        if self.rejections == 0 {
            self.memory.direction(current, &mut self.direction);
            let ascends = |direction: &[f64]| {
                (f64::MIN_POSITIVE..f64::INFINITY).contains(&slope(current, direction))
            };
            if !self.memory.is_empty() && !ascends(&self.direction) {
                self.memory.forget();
                self.memory.direction(current, &mut self.direction);
            }
            self.plain = self.memory.is_empty() && self.length == 1.0;
        }
        for ((next, now), step) in
            trial.column_potentials.iter_mut().zip(&current.column_potentials).zip(&self.direction)
        {
            *next = now + self.length * step;
        }
    }

    /// Whether to move to `trial`, which is `None` if the operator failed there.
    fn judge(&mut self, current: &Iterate, trial: Option<&Iterate>) -> bool {
        if self.acceleration == Acceleration::Plain {
            return true;
        }
        let before = slope(current, &self.direction);
        let mut shorter = 0.1;
        if let Some(trial) = trial {
            let (gain, after) =
                (trial.dual_objective() - current.dual_objective(), slope(trial, &self.direction));
            // A change within rounding error says nothing, but the slopes still do.
            let unresolved =
                gain.abs() <= self.noise * current.mass() + 8.0 * f64::EPSILON * current.dual_size;
            if self.plain || if unresolved { after >= -before } else { gain > 0.0 } {
                self.memory.record(current, trial);
                // Where the dual is nearly linear, as when mass must cross a gap, steps grow.
                self.length = match (after > 0.99 * before, self.rejections) {
                    (true, 0) => 4.0 * self.length,
                    (true, _) if self.memory.is_empty() => self.length,
                    _ => 1.0,
                };
                self.rejections = 0;
                return true;
            }
            let expected = before * self.length;
            let vertex = if unresolved {
                before / (before - after)
            } else {
                0.5 * expected / (expected - gain)
            };
            shorter = vertex.clamp(0.1, 0.5);
        }
        (self.length, self.rejections) = (self.length * shorter, self.rejections + 1);
        if self.rejections > Self::MAX_REJECTIONS || !self.length.is_finite() {
            self.memory.forget();
            (self.length, self.rejections) = (1.0, 0);
        }
        false
    }
}

/// The best values seen, to tell slow progress from none.
struct Progress {
    dual: f64,
    marginal_error: f64,
    iteration: usize,
}

impl Progress {
    const PATIENCE: usize = 200;

    fn new(first: &Iterate) -> Self {
        Self { dual: first.dual_objective(), marginal_error: first.marginal_error(), iteration: 0 }
    }

    fn stalled(&mut self, current: &Iterate, iteration: usize) -> bool {
        let rose = current.dual_objective() > self.dual + 8.0 * f64::EPSILON * current.dual_size;
        if rose || current.marginal_error() < 0.999 * self.marginal_error {
            self.dual = self.dual.max(current.dual_objective());
            self.marginal_error = self.marginal_error.min(current.marginal_error());
            self.iteration = iteration;
        }
        iteration - self.iteration > Self::PATIENCE + self.iteration / 2
    }
}
