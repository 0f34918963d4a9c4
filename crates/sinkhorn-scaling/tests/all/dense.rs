//! Small problems, and a naive solver as their judge.

use linear_operator::{Matrix, Real, Weights};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sinkhorn_scaling::{Scaling, Sinkhorn};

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
    (2..7usize)
        .prop_flat_map(|n| (signs(n * n), 1.0..n as f64, distribution(n), distribution(n)))
        .prop_map(|(signs, eta, p, q)| Problem {
            cost: signs.iter().map(|sign| 0.5 * (sign + 1.0)).collect(),
            eta,
            p,
            q,
        })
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

    /// The crate's scaling, and its plan.
    pub fn scale<T: Real>(&self, sinkhorn: &Sinkhorn) -> (Scaling, Vec<f64>) {
        let kernel = self.kernel::<T>();
        let scaling = sinkhorn.solve(&kernel, &self.p, &self.q).unwrap();
        let plan = Matrix::from_operator(&scaling.iterate().plan(&kernel));
        (scaling, plan.as_slice().iter().map(|entry| entry.widen()).collect())
    }

    /// The optimal plan, by dividing rows and columns in turn.
    pub fn optimum(&self) -> Vec<f64> {
        let (n, mut plan) = (self.size(), self.kernel::<f64>().as_slice().to_vec());
        while self.marginal_error(&plan) > 1e-14 {
            let rows = self.sums(&plan).0;
            plan.iter_mut()
                .enumerate()
                .for_each(|(k, entry)| *entry *= self.p.get(k / n) / rows[k / n]);
            let columns = self.sums(&plan).1;
            plan.iter_mut()
                .enumerate()
                .for_each(|(k, entry)| *entry *= self.q.get(k % n) / columns[k % n]);
        }
        plan
    }

    pub fn sums(&self, plan: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let n = self.size();
        (
            plan.chunks(n).map(|row| row.iter().sum()).collect(),
            (0..n).map(|j| plan.iter().skip(j).step_by(n).sum()).collect(),
        )
    }

    pub fn marginal_error(&self, plan: &[f64]) -> f64 {
        let (rows, columns) = self.sums(plan);
        l1(&rows, &self.p.iter().collect::<Vec<_>>())
            + l1(&columns, &self.q.iter().collect::<Vec<_>>())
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
