//! Draws a few of each output's terms.
//!
//! Terms above a threshold are all taken, and a smaller one with a chance in proportion to its size.
//! So a sharp row gives its largest entries, and a wide one a sample. Draws are evenly spaced along
//! the sorted inputs, which leaves each region nearly its true mass.

use linear_operator::Real;
use numeric_core::{LOWEST_LOG, Vector, ln_in_place, simd_function, vectorize};

use super::lanes::{lanes_of, mask, smaller};
use super::scan::RelevantInputs;
use super::scores::{HEIGHT, PerOutput};
use super::sums::OutputSums;

/// The thresholds that are tried: the mean share of a draw, divided by these. A judgement: wide rows
/// lie between the first two, and a term below the last would need its potential to move by 20.
const LADDER: [f64; 6] = [1.0, 4.0, 32.0, 512.0, 3e4, 1e7];
/// They are tried on about this many inputs, but on no fewer than one in [`LONGEST_STRIDE`], which leaves
/// the number of draws right to about a quarter.
const LADDER_INPUTS: usize = 512;
const LONGEST_STRIDE: usize = 5;
/// A threshold between two rungs may give more draws than were asked for, but at most this many times.
const MOST_EXCESS: f64 = 2.0;
/// Where a row has its mass on very few entries, the next few say how far its potentials can move,
/// however small they are. One is added for this many draws,
const DRAWS_PER_LEADER: usize = 8;
/// if the logarithm of its share is below this. It then adds nothing that matters to the row.
const REMOTE: f32 = -12.0;
/// Multiples of this fill the unit interval evenly.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// One entry that was drawn from a row.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Drawn {
    /// Its column.
    pub column: u32,
    /// The logarithm of its share of the row.
    pub log_share: f32,
    /// The logarithm of the number of such entries that it stands for.
    pub log_count: f32,
}

impl Drawn {
    /// Whether it is too small to carry mass as things stand.
    pub(super) fn is_remote(&self) -> bool {
        self.log_share < REMOTE
    }
}

/// The number of sets whose largest terms join this many draws.
pub(super) fn leaders_for(draws: usize) -> usize {
    (draws / DRAWS_PER_LEADER).max(1)
}

impl<T: Real> RelevantInputs<T> {
    /// About `counts` terms for each output, with the inputs under the indices in `order`.
    pub(super) fn draw(
        &self,
        sums: &OutputSums,
        counts: &PerOutput<f64>,
        order: &[usize],
    ) -> Vec<Vec<Drawn>> {
        let gains = self.gains(sums, counts);
        let most = counts.map(|count| (MOST_EXCESS * count).ceil() as usize);
        let with_room = |&most: &usize| Vec::with_capacity(most.min(self.inputs.len()));
        let mut drawn: Vec<Vec<Drawn>> = most[..self.height].iter().map(with_room).collect();
        let start = self.outputs.map(|position| T::narrow((position as f64 * GOLDEN).fract()));
        vectorize!(|| {
            // Copies of its own can stay in registers.
            let scales = gains;
            let mut credit = start;
            for (input, terms) in self.entries() {
                let mut is_any_due = false;
                for lane in 0..HEIGHT {
                    credit[lane] += smaller(terms[lane] * scales[lane], T::ONE);
                    is_any_due |= credit[lane] >= T::ONE;
                }
                if !is_any_due {
                    continue;
                }
                let due = mask(|lane| credit[lane] >= T::ONE);
                for credit in &mut credit {
                    *credit = if *credit >= T::ONE { *credit - T::ONE } else { *credit };
                }
                for lane in lanes_of(due).take_while(|&lane| lane < self.height) {
                    // For now it holds the term itself.
                    let log_share = terms[lane].widen() as f32;
                    drawn[lane].push(Drawn {
                        column: order[input] as u32,
                        log_share,
                        log_count: 0.0,
                    });
                }
            }
        });
        let mut log_terms = Vec::new();
        for (lane, drawn) in drawn.iter_mut().enumerate() {
            let log_sum = sums.relative[lane].ln() as f32;
            let log_gain = gains[lane].widen().ln() as f32;
            log_terms.clear();
            log_terms.extend(drawn.iter().map(|entry| f64::from(entry.log_share)));
            ln_in_place(&mut log_terms);
            for (entry, &log_term) in drawn.iter_mut().zip(&log_terms) {
                let log_term = log_term as f32;
                entry.log_share = log_term - log_sum;
                entry.log_count = (-log_term - log_gain).max(0.0);
            }
            if drawn.len() > most[lane] {
                drawn.sort_by(|a, b| b.log_share.total_cmp(&a.log_share));
                drawn.truncate(most[lane]);
            }
            self.add_remote_leaders(lane, log_sum, order, drawn);
        }
        // Copies have no spare room, and leave no gaps in the heap as shrinking would.
        drawn.clone()
    }

