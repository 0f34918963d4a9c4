//! Barycentres with a free support: the weights stay, and the points move.

mod centered;
mod descent;
mod start;

use numeric_core::on_worker;
use nys_sink::Cloud;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use self::centered::{Inputs, moved};
use self::descent::Descent;
use crate::error::{Error, check_all, check_memory};
use crate::results::Barycenter;
use crate::settings::BarycenterSolver;

/// On the ten shapes, further steps gain 0.1% in all.
const DEFAULT_TOLERANCE: f64 = 3e-4;
const DEFAULT_ITERATIONS: usize = 300;

/// The default regularisation, as a share of the clouds' variance. On the ten shapes, the exact objective is then 0.4%
/// above that of an unregularised barycentre, and 1% at four times as much.
const DEFAULT_REG: f64 = 0.01;

/// The share of a time limit that may go to the regularised start of an unregularised barycentre.
const START_TIME: f64 = 0.5;

/// Copies of the barycentre's coordinates that a step holds beside one map for each input.
const COORDINATE_COPIES: f64 = 5.0;

impl BarycenterSolver {
    /// The barycentre of weighted clouds of one dimension, under the squared Euclidean cost. Each cloud's weights are
    /// scaled to sum to 1.
    ///
    /// # Errors
    /// If the settings are invalid, the dimensions differ, the memory budget is too small, or the work is stopped
    /// during its first step.
    pub fn of_clouds(&self, clouds: &[Cloud]) -> Result<Barycenter, Error> {
        let inputs = self.with_shares(clouds)?;
        check_all(
            "dimension",
            clouds.iter().map(Cloud::dimension),
            clouds[0].dimension(),
            "give all clouds the same coordinates",
        )?;
        on_worker(|| self.descend(&Inputs::new(inputs)?))
    }

    fn descend(&self, inputs: &Inputs) -> Result<Barycenter, Error> {
        let watch = self.watch();
        let size = self.size.or(inputs.clouds.iter().map(Cloud::len).max()).unwrap_or(0);
        let copies = inputs.clouds.len() as f64 + COORDINATE_COPIES;
        check_memory(&watch, copies * size as f64 * inputs.mean.len() as f64)?;
        // Single points have no scale, and need none.
        let default_reg = if inputs.variance > 0.0 { DEFAULT_REG * inputs.variance } else { 1.0 };
        let descent = Descent {
            inputs,
            reg: self.reg.unwrap_or(default_reg),
            is_debiased: !self.is_biased,
            tolerance: self.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            max_iterations: self.max_iterations.unwrap_or(DEFAULT_ITERATIONS),
            time_share: 1.0,
            watch: &watch,
        };
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let blur = (DEFAULT_REG * inputs.variance / inputs.mean.len() as f64).sqrt();
        let mut cloud = start::start(inputs, self.size, blur, &mut random)?;
        if descent.reg == 0.0 {
            // Exact steps stop in the nearest of very many local minima. Regularised ones find a good region.
            let smooth = Descent {
                reg: default_reg,
                is_debiased: true,
                tolerance: DEFAULT_TOLERANCE,
                time_share: START_TIME,
                ..descent
            };
            cloud = smooth.run(cloud, &mut random)?.cloud;
        }
        let centered = descent.run(cloud, &mut random)?;
        let mut coordinates = centered.cloud.points().to_vec();
        coordinates.iter_mut().zip(inputs.mean.iter().cycle()).for_each(|(x, mean)| *x += mean);
        Ok(Barycenter {
            cloud: moved(&centered.cloud, coordinates)?,
            objective: centered.objective + inputs.cost_of_shifts,
            ..centered
        })
    }
}
