//! The allowed pairs, listed at both of their ends.

/// Each node's neighbours and the costs to them, in compressed rows.
#[derive(Clone, Debug)]
pub(crate) struct Adjacency {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    costs: Vec<i128>,
}

impl Adjacency {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { starts: vec![0; nodes + 1], neighbours: Vec::new(), costs: Vec::new() }
    }

    pub(crate) fn pairs(&self) -> usize {
        self.costs.len() / 2
    }

    pub(crate) fn of(&self, node: usize) -> impl Iterator<Item = (usize, i128)> {
        let range = self.starts[node]..self.starts[node + 1];
        let neighbours = self.neighbours[range.clone()].iter().map(|&node| node as usize);
        neighbours.zip(self.costs[range].iter().copied())
    }

    pub(crate) fn extend(&mut self, pairs: impl Iterator<Item = ([usize; 2], i128)> + Clone) {
        let nodes = self.starts.len() - 1;
        let mut starts = vec![0; nodes + 1];
        pairs.clone().flat_map(|(ends, _)| ends).for_each(|end| starts[end + 1] += 1);
        for node in 0..nodes {
            starts[node + 1] += starts[node] + (self.starts[node + 1] - self.starts[node]);
        }

        let mut neighbours = vec![0; starts[nodes]];
        let mut costs = vec![0; starts[nodes]];
        let mut free = starts.clone();
        let mut push = |node: usize, neighbour: usize, cost: i128| {
            neighbours[free[node]] = neighbour as u32;
            costs[free[node]] = cost;
            free[node] += 1;
        };
        for node in 0..nodes {
            self.of(node).for_each(|(neighbour, cost)| push(node, neighbour, cost));
        }
        for ([row, column], cost) in pairs {
            push(row, column, cost);
            push(column, row, cost);
        }
        *self = Self { starts, neighbours, costs };
    }
}