    fn add_remote_leaders(
        &self,
        lane: usize,
        log_sum: f32,
        order: &[usize],
        drawn: &mut Vec<Drawn>,
    ) {
        let shift = self.sieve.peaks[lane].ceil();
        for set in &self.sieve.leaders {
            let entry = Drawn {
                column: order[set.positions[lane] as usize] as u32,
                log_share: (set.peaks[lane] - shift).widen() as f32 - log_sum,
                log_count: 0.0,
            };
            let is_new = || drawn.iter().all(|known| known.column != entry.column);
            if entry.is_remote() && f64::from(entry.log_share) > 0.5 * LOWEST_LOG && is_new() {
                drawn.push(entry);
            }
        }
    }

    /// The inverse of each output's threshold.
    fn gains(&self, sums: &OutputSums, wanted: &PerOutput<f64>) -> PerOutput<T> {
        let first_gains: PerOutput<f64> =
            std::array::from_fn(|lane| wanted[lane] / sums.relative[lane]);
        let stride = self.inputs.len().div_ceil(LADDER_INPUTS).min(LONGEST_STRIDE);
        let capped =
            capped_sums(&self.values[..self.inputs.len()], stride, &first_gains.map(T::narrow));
        std::array::from_fn(|lane| {
            let counts = std::array::from_fn(|rung| {
                stride as f64 * LADDER[rung] * capped[rung][lane].widen()
            });
            T::narrow(first_gains[lane] * rung_for(wanted[lane], counts))
        })
    }
}

simd_function! {
    /// For each rung, the sums of every `stride`-th scaled term, each up to the rung's inverse.
    fn capped_sums(
        simd,
        terms: &'a [PerOutput<T>],
        stride: usize,
        scales: &'a PerOutput<T>,
    ) -> [PerOutput<T>; LADDER.len()] {
        let mut capped = [[T::ZERO; HEIGHT]; LADDER.len()];
        for first in (0..HEIGHT).step_by(Vector::<T, S>::LANES) {
            let scale = Vector::load(simd, &scales[first..]);
            let mut sums = [Vector::<T, S>::constant(simd, 0.0); LADDER.len()];
            for terms in terms.iter().step_by(stride) {
                let term = Vector::load(simd, &terms[first..]) * scale;
                for rung in 0..LADDER.len() {
                    sums[rung] = sums[rung] + term.min(Vector::constant(simd, LADDER[rung].recip()));
                }
            }
            for rung in 0..LADDER.len() {
                sums[rung].store(&mut capped[rung][first..]);
            }
        }
        capped
    }
}

/// Where the expected numbers of draws pass `count`, as a power law between two rungs.
fn rung_for(count: f64, counts: [f64; LADDER.len()]) -> f64 {
    match counts.iter().position(|&expected| expected >= count) {
        None => LADDER[LADDER.len() - 1],
        Some(0) => LADDER[0],
        Some(above) if counts[above - 1] <= 0.0 => LADDER[above],
        Some(above) => {
            let below = above - 1;
            let way = (count / counts[below]).ln() / (counts[above] / counts[below]).ln();
            LADDER[below] * (LADDER[above] / LADDER[below]).powf(way)
        }
    }
}
