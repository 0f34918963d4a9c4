//! The cost model: about how long each operator takes for a task.
//!
//! Times are nanoseconds of one core in `f32`, on the machine of `docs/performance.md`. Only their
//! ratios matter. Each operator's file adds up its own price from these.

use crate::options::Precision;

/// One multiply-add within a matrix product, at about 80 GFLOP/s.
pub(crate) const MULTIPLY_ADD: f64 = 0.025;
/// One vectorised exponential: 14 multiply-adds.
pub(crate) const EXPONENTIAL: f64 = 0.35;
/// Reading one stored entry from memory, at about 27 GB/s.
pub(crate) const READ_ENTRY: f64 = 0.15;
/// Writing one, with the page fault that comes first.
pub(crate) const WRITE_ENTRY: f64 = 0.5;
/// The scalar work on each point around a product: sorting, logarithms and sums.
pub(crate) const PER_POINT: f64 = 150.0;

/// A multiply-add of the grid, whose axes are padded to whole vectors.
const GRID_NODE: f64 = 1.2 * MULTIPLY_ADD;
/// Reading a point for the grid.
const GRID_POINT: f64 = 10.0;
/// Fitting uneven nodes to an axis takes this for each square of their number, on one core,
const FITTED_NODES: f64 = 1000.0;
/// and saves about this many of them.
const SAVED_NODES: f64 = 3.0;
/// `GridLayout::thinned` leaves longer axes alone, and grids with smaller errors.
const MOST_FITTED_NODES: f64 = 50.0;
const LEAST_FITTED_ERROR: f64 = 3e-6;
/// The highest dimension of the whole grid.
pub(crate) const MOST_GRID_DIMENSIONS: usize = 3;
/// An entry in the row or column of an outlier, in `f64`.
pub(crate) const OUTLIER_ENTRY: f64 = 1.5;
/// Taking a point's values apart and together again, and the loss of the fused product.
pub(crate) const SPLIT_POINT: f64 = 15.0;

/// The nodes that a cell of the local grid visits along each axis: this many for its own extent and for
/// whole blocks, and this many around them at a relative error of 1e-2.
const LOCAL_WIDTH: f64 = 8.5;
const LOCAL_MARGINS: f64 = 3.0;
/// A point's work for one of them, and for each block of this many along an axis. Both are fitted to
/// products on scans and on clouds in four dimensions, beside the whole grid's.
const LOCAL_NODE: f64 = 1.2 * MULTIPLY_ADD;
const LOCAL_BLOCK: f64 = 4.0;
const LOCAL_BLOCK_SIDE: f64 = 4.0;
/// A point's own work: its factors, and its way into the sorted order and back.
const LOCAL_POINT: f64 = 20.0;
/// A cell's own work takes as long as that of this many points.
const POINTS_PER_CELL: f64 = 30.0;
/// The side of a cell, in units of `1 / sqrt(eta)`.
pub(crate) const LOCAL_CELL_SIDE: f64 = 2.4;
/// The points of each cloud from which the number of its cells is estimated.
pub(crate) const CELL_SAMPLE: usize = 1024;
/// Fitting the nodes takes as long as this many products. A whole stage does it about twice, and a
/// single product for the rows alone.
const LOCAL_FITTING: f64 = 10.0;

