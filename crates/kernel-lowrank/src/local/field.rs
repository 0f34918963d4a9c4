//! Sums at the nodes, each with a logarithmic scale of its own.

use linear_operator::Real;
use numeric_core::{InParallel, exp_in_place, ln_in_place, vectorize};

/// Stands for the logarithm of zero. It is finite, so that differences of two are no NaN.
pub(super) const NOTHING: f64 = -1e200;
/// The slot of a block that has got nothing yet.
const UNUSED: u32 = u32::MAX;
/// Blocks in one task of joining.
const TASK_BLOCKS: usize = 256;

/// One task's sums. It holds only the blocks that the task has added to.
pub(super) struct LogSums<T> {
    nodes: usize,
    slots: Vec<u32>,
    /// A node's value is its sum times the exponential of its level.
    levels: Vec<f64>,
    sums: Vec<f64>,
    ratios: Vec<T>,
}

impl<T: Real> LogSums<T> {
    pub(super) fn new(blocks: usize, nodes: usize) -> Self {
        Self {
            nodes,
            slots: vec![UNUSED; blocks],
            levels: Vec::new(),
            sums: Vec::new(),
            ratios: vec![T::ZERO; nodes],
        }
    }

    /// Adds `values exp(logs)` to the nodes of a block.
    #[inline(always)]
    pub(super) fn add<V: Real>(&mut self, block: u32, logs: &[f64], values: &[V]) {
        let slot = &mut self.slots[block as usize];
        if *slot == UNUSED {
            *slot = (self.levels.len() / self.nodes) as u32;
            self.levels.extend_from_slice(logs);
            return self.sums.extend(values.iter().map(|value| value.widen()));
        }
        let levels = &mut self.levels[*slot as usize * self.nodes..][..self.nodes];
        let sums = &mut self.sums[*slot as usize * self.nodes..][..self.nodes];
        for ((ratio, level), log) in self.ratios.iter_mut().zip(&*levels).zip(logs) {
            *ratio = T::narrow(-(level - log).abs());
        }
        exp_in_place(&mut self.ratios);
        let parts = logs.iter().zip(values).zip(&self.ratios);
        for ((level, sum), ((&log, value), ratio)) in levels.iter_mut().zip(sums).zip(parts) {
            // Blending by arithmetic, since a choice becomes a masked load, which some CPUs take slowly.
            let rises = f64::from(u8::from(log > *level));
            let stays = 1.0 - rises;
            let ratio = ratio.widen();
            *sum = *sum * (stays + rises * ratio) + value.widen() * (rises + stays * ratio);
            *level = level.max(log);
        }
    }

    /// Gives back the memory that growing left unused.
    pub(super) fn finished(mut self) -> Self {
        self.levels.shrink_to_fit();
        self.sums.shrink_to_fit();
        self
    }

    fn block(&self, block: usize) -> Option<[&[f64]; 2]> {
        let slot = Some(self.slots[block]).filter(|&slot| slot != UNUSED)? as usize;
        Some([&self.levels, &self.sums].map(|values| &values[slot * self.nodes..][..self.nodes]))
    }
}

/// The logarithm of each node's total over `parts`, plus `shift`, for one block after another.
pub(super) fn join<T: Real>(
    parts: &[LogSums<T>],
    blocks: usize,
    nodes: usize,
    shift: f64,
) -> Vec<f64> {
    let mut logs = vec![NOTHING; blocks * nodes];
    logs.chunks_mut(TASK_BLOCKS * nodes).enumerate().parallel_each(|(task, logs)| {
        let mut total = LogSums::<T>::new(1, nodes);
        vectorize!(
            || for (block, logs) in (task * TASK_BLOCKS..).zip(logs.chunks_exact_mut(nodes)) {
                total.slots[0] = UNUSED;
                total.levels.clear();
                total.sums.clear();
                for [levels, sums] in parts.iter().filter_map(|part| part.block(block)) {
                    total.add(0, levels, sums);
                }
                ln_in_place(&mut total.sums);
                for ((log, level), of_sum) in logs.iter_mut().zip(&total.levels).zip(&total.sums) {
                    *log = level + of_sum + shift;
                }
            }
        );
    });
    logs
}
