//! The rows or the columns, in an order that keeps similar ones together.

use std::sync::Arc;

use super::tiles::Tiles;

pub(super) struct OrderedLines<T> {
    /// The caller's index of each position.
    pub order: Arc<[usize]>,
    pub offsets: Vec<f64>,
    /// Without them, every one of these lines is scored.
    pub tiles: Option<Tiles<T>>,
}

impl<T> OrderedLines<T> {
    pub(super) fn len(&self) -> usize {
        self.order.len()
    }
}
