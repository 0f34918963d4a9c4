//! A product in logarithms: from the inputs to the nodes, and from the nodes to the outputs.

use std::ops::Range;

use linear_operator::{Direction, Interrupt, Real};
use numeric_core::{InParallel, exp_in_place};

use super::cover::Cover;
use super::field::{self, LogSums};
use super::layout::LocalLayout;
use super::piece::Workbench;
use super::search::top;
use super::tiling::Tiling;

/// The most tasks of a spread. A judgement: each has sums of its own, which overlap the others'.
const SPREAD_TASKS: usize = 8;
/// The most tasks of a gather, which share nothing.
const GATHER_TASKS: usize = 64;
/// A piece's own work on a block takes about as long as that of this many points.
const POINTS_PER_PIECE: usize = 32;
/// The least work that repays a task, in points times nodes.
const LEAST_TASK: usize = 1 << 20;

/// Some points of one cell.
struct Piece {
    cell: usize,
    places: Range<usize>,
}

/// The outcome of a product, in the outputs' sorted order.
pub(super) struct Gathered {
    pub logs: Vec<f64>,
    /// If they were asked for: the most that each block of each cell has of one of its outputs.
    pub shares: Vec<Vec<f64>>,
}

pub(super) struct Product<'a> {
    pub layout: &'a LocalLayout,
    pub cover: &'a Cover,
    pub direction: Direction,
    pub interrupt: Interrupt<'a>,
}

