//! Taking the plan away: as a sparse matrix, and as a sample.

use nys_sink::{Error, LinearOperator, Plan, Solver};

use crate::random::Random;

/// Plans both ways, balanced and not, with a point of zero weight on each side.
fn plans(lens: [usize; 2], dimension: usize, eta: f64) -> Vec<Plan> {
    let random = &mut Random::new(8);
    let [x, y] = lens.map(|len| {
        let mut cloud = random.mild(len, dimension, 0.0);
        cloud.weights[2] = 0.0;
        cloud.cloud()
    });
    let solver = Solver::new().eta(eta).tolerance(1e-7).marginal_tolerance(1e-9);
    let both_ways = |solver: Solver| {
        let plan = solver.solve(&x, &y).unwrap().plan().unwrap();
        [plan.transposed(), plan]
    };
    [solver.clone(), solver.unbalanced(0.5)].into_iter().flat_map(both_ways).collect()
}

#[test]
fn a_sparse_copy_has_the_fewest_entries_that_hold_the_share() {
    // The first size is searched through a tree, and the second in full.
    for plan in plans([400, 300], 2, 300.0).into_iter().chain(plans([40, 300], 12, 8.0)) {
        let dense = plan.to_dense().unwrap();
        for mass in [0.5, 0.999, 1.0] {
            let sparse = plan.to_sparse(mass).unwrap();
            assert_eq!((sparse.rows(), sparse.columns()), (plan.rows(), plan.columns()));
            for (row, ends) in dense.chunks(plan.columns()).zip(sparse.row_starts().windows(2)) {
                let indices = &sparse.indices()[ends[0]..ends[1]];
                let masses = &sparse.masses()[ends[0]..ends[1]];
                let total: f64 = row.iter().sum();
                let slack = 1e-6 * total;
                let held: f64 = masses.iter().sum();
                let least = masses.iter().copied().fold(f64::INFINITY, f64::min);
                assert!(indices.is_sorted() && indices.is_empty() == (total == 0.0));
                assert!(
                    indices.iter().zip(masses).all(|(&j, entry)| (entry - row[j]).abs() <= slack)
                );
                assert!(held >= mass * total - slack && held - least < mass * total + slack);
                let mut left_out = (0..row.len()).filter(|j| indices.binary_search(j).is_err());
                assert!(left_out.all(|j| row[j] <= least + slack));
            }
        }
    }
}

#[test]
fn a_sparse_copy_is_refused_if_it_would_be_dense() {
    let cloud = Random::new(1).mild(3000, 2, 0.0).cloud();
    let plan = |eta| {
        Solver::new().eta(eta).max_memory(10_000_000).solve(&cloud, &cloud).unwrap().plan().unwrap()
    };
    assert!(matches!(plan(1.0).to_sparse(0.999), Err(Error::PlanTooDense { .. })));
    assert!(plan(5000.0).to_sparse(0.999).is_ok());
    for mass in [0.0, 1.5, f64::NAN] {
        assert!(matches!(plan(1.0).to_sparse(mass), Err(Error::InvalidSetting { .. })));
    }
}

#[test]
fn pairs_come_up_as_often_as_their_entries_say() {
    const COUNT: usize = 200_000;
    for plan in plans([7, 5], 2, 6.0) {
        let dense = plan.to_dense().unwrap();
        let total: f64 = dense.iter().sum();
        let pairs = plan.sample(COUNT, 3).unwrap();
        // The first half alone must be a fair sample too.
        for count in [COUNT / 2, COUNT] {
            let mut seen = vec![0.0; dense.len()];
            for (row, column) in pairs.rows().iter().zip(pairs.columns()).take(count) {
                seen[row * plan.columns() + column] += 1.0;
            }
            for (seen, entry) in seen.iter().zip(&dense) {
                let expected = count as f64 * entry / total;
                assert!((seen - expected).abs() <= 5.0 * expected.sqrt(), "{seen} for {expected}");
            }
        }
        assert_eq!(plan.sample(COUNT, 3).unwrap().columns(), pairs.columns());
        assert_ne!(plan.sample(COUNT, 4).unwrap().columns(), pairs.columns());
        assert!(
            plan.sample(0, 0).unwrap().rows().is_empty() && plan.sample(usize::MAX, 0).is_err()
        );
    }
}
