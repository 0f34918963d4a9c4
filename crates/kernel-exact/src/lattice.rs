//! Points that are evenly spaced along each axis.

use crate::error::{Error, positive};
use crate::points::Points;

/// The cells of an array, as points. Axis `k` of the array is coordinate `k`, the first cell is at zero by default,
/// and cells come in row-major order.
///
/// ```
/// let lattice = kernel_exact::Lattice::new(&[2, 3])?.with_spacing(&[10.0, 1.0])?;
/// assert_eq!(lattice.len(), 6);
/// assert_eq!(lattice.indices(5), [1, 2]);
/// assert_eq!(lattice.points()?.gather(&[5]), [10.0, 2.0]);
/// # Ok::<(), kernel_exact::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Lattice {
    pub(crate) axes: Vec<Axis>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    pub len: usize,
    pub origin: f64,
    pub spacing: f64,
}

impl Axis {
    pub(crate) fn position(self, index: f64) -> f64 {
        self.origin + index * self.spacing
    }

    pub(crate) fn end(self) -> f64 {
        self.position((self.len - 1) as f64)
    }
}

#[allow(clippy::len_without_is_empty, reason = "a lattice is never empty")]
impl Lattice {
    /// With a spacing of 1.
    ///
    /// # Errors
    /// If there is no axis, if one has no cells, or if the cells are too many to count.
    pub fn new(shape: &[usize]) -> Result<Self, Error> {
        match shape.iter().try_fold(1usize, |cells, &len| cells.checked_mul(len)) {
            None => Err(Error::OutOfMemory { needed: usize::MAX as f64 }),
            Some(cells) if cells == 0 || shape.is_empty() => Err(Error::Empty),
            Some(_) => {
                let axis = |&len| Axis { len, origin: 0.0, spacing: 1.0 };
                Ok(Self { axes: shape.iter().map(axis).collect() })
            }
        }
    }

    /// Sets the distance between neighbouring cells: one for all axes, or one for each.
    ///
    /// # Errors
    /// If there is another number of them, or one is not finite and positive.
    pub fn with_spacing(mut self, spacing: &[f64]) -> Result<Self, Error> {
        if spacing.len() != 1 && spacing.len() != self.axes.len() {
            return Err(Error::SpacingCount { found: spacing.len(), axes: self.axes.len() });
        }
        for (axis, &spacing) in self.axes.iter_mut().zip(spacing.iter().cycle()) {
            axis.spacing = positive("the spacing", spacing)?;
        }
        Ok(self)
    }

    /// Moves the first cell to `origin`.
    ///
    /// # Errors
    /// Unless it has a finite coordinate for each axis.
    pub fn with_origin(mut self, origin: &[f64]) -> Result<Self, Error> {
        if origin.len() != self.axes.len() {
            return Err(Error::DimensionMismatch { rows: self.axes.len(), columns: origin.len() });
        }
        Points::new(origin.to_vec(), origin.len())?;
        self.axes.iter_mut().zip(origin).for_each(|(axis, &origin)| axis.origin = origin);
        Ok(self)
    }

    /// The lattice with one cell in the middle of each two, along the axes for which `halves` holds.
    #[must_use]
    pub fn halved(&self, halves: impl Fn(usize) -> bool) -> Self {
        let halved = |(number, &axis): (usize, &Axis)| match halves(number) {
            true => Axis {
                len: axis.len.div_ceil(2),
                origin: axis.position(0.5),
                spacing: 2.0 * axis.spacing,
            },
            false => axis,
        };
        Self { axes: self.axes.iter().enumerate().map(halved).collect() }
    }

    /// The number of cells.
    pub fn len(&self) -> usize {
        self.axes.iter().map(|axis| axis.len).product()
    }

    /// The cells along each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.len).collect()
    }

    /// The distance between neighbours along each axis.
    pub fn spacing(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.spacing).collect()
    }

    /// The place of a cell along each axis.
    pub fn indices(&self, cell: usize) -> Vec<usize> {
        let mut stride = self.len();
        let index = |axis: &Axis| {
            stride /= axis.len;
            cell / stride % axis.len
        };
        self.axes.iter().map(index).collect()
    }

    /// For each cell, the one that holds it in `coarser`, which came from this lattice by [`halved`](Self::halved).
    pub fn parents(&self, coarser: &Self) -> Vec<usize> {
        self.axes.iter().zip(&coarser.axes).fold(vec![0], |outer, (fine, coarse)| {
            let factor = (coarse.spacing / fine.spacing).round() as usize;
            let along =
                |outer: usize| (0..fine.len).map(move |index| outer * coarse.len + index / factor);
            outer.into_iter().flat_map(along).collect()
        })
    }

    /// The position of every cell.
    ///
    /// # Errors
    /// If the spacing is so large that a coordinate could overflow when squared.
    pub fn points(&self) -> Result<Points, Error> {
        let dimension = self.axes.len();
        let mut coordinates = vec![0.0; self.len() * dimension];
        let mut stride = self.len();
        for (number, axis) in self.axes.iter().enumerate() {
            stride /= axis.len;
            for (run, index) in
                coordinates.chunks_mut(stride * dimension).zip((0..axis.len).cycle())
            {
                let position = axis.position(index as f64);
                run.chunks_mut(dimension).for_each(|point| point[number] = position);
            }
        }
        Points::new(coordinates, dimension)
    }
}
