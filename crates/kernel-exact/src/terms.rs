//! One row of a product, term by term.

use numeric_core::{exp_in_place, largest};

/// Below this exponent, a share is zero in `f64`.
const SMALLEST_SHARE: f64 = 1e-300;

/// Which [`Terms`] of a row [`Scanned::map_rows`](crate::Scanned::map_rows) and
/// [`Streamed::map_rows`](crate::Streamed::map_rows) must give. Others may come with them.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Cutoff {
    /// This many of the largest.
    pub(crate) count: usize,
    /// And enough to leave out at most this share of the sum.
    share: Option<f64>,
    /// The smallest terms, up to this share of the sum, may be given only as their sum.
    pub(crate) lump: f64,
}

impl Cutoff {
    /// The `count` largest, which must be at least 1.
    pub fn largest(count: usize) -> Self {
        Self { count, share: None, lump: 0.0 }
    }

    /// All but this share of the sum.
    pub fn share(share: f64) -> Self {
        Self { count: 1, share: Some(share.max(SMALLEST_SHARE)), lump: 0.0 }
    }

    /// Lets the smallest terms, up to this share of the sum, come as one [lump](Terms::lump).
    #[must_use]
    pub fn lumping(self, share: f64) -> Self {
        Self { lump: share, ..self }
    }

    /// How many of the largest are needed.
    pub fn count(self) -> usize {
        self.count
    }

    /// Whether it leaves few enough terms to send them to another machine.
    pub fn is_selective(self) -> bool {
        self.share.is_none() || self.lump > 0.0
    }

    /// How far below the largest ones a term's logarithm may lie, in a row of `len` terms.
    pub(crate) fn depth(self, len: usize) -> f64 {
        self.share.map_or(0.0, |share| (len as f64).ln() - share.ln())
    }
}

/// Some terms of the sum that is one row of a product: their columns, and their logarithms or, once normalised, their shares.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Terms {
    pub(crate) columns: Vec<usize>,
    pub(crate) values: Vec<f64>,
    pub(crate) lump: f64,
}

impl Terms {
    /// Those that `cutoff` needs, and perhaps a few more, of a whole row of logarithms.
    pub fn new(logs: Vec<f64>, cutoff: Cutoff) -> Self {
        Self::at((0..logs.len()).collect(), logs, cutoff)
    }

    /// The same for a row that has only these columns.
    pub fn at(columns: Vec<usize>, logs: Vec<f64>, cutoff: Cutoff) -> Self {
        let depth = cutoff.depth(logs.len());
        let mut terms = Self { columns, values: logs, lump: 0.0 };
        let least = terms.reached_by(cutoff.count) - depth;
        let mut kept = 0;
        // Without a branch, which could not be predicted.
        for index in 0..terms.len() {
            terms.columns[kept] = terms.columns[index];
            terms.values[kept] = terms.values[index];
            kept += usize::from(terms.values[kept] >= least);
        }
        terms.columns.truncate(kept);
        terms.values.truncate(kept);
        terms
    }

    pub(crate) fn with_capacity(len: usize) -> Self {
        Self { columns: Vec::with_capacity(len), values: Vec::with_capacity(len), lump: 0.0 }
    }

    /// The number of terms.
    #[allow(clippy::len_without_is_empty, reason = "a row always has a term")]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The share of the row that is in smaller terms than these, and is known only as a sum.
    pub fn lump(&self) -> f64 {
        self.lump
    }

    /// Each term's column and value.
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.columns.iter().copied().zip(self.values.iter().copied())
    }

    /// Turns the logarithms into shares that sum to 1 with the lump, and returns the logarithm of the sum.
    pub fn normalize(&mut self) -> f64 {
        let top = largest(&self.values);
        self.values.iter_mut().for_each(|log| *log -= top);
        exp_in_place(&mut self.values);
        let sum = self.values.iter().sum::<f64>() / (1.0 - self.lump);
        let scale = sum.recip();
        self.values.iter_mut().for_each(|term| *term *= scale);
        top + sum.ln()
    }

    /// The `count` largest terms, largest first. Of equal ones, the lower column goes first.
    pub fn largest(&self, count: usize) -> Vec<(usize, f64)> {
        let order = |a: &(usize, f64), b: &(usize, f64)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
        let mut best = Vec::with_capacity(2 * count.min(self.len()));
        let mut least = self.reached_by(count);
        for term in self.iter() {
            if term.1 >= least {
                best.push(term);
            }
            // Thinning only now and then keeps the work linear.
            if best.len() >= 2 * count.max(1) {
                least = best.select_nth_unstable_by(count.max(1) - 1, order).1.1;
                best.truncate(count);
            }
        }
        best.sort_unstable_by(order);
        best[..count.min(best.len())].to_vec()
    }

    /// A value that at least `count` terms reach: the least of the largest in as many separate sets. Few
    /// others reach it, so it spares most of the work of selecting.
    fn reached_by(&self, count: usize) -> f64 {
        let mut peaks = vec![f64::NEG_INFINITY; count.clamp(1, self.len() + 1)];
        for values in self.values.chunks(peaks.len()) {
            for (peak, &value) in peaks.iter_mut().zip(values) {
                *peak = if value > *peak { value } else { *peak };
            }
        }
        peaks.into_iter().fold(f64::INFINITY, f64::min)
    }
}
