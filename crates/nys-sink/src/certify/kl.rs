//! The KL divergence between two masses.

use super::allowances;

/// `mass log(mass / wanted) - mass + wanted`, without cancellation where the two are close.
pub(crate) fn divergence(mass: f64, log_wanted: f64) -> f64 {
    let wanted = log_wanted.exp();
    let log_ratio = mass.ln() - log_wanted;
    if mass <= 0.0 {
        wanted
    } else if log_ratio.abs() < allowances::SERIES_RANGE {
        allowances::SERIES_FACTOR * wanted * log_ratio * log_ratio
    } else {
        mass * (log_ratio - 1.0) + wanted
    }
}