/// A streamed entry's exponential, with the search for its row's largest exponent.
pub(crate) const STREAMED_ENTRY: f64 = 1.5 * EXPONENTIAL;
/// Sorting a point of any dimension, and laying it out for passes.
pub(crate) const SORTED_POINT: f64 = 1000.0;
/// In a pass, multiply-adds run at twice the rate of a library's product.
pub(crate) const SCANNED_MULTIPLY_ADD: f64 = 0.5 * MULTIPLY_ADD;
/// A distance's root, with what it takes to read the result.
pub(crate) const SQUARE_ROOT: f64 = 0.2;
/// Reading an entry of the user's matrix, along its storage and across it.
pub(crate) const MATRIX_ENTRY: f64 = 0.6;
pub(crate) const TRANSPOSED_MATRIX_ENTRY: f64 = 1.2;
/// A table's exponent is made in `f64`, and again for the plan's cost. Without this, the Euclidean cost on
/// 20,000 points a side was stored, and took three times as long.
pub(crate) const TABULATED_EXPONENT: f64 = 2.5;
/// The share of entries that is taken to matter where nothing is known of the costs.
pub(crate) const TABULATED_CLOSE_SHARE: f64 = 0.2;
/// In a pass, comparing an entry's exponent takes this,
const SIFTED_ENTRY: f64 = 0.08;
/// and one that matters to some row of its strip takes this more.
const LIVE_ENTRY: f64 = 0.7;
/// Those are this many times the ones that matter to their own row, and at least this share of all.
const LIVE_PER_CLOSE: f64 = 3.0;
const LEAST_LIVE: f64 = 0.1;
/// Between points, a strip's bounds take as long as scoring this share of the entries.
const BOUNDS_SHARE: f64 = 0.1;
/// The bounds let through the entries that matter, and this share more for each dimension: 0.01 in five, 0.12 in
/// six, 0.07 in seven, and 0.2 to 0.4 in thirty.
const UNBOUNDED_PER_DIMENSION: f64 = 1.0 / 64.0;
/// The entries that matter to a strip are this many times the close ones, and this many more for each row.
const SKIPPING_LIVE_PER_CLOSE: f64 = 1.5;
const LIVE_PER_ROW: f64 = 1000.0;
/// The passes of a stage that has a sparse model,
const MODELLED_PASSES: f64 = 3.0;
/// and each point's part in drawing and solving one model.
const MODELLED_POINT: f64 = 4000.0;
/// Up to this dimension, coarse corrections spare the other operators most of their iterations,
pub(crate) const MOST_CORRECTED_DIMENSIONS: usize = 3;
/// and a model takes more passes under the sharpest kernels: one for this many of those iterations. At 4, `truncated`
/// was chosen where it took twice as long, on 5,000 to 80,000 points. With no more passes at all, the model lost on heavy tails.
const CORRECTED_GAIN: f64 = 30.0;
/// Evaluating and storing one Nyström feature, in half of its `f64` price.
pub(crate) const FEATURE: f64 = 1.5;

/// Beyond this many, or 400 MB, fresh memory comes slower.
const MANY_ENTRIES: f64 = 1e8;
/// Problems with at most this many entries are cheap enough to get `f64` anyway.
pub(crate) const TINY_ENTRIES: f64 = 300_000.0;
/// Up to this many, the other operators are not even priced: that took a fifth of a solve on 128 points a side.
pub(crate) const FEW_ENTRIES: f64 = 40_000.0;
/// The points of each side whose costs stand for all of them.
pub(crate) const SAMPLED_POINTS: usize = 48;

/// Up to this dimension, the bounds can afford a pass over the coordinates in every iteration.
pub(crate) const MOST_DIMENSIONS_READ_EACH_ITERATION: usize = 8;

/// Up to this dimension the streamed kernel skips entries.
pub(crate) const MOST_PRUNED_DIMENSIONS: usize = 8;
/// It computes about those whose exponent is within this of the largest,
pub(crate) const PRUNED_EXPONENT: f64 = 40.0;
/// and about this many more for each point, since it works on whole tiles: measured on scans, colours
/// and surveys of 3,000 to 50,000 points, where it ranged from 1,000 to 4,000.
pub(crate) const UNPRUNED_PER_POINT: f64 = 1536.0;
/// Its boxes fit worse with each dimension beyond three, by this factor. In five, pixels with their positions
/// took five times as long as without it.
pub(crate) const UNPRUNED_GROWTH: f64 = 2.0;

/// A truncated matrix keeps about the entries whose exponent is within this of the largest,
pub(crate) const TRUNCATED_EXPONENT: f64 = 22.0;
/// and takes this many bytes for each while it is built.
pub(crate) const TRUNCATED_BYTES: f64 = 24.0;
/// Storing one takes this, and both of its products this. They were measured beside the streamed kernel, on
/// 20,000 points of the scans at blur 0.01.
const TRUNCATED_WRITE: f64 = 8.0;
const TRUNCATED_READ: f64 = 1.2;
/// The columns among which neighbours are counted. Their 8,000 pairs resolve a share of a thousandth.
pub(crate) const NEIGHBOUR_SAMPLE: usize = 128;

