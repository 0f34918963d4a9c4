use std::sync::Arc;

use crate::error::Error;
use crate::problem::side::{BySide, Side};

/// The dual potentials `f` of the source and `g` of the target, in units of cost.
///
/// The plan before rounding is `P_ij = p_i q_j exp(eta (f_i + g_j - |x_i - y_j|^2))`. In a balanced
/// problem `<p, f> + <q, g>` is the regularised cost, and the constant that could pass between the
/// two is fixed by `<p, f> = <q, g>`.
///
/// ```
/// use nys_sink::{Cloud, Solver};
///
/// let source = Cloud::new(vec![0.0], 1)?;
/// let target = Cloud::new(vec![2.0], 1)?;
/// let potentials = Solver::new().solve(&source, &target)?.potentials()?;
/// assert!((potentials.source()[0] + potentials.target()[0] - 4.0).abs() < 1e-9);
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Potentials {
    sides: Arc<BySide<Vec<f64>>>,
}

impl Potentials {
    /// Potentials from elsewhere, for a [`WarmStart`](crate::WarmStart).
    ///
    /// # Errors
    /// If one is not finite.
    pub fn new(source: Vec<f64>, target: Vec<f64>) -> Result<Self, Error> {
        match source.iter().chain(&target).find(|value| !value.is_finite()) {
            Some(&value) => {
                Err(Error::InvalidSetting { name: "a potential", value, requirement: "finite" })
            }
            None => Ok(Self { sides: Arc::new(BySide { source, target }) }),
        }
    }

    /// `f`, one for each source point.
    pub fn source(&self) -> &[f64] {
        &self.sides.source
    }

    /// `g`, one for each target point.
    pub fn target(&self) -> &[f64] {
        &self.sides.target
    }

    pub(crate) fn of(&self, side: Side) -> &[f64] {
        &self.sides[side]
    }
}
