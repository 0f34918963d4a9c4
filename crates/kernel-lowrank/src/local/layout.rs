//! Two clouds sorted for a local grid.

use std::sync::Arc;

use kernel_exact::{Gaussian, Points};
use linear_operator::Direction;
use numeric_core::join;

use super::lattice::{Lattice, MAX_DIMENSION};
use super::tiling::Tiling;
use crate::error::{Error, positive};

/// Allowance: an exponent as large as eta times the clouds' squared extent passes through a
/// coordinate's rounding and about six additions, at each end of a product.
const EXPONENT_ROUNDINGS: f64 = 16.0;

/// Two clouds, sorted into the cells of a [`LocalGrid`](crate::LocalGrid). It does not depend on the
/// potentials, so one layout serves every grid of a solve. Clones share it.
#[derive(Clone, Debug)]
pub struct LocalLayout(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    lattice: Lattice,
    rows: Tiling,
    columns: Tiling,
    rounding: f64,
}

impl LocalLayout {
    /// The highest dimension that a local grid takes.
    pub const MAX_DIMENSION: usize = MAX_DIMENSION;

    /// Lays out nodes on which `|log K - log K~|` is at most `relative_error` before rounding, or at
    /// most 0.025 for each axis if that is less.
    ///
    /// # Errors
    /// If the dimensions differ or exceed 4, if the error is not finite and positive, or if the
    /// exponents are too large to resolve.
    pub fn new(
        kernel: Gaussian,
        rows: &Points,
        columns: &Points,
        relative_error: f64,
    ) -> Result<Self, Error> {
        let dimension = rows.common_dimension(columns)?;
        if dimension > MAX_DIMENSION {
            return Err(Error::LocalGridDimension { dimension });
        }
        let lattice =
            Lattice::new(kernel.eta(), dimension, positive("the relative error", relative_error)?);
        // This limit also keeps every node's number within 32 bits.
        let sharpness = kernel.sharpness(rows.radius() + columns.radius())?;
        let (rows, columns) =
            join(|| Tiling::new(rows, &lattice), || Tiling::new(columns, &lattice));
        Ok(Self(Arc::new(Parts {
            lattice,
            rows,
            columns,
            rounding: EXPONENT_ROUNDINGS * f64::EPSILON * sharpness,
        })))
    }

    pub(super) fn lattice(&self) -> &Lattice {
        &self.0.lattice
    }

    /// What `f64` loses on the largest exponents.
    pub(super) fn rounding(&self) -> f64 {
        self.0.rounding
    }

    /// The side that a product in `direction` has its outputs on.
    pub(super) fn outputs(&self, direction: Direction) -> &Tiling {
        direction.output_input(&self.0.rows, &self.0.columns).0
    }
}
