//! Recursive ridge leverage score sampling (Musco and Musco, "Recursive sampling for the Nyström
//! method", 2017).

use faer::{Mat, MatRef, Side};
use kernel_exact::Limits;
use numeric_core::InParallel;
use numeric_core::dot;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::Union;
use super::basis::Basis;
use crate::Error;
use crate::factored::FeatureMap;

/// `count` distinct indices into the union, of which there must be more than `count`.
pub(super) fn sample(
    template: &Basis,
    union: &Union,
    count: usize,
    random: &mut ChaCha8Rng,
    limits: &Limits<'_>,
) -> Result<Vec<usize>, Error> {
    limits.check_memory(40.0 * (count as f64).powi(2))?;
    let oversampling = (count as f64).ln().max(1.0);
    let kept_eigenvalues = (count as f64 / (4.0 * oversampling)).ceil() as usize;
    let mut order: Vec<usize> = (0..union.len()).collect();
    order.shuffle(random);
    let mut sizes = vec![order.len()];
    while sizes[sizes.len() - 1] > count {
        sizes.push(sizes[sizes.len() - 1].div_ceil(2));
    }
    // Each landmark with its chance of having been kept, which is its weight to the power -2.
    let mut landmarks: Vec<(usize, f64)> =
        order[..sizes[sizes.len() - 1]].iter().map(|&index| (index, 1.0)).collect();
    for &size in sizes[1..sizes.len() - 1].iter().rev() {
        let scores = scores(template, union, &landmarks, kept_eigenvalues, &order[..size], limits)?;
        let chances = order
            .iter()
            .zip(scores)
            .map(|(&index, score)| (index, (oversampling * score).min(1.0)));
        landmarks = chances.filter(|(_, chance)| random.random::<f64>() < *chance).collect();
        if landmarks.is_empty() {
            landmarks.push((order[0], 1.0 / size as f64));
        }
    }
    // The smallest of `exponential / score` are a draw without replacement. Scores of zero come last.
    let scores = scores(template, union, &landmarks, kept_eigenvalues, &order, limits)?;
    let mut keys: Vec<(f64, usize)> = scores
        .iter()
        .map(|score| -(1.0 - random.random::<f64>()).ln() / score.clamp(f64::MIN_POSITIVE, 1.0))
        .zip(order)
        .collect();
    keys.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
    Ok(keys[..count].iter().map(|key| key.1).collect())
}

fn scores(
    template: &Basis,
    union: &Union,
    landmarks: &[(usize, f64)],
    kept_eigenvalues: usize,
    indices: &[usize],
    limits: &Limits<'_>,
) -> Result<Vec<f64>, Error> {
    let (size, d) = (landmarks.len(), template.dimension);
    let mut basis = template.clone();
    basis.landmarks = union.gather(landmarks.iter().map(|landmark| landmark.0));
    basis.scale = basis.landmarks.chunks(d).map(|x| basis.diagonal(x)).fold(basis.scale, f64::max);
    let mut kernel = vec![0.0; size * size];
    basis.evaluate(&basis.landmarks, &mut kernel);
    let kernel = MatRef::from_column_major_slice(&kernel, size, size);

    let weighted =
        Mat::from_fn(size, size, |i, j| kernel[(i, j)] / (landmarks[i].1 * landmarks[j].1).sqrt());
    let ascending =
        weighted.self_adjoint_eigenvalues(Side::Lower).map_err(|_| Error::InvalidKernel)?;
    let tail: f64 = ascending[..size.saturating_sub(kept_eigenvalues)].iter().sum();
    // The tail can round to zero or below.
    let ridge = (tail / kept_eigenvalues as f64).max(basis.rounding());
    let shifted = Mat::from_fn(size, size, |i, j| {
        kernel[(i, j)] + if i == j { ridge * landmarks[i].1 + basis.ridge(size) } else { 0.0 }
    });
    basis.lower = shifted.llt(Side::Lower).map_err(|_| Error::InvalidKernel)?.L().to_owned();

    let mut scores = vec![0.0; indices.len()];
    scores.chunks_mut(128).zip(indices.chunks(128)).parallel_try(|(scores, indices)| {
        let (points, mut features) =
            (union.gather(indices.iter().copied()), vec![0.0; indices.len() * size]);
        basis.features(&points, &mut features);
        for ((score, x), features) in
            scores.iter_mut().zip(points.chunks(d)).zip(features.chunks(size))
        {
            *score = (basis.diagonal(x) - dot(features, features)).max(0.0) / ridge;
        }
        limits.check_interrupt()
    })?;
    Ok(scores)
}
