//! Points in memory.

use crate::Description;

/// Finite coordinates in row-major order, in the narrowest type that holds them exactly.
#[derive(Clone, Debug, PartialEq)]
pub enum Coordinates {
    /// Every value is exact in single precision.
    F32(Vec<f32>),
    /// Some value needs double precision.
    F64(Vec<f64>),
}

impl Coordinates {
    /// The values in double precision; copies only single-precision ones.
    pub fn into_f64(self) -> Vec<f64> {
        match self {
            Self::F32(values) => values.into_iter().map(f64::from).collect(),
            Self::F64(values) => values,
        }
    }

    pub(crate) fn get(&self, index: usize) -> f64 {
        match self {
            Self::F32(values) => values[index].into(),
            Self::F64(values) => values[index],
        }
    }

    pub(crate) fn bytes(&self) -> u64 {
        match self {
            Self::F32(values) => size_of_val(values.as_slice()) as u64,
            Self::F64(values) => size_of_val(values.as_slice()) as u64,
        }
    }

    /// A copy of some rows.
    pub(crate) fn rows(&self, rows: std::ops::Range<usize>, dimension: usize) -> Self {
        let range = rows.start * dimension..rows.end * dimension;
        match self {
            Self::F32(values) => Self::F32(values[range].to_vec()),
            Self::F64(values) => Self::F64(values[range].to_vec()),
        }
    }

    /// Moves column `order[k]` of every row to column `k`.
    pub(crate) fn reorder(&mut self, order: &[usize]) {
        fn apply<T: Copy>(values: &mut [T], order: &[usize]) {
            let mut moved = Vec::with_capacity(order.len());
            for row in values.chunks_exact_mut(order.len()) {
                moved.clear();
                moved.extend(order.iter().map(|&column| row[column]));
                row.copy_from_slice(&moved);
            }
        }
        match self {
            Self::F32(values) => apply(values, order),
            Self::F64(values) => apply(values, order),
        }
    }

    pub(crate) fn retain_rows(&mut self, dimension: usize, keep: impl Fn(usize) -> bool) {
        let mut kept = (0..).map(|index| keep(index / dimension));
        match self {
            Self::F32(values) => values.retain(|_| kept.next() == Some(true)),
            Self::F64(values) => values.retain(|_| kept.next() == Some(true)),
        }
    }
}

/// At least one point, as read from a file.
#[derive(Clone, Debug)]
pub struct Cloud {
    pub(crate) coordinates: Coordinates,
    pub(crate) weights: Option<Vec<f64>>,
    pub(crate) description: Description,
}

impl Cloud {
    /// The points, one after another.
    pub fn coordinates(&self) -> &Coordinates {
        &self.coordinates
    }

    /// One weight per point, if asked for: finite, not negative, not all zero, and not rescaled.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    /// The cloud's size, and how the file was understood.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Takes the coordinates, the weights and the description without a copy.
    pub fn into_parts(self) -> (Coordinates, Option<Vec<f64>>, Description) {
        (self.coordinates, self.weights, self.description)
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.coordinates.bytes() + self.weights().map_or(0, size_of_val) as u64
    }
}
