//! The nodes that wait to be priced.

/// First in, first out, with each node at most once.
#[derive(Clone, Debug)]
pub(crate) struct Queue {
    /// Its length is a power of two above the number of nodes, so the place at `end` is always free.
    ring: Vec<u32>,
    start: usize,
    end: usize,
    is_queued: Vec<bool>,
}

impl Queue {
    pub(crate) fn new(nodes: usize) -> Self {
        let ring = vec![0; (nodes + 1).next_power_of_two()];
        Self { ring, start: 0, end: 0, is_queued: vec![false; nodes] }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.start == self.end
    }

    pub(crate) fn push(&mut self, node: usize) {
        self.push_if(node, true);
    }

    /// It has no branch, since neither condition can be predicted in a walk over a tree.
    #[inline]
    pub(crate) fn push_if(&mut self, node: usize, is_wanted: bool) {
        let is_new = is_wanted & !self.is_queued[node];
        self.is_queued[node] |= is_wanted;
        self.ring[self.end] = node as u32;
        self.end = (self.end + usize::from(is_new)) & (self.ring.len() - 1);
    }

    pub(crate) fn pop(&mut self) -> Option<usize> {
        if self.is_empty() {
            return None;
        }
        let node = self.ring[self.start] as usize;
        self.start = (self.start + 1) & (self.ring.len() - 1);
        self.is_queued[node] = false;
        Some(node)
    }
}
