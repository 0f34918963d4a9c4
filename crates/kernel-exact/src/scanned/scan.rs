//! Finds the inputs that matter to a strip of outputs.
//!
//! An input's logarithm is split into a whole number and a fraction. Adding whole numbers to a score
//! is exact where the result is small, so however large the logarithms are, they add no rounding error.

use std::ops::Range;
use std::sync::Mutex;

use linear_operator::{Direction, Interrupt, Real};
use numeric_core::{Buffer, LOWEST_LOG, largest, vectorize};

use super::lines::OrderedLines;
use super::negligible::{Candidates, LeftOut};
use super::scores::{HEIGHT, PANEL, PerOutput, Scores};
use super::sieve::{Reach, Sieve};
use super::skipping::log_sums;
use super::tiles::{StripBounds, Tiles};

/// Inputs that are scored at a time. A judgement: their scores stay in the first-level cache, and
/// each has a bit in a mask.
const GROUP: usize = 8 * PANEL;
/// Without tiles, the groups are visited in this many rounds, each spread over the whole cloud. After the first, the
/// largest terms so far rule out nearly as much as the final ones would.
const ROUNDS: usize = 8;

/// Strips whose bounds are found together, if the inputs exceed the cache. Four halved the time of the atlas's bounds.
const BATCH: usize = 4;
/// Bounds take about a tenth of a pass, so they are of no use to a batch that still scores this share of its pairs.
const FRUITLESS_SHARE: f64 = 0.95;
/// This many of its neighbours then go without. A judgement: trying then costs about a hundredth.
const PAUSED_BATCHES: usize = 7;

/// The most by which rounding misleads a comparison with a floor.
#[derive(Clone, Copy)]
pub(super) struct Slack {
    pub of_exponents: f64,
    pub of_bounds: f64,
}

/// The logarithms of a product's inputs, with their offsets, by position and relative to the largest.
pub(super) struct Levels<T> {
    pub top: f64,
    /// Rounded to `T`, which is good enough to compare terms by. It is padded to whole tiles.
    pub rough: Vec<T>,
    pub wholes: Vec<T>,
    pub fractions: Vec<T>,
}

impl<T: Real> Levels<T> {
    fn new(inputs: &OrderedLines<T>, logs: &[f64]) -> Self {
        assert_eq!(logs.len(), inputs.len(), "the input has the wrong length");
        let levels: Vec<f64> = inputs
            .order
            .iter()
            .zip(&inputs.offsets)
            .map(|(&index, offset)| logs[index] + offset)
            .collect();
        let top = largest(&levels).max(f64::MIN);
        let relative = || levels.iter().map(|level| (level - top).max(LOWEST_LOG));
        let padding = std::iter::repeat_n(
            f64::NEG_INFINITY,
            levels.len().next_multiple_of(HEIGHT) - levels.len(),
        );
        Self {
            top,
            rough: relative().chain(padding).map(T::narrow).collect(),
            wholes: relative().map(|level| T::narrow(level.round())).collect(),
            fractions: relative().map(|level| T::narrow(level - level.round())).collect(),
        }
    }
}

/// What the strips of one product share.
pub(super) struct Scan<'a, T> {
    scores: &'a dyn Scores<T>,
    direction: Direction,
    pub outputs: &'a OrderedLines<T>,
    pub inputs: &'a OrderedLines<T>,
    pub levels: Levels<T>,
    pub reach: Reach,
    slack: Slack,
    interrupt: Interrupt<'a>,
    /// Those that no task is using. Fresh memory would take as long to fault in as to fill.
    spare: Mutex<Vec<Scratch<T>>>,
}

/// The memory of one task.
struct Scratch<T> {
    strip: RelevantInputs<T>,
    bounds: [StripBounds<T>; BATCH],
}

