//! Tells the inputs that matter to a strip, as their scores come in.

use std::hint::black_box;

use linear_operator::Real;
use numeric_core::LOWEST_LOG;

use super::lanes::{lane_by_lane, lanes_of, larger, reaches, smaller};
use super::scores::{HEIGHT, PerOutput};

/// A term matters if it is within `depth` of the sum, or may be among the `count` largest.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub count: usize,
    pub depth: f64,
    /// Terms above that floor may still be [left out](super::negligible), up to this many floors for each output.
    /// That is done twice: by their bounds, and by their scores.
    pub allowance: f64,
}

impl Reach {
    /// That which leaves out at most the share `tolerance` of a sum over this many inputs: half of it below the
    /// floor, and a quarter for each allowance.
    pub(super) fn of_sums(count: usize, inputs: usize, tolerance: f64) -> Self {
        let floors = 2.0 * inputs as f64;
        Self { count, depth: (floors / tolerance).ln(), allowance: 0.25 * floors }
    }
}

/// For each output, the input with the largest term in one set of inputs.
#[derive(Clone)]
pub(super) struct Leaders<T> {
    /// Its score plus its level.
    pub peaks: PerOutput<T>,
    pub positions: PerOutput<u32>,
}

pub(super) struct Sieve<T> {
    /// Those of `count` separate sets. That many terms reach the least of them.
    pub leaders: Vec<Leaders<T>>,
    /// The largest of them.
    pub peaks: PerOutput<T>,
    /// At most the logarithm of each output's sum.
    log_sums: PerOutput<T>,
    /// A score plus its level does not matter below this.
    pub floors: PerOutput<T>,
    depth: T,
    slack: T,
}

impl<T: Real> Sieve<T> {
    /// `slack` is the most by which rounding misleads a comparison of two exponents.
    pub(super) fn new(reach: Reach, slack: f64) -> Self {
        let lowest = [T::neg_infinity(); HEIGHT];
        Self {
            leaders: vec![Leaders { peaks: lowest, positions: [0; HEIGHT] }; reach.count],
            peaks: lowest,
            log_sums: lowest,
            floors: lowest,
            depth: T::narrow(reach.depth + slack),
            slack: T::narrow(slack),
        }
    }

    /// A term adds nothing that matters to a sum below this.
    pub(super) fn floors_of_sums(&self) -> PerOutput<T> {
        // Where even the largest term stands for zero, no depth shows in the arithmetic, and all must stay.
        let is_zero = |log: T| log.widen() < 0.5 * LOWEST_LOG;
        self.log_sums
            .map(|log| if is_zero(log) { T::narrow(4.0 * LOWEST_LOG) } else { log - self.depth })
    }

    /// Takes in a lower bound on each sum's logarithm.
    pub(super) fn raise_sums(&mut self, log_sums: &PerOutput<T>) {
        self.log_sums = lane_by_lane(&self.log_sums, log_sums, larger);
        self.raise_floors();
    }

    /// Moves the scores of `inputs` that matter so far to the front, and adds their positions to `kept`.
    #[inline(always)]
    pub(super) fn sift(
        &mut self,
        inputs: &[usize],
        levels: &[T],
        scores: &mut [PerOutput<T>],
        kept: &mut Vec<usize>,
    ) {
        let floors = self.floors;
        let mut live = 0u64;
        for (place, (scores, &input)) in scores.iter().zip(inputs).enumerate() {
            live |= u64::from(reaches(scores, levels[input], &floors)) << place;
        }
        if live == 0 {
            return;
        }
        let mut set = kept.len() % self.leaders.len();
        for (front, place) in lanes_of(live).enumerate() {
            let leaders = &mut self.leaders[set];
            let input = inputs[place];
            if reaches(&scores[place], levels[input], &leaders.peaks) {
                leaders.challenge(&scores[place], levels[input], input as u32);
            }
            set = if set + 1 == self.leaders.len() { 0 } else { set + 1 };
            if front != place {
                scores[front] = scores[place];
            }
            kept.push(input);
        }
        self.raise_floors();
    }

    #[inline(always)]
    fn raise_floors(&mut self) {
        let mut least = self.leaders[0].peaks;
        let mut most = least;
        for set in &self.leaders[1..] {
            least = lane_by_lane(&least, &set.peaks, smaller);
            most = lane_by_lane(&most, &set.peaks, larger);
        }
        self.log_sums = lane_by_lane(&self.log_sums, &most, larger);
        let floor = |least: T, log_sum: T| smaller(least - self.slack, log_sum - self.depth);
        self.floors = lane_by_lane(&least, &self.log_sums, floor);
        self.peaks = most;
    }
}

impl<T: Real> Leaders<T> {
    #[inline(always)]
    fn challenge(&mut self, scores: &PerOutput<T>, level: T, position: u32) {
        // Storing a plain choice becomes a masked store, which took a fifth of a pass on Zen 3. Adding
        // zeros that the compiler cannot see prevents that.
        let no_step = black_box(0);
        let no_rise = black_box(T::ZERO);
        let Self { mut peaks, mut positions } = *self;
        for lane in 0..HEIGHT {
            let exponent = scores[lane] + level;
            let leader = if exponent > peaks[lane] { position } else { positions[lane] };
            positions[lane] = leader.wrapping_add(no_step);
            peaks[lane] = larger(exponent, peaks[lane]) + no_rise;
        }
        *self = Self { peaks, positions };
    }
}