/// The iterations of any stage that starts far from its end,
const BASE_ITERATIONS: f64 = 5.0;
/// and those for each unit of the square root of its sharpness, as for any accelerated method.
const ITERATIONS_PER_ROOT: f64 = 3.0;
/// Beyond this root, annealing keeps the count from growing.
const LARGEST_ROOT: f64 = 100.0;

/// How much an operator will be used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Workload {
    /// For a single product, outside the iteration.
    OneProduct,
    /// For an iteration or two, after a summary has done the rest.
    NearlySolved,
    /// For a whole stage of this sharpness.
    Stage { sharpness: f64 },
}

impl Workload {
    /// The iterations expected, of two products each.
    pub(crate) fn iterations(self) -> f64 {
        match self {
            Self::OneProduct => 0.5,
            Self::NearlySolved => 2.0,
            Self::Stage { sharpness } => {
                BASE_ITERATIONS + ITERATIONS_PER_ROOT * sharpness.sqrt().min(LARGEST_ROOT)
            }
        }
    }

    pub(crate) fn products(self) -> f64 {
        2.0 * self.iterations()
    }

    pub(crate) fn is_brief(self) -> bool {
        matches!(self, Self::OneProduct | Self::NearlySolved)
    }
}

/// The time to write one entry of a dense matrix of this many.
pub(crate) fn stored_entry(entries: f64) -> f64 {
    /// At 1.6 GB in four to eight dimensions, a matrix that was priced without this took up to twice as long as
    /// passes.
    const SLOWDOWN: f64 = 4.0;
    WRITE_ENTRY * if entries > MANY_ENTRIES { SLOWDOWN } else { 1.0 }
}

/// The time of a grid with these counts of nodes along its axes, for this many points in all products.
pub(crate) fn grid(counts: &[f64], visits: f64) -> f64 {
    let nodes: f64 = counts.iter().product();
    visits * (GRID_NODE * nodes + EXPONENTIAL * counts.iter().sum::<f64>() + GRID_POINT)
}

/// The same if uneven nodes are fitted first, where the `error` leaves room for a fit.
pub(crate) fn thinned_grid(counts: &[f64], visits: f64, error: f64) -> f64 {
    let is_fitted = |count: f64| count <= MOST_FITTED_NODES && error >= LEAST_FITTED_ERROR;
    let left = |&count: &f64| if is_fitted(count) { (count - SAVED_NODES).max(1.0) } else { count };
    let fitting = counts.iter().filter(|&&count| is_fitted(count)).map(|count| count * count);
    grid(&counts.iter().map(left).collect::<Vec<_>>(), visits) + FITTED_NODES * fitting.sum::<f64>()
}

/// The time of a local grid with this relative error, for points that fill this many cells.
pub(crate) fn local_grid(
    points: usize,
    cells: f64,
    dimension: usize,
    error: f64,
    workload: Workload,
) -> f64 {
    // The nodes' spacing and their reach each go with the root of the error's logarithm.
    let width = LOCAL_WIDTH + LOCAL_MARGINS * (error.ln() / 1e-2f64.ln()).max(1.0);
    let nodes = width.powi(dimension as i32);
    let blocks = (width / LOCAL_BLOCK_SIDE).powi(dimension as i32);
    let point = LOCAL_NODE * nodes + LOCAL_BLOCK * blocks + LOCAL_POINT;
    let product = (points as f64 + POINTS_PER_CELL * cells) * point;
    let fittings = match workload {
        Workload::OneProduct => 0.5,
        Workload::NearlySolved => 1.0,
        Workload::Stage { .. } => 2.0,
    };
    (workload.products() + fittings * LOCAL_FITTING) * product
}

