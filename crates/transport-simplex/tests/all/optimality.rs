use std::collections::HashMap;
use std::ops::ControlFlow;

use proptest::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use transport_simplex::{Error, Masses, Simplex, Status};

type Pair = (usize, usize, f64);

/// Few distinct costs and weights make most pivots degenerate, which is where a simplex can cycle.
fn problem(random: &mut ChaCha8Rng) -> (Masses, Vec<Pair>) {
    let [rows, columns] = [0; 2].map(|_| random.random_range(1..25));
    let columns = if random.random_bool(0.4) { rows } else { columns };
    let kind = random.random_range(0..4);
    let mut weight = || match kind {
        0 | 1 => 1.0,
        2 => f64::from(random.random_range(1..4)),
        _ => 10f64.powf(random.random_range(-20.0..0.0)),
    };
    let [supplies, demands]: [Vec<f64>; 2] =
        [rows, columns].map(|len| (0..len).map(|_| weight()).collect());
    let levels = *[1, 2, 3, 10, 1 << 20].choose(random).unwrap();
    let density = *[1.0, 1.0, 0.6, 0.25].choose(random).unwrap();
    let mut pairs = Vec::new();
    for (row, column) in (0..rows * columns).map(|k| (k / columns, k % columns)) {
        if random.random_bool(density) {
            pairs.push((
                row,
                column,
                f64::from(random.random_range(0..levels)) / f64::from(levels) - 0.3,
            ));
        }
    }
    (Masses::new(&supplies, &demands).unwrap(), pairs)
}

fn start(random: &mut ChaCha8Rng, masses: &Masses) -> Simplex {
    let size = *[0.0, 1.0, 1e300].choose(random).unwrap();
    let [f, g]: [Vec<f64>; 2] = [masses.supplies(), masses.demands()]
        .map(|side| side.iter().map(|_| size * random.random_range(-1.0..1.0)).collect());
    match [None, Some(0.0), Some(1e-3), Some(1.0)].choose(random).unwrap() {
        Some(error) => Simplex::from_potentials(masses, 1.0, [&f, &g], *error).unwrap(),
        None => Simplex::new(masses, 1.0).unwrap(),
    }
}

/// What each row and each column lacks.
fn shortfalls(simplex: &Simplex, masses: &Masses) -> [Vec<u128>; 2] {
    let mut left = [masses.supplies(), masses.demands()].map(|side| Vec::from_iter(side.iter()));
    for (row, column, mass) in simplex.entries() {
        left[0][row] -= mass;
        left[1][column] -= mass;
    }
    left
}

fn assert_complementary(simplex: &Simplex, pairs: &[Pair]) {
    let [f, g] = simplex.potentials();
    let reduced: HashMap<_, _> =
        pairs.iter().map(|&(i, j, cost)| ((i, j), cost - f[i] - g[j])).collect();
    let entries = simplex.entries();
    assert!(reduced.values().all(|&it| it >= -1e-13));
    assert!(entries.iter().all(|&(i, j, _)| reduced[&(i, j)] <= 1e-13));
    assert!(entries.len() < f.len() + g.len());
}

/// No path leads from a row with mass left to a column that lacks some.
fn assert_maximal(simplex: &Simplex, masses: &Masses, pairs: &[Pair]) {
    let [rows_left, columns_left] = shortfalls(simplex, masses);
    let mut rows: Vec<bool> = rows_left.iter().map(|&left| left > 0).collect();
    let mut columns = vec![false; columns_left.len()];
    for _ in 0..rows.len() {
        pairs.iter().for_each(|&(i, j, _)| columns[j] |= rows[i]);
        simplex.entries().into_iter().for_each(|(i, j, _)| rows[i] |= columns[j]);
    }
    assert!(columns.iter().zip(columns_left).all(|(&is_reached, left)| !is_reached || left == 0));
}

fn check(seed: u64) {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let (masses, pairs) = problem(random);
    let mut simplex = start(random, &masses);
    let (first, second): (Vec<Pair>, Vec<Pair>) =
        pairs.iter().partition(|_| random.random_bool(0.5));
    simplex.add_pairs(first).unwrap();
    let limit = *[0.0, 0.1, f64::INFINITY].choose(random).unwrap();
    simplex.solve_within(limit, || ControlFlow::Continue(()));
    simplex.add_pairs(second).unwrap();

    let mut calls = 0;
    let status = simplex.solve_within(f64::INFINITY, || {
        calls += 1;
        if calls < 1000 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let undelivered = simplex.undelivered();
    assert_eq!(
        status,
        if undelivered == 0 { Status::Optimal } else { Status::Infeasible },
        "{seed}"
    );
    assert_maximal(&simplex, &masses, &pairs);
    simplex.drop_undelivered();
    assert_eq!(simplex.solve(), Status::Optimal);
    assert_eq!(
        shortfalls(&simplex, &masses).map(|left| left.iter().sum::<u128>()),
        [undelivered; 2]
    );
    assert_complementary(&simplex, &pairs);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(ProptestConfig::default().cases.max(5000)))]

    #[test]
    fn every_start_ends_at_an_optimal_vertex_without_cycling(seed: u64) {
        check(seed);
    }
}

#[test]
fn a_huge_cost_leaves_the_small_ones_their_digits() {
    let masses = Masses::new(&[1.0; 3], &[1.0; 3]).unwrap();
    for (tiny, column) in [(1e-12, 1), (-1e-12, 2)] {
        let mut simplex = Simplex::new(&masses, 1e15).unwrap();
        let small = [(1, 1, 1.0), (1, 2, 1.0 + tiny), (2, 1, 1.0), (2, 2, 1.0)];
        simplex.add_pairs([(0, 0, 1e15), (1, 0, 1e15)].into_iter().chain(small)).unwrap();
        assert_eq!(simplex.solve(), Status::Optimal);
        assert_eq!(simplex.entries()[1], (1, column, 1));
    }
}

#[test]
fn an_interrupted_solve_goes_on() {
    let masses = Masses::new(&[1.0], &[1.0]).unwrap();
    let mut simplex = Simplex::new(&masses, 0.0).unwrap();
    simplex.add_pairs([(0, 0, 0.0)]).unwrap();
    assert_eq!(simplex.solve_within(f64::INFINITY, || ControlFlow::Break(())), Status::Interrupted);
    assert_eq!((simplex.solve(), simplex.entries()), (Status::Optimal, vec![(0, 0, 1)]));
}

#[test]
fn bad_numbers_are_refused() {
    let masses = Masses::new(&[1.0], &[1.0]).unwrap();
    let is_refused = |error: Option<Error>| matches!(error, Some(Error::InvalidNumber { .. }));
    for bad in [f64::NAN, f64::INFINITY, -2.0] {
        assert!(is_refused(Simplex::new(&masses, bad).err()));
        assert!(is_refused(Simplex::new(&masses, 1.0).unwrap().add_pairs([(0, 0, bad)]).err()));
    }
    assert!(is_refused(Simplex::from_potentials(&masses, 1.0, [&[f64::NAN], &[0.0]], 1.0).err()));
}
