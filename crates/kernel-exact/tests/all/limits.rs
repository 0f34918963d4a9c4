use std::sync::atomic::{AtomicBool, Ordering};

use kernel_exact::{Error, Limits};
use linear_operator::Interrupt;

#[test]
fn a_budget_admits_its_own_size_and_no_more() {
    let limits = Limits::new().with_max_memory(1000);
    assert!(limits.check_memory(1000.0).is_ok());
    let refused = limits.check_memory(1001.0);
    assert!(matches!(refused, Err(Error::OverBudget { needed: 1001.0, budget: 1000, .. })));
}

#[test]
fn no_budget_admits_what_could_not_be_allocated() {
    let limits = Limits::new().with_max_memory(usize::MAX);
    for bytes in [0.75 * usize::MAX as f64, f64::INFINITY, f64::NAN] {
        assert!(matches!(limits.check_memory(bytes), Err(Error::OverBudget { .. })));
    }
}

#[test]
fn the_default_budget_admits_a_megabyte_but_not_a_petabyte() {
    assert!(Limits::new().check_memory(1e6).is_ok());
    assert!(Limits::new().check_memory(1e15).is_err());
}

#[test]
fn the_interrupt_is_asked_anew_each_time() {
    let stop = AtomicBool::new(false);
    let requested = || stop.load(Ordering::Relaxed);
    let limits = Limits::new().with_interrupt(Interrupt::new(&requested));
    assert!(limits.check_interrupt().is_ok());
    stop.store(true, Ordering::Relaxed);
    assert!(matches!(limits.check_interrupt(), Err(Error::Interrupted)));
}

#[test]
fn setting_one_limit_keeps_the_other() {
    let always = Interrupt::new(&|| true);
    assert_eq!(Limits::new().with_max_memory(5).with_interrupt(always).max_memory(), 5);
    assert!(Limits::new().with_interrupt(always).with_max_memory(5).interrupt().requested());
}