impl Product<'_> {
    /// `logs` is in the inputs' sorted order. After an interrupt the result means nothing.
    pub(super) fn run<T: Real>(&self, logs: &[f64]) -> Vec<f64> {
        self.gather::<T>(&self.spread::<T>(logs), false).logs
    }

    /// The logarithms of the sums at the nodes.
    pub(super) fn spread<T: Real>(&self, logs: &[f64]) -> Vec<f64> {
        let lattice = self.layout.lattice();
        let tiling = self.layout.outputs(self.direction.reversed());
        let lists = self.cover.outputs(self.direction.reversed());
        let blocks = &self.cover.blocks;
        let parts = self.tasks(tiling, lists, SPREAD_TASKS).into_iter().parallel_map(|pieces| {
            let mut sums = LogSums::<T>::new(blocks.len(), lattice.block_len());
            let mut bench = Workbench::new(lattice, tiling, blocks);
            for Piece { cell, places } in pieces.iter().take_while(|_| !self.interrupt.requested())
            {
                let numbers = &lists[*cell];
                bench.spread(
                    &tiling.cells[*cell],
                    places,
                    numbers,
                    &logs[places.clone()],
                    #[inline(always)]
                    |place, logs, values: &[T]| sums.add(numbers[place], logs, values),
                );
            }
            sums.finished()
        });
        field::join(&parts, blocks.len(), lattice.block_len(), lattice.log_weight())
    }

    /// For each input cell and each block in its list, the most that it gives to a node of `field`, as a
    /// share of that node.
    pub(super) fn shares_of_nodes<T: Real>(
        &self,
        logs: &[f64],
        lists: &[Vec<u32>],
        field: &[f64],
    ) -> Vec<Vec<f64>> {
        let lattice = self.layout.lattice();
        let nodes = lattice.block_len();
        let log_weight = lattice.log_weight();
        let tiling = self.layout.outputs(self.direction.reversed());
        let noted = self.tasks(tiling, lists, GATHER_TASKS).into_iter().parallel_map(|pieces| {
            let mut bench = Workbench::<T>::new(lattice, tiling, &self.cover.blocks);
            let mut parts = vec![0.0; nodes];
            let mut of_piece = |Piece { cell, places }: Piece| {
                let numbers = &lists[cell];
                let mut shares = vec![0.0; numbers.len()];
                bench.spread(
                    &tiling.cells[cell],
                    &places,
                    numbers,
                    &logs[places.clone()],
                    #[inline(always)]
                    |place, logs, values| {
                        let totals = &field[numbers[place] as usize * nodes..][..nodes];
                        for ((part, log), total) in parts.iter_mut().zip(logs).zip(totals) {
                            *part = log + log_weight - total;
                        }
                        exp_in_place(&mut parts);
                        parts.iter_mut().zip(values).for_each(|(part, it)| *part *= it.widen());
                        shares[place] = top(&parts);
                    },
                );
                (cell, shares)
            };
            let has_work = |piece: &Piece| !lists[piece.cell].is_empty();
            let pieces = pieces.into_iter().take_while(|_| !self.interrupt.requested());
            pieces.filter(has_work).map(&mut of_piece).collect::<Vec<_>>()
        });
        let mut shares: Vec<Vec<f64>> = lists.iter().map(|it| vec![0.0; it.len()]).collect();
        for (cell, part) in noted.into_iter().flatten() {
            shares[cell].iter_mut().zip(part).for_each(|(sum, share)| *sum += share);
        }
        shares
    }

    pub(super) fn gather<T: Real>(&self, field: &[f64], wants_shares: bool) -> Gathered {
        let tiling = self.layout.outputs(self.direction);
        let lists = self.cover.outputs(self.direction);
        let mut logs = vec![0.0; tiling.len()];
        let mut rest = &mut logs[..];
        let tasks = self.tasks(tiling, lists, GATHER_TASKS).into_iter().map(|pieces| {
            let len = pieces.iter().map(|piece| piece.places.len()).sum();
            (pieces, rest.split_off_mut(..len).unwrap_or_default())
        });
        let noted = tasks.parallel_map(|(pieces, mut logs)| {
            let mut bench = Workbench::<T>::new(self.layout.lattice(), tiling, &self.cover.blocks);
            let mut noted: Vec<(usize, Vec<f64>)> = Vec::new();
            for Piece { cell, places } in
                pieces.into_iter().take_while(|_| !self.interrupt.requested())
            {
                let outputs = logs.split_off_mut(..places.len()).unwrap_or_default();
                bench.gather(&tiling.cells[cell], &places, &lists[cell], field, outputs);
                if wants_shares {
                    let mut shares =
                        noted.pop_if(|(last, _)| *last == cell).map(|it| it.1).unwrap_or_default();
                    shares.resize(lists[cell].len(), 0.0);
                    bench.note_shares(&mut shares);
                    noted.push((cell, shares));
                }
            }
            noted
        });
        let mut shares = vec![Vec::new(); if wants_shares { lists.len() } else { 0 }];
        for (cell, part) in noted.into_iter().flatten() {
            shares[cell].resize(part.len(), 0.0f64);
            shares[cell]
                .iter_mut()
                .zip(part)
                .for_each(|(largest, share)| *largest = largest.max(share));
        }
        Gathered { logs, shares }
    }

    /// All pieces in order, in runs of about equal work.
    fn tasks(&self, tiling: &Tiling, lists: &[Vec<u32>], most: usize) -> Vec<Vec<Piece>> {
        let nodes = self.layout.lattice().block_len();
        let pieces = || {
            let cells = tiling.cells.iter().enumerate();
            cells.flat_map(|(cell, it)| it.pieces().map(move |places| Piece { cell, places }))
        };
        let work = |piece: &Piece| {
            (piece.places.len() + POINTS_PER_PIECE) * lists[piece.cell].len() * nodes
        };
        let per_task =
            pieces().map(|piece| work(&piece)).sum::<usize>().div_ceil(most).max(LEAST_TASK);
        let mut tasks = Vec::new();
        let mut task = Vec::new();
        let mut taken = 0;
        for piece in pieces() {
            taken += work(&piece);
            task.push(piece);
            if taken >= per_task * (tasks.len() + 1) {
                tasks.push(std::mem::take(&mut task));
            }
        }
        tasks.extend((!task.is_empty()).then_some(task));
        tasks
    }
}