/// The inputs that matter to some output of a strip. Its memory serves one strip after another.
pub(super) struct RelevantInputs<T> {
    /// The outputs' positions. The last is repeated to fill the lanes.
    pub outputs: PerOutput<usize>,
    pub height: usize,
    /// The inputs' positions.
    pub inputs: Vec<usize>,
    /// The scores of each of them, and at its end the outputs of a batch. It is aligned for whole vectors, once it is large.
    pub values: Buffer<PerOutput<T>>,
    /// Where the values hold this strip's outputs.
    prepared: Range<usize>,
    /// As it ended. Some inputs were kept before its floors rose so high.
    pub sieve: Sieve<T>,
    pub left_out: LeftOut,
    /// Work space.
    pub candidates: Candidates<T>,
    pub kept: Vec<usize>,
    tile_tops: Vec<T>,
}

impl<T: Real> RelevantInputs<T> {
    fn new(capacity: usize, sieve: Sieve<T>) -> Self {
        Self {
            outputs: [0; HEIGHT],
            height: 0,
            inputs: Vec::new(),
            values: Buffer::zeros(capacity),
            prepared: 0..0,
            sieve,
            left_out: LeftOut::new(),
            candidates: Candidates { positions: Vec::new(), excesses: Vec::new() },
            kept: Vec::new(),
            tile_tops: Vec::new(),
        }
    }

    /// Each input's position, and its score or term for each output.
    #[inline(always)]
    pub(super) fn entries(&self) -> impl Iterator<Item = (usize, &PerOutput<T>)> {
        self.inputs.iter().copied().zip(self.values.iter())
    }
}

impl<'a, T: Real> Scan<'a, T> {
    /// `lines` holds the rows and the columns.
    pub(super) fn new(
        scores: &'a dyn Scores<T>,
        lines: &'a [OrderedLines<T>; 2],
        direction: Direction,
        logs: &[f64],
        reach: Reach,
        slack: Slack,
        interrupt: Interrupt<'a>,
    ) -> Self {
        let (outputs, inputs) = direction.output_input(&lines[0], &lines[1]);
        let levels = Levels::new(inputs, logs);
        Self {
            scores,
            direction,
            outputs,
            inputs,
            levels,
            reach,
            slack,
            interrupt,
            spare: Mutex::default(),
        }
    }

    /// Calls `visit` on the strips that cover these outputs, until there is an interrupt.
    pub(super) fn for_each_strip(
        &self,
        outputs: &[usize],
        mut visit: impl FnMut(&mut RelevantInputs<T>),
    ) {
        let spare = self.spare.lock().ok().and_then(|mut spare| spare.pop());
        let mut scratch = spare.unwrap_or_else(|| Scratch {
            strip: RelevantInputs::new(self.prepared(BATCH).start, self.sieve()),
            bounds: std::array::from_fn(|_| StripBounds::new()),
        });
        let Scratch { strip, bounds } = &mut scratch;
        let lanes =
            |outputs: &[usize]| std::array::from_fn(|lane| outputs[lane.min(outputs.len() - 1)]);
        let batch_len = if self.exceeds_cache() { BATCH * HEIGHT } else { HEIGHT };
        let mut next_bounded = 0;
        let batches = outputs.chunks(batch_len).take_while(|_| !self.interrupt.requested());
        for (place, batch) in batches.enumerate() {
            let strips = batch.chunks(HEIGHT).enumerate();
            for (number, outputs) in strips.clone() {
                self.scores.prepare(
                    self.direction,
                    &lanes(outputs),
                    &mut strip.values[self.prepared(number)],
                );
            }
            let tiles = self.inputs.tiles.as_ref().filter(|_| place >= next_bounded);
            if let Some(tiles) = tiles {
                tiles.bound(&strip.values[self.prepared(0).start..], &mut bounds[..strips.len()]);
            }
            let mut is_fruitless = tiles.is_some();
            for (number, outputs) in strips {
                strip.height = outputs.len();
                strip.outputs = lanes(outputs);
                strip.prepared = self.prepared(number);
                let scored = self.fill(strip, &mut bounds[number], tiles);
                is_fruitless &= scored as f64 > FRUITLESS_SHARE * self.inputs.len() as f64;
                visit(strip);
            }
            if is_fruitless {
                next_bounded = place + 1 + PAUSED_BATCHES;
            }
        }
        if let Ok(mut spare) = self.spare.lock() {
            spare.push(scratch);
        }
    }

