//! Images, whose pixels `auto` takes as a lattice.
//!
//! An image that is a product of one histogram for each axis has a known value: the sum of those along its axes.

use std::ops::Range;

use nys_sink::{Cloud, Density, Lattice, LinearOperator, Method, Solution, Solver};
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

struct Image {
    cloud: Cloud,
    axes: Vec<Cloud>,
}

/// Each axis has its own length, spacing and origin, and some empty bins. The points come shuffled.
fn image(random: &mut ChaCha8Rng, dimension: usize) -> Image {
    image_of(random, dimension, if dimension == 2 { 45..70 } else { 14..18 })
}

fn image_of(random: &mut ChaCha8Rng, dimension: usize, lens: Range<usize>) -> Image {
    let axis = |_| {
        let len = random.random_range(lens.clone());
        let spacing = random.random_range(0.5..1.5);
        let origin = random.random_range(-30.0..30.0);
        let mass =
            |bin: usize| if bin % 9 == 4 { 0.0 } else { random.random_range(-2.0..2.0f64).exp() };
        let positions = (0..len).map(|bin| origin + spacing * bin as f64).collect();
        Cloud::new(positions, 1).unwrap().with_weights((0..len).map(mass).collect()).unwrap()
    };
    let axes: Vec<Cloud> = (0..dimension).map(axis).collect();
    let lattice = Lattice::new(&axes.iter().map(Cloud::len).collect::<Vec<_>>()).unwrap();
    let mut cells: Vec<Vec<usize>> = (0..lattice.len()).map(|cell| lattice.indices(cell)).collect();
    cells.shuffle(random);
    let points = cells.iter().flat_map(|cell| {
        cell.iter().zip(&axes).flat_map(|(&bin, axis)| axis.points().gather(&[bin]))
    });
    let masses = cells
        .iter()
        .map(|cell| cell.iter().zip(&axes).map(|(&bin, axis)| axis.weights().get(bin)).product());
    Image {
        cloud: Cloud::new(points.collect(), dimension)
            .unwrap()
            .with_weights(masses.collect())
            .unwrap(),
        axes,
    }
}

fn along_axes(solver: &Solver, [x, y]: &[Image; 2], value: impl Fn(&Solution) -> f64) -> f64 {
    x.axes.iter().zip(&y.axes).map(|(x, y)| value(&solver.solve(x, y).unwrap())).sum()
}

#[test]
fn the_bounds_hold_the_sum_over_the_axes() {
    for (seed, dimension, eta) in [(0, 2, 1.0), (1, 2, 0.6), (2, 2, 1.5), (3, 3, 2.5), (4, 3, 3.0)]
    {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let images = [(); 2].map(|()| image(&mut random, dimension));
        let solver = Solver::new().eta(eta);
        let known =
            along_axes(&solver.clone().tolerance(1e-7), &images, Solution::regularized_cost);
        let solution = solver.tolerance(1e-3).solve(&images[0].cloud, &images[1].cloud).unwrap();
        assert_eq!(
            (solution.method(), solution.is_certified()),
            (Method::Lattice, true),
            "seed {seed}"
        );
        assert!(
            solution.regularized_lower_bound() <= known + 1e-6
                && known - 1e-6 <= solution.regularized_upper_bound()
        );

        let mut sums = vec![0.0; images[0].cloud.len()];
        solution.plan().unwrap().apply(&vec![1.0; images[1].cloud.len()], &mut sums);
        let weights = images[0].cloud.weights().normalized();
        assert!(
            sums.iter()
                .zip(weights.iter())
                .all(|(sum, weight)| (sum - weight).abs() <= 1e-6 * weight)
        );
    }
}

#[test]
fn the_exact_interval_holds_the_sum_over_the_axes() {
    for seed in 0..4 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        // Smaller images go to the simplex.
        let images = [(); 2].map(|()| image_of(&mut random, 2, 100..120));
        let solver = Solver::new().exact(true);
        let known = along_axes(&solver, &images, |it| it.exact().unwrap().value());
        let solution = solver.tolerance(3.0).solve(&images[0].cloud, &images[1].cloud).unwrap();
        let exact = solution.exact().unwrap();
        assert_eq!(solution.method(), Method::Lattice, "seed {seed}");
        assert!(exact.lower_bound() <= known && known <= exact.upper_bound());
        assert!(exact.upper_bound() - exact.lower_bound() <= 3.0);
    }
}

#[test]
fn points_near_a_lattice_pay_for_their_distance_or_are_no_lattice() {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let [x, y] = [(); 2].map(|()| image(&mut random, 2).cloud);
    let moved = |shift: f64| {
        // One column of pixels moves, so that the least step is still about the spacing.
        let (low, _) = x.points().bounding_box();
        let mut points = x.points().to_vec();
        points
            .chunks_mut(2)
            .filter(|point| (point[0] - low[0] - 20.0).abs() < 1.0)
            .for_each(|point| point[0] += shift);
        Cloud::new(points, 2).unwrap().with_weights(x.weights().iter().collect()).unwrap()
    };
    for (shift, tolerance, is_lattice) in
        [(1e-5, 0.1, true), (1e-5, 1e-7, false), (1e-3, 0.1, false)]
    {
        let solver = Solver::new().eta(1.0).tolerance(tolerance);
        let found = solver.solve(&moved(shift), &y).unwrap();
        let other = solver.method(Method::Truncated).solve(&moved(shift), &y).unwrap();
        assert!(
            found.is_certified() && (found.method() == Method::Lattice) == is_lattice,
            "{shift} {tolerance}"
        );
        assert!(
            found.lower_bound() <= other.upper_bound()
                && other.lower_bound() <= found.upper_bound()
        );
    }
}

#[test]
fn a_bad_mass_is_refused_with_its_place() {
    let refusal = |masses: Vec<f64>| {
        Density::new(masses, Lattice::new(&[2, 2]).unwrap()).unwrap_err().to_string()
    };
    assert!(refusal(vec![1.0, 1.0, -1.0, 1.0]).contains("[1, 0]"));
    assert!(refusal(vec![1.0, f64::NAN, 0.0, 1.0]).contains("[0, 1]"));
    assert!(refusal(vec![0.0; 4]).contains("add up to 0"));
    assert!(refusal(vec![1.0; 3]).contains("3 masses"));
}
