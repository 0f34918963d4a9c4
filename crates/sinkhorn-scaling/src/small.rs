//! The quantities of the theory, for plans small enough to hold entry by entry.
//!
//! ```
//! use sinkhorn_scaling::small::{entropy, objective};
//!
//! let cost = [0.0, 1.0, 1.0, 0.0];
//! let plan = [0.5, 0.0, 0.0, 0.5];
//! assert_eq!(objective(&cost, &plan, 2.0), -entropy(&plan) / 2.0);
//! ```

/// The constant in the paper's choice of `eps'`, on which its proof rests.
const PAPER_DIVISOR: f64 = 50.0;

/// The Shannon entropy `-sum P log P` in nats, with `0 log 0 = 0`. Entries must not be negative.
pub fn entropy(plan: &[f64]) -> f64 {
    plan.iter().filter(|&&entry| entry != 0.0).map(|entry| -entry * entry.ln()).sum()
}

/// The Kullback-Leibler divergence `sum P log(P / Q)`. It is infinite if `plan` has mass where
/// `reference` has none. Entries must not be negative.
///
/// # Panics
/// If the lengths differ.
pub fn kl_divergence(plan: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(plan.len(), reference.len(), "the plans differ in size");
    plan.iter()
        .zip(reference)
        .filter(|(entry, _)| **entry != 0.0)
        .map(|(entry, other)| entry * (entry.ln() - other.ln()))
        .sum()
}

/// The objective `<C, P> - H(P) / eta`, whose minimum is the Sinkhorn distance.
///
/// # Panics
/// If the lengths differ.
pub fn objective(cost: &[f64], plan: &[f64], eta: f64) -> f64 {
    assert_eq!(cost.len(), plan.len(), "the cost and the plan differ in size");
    let transport_cost: f64 = cost.iter().zip(plan).map(|(cost, entry)| cost * entry).sum();
    transport_cost - entropy(plan) / eta
}

/// The paper's `eps'`: the error in `log K` and in the marginals that keeps the value within
/// `tolerance`, for `points` points and costs up to `largest_cost`.
///
/// The paper assumes costs of at least 1 and `eta tolerance <= points`. Other values are raised to
/// those limits, which only lowers the result.
pub fn paper_accuracy(tolerance: f64, eta: f64, largest_cost: f64, points: usize) -> f64 {
    let logarithm = (points as f64 / (eta * tolerance)).ln().max(0.0);
    let sensitivity = largest_cost.max(1.0) * eta + logarithm;
    (tolerance * eta / (PAPER_DIVISOR * sensitivity)).min(1.0)
}
