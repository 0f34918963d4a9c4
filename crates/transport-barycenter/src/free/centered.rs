//! Clouds about their own means.
//!
//! Under the squared cost a shift of an input only shifts the barycentre, and adds a constant to the objective. So the
//! descent sees shapes alone, and its tolerance is not diluted by the distances between the clouds.

use numeric_core::{dot, squared_distance};
use nys_sink::Cloud;

use crate::error::Error;

pub(super) struct Inputs {
    pub clouds: Vec<Cloud>,
    pub shares: Vec<f64>,
    /// The barycentre's mean.
    pub mean: Vec<f64>,
    /// What the distances between the means add to the objective.
    pub cost_of_shifts: f64,
    /// The mean of the clouds' variances, each summed over the axes.
    pub variance: f64,
}

impl Inputs {
    pub(super) fn new(inputs: Vec<(f64, &Cloud)>) -> Result<Self, Error> {
        let means: Vec<Vec<f64>> = inputs.iter().map(|(_, cloud)| mean_of(cloud)).collect();
        let mut mean = vec![0.0; means[0].len()];
        for ((share, _), own) in inputs.iter().zip(&means) {
            mean.iter_mut().zip(own).for_each(|(mean, own)| *mean += share * own);
        }
        let mut centered = Self {
            clouds: Vec::new(),
            shares: Vec::new(),
            mean,
            cost_of_shifts: 0.0,
            variance: 0.0,
        };
        for ((share, cloud), own) in inputs.into_iter().zip(means) {
            let rows: Vec<usize> =
                (0..cloud.len()).filter(|&row| cloud.weights().get(row) > 0.0).collect();
            let weights = cloud.weights().normalized();
            let points = cloud.points().select(&rows).transformed(&own, None);
            let cloud = Cloud::from_points(points)
                .with_weights(rows.into_iter().map(|row| weights.get(row)).collect())?;
            centered.variance += share * mean_square(&cloud, &cloud.points().to_vec());
            centered.cost_of_shifts += share * squared_distance(&own, &centered.mean);
            centered.clouds.push(cloud);
            centered.shares.push(share);
        }
        Ok(centered)
    }
}

/// It is summed about one of the points, so that an offset costs no digits.
fn mean_of(cloud: &Cloud) -> Vec<f64> {
    let weights = cloud.weights().normalized();
    let heaviest =
        (0..cloud.len()).max_by(|&i, &j| weights.get(i).total_cmp(&weights.get(j))).unwrap_or(0);
    let origin = cloud.points().gather(&[heaviest]);
    let mut offset = vec![0.0; origin.len()];
    for (point, weight) in cloud.points().to_vec().chunks(origin.len()).zip(weights.iter()) {
        for ((offset, x), origin) in offset.iter_mut().zip(point).zip(&origin) {
            *offset += weight * (x - origin);
        }
    }
    origin.iter().zip(offset).map(|(origin, offset)| origin + offset).collect()
}

/// The mean squared length of one vector for each point, whose weights sum to 1.
pub(super) fn mean_square(cloud: &Cloud, vectors: &[f64]) -> f64 {
    vectors
        .chunks(cloud.dimension())
        .zip(cloud.weights().iter())
        .map(|(vector, weight)| weight * dot(vector, vector))
        .sum()
}

/// The weights of `cloud` on other points.
pub(super) fn moved(cloud: &Cloud, coordinates: Vec<f64>) -> Result<Cloud, Error> {
    Ok(Cloud::new(coordinates, cloud.dimension())?
        .with_weights(cloud.weights().iter().collect())?)
}
