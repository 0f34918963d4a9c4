//! Randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber, 2022) on a pool of candidates, in
//! blocks thinned by rejection sampling (Epperly, Tropp and Webber, 2024).

use faer::{Mat, MatMut, MatRef};
use kernel_exact::Limits;
use numeric_core::InParallel;
use numeric_core::{dot, multiply_add};
use rand::RngExt;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;

use super::basis::Basis;
use crate::Error;
use crate::factored::FeatureMap;

/// Candidates in one task.
const PART: usize = 256;
/// Pivots proposed at a time.
const BLOCK: usize = 48;

pub(super) struct Pool {
    parts: Vec<Part>,
}

struct Part {
    points: Vec<f64>,
    /// Column-major, a row for each point, so that new features go at the end.
    features: Vec<f64>,
    /// The diagonal of the kernel minus that of its approximation.
    residuals: Vec<f64>,
}

impl Pool {
    pub(super) fn new(basis: &mut Basis, points: &[f64]) -> Self {
        let (d, rank) = (basis.dimension, basis.rank());
        basis.scale = points.chunks(d).map(|x| basis.diagonal(x)).fold(basis.scale, f64::max);
        let parts = points.chunks(PART * d).parallel_map(|points| {
            let count = points.len() / d;
            let mut by_point = vec![0.0; count * rank];
            basis.features(points, &mut by_point);
            let row = |index: usize| &by_point[index * rank..][..rank];
            let residuals = points
                .chunks(d)
                .enumerate()
                .map(|(i, x)| basis.diagonal(x) - dot(row(i), row(i)))
                .collect();
            let features = (0..rank)
                .flat_map(|feature| by_point.iter().skip(feature).step_by(rank))
                .copied()
                .collect();
            Part { points: points.to_vec(), features, residuals }
        });
        Self { parts }
    }

    pub(super) fn residuals(&self) -> impl Iterator<Item = f64> + '_ {
        self.parts.iter().flat_map(|part| part.residuals.iter().copied())
    }

    /// Adds landmarks from the pool until there are `rank`, or the rest are within rounding error
    /// of their span.
    pub(super) fn extend(
        &mut self,
        basis: &mut Basis,
        rank: usize,
        random: &mut ChaCha8Rng,
        limits: &Limits<'_>,
    ) -> Result<(), Error> {
        while basis.rank() < rank {
            limits.check_interrupt()?;
            let floor = basis.rounding();
            let weights =
                self.residuals().map(|residual| if residual > floor { residual } else { 0.0 });
            let Ok(distribution) = WeightedIndex::new(weights) else { break };
            let proposals: Vec<usize> =
                distribution.sample_iter(&mut *random).take(BLOCK).collect();
            self.add_block(basis, &proposals, rank - basis.rank(), random);
        }
        if basis.rank() == 0 { Err(Error::InvalidKernel) } else { Ok(()) }
    }

    fn add_block(
        &mut self,
        basis: &mut Basis,
        proposals: &[usize],
        most: usize,
        random: &mut ChaCha8Rng,
    ) {
        let (d, rank, size) = (basis.dimension, basis.rank(), proposals.len());
        let place =
            |proposal: usize| (&self.parts[proposals[proposal] / PART], proposals[proposal] % PART);
        let points: Vec<f64> = (0..size)
            .map(place)
            .flat_map(|(part, row)| &part.points[row * d..][..d])
            .copied()
            .collect();
        let features = Mat::from_fn(size, rank, |proposal, feature| {
            let (part, row) = place(proposal);
            part.features[feature * part.residuals.len() + row]
        });
        let mut residual = vec![0.0; size * size];
        basis.kernel.evaluate_tile(&points, &points, d, &mut residual);
        let mut residual = MatMut::from_column_major_slice_mut(&mut residual, size, size);
        multiply_add(residual.as_mut(), -1.0, features.as_ref(), features.transpose());

        let accepted = thin(basis, residual.as_mut(), most, random);
        if accepted.is_empty() {
            // The first proposal is refused only if its residual was rounding error after all.
            self.parts[proposals[0] / PART].residuals[proposals[0] % PART] = 0.0;
            return;
        }
        let new = accepted.len();
        let block = Mat::from_fn(new, new, |row, column| {
            if row >= column { residual[(accepted[row], accepted[column])] } else { 0.0 }
        });
        let features = Mat::from_fn(new, rank, |row, feature| features[(accepted[row], feature)]);
        let landmarks: Vec<f64> =
            accepted.iter().flat_map(|index| &points[index * d..][..d]).copied().collect();
        self.parts.iter_mut().parallel_each(|part| {
            part.append(basis, &landmarks, features.as_ref(), block.as_ref())
        });
        basis.append(&landmarks, features.as_ref(), block.as_ref());
    }
}

/// Accepts each proposal with the share of its residual that the accepted ones leave, which makes
/// the block a sequence of single random pivots. Their Cholesky columns replace theirs in `residual`.
fn thin(
    basis: &Basis,
    mut residual: MatMut<'_, f64>,
    most: usize,
    random: &mut ChaCha8Rng,
) -> Vec<usize> {
    let size = residual.nrows();
    let before: Vec<f64> = (0..size).map(|index| residual[(index, index)]).collect();
    let mut accepted = Vec::new();
    for index in 0..size {
        let (left, ridge) = (residual[(index, index)], basis.ridge(basis.rank() + accepted.len()));
        if accepted.len() < most
            && left > 2.0 * ridge
            && random.random::<f64>() * before[index] < left
        {
            let pivot = (left + ridge).sqrt();
            residual[(index, index)] = pivot;
            (index + 1..size).for_each(|row| residual[(row, index)] /= pivot);
            for column in index + 1..size {
                for row in column..size {
                    residual[(row, column)] -= residual[(row, index)] * residual[(column, index)];
                }
            }
            accepted.push(index);
        }
    }
    accepted
}

impl Part {
    fn append(
        &mut self,
        basis: &Basis,
        landmarks: &[f64],
        their_features: MatRef<'_, f64>,
        block: MatRef<'_, f64>,
    ) {
        let (count, rank, new) = (self.residuals.len(), basis.rank(), block.nrows());
        self.features.resize(count * (rank + new), 0.0);
        let (old, added) = self.features.split_at_mut(count * rank);
        basis.kernel.evaluate_tile(landmarks, &self.points, basis.dimension, added);
        let mut columns = MatMut::from_column_major_slice_mut(added, count, new);
        multiply_add(
            columns.as_mut(),
            -1.0,
            MatRef::from_column_major_slice(old, count, rank),
            their_features.transpose(),
        );
        block.solve_lower_triangular_in_place(columns.transpose_mut());
        for column in added.chunks(count) {
            self.residuals
                .iter_mut()
                .zip(column)
                .for_each(|(residual, feature)| *residual -= feature * feature);
        }
    }
}
