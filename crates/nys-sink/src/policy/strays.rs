//! Which points get the true kernel's rows and columns, beside a fast operator for the rest.

/// The most strays of a cloud for a grid. Up to this many, the streamed kernel needs no sorting, and
/// takes about as long as a grid of a few thousand nodes.
const MOST_FOR_GRID: usize = 256;
/// They are at most one in this many points.
const POINTS_PER_STRAY: usize = 50;
/// A stray lies this many times further out than the rest. Nearer points cost the grid little.
pub(crate) const STRAY_RADIUS: f64 = 1.25;
/// Setting them apart must shrink the radius by this factor, since it also costs the fused product.
pub(crate) const LEAST_SHRINKAGE: f64 = 1.5;

/// A point is unexplained by Nyström's landmarks if its squared residual is this many times the aim,
const TIMES_AIM: f64 = 1e3;
/// or in any case if it is this share of the kernel's diagonal.
const UNEXPLAINED: f64 = 0.1;
/// After a failure, strays must leave at most this share of the doubt. More rank does about as well.
pub(crate) const MOST_DOUBT_LEFT: f64 = 0.3;
/// The next round may add this many times the strays so far, so that two or three reach the limit.
const GROWTH: usize = 3;
/// A true row takes about as long as this many stored features.
const FEATURES_PER_STRAY: usize = 2;

pub(crate) fn most_for_grid(points: usize) -> usize {
    (points / POINTS_PER_STRAY).min(MOST_FOR_GRID)
}

/// The strays of both clouds that a Nyström operator may add to those that it has. The first cost no
/// more than its rank does, and each failure allows several times as many.
pub(crate) fn more_for_nystrom(points: usize, rank: usize, strays: usize) -> usize {
    let step = MOST_FOR_GRID.max(rank / FEATURES_PER_STRAY).max(GROWTH * strays);
    (points / POINTS_PER_STRAY).saturating_sub(strays).min(step)
}

/// The residual above which a point is a stray, for an operator that aims at this mean error.
pub(crate) fn unexplained_residual(aim: f64) -> f64 {
    (TIMES_AIM * aim).clamp(UNEXPLAINED.powi(2), UNEXPLAINED).sqrt()
}
