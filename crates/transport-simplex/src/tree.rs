//! The basis: a spanning tree of the rows, the columns and an artificial root.
//!
//! Arcs run from rows to columns. An arc to or from the root carries mass that is not delivered yet. The
//! tree stays *strongly feasible*: an arc without flow always points towards the root. That rules out cycling.
//!
//! The nodes also form a ring in preorder, the *thread*. A subtree is a run of it, which ends before the next
//! node that is no deeper than its top.

use crate::counts::Counts;

/// A node, and the arc between it and its parent.
#[derive(Clone, Debug)]
struct Node {
    parent: u32,
    /// Its neighbours in the thread.
    next: u32,
    previous: u32,
    /// The root has depth 0.
    depth: u32,
    points_up: bool,
    flow: u128,
}

#[derive(Clone, Debug)]
pub(crate) struct Tree {
    /// The root is the last.
    nodes: Vec<Node>,
}

/// The end of an entering arc that a pivot has hung from the other end, with all that is below it.
#[derive(Clone, Copy)]
pub(crate) enum Moved {
    Row,
    Column,
}

impl Tree {
    /// Nothing is delivered: each row sends its mass to the root, and each column gets its own from there.
    pub(crate) fn new(supplies: &Counts, demands: &Counts) -> Self {
        let root = (supplies.len() + demands.len()) as u32;
        let flows = supplies.iter().chain(demands.iter()).chain([0]);
        let nodes = (0..).zip(flows).map(|(index, flow)| Node {
            parent: root,
            next: if index == root { 0 } else { index + 1 },
            previous: index.checked_sub(1).unwrap_or(root),
            depth: u32::from(index != root),
            points_up: (index as usize) < supplies.len(),
            flow,
        });
        Self { nodes: nodes.collect() }
    }

    /// The real arcs with flow, each as its row's node, its column's node and the flow.
    pub(crate) fn flows(&self) -> impl Iterator<Item = (usize, usize, u128)> {
        let nodes = self.nodes.iter().enumerate();
        nodes.filter(|(_, node)| node.depth > 1 && node.flow > 0).map(|(index, node)| {
            let parent = node.parent as usize;
            (index.min(parent), index.max(parent), node.flow)
        })
    }

    /// The columns that get mass from the root, and how much.
    pub(crate) fn deficits(&self) -> impl Iterator<Item = (usize, u128)> {
        let nodes = self.nodes.iter().enumerate();
        nodes
            .filter(|(_, node)| node.depth == 1 && !node.points_up)
            .map(|(index, node)| (index, node.flow))
    }

    /// Takes the mass that is not delivered out of the problem.
    pub(crate) fn drop_undelivered(&mut self) {
        for node in self.nodes.iter_mut().filter(|node| node.depth == 1) {
            node.flow = 0;
            node.points_up = true;
        }
    }

    /// Sends as much as possible around the cycle that the arc from `row` to `column` closes, and exchanges
    /// that arc for one that is left without flow. It calls `visit` on each node that moves.
    pub(crate) fn pivot(&mut self, row: usize, column: usize, mut visit: impl FnMut(usize, Moved)) {
        let ends = [row as u32, column as u32];
        let (apex, blocking) = self.search_cycle(ends);
        // Of the arcs that block first, the last along the cycle from its apex must leave.
        let side = usize::from(blocking[1].1 <= blocking[0].1);
        let (leaving, amount) = blocking[side];
        if amount > 0 {
            self.augment(ends, apex, amount);
        }
        let moved = if side == 0 { Moved::Row } else { Moved::Column };
        self.rehang(ends[side], ends[1 - side], leaving, side == 0, amount, |it| visit(it, moved));
    }

    /// The lowest common ancestor of the two ends. For the path from each, the node whose arc loses its
    /// flow first, and that flow.
    fn search_cycle(&self, [mut from_row, mut from_column]: [u32; 2]) -> (u32, [(u32, u128); 2]) {
        let depth = |node: u32| self.nodes[node as usize].depth;
        let mut blocking = [(from_row, u128::MAX); 2];
        while from_row != from_column {
            if depth(from_row) >= depth(from_column) {
                let node = &self.nodes[from_row as usize];
                if node.points_up && node.flow < blocking[0].1 {
                    blocking[0] = (from_row, node.flow);
                }
                from_row = node.parent;
            } else {
                let node = &self.nodes[from_column as usize];
                if !node.points_up && node.flow <= blocking[1].1 {
                    blocking[1] = (from_column, node.flow);
                }
                from_column = node.parent;
            }
        }
        (from_row, blocking)
    }

    /// The cycle runs down from the apex to the row, and up from the column.
    fn augment(&mut self, ends: [u32; 2], apex: u32, amount: u128) {
        for (mut index, runs_up) in ends.into_iter().zip([false, true]) {
            while index != apex {
                let node = &mut self.nodes[index as usize];
                node.flow =
                    if node.points_up == runs_up { node.flow + amount } else { node.flow - amount };
                index = node.parent;
            }
        }
    }

    /// Hangs `index` from `parent` by a new arc, and turns the path over from there up to `last`, whose
    /// own arc goes.
    fn rehang(
        &mut self,
        mut index: u32,
        mut parent: u32,
        last: u32,
        mut points_up: bool,
        mut flow: u128,
        mut visit: impl FnMut(usize),
    ) {
        loop {
            let old = self.nodes[index as usize].clone();
            let depth = self.nodes[parent as usize].depth + 1;
            let end = self.walk(index, depth, &mut visit);
            self.link(old.previous, self.nodes[end as usize].next);
            self.link(end, self.nodes[parent as usize].next);
            self.link(parent, index);
            let node = &mut self.nodes[index as usize];
            *node = Node { parent, points_up, flow, ..*node };
            if index == last {
                return;
            }
            parent = index;
            index = old.parent;
            points_up = !old.points_up;
            flow = old.flow;
        }
    }

    fn link(&mut self, first: u32, second: u32) {
        self.nodes[first as usize].next = second;
        self.nodes[second as usize].previous = first;
    }

    /// Calls `visit` on `top` and on every node below it.
    pub(crate) fn visit(&mut self, top: usize, visit: impl FnMut(usize)) {
        self.walk(top as u32, self.nodes[top].depth, visit);
    }

    /// The same, and counts their depths from `depth` at `top`. Returns the last of them in the thread.
    #[inline]
    fn walk(&mut self, top: u32, depth: u32, mut visit: impl FnMut(usize)) -> u32 {
        let old_depth = self.nodes[top as usize].depth;
        let mut index = top;
        loop {
            visit(index as usize);
            let node = &mut self.nodes[index as usize];
            node.depth = node.depth - old_depth + depth;
            let next = node.next;
            if self.nodes[next as usize].depth <= old_depth {
                return index;
            }
            index = next;
        }
    }
}
