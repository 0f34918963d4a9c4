//! Weights as whole numbers with exactly equal totals.

use std::hint::black_box;

use crate::counts::Counts;
use crate::error::Error;

/// Totals stay below 2 to this power. Weights that span twenty decades then keep all their digits, and
/// no sum of flows overflows.
const TOTAL_BITS: i32 = 120;

/// What each row supplies and each column demands, in a common unit.
///
/// ```
/// use transport_simplex::Masses;
///
/// let masses = Masses::new(&[0.1, 0.1, 0.1], &[5.0, 5.0])?;
/// assert_eq!((masses.supplies().get(0), masses.demands().get(0)), (2, 3));
/// assert_eq!((masses.share(3), masses.error()), (0.5, 0.0));
/// # Ok::<(), transport_simplex::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Masses {
    supplies: Counts,
    demands: Counts,
    total: u128,
    /// The conversion is too slow to repeat for each share.
    rounded_total: f64,
    error: f64,
}

impl Masses {
    /// In proportion to these weights, whose totals need not be equal.
    ///
    /// Equal weights and counts keep their proportions exactly. Others may move by a rounding error.
    ///
    /// # Errors
    /// If a side is empty, or a weight is not positive and finite.
    pub fn new(rows: &[f64], columns: &[f64]) -> Result<Self, Error> {
        check_size(rows.len(), columns.len())?;
        let (mut supplies, supplies_are_exact) = whole_numbers(rows)?;
        let (mut demands, demands_are_exact) = whole_numbers(columns)?;
        let [supply, demand] = [supplies.total(), demands.total()];
        let exact_total = Some(supply)
            .filter(|&supply| supply == demand)
            .or_else(|| balance_exactly(&mut supplies, &mut demands));
        let is_balanced = exact_total.is_some();
        // The side with the smaller total may have too few digits to be scaled to.
        let total = exact_total.unwrap_or(supply.max(demand));
        let mut error = 0.0;
        if !is_balanced {
            scale_to(if supply > demand { &mut demands } else { &mut supplies }, total);
            // Each mass has three roundings of half an epsilon, and the largest takes their sum again.
            error += 3.0 * f64::EPSILON;
        }
        if !(is_balanced && supplies_are_exact && demands_are_exact) {
            // Each mass may also be cut by one unit, twice, from a total of at least an eighth of the limit.
            error += 32.0 * (rows.len() + columns.len()) as f64 * 2f64.powi(-TOTAL_BITS);
        }
        Ok(Self { supplies, demands, total, rounded_total: total as f64, error })
    }

    /// From whole numbers, which stay as they are.
    ///
    /// # Errors
    /// If a side is empty, a count is zero, or the totals differ or reach 2^120.
    pub fn from_counts(supplies: Counts, demands: Counts) -> Result<Self, Error> {
        check_size(supplies.len(), demands.len())?;
        let first_zero = |counts: &Counts| counts.iter().position(|count| count == 0);
        if let Some(index) = first_zero(&supplies).or_else(|| first_zero(&demands)) {
            return Err(Error::InvalidWeight { index, value: 0.0 });
        }
        let total = supplies.total();
        if total != demands.total() || total >> TOTAL_BITS > 0 {
            return Err(Error::Unbalanced);
        }
        Ok(Self { supplies, demands, total, rounded_total: total as f64, error: 0.0 })
    }

    /// The mass of each row.
    pub fn supplies(&self) -> &Counts {
        &self.supplies
    }

    /// The mass of each column.
    pub fn demands(&self) -> &Counts {
        &self.demands
    }

    /// The mass of all rows, which is that of all columns.
    pub fn total(&self) -> u128 {
        self.total
    }

    /// A mass as a share of the total.
    #[inline]
    pub fn share(&self, mass: u128) -> f64 {
        // The conversion from 64 bits is several times as fast. The hint keeps the other from being done as well.
        u64::try_from(mass).map_or_else(|_| black_box(mass) as f64, |mass| mass as f64)
            / self.rounded_total
    }

    /// A bound on the L1 distance between the shares and the weights' own proportions.
    pub fn error(&self) -> f64 {
        self.error
    }
}

fn check_size(rows: usize, columns: usize) -> Result<(), Error> {
    let fits = rows.min(columns) > 0 && rows + columns < u32::MAX as usize;
    if fits { Ok(()) } else { Err(Error::InvalidSize { rows, columns }) }
}

/// Whole numbers in proportion to the weights, and whether none of them lost a digit.
fn whole_numbers(weights: &[f64]) -> Result<(Counts, bool), Error> {
    if let Some(index) = weights.iter().position(|&weight| !(weight > 0.0 && weight.is_finite())) {
        return Err(Error::InvalidWeight { index, value: weights[index] });
    }
    if weights.iter().all(|&weight| weight == weights[0]) {
        return Ok((Counts::ones(weights.len()), true));
    }
    let largest = weights.iter().copied().fold(0.0, f64::max);
    let shares: f64 = weights.iter().map(|weight| weight / largest).sum();
    let exponent = TOTAL_BITS - 2 - (largest.log2() + shares.log2()).ceil() as i32;
    // A power of two scales exactly, and in two halves it cannot overflow.
    let halves = [exponent / 2, exponent - exponent / 2].map(|half| 2f64.powi(half));
    let scaled = || weights.iter().map(|weight| weight * halves[0] * halves[1]);
    let is_exact = scaled().all(|it| it >= 1.0 && it.fract() == 0.0);
    Ok((Vec::from_iter(scaled().map(|it| (it as u128).max(1))).into(), is_exact))
}

/// Brings both sides to one total by whole factors, and returns it, if it fits.
fn balance_exactly(first: &mut Counts, second: &mut Counts) -> Option<u128> {
    let divisors =
        [first.stored(), second.stored()].map(|masses| masses.iter().copied().fold(0, gcd));
    let totals = [first.total() / divisors[0], second.total() / divisors[1]];
    let common = gcd(totals[0], totals[1]);
    let factors = [totals[1] / common, totals[0] / common];
    let total = totals[0].checked_mul(factors[0]).filter(|total| total >> TOTAL_BITS == 0)?;
    for (side, masses) in [first, second].into_iter().enumerate() {
        masses.stored().iter_mut().for_each(|mass| *mass = *mass / divisors[side] * factors[side]);
    }
    Some(total)
}

fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 && a != b {
        (a, b) = (b, a % b);
    }
    a
}

/// Scales `masses` to this total. The largest takes up what rounding leaves.
fn scale_to(masses: &mut Counts, wanted: u128) {
    let ratio = wanted as f64 / masses.total() as f64;
    let mut scaled = Vec::from_iter(masses.iter().map(|it| ((it as f64 * ratio) as u128).max(1)));
    let found: u128 = scaled.iter().sum();
    if let Some(largest) = scaled.iter_mut().max() {
        *largest = *largest + wanted - found;
    }
    *masses = scaled.into();
}
