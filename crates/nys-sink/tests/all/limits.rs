use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use nys_sink::{Error, Method, Precision, Progress, Solver, StopReason, WarmStart};

use crate::bounds::{assert_holds, bounds};
use crate::random::Random;
use crate::reference;

#[test]
fn a_solve_that_is_stopped_anywhere_has_true_bounds_and_says_why() {
    let random = &mut Random::new(9);
    let x = random.mild(60, 2, 0.0);
    let y = random.mild(40, 2, 0.5);
    let solver = Solver::new().eta(5000.0).tolerance(1e-7);
    let expected = reference::solve(&x, &y, 5000.0, None);
    let mut width = f64::INFINITY;
    for reports in [0, 1, 3, 10, 30, 60] {
        let seen = AtomicUsize::new(0);
        let observer = move |_: &_| {
            if seen.fetch_add(1, Ordering::Relaxed) < reports {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let solution = solver.clone().observer(observer).solve(&x.cloud(), &y.cloud()).unwrap();
        let (lower, upper) = bounds(&solution);
        assert!(expected.is_within(lower, upper) && upper - lower <= width);
        assert!(solution.stop_reason() == StopReason::Interrupted && !solution.is_certified());
        width = upper - lower;
    }
    let limited = solver.clone().max_iterations(5).solve(&x.cloud(), &y.cloud()).unwrap();
    assert_holds(&limited, &expected);
    assert_eq!((limited.stop_reason(), limited.iterations()), (StopReason::IterationLimit, 5));

    let timed_out =
        solver.time_limit(Duration::ZERO).divergence(true).solve(&x.cloud(), &y.cloud()).unwrap();
    assert!(
        timed_out.stop_reason() == StopReason::TimeLimit && timed_out.transport_cost().is_none()
    );
    assert!(matches!(timed_out.plan(), Err(Error::NoPlan)));
}

#[test]
fn a_time_limit_cuts_a_product_short() {
    // One product takes minutes, so this would not end otherwise.
    let cloud = Random::new(1).mild(600_000, 20, 0.0).cloud();
    let solution = Solver::new()
        .method(Method::Streamed)
        .time_limit(Duration::from_millis(300))
        .solve(&cloud, &cloud)
        .unwrap();
    assert_eq!((solution.stop_reason(), solution.iterations()), (StopReason::TimeLimit, 0));
}

#[test]
fn dense_is_refused_beyond_the_budget_and_auto_goes_around_it() {
    let cloud = Random::new(1).mild(1000, 12, 0.0).cloud();
    let solver = Solver::new().max_memory(1_000_000);
    assert!(matches!(
        solver.clone().method(Method::Dense).solve(&cloud, &cloud),
        Err(Error::Kernel(kernel_exact::Error::OverBudget { .. }))
    ));
    assert!(solver.solve(&cloud, &cloud).unwrap().is_certified());
}

#[test]
fn a_solve_that_is_stopped_before_it_chose_names_a_real_operator() {
    let cloud = Random::new(1).mild(50, 2, 0.0).cloud();
    for &method in Method::CHOICES {
        let solver = Solver::new().method(method).time_limit(Duration::ZERO);
        let solution = solver.solve(&cloud, &cloud).unwrap();
        assert!(solution.method() != Method::Auto && solution.precision() != Precision::Auto);
        assert!(method == Method::Auto || solution.method() == method);
    }
}

#[test]
fn a_stop_between_two_operators_leaves_the_plan_of_the_first() {
    let random = &mut Random::new(5);
    let x = random.mild(300, 2, 0.0);
    let y = random.mild(200, 2, 0.0);
    let solver =
        Solver::new().method(Method::Taylor).eta(5.0).tolerance(1e-6).warm_start(WarmStart::Cold);
    let whole = solver.solve(&x.cloud(), &y.cloud()).unwrap();

    let mut ranks = std::collections::BTreeSet::new();
    for last in 1..whole.iterations() {
        // A stop at an operator's last iterate takes effect while the next is being built.
        let observer = move |progress: &Progress| {
            if progress.iterations() < last {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let stopped = solver.clone().observer(observer).solve(&x.cloud(), &y.cloud()).unwrap();
        assert_eq!(stopped.stop_reason(), StopReason::Interrupted);
        assert!(stopped.marginal_error().is_some(), "no plan after {last} iterations");
        ranks.insert(stopped.rank());
    }
    assert!(ranks.len() > 1, "only one operator was tried");
}

#[test]
fn the_divergence_leaves_the_whole_budget_to_the_plan() {
    let cloud = Random::new(1).mild(500, 2, 0.0).cloud();
    let solver = Solver::new().max_memory(8 * 500 * 500).divergence(true);
    let plan = solver.solve(&cloud, &cloud).unwrap().plan().unwrap();
    assert_eq!(plan.to_dense().unwrap().len(), 500 * 500);
}
