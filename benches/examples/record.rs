//! Prints the outcome of a few hundred seeded problems, one to a line and to the last digit.
//!
//! A change that should alter nothing, such as moving code, must leave this output as it is on the
//! same machine. The time goes to standard error.

use std::time::Instant;

use nys_sink::{Acceleration, Cloud, Error, Method, Precision, Solution, Solver, WarmStart};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const PROBLEMS: u64 = 600;

struct Random(ChaCha8Rng);

impl Random {
    fn pick<V: Clone>(&mut self, choices: &[V]) -> V {
        choices[self.0.random_range(0..choices.len())].clone()
    }

    /// A box, a bell, heavy tails, two clusters or a curve; with equal, varied or zero weights.
    fn cloud(&mut self, len: usize, dimension: usize) -> Result<Cloud, Error> {
        let shape = self.0.random_range(0..5);
        let shift = self.pick(&[0.0, 0.3, 5.0]);
        let mut coordinates = Vec::new();
        for index in 0..len {
            let position: f64 = self.0.random();
            for axis in 0..dimension {
                let [first, second, third]: [f64; 3] = self.0.random();
                let coordinate = match shape {
                    0 => first,
                    1 => first + second + third,
                    2 => (first - 0.5) / (second + 0.05).sqrt(),
                    3 => (index % 2) as f64 + 0.1 * first,
                    _ => (position * (1 + axis % 3) as f64).sin(),
                };
                coordinates.push(shift + coordinate);
            }
        }
        let lightest = self.pick(&[1.0, 1.0, 0.1, 1e-12, 0.0]);
        let weights = (0..len).map(|index| if index % 3 == 1 { lightest } else { 1.0 }).collect();
        Cloud::new(coordinates, dimension)?.with_weights(weights)
    }

    fn solver(&mut self, is_small: bool) -> Solver {
        let named = self.pick(Method::CHOICES);
        let method = if is_small { named } else { self.pick(&[Method::Auto, Method::Auto, named]) };
        let mut solver = Solver::new()
            .method(method)
            .max_memory(self.pick(&[1 << 30, 1 << 30, 8 << 20]))
            .max_iterations(self.pick(&[3, 150, 150]))
            .precision(self.pick(&[Precision::Auto, Precision::Auto, Precision::F32]))
            .acceleration(self.pick(&[
                Acceleration::Lbfgs,
                Acceleration::Lbfgs,
                Acceleration::Plain,
            ]))
            .warm_start(self.pick(&[WarmStart::Auto, WarmStart::Auto, WarmStart::Cold]))
            .divergence(self.0.random_ratio(1, 8));
        if self.0.random() {
            solver = solver.eta(self.pick(&[0.3, 3.0, 30.0, 200.0]));
        }
        if self.0.random() {
            solver = solver.tolerance(self.pick(&[1e-2, 1e-4, 1e-6]));
        }
        if self.0.random_ratio(1, 6) {
            solver = solver.unbalanced(self.pick(&[0.1, 10.0]));
        }
        if self.0.random_ratio(1, 6) {
            solver = solver.marginal_tolerance(1e-4);
        }
        let has_rank = matches!(method, Method::Nystrom | Method::Taylor);
        if has_rank && (!is_small || self.0.random()) {
            solver = solver.rank(self.pick(&[20, 100]));
        }
        if matches!(method, Method::Grid | Method::Paper) {
            // Sharper kernels would take these methods most of the run.
            solver = solver.eta(self.pick(&[0.3, 1.0, 3.0]));
        }
        solver
    }
}

fn solve(seed: u64) -> Result<Solution, Error> {
    let mut random = Random(ChaCha8Rng::seed_from_u64(seed));
    let dimension = random.pick(&[1, 2, 2, 3, 3, 5, 12, 24]);
    let size = random.pick(&[5, 40, 40, 300, 2500, 6000]);
    let [source_len, target_len] = [0; 2].map(|_| random.0.random_range(size / 2..=size));
    let source = random.cloud(source_len, dimension)?;
    let target = random.cloud(target_len, dimension)?;
    random.solver(size < 1000).seed(seed).solve(&source, &target)
}

fn main() {
    let started = Instant::now();
    for seed in 0..PROBLEMS {
        match solve(seed) {
            Ok(solution) => {
                let divergence =
                    solution.divergence().map(|it| (it.lower_bound(), it.upper_bound()));
                let estimated_error = solution.estimated_error();
                println!("{seed} {solution:?} {divergence:?} {estimated_error:?}");
            }
            Err(error) => println!("{seed} {error}"),
        }
    }
    eprintln!("{:.1} s", started.elapsed().as_secs_f64());
}
