//! Small problems, and a naive solver as their judge.

use linear_operator::{Matrix, Real, Weights};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sinkhorn_scaling::{Scaling, Sinkhorn};

/// The most points on a side of a random problem.
const LARGEST_SIZE: usize = 6;

/// The most entries of a random problem.
pub const MOST_ENTRIES: usize = LARGEST_SIZE * LARGEST_SIZE;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// A square problem with the kernel `exp(-eta cost)`.
#[derive(Clone, Debug)]
pub struct Problem {
    pub cost: Vec<f64>,
    pub eta: f64,
    pub p: Weights,
    pub q: Weights,
}

/// The crate's scaling of a problem, and its plan entry by entry.
pub struct Solved {
    pub scaling: Scaling,
    pub plan: Vec<f64>,
}

/// Positive numbers that sum to 1, from nearly equal to very unequal.
pub fn distribution(len: usize) -> impl Strategy<Value = Weights> {
    (prop::collection::vec(0.0..1.0f64, len), 0.0..8.0f64).prop_map(|(logs, range)| {
        Weights::new(logs.iter().map(|log| (range * log).exp()).collect()).unwrap().normalized()
    })
}

/// Numbers in `[-1, 1]`, mostly at the ends, where bounds are tight.
pub fn signs(len: usize) -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(prop_oneof![Just(-1.0), Just(1.0), -1.0..1.0f64], len)
}

/// Costs from 0 to 1, with eta from 1 to the size, as the paper assumes.
pub fn problems() -> impl Strategy<Value = Problem> {
    (2..LARGEST_SIZE + 1)
        .prop_flat_map(|n| (signs(n * n), 1.0..n as f64, distribution(n), distribution(n)))
        .prop_map(|(signs, eta, p, q)| Problem {
            cost: signs.iter().map(|sign| 0.5 * (sign + 1.0)).collect(),
            eta,
            p,
            q,
        })
}

pub fn listed(weights: &Weights) -> Vec<f64> {
    weights.iter().collect()
}

pub fn l1(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| (a - b).abs()).sum()
}

impl Problem {
    pub fn size(&self) -> usize {
        self.p.len()
    }

    /// The problem whose `log K` differs by `size` times `signs`.
    pub fn perturbed(&self, signs: &[f64], size: f64) -> Self {
        Self {
            cost: self
                .cost
                .iter()
                .zip(signs)
                .map(|(cost, sign)| cost + size * sign / self.eta)
                .collect(),
            ..self.clone()
        }
    }

    pub fn kernel<T: Real>(&self) -> Matrix<T> {
        Matrix::from_fn(self.size(), self.size(), |i, j| {
            T::narrow((-self.eta * self.cost[i * self.size() + j]).exp())
        })
    }

    pub fn scale<T: Real>(&self, sinkhorn: &Sinkhorn) -> Solved {
        let kernel = self.kernel::<T>();
        let scaling = sinkhorn.solve(&kernel, &self.p, &self.q).unwrap();
        let plan = Matrix::from_operator(&scaling.iterate().plan(&kernel));
        Solved { scaling, plan: plan.as_slice().iter().map(|entry| entry.widen()).collect() }
    }

    /// The optimal plan, by dividing rows and columns in turn.
    pub fn optimum(&self) -> Vec<f64> {
        let n = self.size();
        let mut plan = self.kernel::<f64>().as_slice().to_vec();
        while self.marginal_error(&plan) > 1e-14 {
            let rows = self.row_sums(&plan);
            plan.iter_mut()
                .enumerate()
                .for_each(|(k, entry)| *entry *= self.p.get(k / n) / rows[k / n]);
            let columns = self.column_sums(&plan);
            plan.iter_mut()
                .enumerate()
                .for_each(|(k, entry)| *entry *= self.q.get(k % n) / columns[k % n]);
        }
        plan
    }

    pub fn row_sums(&self, plan: &[f64]) -> Vec<f64> {
        plan.chunks(self.size()).map(|row| row.iter().sum()).collect()
    }

    pub fn column_sums(&self, plan: &[f64]) -> Vec<f64> {
        let n = self.size();
        (0..n).map(|j| plan.iter().skip(j).step_by(n).sum()).collect()
    }

    pub fn marginal_error(&self, plan: &[f64]) -> f64 {
        l1(&self.row_sums(plan), &listed(&self.p)) + l1(&self.column_sums(plan), &listed(&self.q))
    }

    pub fn objective(&self, plan: &[f64]) -> f64 {
        sinkhorn_scaling::small::objective(&self.cost, plan, self.eta)
    }

    /// The paper's modulus of continuity of the objective, at an L1 distance of `delta`.
    pub fn modulus(&self, delta: f64) -> f64 {
        let largest = self.cost.iter().fold(0.0f64, |largest, cost| largest.max(cost.abs()));
        if delta > 0.0 {
            delta * largest + delta * (2.0 * self.size() as f64 / delta).ln() / self.eta
        } else {
            0.0
        }
    }
}
