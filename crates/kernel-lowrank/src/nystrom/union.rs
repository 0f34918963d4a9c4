//! The points that landmarks are drawn from.

use kernel_exact::Points;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

/// Both clouds under one index, rows first.
pub(super) struct Union {
    pub rows: Points,
    pub columns: Points,
}

impl Union {
    pub(super) fn len(&self) -> usize {
        self.rows.len() + self.columns.len()
    }

    /// The row-major coordinates of the points at `indices`.
    pub(super) fn gather(&self, indices: impl ExactSizeIterator<Item = usize>) -> Vec<f64> {
        let d = self.rows.dimension();
        let mut coordinates = vec![0.0; indices.len() * d];
        for (point, index) in coordinates.chunks_mut(d).zip(indices) {
            match index.checked_sub(self.rows.len()) {
                None => self.rows.read(index..index + 1, point),
                Some(column) => self.columns.read(column..column + 1, point),
            };
        }
        coordinates
    }

    /// `count` indices, with replacement, and as many from one cloud as from the other.
    pub(super) fn draw(&self, count: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
        let clouds = [0..self.rows.len(), self.rows.len()..self.len()];
        clouds.into_iter().cycle().take(count).map(|cloud| random.random_range(cloud)).collect()
    }
}
