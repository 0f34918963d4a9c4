//! When a slow stage gets corrections from a coarser problem, and how fine that is.

use super::schedule::Role;

/// Below this sharpness, a stage ends within about 15 iterations anyway.
const LEAST_SHARPNESS: f64 = 100.0;
/// Smaller problems take a few milliseconds for a hundred iterations.
const LEAST_POINTS: usize = 3000;
/// An error this small is sought for the sake of loosely linked groups, which L-BFGS alone takes
/// hundreds of iterations to move, at any size and sharpness.
const TIGHT_ERROR: f64 = 1e-8;
/// The model costs about as much as this many iterations, so it is made only after so many.
pub(crate) const FIRST_ITERATION: usize = 3;

/// Landmarks for each unit of the root of the points. Solving for them then takes less than a product.
const LANDMARKS_PER_ROOT: f64 = 6.0;
/// This many take about a millisecond.
const FEW_LANDMARKS: usize = 300;
/// Factoring more would take over a tenth of a second.
const MOST_LANDMARKS: usize = 1500;
/// Voxels widen by this factor until they are few enough,
pub(crate) const WIDENING: f64 = 1.26;
/// which takes at most this many steps between the sharpest kernel and the widest cloud.
pub(crate) const MOST_WIDENINGS: usize = 100;
/// The landmarks that hold about 99% of a column's mass, by dimension. Beyond, voxels merge too little.
const LINKS: [usize; 5] = [4, 10, 18, 24, MOST_LINKS];
pub(crate) const MOST_LINKS: usize = 32;
/// The share of a landmark's row that may go unseen.
pub(crate) const UNSEEN: f64 = 0.1;
/// A link's bytes while it is both in its column's list and in the run of all, and those of that list.
const LINK_BYTES: usize = 28;
const LIST_BYTES: usize = 40;

/// The dual is far from quadratic where the marginals are far off, so each landmark is held in place
/// firmly enough that a typical one moves by at most this. Of 3, 30 and 300, it was the fastest on
/// the photographs, and the scans took as long with each.
const LONGEST_STEP: f64 = 30.0;
/// It stays well above the rounding error of the factorisation.
const LEAST_ANCHOR: f64 = 1e-11;
/// The landmarks' matrix is factored again once their anchors may be this many times weaker.
pub(crate) const REFACTORING: f64 = 5.0;

/// The share of its mass by which a landmark is held in place, at this marginal error.
pub(crate) fn anchor(error: f64, softening: f64) -> f64 {
    (error * softening / LONGEST_STEP).max(LEAST_ANCHOR)
}

pub(crate) fn is_worth_having(role: Role, sharpness: f64, points: usize) -> bool {
    let is_tight = matches!(role, Role::Settling { error } if error <= TIGHT_ERROR);
    is_tight || (sharpness >= LEAST_SHARPNESS && points >= LEAST_POINTS)
}

pub(crate) fn most_landmarks(points: usize) -> usize {
    ((LANDMARKS_PER_ROOT * (points as f64).sqrt()) as usize).clamp(FEW_LANDMARKS, MOST_LANDMARKS)
}

pub(crate) fn links(dimension: usize) -> Option<usize> {
    LINKS.get(dimension - 1).copied()
}

/// The links, and the landmarks' matrix with its factor and two copies in the making.
pub(crate) fn bytes(columns: usize, links: usize, landmarks: usize) -> usize {
    columns * (LIST_BYTES + LINK_BYTES * links) + 4 * size_of::<f64>() * landmarks * landmarks
}
