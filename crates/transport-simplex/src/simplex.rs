//! Pricing, and the penalty on mass that is not delivered.
//!
//! The usual start gives such mass a huge cost. That forgets any potentials that were known, and joins all
//! nodes into one deep tree, on which each pivot is slow. Here it costs its potentials plus a *penalty*,
//! which starts small and grows. Mass then finds its way within small trees, and only the last of it travels
//! far.

use std::ops::ControlFlow;

use crate::adjacency::Adjacency;
use crate::error::Error;
use crate::masses::Masses;
use crate::queue::Queue;
use crate::tree::{Moved, Tree};

/// The cost of any path stays below 2 to this power, in units. With the largest penalty, a reduced cost
/// then fits in 127 bits.
const PATH_BITS: i32 = 122;
/// It exceeds the cost of any path between any two starting potentials, so all mass that can be delivered is.
const LARGEST_PENALTY: i128 = 4 << PATH_BITS;
/// The penalty grows by this factor. From 2 to 8, the time on two scans changes by under a fifth.
const PENALTY_GROWTH: i128 = 4;
/// The nodes that are priced between two calls of the observer.
const NODES_PER_CALL: usize = 1024;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// All mass is delivered, and no pair has a negative reduced cost.
    Optimal,
    /// The pairs cannot carry all the mass.
    Infeasible,
    /// The rest of the mass would cost more than the limit on the penalty.
    PenaltyLimit,
    /// The observer asked for a stop.
    Interrupted,
}

/// A transport problem, and how far it is solved. See the [crate's example](crate).
#[derive(Clone, Debug)]
pub struct Simplex {
    /// Nodes are the rows, and then the columns.
    rows: usize,
    tree: Tree,
    adjacency: Adjacency,
    /// A pair's reduced cost is its cost, less its row's potential, plus its column's.
    potentials: Vec<i128>,
    /// Nodes that may have a pair of negative reduced cost. No such pair is without one.
    queue: Queue,
    penalty: i128,
    largest_cost: f64,
    /// The cost that an integer 1 stands for. It is a power of two.
    unit: f64,
    pivots: usize,
}

impl Simplex {
    /// A problem without pairs so far, whose costs will be at most `largest_cost` in size.
    ///
    /// # Errors
    /// If that is negative or not finite.
    pub fn new(masses: &Masses, largest_cost: f64) -> Result<Self, Error> {
        if !(0.0..f64::INFINITY).contains(&largest_cost) {
            let requirement = "finite, and not negative";
            return Err(Error::InvalidNumber {
                name: "the largest cost",
                value: largest_cost,
                requirement,
            });
        }
        let rows = masses.supplies().len();
        let nodes = rows + masses.demands().len();
        let path_exponent = (largest_cost.log2() + (nodes as f64 + 4.0).log2()).ceil();
        let exponent = (path_exponent - f64::from(PATH_BITS)).max(f64::from(f64::MIN_EXP));
        let mut simplex = Self {
            rows,
            tree: Tree::new(masses.supplies(), masses.demands()),
            adjacency: Adjacency::new(nodes),
            potentials: vec![0; nodes],
            queue: Queue::new(nodes),
            penalty: 0,
            largest_cost,
            unit: 2f64.powi(exponent as i32),
            pivots: 0,
        };
        simplex.set_penalty(LARGEST_PENALTY);
        Ok(simplex)
    }

    /// The same, to start from potentials that are off by about `error`. They change only the time.
    ///
    /// # Errors
    /// As [`new`](Self::new), or if a potential is NaN.
    ///
    /// # Panics
    /// If there is not one potential for each row and each column.
    pub fn from_potentials(
        masses: &Masses,
        largest_cost: f64,
        [of_rows, of_columns]: [&[f64]; 2],
        error: f64,
    ) -> Result<Self, Error> {
        let lengths = [masses.supplies().len(), masses.demands().len()];
        assert_eq!([of_rows.len(), of_columns.len()], lengths, "wrong number of potentials");
        let mut simplex = Self::new(masses, largest_cost)?;
        let signed = of_rows.iter().copied().chain(of_columns.iter().map(|g| -g));
        for (potential, value) in simplex.potentials.iter_mut().zip(signed) {
            if value.is_nan() {
                return Err(Error::InvalidNumber {
                    name: "a potential",
                    value,
                    requirement: "a number",
                });
            }
            *potential =
                ((value / 2.0).clamp(-largest_cost, largest_cost) / simplex.unit) as i128 * 2;
        }
        simplex.penalty = 0;
        simplex.set_penalty(simplex.as_penalty(error));
        Ok(simplex)
    }

