//! The allowed pairs, listed at both of their ends.

/// Each node's neighbours and the costs to them, in compressed rows.
#[derive(Clone, Debug)]
pub(crate) struct Adjacency {
    starts: Vec<usize>,
    arcs: Vec<Arc>,
}

/// Padding would add 12 bytes to these 20. With a list for each field, glibc's allocator gives both back to the
/// system after every small problem, and the page faults double the time of the next.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(4))]
struct Arc {
    cost: i128,
    neighbour: u32,
}

impl Adjacency {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { starts: vec![0; nodes + 1], arcs: Vec::new() }
    }

    pub(crate) fn pairs(&self) -> usize {
        self.arcs.len() / 2
    }

    pub(crate) fn of(&self, node: usize) -> impl Iterator<Item = (usize, i128)> {
        let arcs = &self.arcs[self.starts[node]..self.starts[node + 1]];
        arcs.iter().map(|arc| (arc.neighbour as usize, arc.cost))
    }

    pub(crate) fn extend(&mut self, pairs: impl Iterator<Item = ([usize; 2], i128)> + Clone) {
        let nodes = self.starts.len() - 1;
        let mut starts = vec![0; nodes + 1];
        pairs.clone().flat_map(|(ends, _)| ends).for_each(|end| starts[end + 1] += 1);
        for node in 0..nodes {
            starts[node + 1] += starts[node] + (self.starts[node + 1] - self.starts[node]);
        }

        let mut arcs = vec![Arc::default(); starts[nodes]];
        let mut free = starts.clone();
        let mut push = |node: usize, neighbour: usize, cost: i128| {
            arcs[free[node]] = Arc { cost, neighbour: neighbour as u32 };
            free[node] += 1;
        };
        for node in 0..nodes {
            self.of(node).for_each(|(neighbour, cost)| push(node, neighbour, cost));
        }
        for ([row, column], cost) in pairs {
            push(row, column, cost);
            push(column, row, cost);
        }
        *self = Self { starts, arcs };
    }
}
