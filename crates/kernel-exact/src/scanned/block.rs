//! The parts into which a product's outputs are split between machines.

use super::scores::{HEIGHT, Lines};

/// One of `count` equal parts of the outputs. Each holds whole strips of neighbours.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub index: usize,
    pub count: usize,
}

impl Block {
    pub(super) const WHOLE: Self = Self { index: 0, count: 1 };

    /// Its part of the positions of all `lines`, or of those at `indices`.
    pub(super) fn positions(self, lines: &Lines, indices: Option<&[usize]>) -> Vec<usize> {
        let mut is_wanted = vec![indices.is_none(); lines.len()];
        indices.into_iter().flatten().for_each(|&index| is_wanted[index] = true);
        let all: Vec<usize> =
            (0..lines.len()).filter(|&position| is_wanted[lines.order[position]]).collect();
        let strips = all.len().div_ceil(HEIGHT);
        let start = |block: usize| (strips * block / self.count * HEIGHT).min(all.len());
        all[start(self.index)..start(self.index + 1)].to_vec()
    }
}
