//! The parts into which a product's outputs are split between machines.

use super::lines::OrderedLines;
use super::scores::HEIGHT;

/// Blocks shrink over this many of the last rounds, so that the machines finish together although the
/// blocks are few. A judgement: the last round then has at most a tenth of the work.
const SHRINKING_ROUNDS: usize = 4;

/// One part of a product's outputs. Each holds whole strips of neighbours.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    index: usize,
    count: usize,
    /// Those that run at once make a *round*, and have one size.
    at_once: usize,
}

impl Block {
    /// All the outputs.
    pub const WHOLE: Self = Self { index: 0, count: 1, at_once: 1 };

    /// The part at `index`, where this many run `at_once`.
    ///
    /// # Panics
    /// Unless `index` is below `count`.
    pub fn new(index: usize, count: usize, at_once: usize) -> Self {
        assert!(index < count, "there is no block {index} of {count}");
        Self { index, count, at_once }
    }

    /// Its part of the positions of all `lines`, or of those at `indices`.
    pub(super) fn positions<T>(
        self,
        lines: &OrderedLines<T>,
        indices: Option<&[usize]>,
    ) -> Vec<usize> {
        let mut is_wanted = vec![indices.is_none(); lines.len()];
        indices.into_iter().flatten().for_each(|&index| is_wanted[index] = true);
        let all: Vec<usize> =
            (0..lines.len()).filter(|&position| is_wanted[lines.order[position]]).collect();
        let strips = all.len().div_ceil(HEIGHT);
        let start = |block: usize| (self.strips_before(block, strips) * HEIGHT).min(all.len());
        all[start(self.index)..start(self.index + 1)].to_vec()
    }

    /// Each block gets one of the `strips`, and its share of the rest.
    fn strips_before(self, block: usize, strips: usize) -> usize {
        let rounds_left = |block: usize| (self.count - block).div_ceil(self.at_once.max(1));
        let size_before = |end: usize| -> usize {
            (0..end).map(|block| rounds_left(block).min(SHRINKING_ROUNDS)).sum()
        };
        block + strips.saturating_sub(self.count) * size_before(block) / size_before(self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(outputs: usize, count: usize, at_once: usize) -> Vec<Vec<usize>> {
        let lines = OrderedLines::<f32> {
            order: (0..outputs).collect(),
            offsets: vec![0.0; outputs],
            tiles: None,
        };
        (0..count).map(|index| Block::new(index, count, at_once).positions(&lines, None)).collect()
    }

    #[test]
    fn blocks_hold_every_output_once() {
        for outputs in [1, HEIGHT, 3 * HEIGHT + 1, 5000] {
            for (count, at_once) in [(1, 1), (2, 2), (3, 8), (7, 2), (12, 2), (100, 1)] {
                assert!(parts(outputs, count, at_once).concat().into_iter().eq(0..outputs));
            }
        }
    }

    #[test]
    fn blocks_are_equal_within_a_round_and_shrink_at_the_end() {
        let strips = parts(38 * HEIGHT, 10, 2).into_iter().map(|part| part.len() / HEIGHT);
        assert_eq!(strips.collect::<Vec<_>>(), [5, 5, 5, 5, 4, 4, 3, 3, 2, 2]);
    }
}