    /// Allows these pairs, each given as its row, its column and its cost. One that is there already only
    /// takes memory.
    ///
    /// # Errors
    /// If a cost is NaN or beyond the largest that was declared. No pair is added then.
    ///
    /// # Panics
    /// If a row or a column does not exist.
    pub fn add_pairs(
        &mut self,
        pairs: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<(), Error> {
        let columns = self.potentials.len() - self.rows;
        let pairs = Vec::from_iter(pairs);
        for &(row, column, cost) in &pairs {
            assert!(row < self.rows && column < columns, "no such row or column");
            if cost.is_nan() || cost.abs() > self.largest_cost {
                let requirement = "at most the largest cost in size; leave out a pair to forbid it";
                return Err(Error::InvalidNumber { name: "a cost", value: cost, requirement });
            }
        }
        // Exact, as the unit is a power of two.
        let units_per_cost = self.unit.recip();
        self.adjacency.extend(pairs.iter().map(|&(row, column, cost)| {
            ([row, self.rows + column], truncated(cost * units_per_cost))
        }));
        pairs.chunk_by(|a, b| a.0 == b.0).for_each(|of_row| self.queue.push(of_row[0].0));
        Ok(())
    }

    /// Solves the problem over the pairs so far.
    pub fn solve(&mut self) -> Status {
        self.solve_within(f64::INFINITY, || ControlFlow::Continue(()))
    }

    /// The same, but mass stays undelivered if it would cost over `penalty_limit` more than its starting
    /// potentials. Column generation then finds better pairs for it, before it takes a long way round.
    ///
    /// `observer` is called every few pivots. After any status, a further call goes on from there.
    pub fn solve_within(
        &mut self,
        penalty_limit: f64,
        mut observer: impl FnMut() -> ControlFlow<()>,
    ) -> Status {
        let limit = self.as_penalty(penalty_limit);
        loop {
            if self.empty_queue(&mut observer).is_break() {
                return Status::Interrupted;
            } else if self.tree.deficits().next().is_none() {
                return Status::Optimal;
            } else if self.penalty == LARGEST_PENALTY {
                return Status::Infeasible;
            } else if self.penalty >= limit {
                return Status::PenaltyLimit;
            }
            self.set_penalty((self.penalty * PENALTY_GROWTH).min(LARGEST_PENALTY));
        }
    }

    /// The mass that the columns still lack.
    pub fn undelivered(&self) -> u128 {
        self.tree.deficits().map(|(_, mass)| mass).sum()
    }

    /// Takes that mass out of the problem, which makes it feasible. It is for weights that miss by
    /// a rounding error. Solve again afterwards.
    pub fn drop_undelivered(&mut self) {
        self.set_penalty(0);
        self.tree.drop_undelivered();
    }

    /// The plan's positive entries, each as its row, its column and its mass, in rising order.
    pub fn entries(&self) -> Vec<(usize, usize, u128)> {
        let flows = self.tree.flows();
        let mut entries: Vec<_> =
            flows.map(|(row, node, mass)| (row, node - self.rows, mass)).collect();
        entries.sort_unstable();
        entries
    }

    /// The potentials of the rows and of the columns. Unless a solve was interrupted, their sum is at most
    /// the cost of each pair, and equal to it where the plan has an entry.
    pub fn potentials(&self) -> [Vec<f64>; 2] {
        // A constant is free. With the median at zero, a few huge costs leave the other potentials their digits.
        let median = *self.potentials.clone().select_nth_unstable(self.potentials.len() / 2).1;
        let (of_rows, of_columns) = self.potentials.split_at(self.rows);
        [(of_rows, self.unit), (of_columns, -self.unit)].map(|(potentials, unit)| {
            potentials.iter().map(|&it| (it - median) as f64 * unit).collect()
        })
    }

    /// A pair's cost less its potentials, with all its digits however large those are. Adding the pair can
    /// lower the optimum only if this is negative. `cost` must be at most the largest in size.
    ///
    /// # Panics
    /// If the row or the column does not exist.
    pub fn reduced_cost(&self, row: usize, column: usize, cost: f64) -> f64 {
        let (of_rows, of_columns) = self.potentials.split_at(self.rows);
        let potentials = of_rows[row] - of_columns[column];
        ((cost / self.unit) as i128).saturating_sub(potentials) as f64 * self.unit
    }

    /// The most by which a cost is rounded. With a million rows and columns it is under 1e-30 of the largest.
    pub fn resolution(&self) -> f64 {
        self.unit
    }

    /// The number of pairs that were added.
    pub fn pairs(&self) -> usize {
        self.adjacency.pairs()
    }

    /// The number of pivots so far.
    pub fn pivots(&self) -> usize {
        self.pivots
    }

    fn as_penalty(&self, cost: f64) -> i128 {
        ((cost / self.unit) as i128).clamp(1, LARGEST_PENALTY)
    }

    fn set_penalty(&mut self, penalty: i128) {
        let change = penalty - std::mem::replace(&mut self.penalty, penalty);
        let columns: Vec<usize> = self.tree.deficits().map(|(column, _)| column).collect();
        let Self { rows, tree, potentials, queue, .. } = self;
        for column in columns {
            tree.visit(column, |node| shift(potentials, queue, *rows, node, -change));
        }
    }

    fn empty_queue(&mut self, observer: &mut impl FnMut() -> ControlFlow<()>) -> ControlFlow<()> {
        while !self.queue.is_empty() {
            observer()?;
            for _ in 0..NODES_PER_CALL {
                let Some(node) = self.queue.pop() else { break };
                self.price(node);
            }
        }
        ControlFlow::Continue(())
    }

    /// Pivots on the node's pair of least reduced cost, if that is negative.
    fn price(&mut self, node: usize) {
        let potentials = &self.potentials;
        let pairs = self.adjacency.of(node);
        let (row, column, reduced_cost) = if node < self.rows {
            let least = least(pairs, |column| potentials[column], potentials[node]);
            let Some((column, reduced_cost)) = least else { return };
            (node, column, reduced_cost)
        } else {
            // `!p` is `-p - 1`, whose high half comes from that of `p` alone.
            let least = least(pairs, |row| !potentials[row], !potentials[node]);
            let Some((row, reduced_cost)) = least else { return };
            (row, node, reduced_cost)
        };
        self.pivots += 1;
        let Self { rows, tree, potentials, queue, .. } = self;
        tree.pivot(row, column, |below, moved| {
            let change = match moved {
                Moved::Row => reduced_cost,
                Moved::Column => -reduced_cost,
            };
            shift(potentials, queue, *rows, below, change);
        });
        queue.push(node);
    }
}

/// Adds `change` to a node's potential. A rise can make only a row's pairs worth entering, and a fall only a column's.
#[inline]
fn shift(potentials: &mut [i128], queue: &mut Queue, rows: usize, node: usize, change: i128) {
    potentials[node] += change;
    queue.push_if(node, (node < rows) == (change > 0));
}

/// `value as i128` for a size below 2^125, in a fifth of the time. Both parts are exact.
fn truncated(value: f64) -> i128 {
    const LOW_BITS: u32 = 62;
    const BASE: f64 = (1u64 << LOW_BITS) as f64;
    let high = (value / BASE) as i64;
    (i128::from(high) << LOW_BITS) + i128::from((value - high as f64 * BASE) as i64)
}

/// The neighbour with the least sum of cost and `offset`, and that sum less `threshold`, if it is below that.
fn least(
    mut pairs: impl Iterator<Item = (usize, i128)>,
    offset: impl Fn(usize) -> i128,
    threshold: i128,
) -> Option<(usize, i128)> {
    let high = |number: i128| (number >> 64) as i64;
    let mut best = None;
    let mut least = threshold;
    // Few sums are the least so far. A search for the next is quicker than a running minimum, in which each
    // step waits for the one before. The high halves rule out most, since a carry only adds to them.
    while let Some((other, cost)) =
        pairs.find(|&(other, cost)| high(cost) + high(offset(other)) <= high(least))
    {
        if cost + offset(other) < least {
            least = cost + offset(other);
            best = Some(other);
        }
    }
    best.map(|other| (other, least - threshold))
}