/// The time of a truncated matrix with these entries and points, whose entries take `search` to find.
pub(crate) fn truncated(entries: f64, points: usize, search: f64, workload: Workload) -> f64 {
    let builds = if workload.is_brief() { 1.0 } else { 2.0 };
    let iteration = entries * TRUNCATED_READ + points as f64 * PER_POINT;
    builds * (search + entries * TRUNCATED_WRITE) + workload.iterations() * iteration
}

/// The time of a pass over all entries, each with this time for its `score`, of which the share `close` matters.
pub(crate) fn pass(entries: f64, score: f64, close: f64) -> f64 {
    let live = (LEAST_LIVE + LIVE_PER_CLOSE * close).min(1.0);
    entries * (score + SIFTED_ENTRY + live * LIVE_ENTRY)
}

/// The same between points, where bounds rule out most of the entries that do not matter.
pub(crate) fn skipping_pass([rows, columns]: [usize; 2], dimension: usize, close: f64) -> f64 {
    let live = (SKIPPING_LIVE_PER_CLOSE * close + LIVE_PER_ROW / columns as f64).min(1.0);
    let scored = (BOUNDS_SHARE + live + UNBOUNDED_PER_DIMENSION * dimension as f64).min(1.0);
    let score = dimension as f64 * SCANNED_MULTIPLY_ADD + SIFTED_ENTRY;
    rows as f64 * columns as f64 * (scored * score + live * LIVE_ENTRY)
}

/// The passes of a stage without a model, where the farthest point has this exponent. A kernel that is wide for all
/// points took two or three in four to eight dimensions, far fewer than [`Workload::iterations`] allows. A matrix that
/// is quick to store keeps that allowance, which its outputs may use up.
pub(crate) fn plain_passes(workload: Workload, entries: f64, farthest_exponent: f64) -> f64 {
    const FEWEST: f64 = 2.0;
    const EXPONENT_PER_PASS: f64 = 8.0;
    let when_wide = FEWEST + farthest_exponent / EXPONENT_PER_PASS;
    workload.iterations().ceil().min(if entries > MANY_ENTRIES { when_wide } else { f64::INFINITY })
}

/// The passes of a stage that has a sparse model.
pub(crate) fn modelled_passes(workload: Workload, has_corrections: bool) -> f64 {
    let iterations = workload.iterations();
    if has_corrections {
        iterations.min(MODELLED_PASSES).max(iterations / CORRECTED_GAIN)
    } else {
        iterations.min(MODELLED_PASSES)
    }
}

/// The time of those on this many points, with a model between them.
pub(crate) fn with_model(pass: f64, passes: f64, points: usize) -> f64 {
    passes * (pass + model(points)) + points as f64 * SORTED_POINT
}

/// The time to draw and solve one model.
pub(crate) fn model(points: usize) -> f64 {
    points as f64 * MODELLED_POINT
}

/// A time in `f32`, in another precision. Arithmetic and memory traffic both go by the bytes.
pub(crate) fn in_precision(time: f64, precision: Precision) -> f64 {
    time * precision.bytes() / Precision::F32.bytes()
}

/// The range of logarithms that scalings may span in an operator that does not absorb them. It is
/// what the scalar holds, less room for the kernel's own decay.
pub(crate) fn usable_range(precision: Precision) -> f64 {
    match precision {
        Precision::F32 => 45.0,
        Precision::F64 | Precision::Auto => 600.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sharper_stages_are_expected_to_take_longer_up_to_a_limit() {
        let iterations = |sharpness| Workload::Stage { sharpness }.iterations();
        assert!(Workload::NearlySolved.iterations() < iterations(0.0));
        assert!(iterations(20.0) < iterations(2000.0));
        assert_eq!(iterations(1e6), iterations(1e12));
        assert_eq!(Workload::OneProduct.products(), 1.0);
    }

    #[test]
    fn the_usable_range_lies_within_the_scalars() {
        assert!(usable_range(Precision::F32) < -f64::from(f32::MIN_POSITIVE).ln());
        assert!(usable_range(Precision::F64) < -f64::MIN_POSITIVE.ln());
        assert_eq!(in_precision(3.0, Precision::F64), 6.0);
    }
}