    /// Where the values hold the outputs of the strip with this number in its batch.
    fn prepared(&self, number: usize) -> Range<usize> {
        let start = self.inputs.len() + GROUP + number * self.scores.dimension();
        start..start + self.scores.dimension()
    }

    fn exceeds_cache(&self) -> bool {
        self.inputs.tiles.as_ref().is_some_and(Tiles::exceed_cache)
    }

    fn sieve(&self) -> Sieve<T> {
        Sieve::new(self.reach, self.slack.of_exponents)
    }

    /// Returns the number of inputs that it scored.
    fn fill(
        &self,
        strip: &mut RelevantInputs<T>,
        bounds: &mut StripBounds<T>,
        tiles: Option<&Tiles<T>>,
    ) -> usize {
        let len = self.inputs.len();
        strip.sieve = self.sieve();
        strip.inputs.clear();
        strip.left_out.clear();
        if let Some(tiles) = tiles {
            return self.fill_by_bounds(strip, bounds, tiles);
        }
        for start in (0..ROUNDS).flat_map(|round| (round * GROUP..len).step_by(ROUNDS * GROUP)) {
            let inputs: [usize; GROUP] = std::array::from_fn(|place| start + place);
            self.score(strip, &inputs[..GROUP.min(len - start)]);
        }
        len
    }

    fn fill_by_bounds(
        &self,
        strip: &mut RelevantInputs<T>,
        bounds: &mut StripBounds<T>,
        tiles: &Tiles<T>,
    ) -> usize {
        let len = self.inputs.len();
        let levels = self.levels.rough.as_chunks().0;
        let first_tiles = bounds.first_tiles(levels, &mut strip.tile_tops);
        let positions = |tile: usize| tile * HEIGHT..len.min((tile + 1) * HEIGHT);
        let first: Vec<usize> = first_tiles.into_iter().flat_map(positions).collect();
        self.score(strip, &first);
        if self.reach.depth > 0.0 {
            let log_sums =
                log_sums(&strip.values, &strip.inputs, &self.levels.rough, &strip.sieve.peaks);
            strip.sieve.raise_sums(&log_sums);
        }

        // A floor of minus infinity is raised to one that is finite, and still below every term.
        let lowered =
            |floor: T| (floor - T::narrow(self.slack.of_bounds)).max(T::narrow(2.0 * LOWEST_LOG));
        bounds.survivors(
            tiles,
            &strip.tile_tops,
            &strip.sieve.floors.map(lowered),
            &mut strip.candidates,
        );
        let mut kept = std::mem::take(&mut strip.kept);
        strip.candidates.sift(self.reach.allowance, &mut kept, &mut strip.left_out);
        kept.iter_mut().for_each(|place| *place = strip.candidates.positions[*place]);
        self.score(strip, &kept);
        strip.kept = kept;
        first.len() + strip.kept.len()
    }

    /// Scores these inputs, and keeps those that matter so far.
    fn score(&self, strip: &mut RelevantInputs<T>, inputs: &[usize]) {
        let RelevantInputs { outputs, inputs: kept, values, prepared, sieve, .. } = strip;
        let (values, prepared) = values[..prepared.end].split_at_mut(prepared.start);
        let mut groups = inputs.chunks(GROUP).peekable();
        while let Some(group) = groups.next() {
            if let Some(next) = groups.peek().filter(|_| self.exceeds_cache()) {
                self.scores.expect(self.direction, next);
            }
            let scores = &mut values[kept.len()..][..GROUP];
            self.scores.fill(self.direction, outputs, prepared, group, scores);
            vectorize!(|| sieve.sift(group, &self.levels.rough, scores, kept));
        }
    }
}
