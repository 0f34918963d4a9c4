use std::sync::Arc;

use kernel_exact::Lattice;

use crate::cloud::Cloud;
use crate::error::{Error, one_each};

/// Mass on a [`Lattice`]: an image, a volume, or a histogram with even bins. Clones share the storage.
///
/// ```
/// use nys_sink::{Density, Lattice, Solver};
///
/// let lattice = Lattice::new(&[2, 2])?;
/// let top_left = Density::new(vec![5.0, 0.0, 0.0, 0.0], lattice.clone())?;
/// let bottom_right = Density::new(vec![0.0, 0.0, 0.0, 9.0], lattice)?;
/// let solution = Solver::new().exact(true).solve(&top_left.to_cloud()?, &bottom_right.to_cloud()?)?;
/// assert!((solution.exact().unwrap().value() - 2.0).abs() < 1e-9);
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Density {
    masses: Arc<Vec<f64>>,
    lattice: Lattice,
}

impl Density {
    /// Takes the mass of each cell, in row-major order.
    ///
    /// # Errors
    /// Unless there is one for each cell, all are finite and not negative, and their sum is finite and positive.
    pub fn new(masses: Vec<f64>, lattice: Lattice) -> Result<Self, Error> {
        one_each("masses", masses.len(), lattice.len())?;
        if let Some(cell) = masses.iter().position(|mass| !(0.0..f64::INFINITY).contains(mass)) {
            return Err(Error::InvalidMass { indices: lattice.indices(cell), value: masses[cell] });
        }
        let total: f64 = masses.iter().sum();
        if total == 0.0 || total.is_infinite() {
            return Err(Error::InvalidTotalMass { total });
        }
        Ok(Self { masses: Arc::new(masses), lattice })
    }

    /// The mass of each cell.
    pub fn masses(&self) -> &[f64] {
        &self.masses
    }

    /// Where the cells lie.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// A point for every cell, empty or not, with its mass as the weight.
    ///
    /// # Errors
    /// As [`Lattice::points`].
    pub fn to_cloud(&self) -> Result<Cloud, Error> {
        Cloud::from_points(self.lattice.points()?).with_weights(self.masses.to_vec())
    }
}
