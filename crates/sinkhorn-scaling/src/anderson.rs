//! Anderson's acceleration (Anderson, 1965) of Sinkhorn's step, with every column counted alike.
//!
//! The dual objective weighs a column by its mass, and so cannot guide the steps of light ones. Here
//! the next step is the mix of the last few that leaves the least relative errors. In a prototype on
//! histograms with long tails, it took up to 14 times fewer iterations than plain steps.

use std::collections::VecDeque;

use numeric_core::dot;

use crate::iterate::Iterate;

/// The steps that are mixed. It is as many as L-BFGS keeps, whose memory this takes over.
const MEMORY: usize = 8;
/// A mixed step may leave this many times the squared errors of the last plain step, or of the best
/// since. A judgement: the errors do not fall at every step even when all goes well.
const MOST_GROWTH: f64 = 4.0;
/// A change that lies in the span of the newer ones, to within this share of its square, is left
/// out. A judgement, which keeps about half of the digits of `f64`.
const LEAST_PIVOT: f64 = 1e-8;

/// One earlier step.
struct Record {
    /// How it changed the columns' deficits.
    change: Vec<f64>,
    /// How it changed the potentials that a plain step would lead to.
    effect: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Anderson {
    /// Newest first.
    history: VecDeque<Record>,
    least_squares: f64,
}

impl Anderson {
    pub(crate) fn is_plain(&self) -> bool {
        self.history.is_empty()
    }

    /// Writes the column potentials of `trial`.
    pub(crate) fn propose(&self, current: &Iterate, trial: &mut Iterate) {
        let next = &mut trial.column_potentials;
        for (column, next) in next.iter_mut().enumerate() {
            *next = current.next_column_potential(column);
        }
        for (record, share) in self.history.iter().zip(self.mix(&current.log_deficits)) {
            next.iter_mut().zip(&record.effect).for_each(|(next, effect)| *next -= share * effect);
        }
    }

    /// Whether to move to `trial`, which is `None` if the operator failed there.
    pub(crate) fn judge(&mut self, current: &Iterate, trial: Option<&Iterate>) -> bool {
        let squares = trial.map_or(f64::INFINITY, |it| dot(&it.log_deficits, &it.log_deficits));
        let is_good = self.is_plain() || squares <= MOST_GROWTH * self.least_squares;
        let Some(trial) = trial.filter(|_| is_good) else {
            self.history.clear();
            return false;
        };
        self.least_squares =
            if self.is_plain() { squares } else { squares.min(self.least_squares) };
        let columns = trial.log_deficits.len();
        let oldest = (self.history.len() == MEMORY).then(|| self.history.pop_back()).flatten();
        let mut record = oldest
            .unwrap_or_else(|| Record { change: vec![0.0; columns], effect: vec![0.0; columns] });
        for column in 0..columns {
            record.change[column] = trial.log_deficits[column] - current.log_deficits[column];
            record.effect[column] =
                trial.next_column_potential(column) - current.next_column_potential(column);
        }
        self.history.push_front(record);
        true
    }

    /// The shares of the earlier changes that come nearest to `deficits`, by the normal equations.
    fn mix(&self, deficits: &[f64]) -> [f64; MEMORY] {
        let len = self.history.len();
        let mut equations = [[0.0; MEMORY + 1]; MEMORY];
        for (row, record) in self.history.iter().enumerate() {
            for (column, other) in self.history.iter().enumerate().skip(row) {
                equations[row][column] = dot(&record.change, &other.change);
            }
            equations[row][MEMORY] = dot(&record.change, deficits);
        }
        // The matrix is symmetric, so elimination needs only its upper triangle.
        let squares: [f64; MEMORY] = std::array::from_fn(|row| equations[row][row]);
        let is_usable = |row: usize, pivot: f64| pivot > LEAST_PIVOT * squares[row];
        for row in 0..len {
            let leading = equations[row];
            if is_usable(row, leading[row]) {
                for (later, equation) in equations.iter_mut().enumerate().take(len).skip(row + 1) {
                    let factor = leading[later] / leading[row];
                    (later..=MEMORY)
                        .for_each(|column| equation[column] -= factor * leading[column]);
                }
            }
        }
        let mut shares = [0.0; MEMORY];
        for row in (0..len).rev().filter(|&row| is_usable(row, equations[row][row])) {
            let known = dot(&equations[row][row + 1..len], &shares[row + 1..len]);
            shares[row] = (equations[row][MEMORY] - known) / equations[row][row];
        }
        shares
    }
}
