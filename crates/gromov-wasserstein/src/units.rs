//! The mean, median or largest cost, by which `relative_to` divides the others. Each pair of points of positive
//! weight counts once.

use nys_sink::RelativeTo;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use crate::embedding::Embedding;
use crate::error::Error;
use crate::features::CrossCosts;
use crate::matrices::{Matrix, to_rows};
use crate::metric::Metric;

/// Beyond this many points of a side, the statistics come from a sample of them.
const SAMPLE: usize = 1500;
/// The largest cost is then sought by going to the dearest partner this many times.
const CLIMBS: usize = 4;

pub(crate) fn of_structure(
    statistic: RelativeTo,
    metric: &Metric,
    embedding: &Embedding,
    weights: &[f64],
    random: &mut ChaCha8Rng,
) -> Result<f64, Error> {
    let points = weighty(weights);
    let sampled = sample(&points, SAMPLE.min(metric.affordable_rows(weights.len())), random);
    let costs = metric.block(&sampled, &sampled);
    // The embedding has the mean over all pairs, but for a small error that the sample tells.
    let mean = || {
        let errors = &costs - embedding.block(&sampled, &sampled);
        embedding.mean_cost(&counted(weights))
            + errors.sum() / (sampled.len() * sampled.len()) as f64
    };
    let line = |_, point: usize| to_rows(&metric.block(&[point], &points));
    unit("the cost that those within a space are relative to", statistic, &costs, mean, || {
        climb(&costs, &sampled, [&points; 2], line)
    })
}

pub(crate) fn of_features(
    statistic: RelativeTo,
    features: &CrossCosts,
    weights: [&[f64]; 2],
    random: &mut ChaCha8Rng,
) -> Result<f64, Error> {
    let points = weights.map(weighty);
    let [rows, columns] = points.each_ref().map(|points| sample(points, SAMPLE, random));
    let block = |rows: &[usize], columns: &[usize]| features.select([rows, columns]).into_matrix();
    let costs = block(&rows, &columns);
    let mean = || features.mean([&counted(weights[0]), &counted(weights[1])]);
    let line = |side: usize, point: usize| {
        to_rows(&if side == 0 { block(&[point], &points[1]) } else { block(&points[0], &[point]) })
    };
    unit("the cost that those between features are relative to", statistic, &costs, mean, || {
        climb(&costs, &rows, [&points[0], &points[1]], line)
    })
}

/// By how much a point's mean cost exceeds its least, on average.
pub(crate) fn spread(features: &CrossCosts, weights: [&[f64]; 2], random: &mut ChaCha8Rng) -> f64 {
    const POINTS: usize = 500;
    const ROUNDING: f64 = 1e-12;
    let [rows, columns] = weights.map(|weights| sample(&weighty(weights), POINTS, random));
    let costs = features.select([&rows, &columns]).into_matrix();
    let least: f64 = costs.row_iter().filter_map(|row| row.min()).sum();
    let spread = (costs.sum() / columns.len() as f64 - least) / rows.len() as f64;
    if spread > ROUNDING * costs.norm_max() { spread } else { 0.0 }
}

fn unit(
    name: &'static str,
    statistic: RelativeTo,
    sampled: &Matrix,
    mean: impl FnOnce() -> f64,
    largest: impl FnOnce() -> f64,
) -> Result<f64, Error> {
    let value = match statistic {
        RelativeTo::Median => median(to_rows(sampled)),
        RelativeTo::Max => largest(),
        _ => mean(),
    };
    if value > 0.0 && value.is_normal() {
        return Ok(value);
    }
    let requirement = "positive; choose another, or leave the costs in their own units";
    Err(Error::InvalidSetting { name, value, requirement })
}

fn median(mut values: Vec<f64>) -> f64 {
    let len = values.len();
    let mut at = |place: usize| *values.select_nth_unstable_by(place, f64::total_cmp).1;
    0.5 * (at((len - 1) / 2) + at(len / 2))
}

/// From the dearest of the `sampled` costs, whose rows are `rows`. `line(side, point)` gives a point's costs to all
/// `points` of the other side.
fn climb(
    sampled: &Matrix,
    rows: &[usize],
    points: [&[usize]; 2],
    line: impl Fn(usize, usize) -> Vec<f64>,
) -> f64 {
    let dearest = |costs: &[f64]| {
        (0..costs.len()).max_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0)
    };
    let mut point = rows[dearest(&to_rows(sampled)) / sampled.ncols()];
    let mut largest = f64::NEG_INFINITY;
    for side in (0..CLIMBS).map(|step| step % 2) {
        let costs = line(side, point);
        largest = costs[dearest(&costs)];
        point = points[1 - side][dearest(&costs)];
    }
    largest
}

fn weighty(weights: &[f64]) -> Vec<usize> {
    (0..weights.len()).filter(|&point| weights[point] > 0.0).collect()
}

fn counted(weights: &[f64]) -> Vec<f64> {
    weights.iter().map(|&weight| if weight > 0.0 { 1.0 } else { 0.0 }).collect()
}

fn sample(points: &[usize], count: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
    points.sample(random, count).copied().collect()
}
