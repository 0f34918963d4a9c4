//! Properties of alignments, on seeded random problems.

use gromov_wasserstein::{
    Alignment, FeatureCost, Features, GromovWasserstein, Space, Start, Structure,
};
use nys_sink::Points;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

const CASES: u64 = 60;
const ALPHA: f64 = 0.6;

#[derive(Clone)]
struct Side {
    points: Vec<Vec<f64>>,
    features: Vec<f64>,
    weights: Vec<f64>,
}

impl Side {
    fn new(random: &mut ChaCha8Rng, len: usize) -> Self {
        let dimension = random.random_range(1..5);
        let mut coordinate =
            |axis: i32| random.sample::<f64, _>(StandardNormal).exp() / 2f64.powi(axis);
        Self {
            points: (0..len).map(|_| (0..dimension).map(&mut coordinate).collect()).collect(),
            features: (0..len).map(|_| random.random()).collect(),
            weights: (0..len).map(|_| random.random_range(0.1..1.0)).collect(),
        }
    }

    /// Shuffled, in one more dimension, mirrored at random and moved.
    fn moved(&self, random: &mut ChaCha8Rng) -> Self {
        let normal: Vec<f64> =
            (0..=self.points[0].len()).map(|_| random.sample(StandardNormal)).collect();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mirror = |point: &Vec<f64>| {
            let along = 2.0 * dot(point, &normal) / dot(&normal, &normal);
            point
                .iter()
                .chain(&[0.0])
                .zip(&normal)
                .map(|(x, normal)| x - along * normal + 50.0)
                .collect()
        };
        let mut order: Vec<usize> = (0..self.points.len()).collect();
        order.shuffle(random);
        Self {
            points: order.iter().map(|&it| mirror(&self.points[it])).collect(),
            features: order.iter().map(|&it| self.features[it]).collect(),
            weights: order.iter().map(|&it| self.weights[it]).collect(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cost {
    Squared,
    Distance,
    /// A matrix of cubed distances, which has negative eigenvalues.
    Cubed,
}

impl Cost {
    fn of(self, side: &Side, i: usize, k: usize) -> f64 {
        let square: f64 =
            side.points[i].iter().zip(&side.points[k]).map(|(a, b)| (a - b).powi(2)).sum();
        square.powf(match self {
            Self::Squared => 1.0,
            Self::Distance => 0.5,
            Self::Cubed => 1.5,
        })
    }

    fn space(self, side: &Side) -> Space {
        let len = side.points.len();
        let points = Points::new(side.points.concat(), side.points[0].len()).unwrap();
        let space = match self {
            Self::Squared => Space::new(points, Structure::SquaredEuclidean),
            Self::Distance => Space::new(points, Structure::Euclidean),
            Self::Cubed => Space::precomputed(
                (0..len * len).map(|it| self.of(side, it / len, it % len)).collect(),
            )
            .unwrap(),
        };
        space.with_weights(side.weights.clone()).unwrap()
    }
}

struct Trial {
    sides: [Side; 2],
    cost: Cost,
    is_fused: bool,
    solver: GromovWasserstein,
}

impl Trial {
    fn new(seed: u64, lens: std::ops::Range<usize>, is_regularized: bool) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let sides = [0; 2].map(|_| {
            let len = random.random_range(lens.clone());
            Side::new(random, len)
        });
        let solver = GromovWasserstein::new();
        Self {
            sides,
            cost: [Cost::Squared, Cost::Distance, Cost::Cubed][seed as usize % 3],
            is_fused: random.random(),
            solver: if is_regularized { solver } else { solver.reg(0.0) },
        }
    }

    fn solve(&self, solver: GromovWasserstein) -> Alignment {
        let [source, target] = self.sides.each_ref().map(|side| self.cost.space(side));
        if !self.is_fused {
            return solver.solve(&source, &target).unwrap();
        }
        let [f, g] =
            self.sides.each_ref().map(|side| Points::new(side.features.clone(), 1).unwrap());
        let features = Features::new(&f, &g, FeatureCost::SquaredEuclidean).unwrap();
        solver.alpha(ALPHA).solve_fused(&source, &target, features).unwrap()
    }

    fn four_index_sum(&self, alignment: &Alignment) -> f64 {
        let [x, y] = &self.sides;
        let columns = y.points.len();
        let plan = alignment.plan().to_dense().unwrap().into_iter().enumerate();
        let entries: Vec<_> = plan
            .filter(|it| it.1 != 0.0)
            .map(|(it, mass)| (it / columns, it % columns, mass))
            .collect();
        let alpha = if self.is_fused { ALPHA } else { 1.0 };
        let of_entry = |&(i, j, mass): &(usize, usize, f64)| {
            let term = |&(k, l, other): &(usize, usize, f64)| {
                other * (self.cost.of(x, i, k) - self.cost.of(y, j, l)).powi(2)
            };
            let features = (x.features[i] - y.features[j]).powi(2);
            mass * (alpha * entries.iter().map(term).sum::<f64>() + (1.0 - alpha) * features)
        };
        entries.iter().map(of_entry).sum()
    }
}

#[test]
fn the_objective_is_the_four_index_sum_of_the_plan() {
    let small = (0..CASES).map(|seed| Trial::new(seed, 1..14, seed % 2 == 0));
    let large = (0..3).map(|seed| Trial::new(seed, 410..500, false));
    for (case, trial) in small.chain(large).enumerate() {
        let found = trial.solve(trial.solver.clone());
        let sum = trial.four_index_sum(&found);
        assert!(
            (found.objective() - sum).abs() <= found.objective_error(),
            "{case}: {found:?} {sum}"
        );
        assert!(
            found.objective_error() <= 1e-4 * (1.0 + sum) && found.converged(),
            "{case}: {found:?}"
        );
    }
}

#[test]
fn no_step_raises_the_objective() {
    let mut falls = 0;
    for seed in 0..CASES {
        let trial = Trial::new(seed, 5..30, false);
        let solver = trial.solver.clone().start(Start::Independent);
        let objectives: Vec<f64> = (1..7)
            .map(|steps| trial.solve(solver.clone().max_iterations(steps)).objective())
            .collect();
        assert!(
            objectives.is_sorted_by(|before, after| *after <= before * (1.0 + 1e-10)),
            "{seed}: {objectives:?}"
        );
        falls += u64::from(objectives[5] < 0.999 * objectives[0]);
    }
    assert!(falls > CASES / 4, "{falls}");
}

#[test]
fn isometries_and_shuffling_change_nothing() {
    for seed in 0..CASES {
        let mut trial = Trial::new(seed, 4..25, seed % 2 == 0);
        let before = trial.solve(trial.solver.clone()).objective();
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        trial.sides = trial.sides.each_ref().map(|side| side.moved(random));
        let after = trial.solve(trial.solver.clone()).objective();
        assert!((before - after).abs() <= 1e-4 * before, "{seed}: {before} {after}");
    }
}

#[test]
fn a_moved_copy_is_matched_point_by_point() {
    for (seed, lens) in (0..12).map(|seed| (seed, if seed < 9 { 5..40 } else { 450..600 })) {
        let mut trial = Trial::new(seed, lens, false);
        trial.sides[1] = trial.sides[0].moved(&mut ChaCha8Rng::seed_from_u64(seed));
        let found = trial.solve(trial.solver.clone());
        let [x, y] = &trial.sides;
        let matches = found.plan().best_matches(1).unwrap();
        let right = x
            .features
            .iter()
            .zip(matches.indices())
            .filter(|&(feature, &it)| *feature == y.features[it]);
        assert!(10 * right.count() >= 9 * x.features.len(), "{seed}: {found:?}");
    }
}
