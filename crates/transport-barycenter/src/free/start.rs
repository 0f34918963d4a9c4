//! The points that the descent starts from.

use nys_sink::Cloud;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::centered::Inputs;
use crate::error::Error;

/// The cloud with the most points and then the largest share, or a sample of it with `size` points.
pub(super) fn start(
    inputs: &Inputs,
    size: Option<usize>,
    blur: f64,
    random: &mut ChaCha8Rng,
) -> Result<Cloud, Error> {
    let rank = |&(share, cloud): &(&f64, &Cloud)| (cloud.len(), share.to_bits());
    let (_, largest) =
        inputs.shares.iter().zip(&inputs.clouds).rev().max_by_key(rank).ok_or(Error::NoInputs)?;
    let Some(size) = size else { return Ok(largest.clone()) };
    let rows = systematic_sample(largest, size, random);
    let mut coordinates = largest.points().gather(&rows);
    let dimension = largest.dimension();
    // Points that coincide would never part.
    for (point, pair) in coordinates.chunks_mut(dimension).skip(1).zip(rows.windows(2)) {
        if pair[0] == pair[1] {
            shake(point, blur, random);
        }
    }
    Ok(Cloud::new(coordinates, dimension)?)
}

/// Rows at even steps of the cumulative weight, in an order in which neighbours stay together. Each region of the
/// cloud so gets its due to within one point.
fn systematic_sample(cloud: &Cloud, size: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
    let order = cloud.points().tree_order();
    let mut rows = Vec::with_capacity(size);
    let mut due: f64 = random.random();
    for &row in order.iter() {
        due += cloud.weights().get(row) * size as f64;
        rows.resize(size.min(due as usize), row);
    }
    rows.resize(size, order[order.len() - 1]);
    rows
}

/// Adds normal noise with this standard deviation to each coordinate.
pub(super) fn shake(coordinates: &mut [f64], deviation: f64, random: &mut ChaCha8Rng) {
    coordinates.iter_mut().for_each(|x| *x += deviation * random.sample::<f64, _>(StandardNormal));
}
