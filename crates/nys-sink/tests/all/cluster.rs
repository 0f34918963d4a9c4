//! Passes behind the `Cluster` trait, on a cluster of this process that can be told to fail.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use nys_sink::{
    Cloud, Cluster, ClusterError, Cost, Error, LinearOperator, Method, Pass, PassWorker, Solver,
};

use crate::random::Random;
use crate::reference;

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    Refuses,
    SkipsLastBlock,
    RepeatsFirstBlock,
}

struct Mock {
    workers: Mutex<HashMap<u64, Arc<PassWorker>>>,
    passes: AtomicUsize,
    /// The passes that succeed before the fault starts.
    good_passes: AtomicUsize,
    fault: Fault,
}

fn mock(good_passes: usize, fault: Fault) -> Arc<Mock> {
    Arc::new(Mock {
        workers: Mutex::default(),
        passes: AtomicUsize::new(0),
        good_passes: good_passes.into(),
        fault,
    })
}

impl Mock {
    fn passes(&self) -> usize {
        self.passes.load(Ordering::Relaxed)
    }
}

impl Cluster for Mock {
    fn threads(&self) -> Result<usize, ClusterError> {
        Ok(3)
    }

    fn run(&self, pass: &mut Pass<'_>) -> Result<(), ClusterError> {
        let is_good =
            self.passes.fetch_add(1, Ordering::Relaxed) < self.good_passes.load(Ordering::Relaxed);
        let blocks: Vec<usize> = match self.fault {
            _ if is_good => (0..pass.blocks()).collect(),
            Fault::Refuses => return Err("the cable is cut".into()),
            Fault::SkipsLastBlock => (0..pass.blocks() - 1).collect(),
            Fault::RepeatsFirstBlock => vec![0; pass.blocks() + 1],
        };
        let new = || Arc::new(PassWorker::new(&pass.points(), usize::MAX, 1).unwrap());
        let worker = Arc::clone(self.workers.lock().unwrap().entry(pass.key()).or_insert_with(new));
        let replies: Vec<Vec<u8>> = blocks
            .into_iter()
            .map(|block| worker.run(pass.request(), block))
            .collect::<Result<_, _>>()?;
        let replies: Vec<&[u8]> = replies.iter().map(Vec::as_slice).collect();
        let mut singles = &replies[..];
        if let (true, [first, second, rest @ ..]) = (is_good, &replies[..]) {
            assert!(PassWorker::merge(pass.request(), &[second, first]).is_err());
            let merged = PassWorker::merge(pass.request(), &[first, second]);
            assert_eq!(merged.is_ok(), pass.is_mergeable());
            if let Ok(merged) = merged {
                assert!(merged.len() < first.len() + second.len());
                pass.receive(&merged)?;
                singles = rest;
            }
        }
        for reply in singles {
            pass.receive(reply)?;
        }
        Ok(())
    }
}

fn clouds() -> [Cloud; 2] {
    [(1, 700), (2, 900)].map(|(seed, len)| Random::new(seed).mild(len, 12, 0.1).cloud())
}

fn largest_gap(first: &[f64], second: &[f64]) -> f64 {
    assert_eq!(first.len(), second.len());
    first
        .iter()
        .zip(second)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, |most, gap| if gap <= most { most } else { gap })
}

#[test]
fn the_bounds_hold_for_awkward_clouds() {
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let [x, y] = [150, 70].map(|len| random.awkward(len, 6));
        let penalty = random.pick(&[None, Some(2.0)]);
        let solver = Solver::new().method(Method::Sparse).cluster(mock(usize::MAX, Fault::Refuses));
        let solver = penalty.into_iter().fold(solver, Solver::unbalanced);
        let solution = solver.solve(&x.cloud(), &y.cloud()).unwrap();
        let truth = reference::solve(&x, &y, solution.eta(), penalty);
        assert!(solution.used_cluster() && solution.is_certified(), "{seed}");
        assert!(
            truth.is_within(solution.regularized_lower_bound(), solution.regularized_upper_bound()),
            "{seed}"
        );
    }
}

