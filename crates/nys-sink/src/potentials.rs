use std::sync::Arc;

use linear_operator::Direction;

use crate::Error;
use crate::error::one_each;
use crate::plan::Dual;
use crate::problem::Problem;
use crate::solve::Finished;

/// The dual potentials `f` of the source and `g` of the target, in units of cost.
///
/// The plan before rounding is `P_ij = p_i q_j exp(eta (f_i + g_j - |x_i - y_j|^2))`. In a balanced
/// problem `<p, f> + <q, g>` is the regularised cost, and the constant that could pass between the
/// two is fixed by `<p, f> = <q, g>`.
#[derive(Clone, Debug)]
pub struct Potentials {
    sides: Arc<[Vec<f64>; 2]>,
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
            None => Ok(Self { sides: Arc::new([source, target]) }),
        }
    }

    /// `f`, one for each source point.
    pub fn source(&self) -> &[f64] {
        &self.sides[0]
    }

    /// `g`, one for each target point.
    pub fn target(&self) -> &[f64] {
        &self.sides[1]
    }

    pub(crate) fn of(problem: &Arc<Problem>, finished: &Finished) -> Result<Self, Error> {
        let dual = Dual::new(problem, finished);
        let (mut sides, mut means) = (<[Vec<f64>; 2]>::default(), [0.0; 2]);
        for (index, side) in problem.sides.iter().enumerate() {
            let (mut potentials, weights) =
                (side.frame.terms(&side.cloud.points), &problem.measure(index).weights);
            let mut aligned = vec![0.0; potentials.len()];
            for (kept, log) in dual.logs[index].iter().enumerate() {
                aligned[side.row(kept)] = log - weights.log(kept);
            }
            let unresolved = dual.unresolved(index);
            if !unresolved.is_empty() {
                let extended = dual.potentials_at(index, &side.cloud.points.select(&unresolved))?;
                unresolved.iter().zip(extended).for_each(|(&row, f)| aligned[row] = f);
            }
            potentials.iter_mut().zip(aligned).for_each(|(term, f)| *term += f / problem.eta);
            means[index] = weights
                .iter()
                .enumerate()
                .map(|(kept, weight)| weight * potentials[side.row(kept)])
                .sum();
            sides[index] = potentials;
        }
        if problem.penalty.is_none() {
            let shift = 0.5 * (means[1] - means[0]);
            sides[0].iter_mut().for_each(|f| *f += shift);
            sides[1].iter_mut().for_each(|g| *g -= shift);
        }
        Ok(Self { sides: Arc::new(sides) })
    }

    /// The aligned column potentials, in units of the kernel's logarithm.
    pub(crate) fn to_start(&self, problem: &Problem) -> Result<Vec<f64>, Error> {
        one_each("source potentials", self.source().len(), problem.sides[0].cloud.len())?;
        one_each("target potentials", self.target().len(), problem.sides[1].cloud.len())?;
        let index = usize::from(problem.sides[0].direction == Direction::Forward);
        let side = &problem.sides[index];
        let mut aligned = side.frame.terms(&side.cloud.points);
        aligned
            .iter_mut()
            .zip(&self.sides[index])
            .for_each(|(term, potential)| *term = problem.eta * (potential - *term));
        let mut start = side.restrict(&aligned, 1).into_owned();
        if problem.penalty.is_none() {
            // A constant changes nothing but the rounding error.
            let mean: f64 =
                problem.pair.columns.weights.iter().zip(&start).map(|(weight, g)| weight * g).sum();
            start.iter_mut().for_each(|g| *g -= mean);
        }
        match start.iter().find(|g| g.is_nan() || g.abs() > 1e15) {
            Some(&value) => Err(Error::InvalidSetting {
                name: "eta times a starting potential",
                value,
                requirement: "below 1e15 in size",
            }),
            None => Ok(start),
        }
    }
}
