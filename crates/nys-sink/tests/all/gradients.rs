use nys_sink::{Gradients, Method, Solver};

use crate::random::Random;
use crate::reference::{self, Sample};

const ETA: f64 = 5.0;

fn check(gradients: &Gradients, clouds: [&Sample; 2], value: impl Fn(&Sample, &Sample) -> f64) {
    const STEP: f64 = 1e-5;
    let found = [
        [gradients.source_coordinates(), gradients.source_weights()],
        [gradients.target_coordinates(), gradients.target_weights()],
    ];
    for (side, kind) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        for (index, found) in found[side][kind].iter().enumerate() {
            let at = |steps: f64| {
                let mut moved = clouds.map(Sample::clone);
                let Sample { coordinates, weights } = &mut moved[side];
                [coordinates, weights][kind][index] += steps * STEP;
                value(&moved[0], &moved[1])
            };
            // One-sided, since a weight of zero cannot fall.
            let expected = (4.0 * at(1.0) - 3.0 * at(0.0) - at(2.0)) / (2.0 * STEP);
            assert!(
                (found - expected).abs() < 2e-6,
                "side {side}, kind {kind}, entry {index}: {found} is not {expected}"
            );
        }
    }
}

#[test]
fn gradients_of_the_cost_and_the_divergence_match_finite_differences() {
    let random = &mut Random::new(6);
    let mut x = random.mild(5, 2, 0.0);
    let y = random.mild(7, 2, 0.4);
    x.weights[2] = 0.0;
    for penalty in [None, Some(0.7)] {
        let cost = |x: &Sample, y: &Sample| reference::solve(x, y, ETA, penalty).value;
        let mass_gap = |x: &Sample, y: &Sample| {
            penalty.map_or(0.0, |_| x.weights.iter().sum::<f64>() - y.weights.iter().sum::<f64>())
        };
        let divergence = |x: &Sample, y: &Sample| {
            cost(x, y) - 0.5 * (cost(x, x) + cost(y, y) - mass_gap(x, y).powi(2) / ETA)
        };
        for method in
            [Method::Dense, Method::Streamed, Method::Grid, Method::Nystrom, Method::Local]
        {
            let solver = Solver::new()
                .eta(ETA)
                .tolerance(1e-8)
                .marginal_tolerance(1e-9)
                .method(method)
                .divergence(true);
            let solver = penalty.map_or(solver.clone(), |penalty| solver.unbalanced(penalty));
            let solution = solver.solve(&x.cloud(), &y.cloud()).unwrap();
            assert!((solution.divergence().unwrap().value() - divergence(&x, &y)).abs() < 1e-8);
            check(&solution.gradients().unwrap(), [&x, &y], cost);
            check(&solution.divergence().unwrap().gradients().unwrap(), [&x, &y], divergence);
        }
    }
}