#[test]
fn values_and_outputs_are_those_from_home_and_take_the_cluster() {
    let [x, y] = clouds();
    let base = Solver::new().method(Method::Sparse);
    let solvers = [
        base.clone().eta(40.0),
        base.clone().cost(Cost::Euclidean).eta(80.0).penalties(1.0, f64::INFINITY),
        base.clone().cost(Cost::Cosine).divergence(true),
        base.exact(true).tolerance(0.01),
    ];
    for solver in solvers {
        let cluster = mock(usize::MAX, Fault::Refuses);
        let home = solver.solve(&x, &y).unwrap();
        let away = solver.cluster(cluster.clone()).solve(&x, &y).unwrap();
        assert!(away.is_certified() && away.used_cluster() && !home.used_cluster());
        assert!(
            (away.regularized_cost() - home.regularized_cost()).abs() <= 0.1 * home.tolerance()
        );

        let plans = [&home, &away].map(|it| it.plan().unwrap());
        let before = cluster.passes();
        let [expected, found] =
            plans.each_ref().map(|it| it.transposed().barycentric_map().unwrap());
        assert!(largest_gap(&expected, &found) < 1e-3 && cluster.passes() > before);
        let before = cluster.passes();
        let [expected, found] = plans.each_ref().map(|it| it.to_sparse(0.9).unwrap());
        let total = |masses: &[f64]| masses.iter().sum::<f64>();
        assert!(
            (total(expected.masses()) - total(found.masses())).abs() < 1e-4
                && cluster.passes() > before
        );
        let [expected, found] = plans.each_ref().map(|it| it.best_matches(2).unwrap());
        assert!(largest_gap(expected.masses(), found.masses()) < 1e-5);
    }
}

#[test]
fn a_problem_with_a_faster_method_stays_at_home() {
    let cluster = mock(0, Fault::Refuses);
    let [x, y] = [1, 2].map(|seed| Random::new(seed).mild(30_000, 2, 0.0).cloud());
    let solution = Solver::new().cluster(cluster.clone()).solve(&x, &y).unwrap();
    assert!(solution.is_certified() && !solution.used_cluster() && cluster.passes() == 0);
}

#[test]
fn a_fault_in_any_pass_is_an_error_and_never_a_number() {
    let [x, y] = clouds();
    let solver = Solver::new().method(Method::Sparse).eta(40.0);
    let sound = mock(usize::MAX, Fault::Refuses);
    solver.clone().cluster(sound.clone()).solve(&x, &y).unwrap();
    for fault in [Fault::Refuses, Fault::SkipsLastBlock, Fault::RepeatsFirstBlock] {
        for good_passes in 0..sound.passes() {
            let cluster = mock(good_passes, fault);
            let outcome = solver.clone().cluster(cluster.clone()).solve(&x, &y);
            assert!(matches!(outcome, Err(Error::Cluster(_))), "{good_passes}: {outcome:?}");
            assert_eq!(cluster.passes(), good_passes + 1);
        }
    }
}

#[test]
fn after_a_fault_an_output_fails_or_is_made_at_home_and_the_solution_stays_usable() {
    let [x, y] = clouds();
    let cluster = mock(usize::MAX, Fault::Refuses);
    let solution = Solver::new()
        .method(Method::Sparse)
        .eta(40.0)
        .tolerance(0.05)
        .cluster(cluster.clone())
        .solve(&x, &y)
        .unwrap();
    let allow = |passes: usize| cluster.good_passes.store(passes, Ordering::Relaxed);
    allow(0);
    assert!(matches!(solution.plan(), Err(Error::Cluster(_))));
    allow(usize::MAX);
    let plan = solution.plan().unwrap();
    allow(0);
    assert!(matches!(plan.to_sparse(0.9), Err(Error::Cluster(_))));
    let mut sums = vec![0.0; x.len()];
    plan.apply(&vec![1.0; y.len()], &mut sums);
    assert!((sums.iter().sum::<f64>() - 1.0).abs() < 1e-5);
}
