//! How the memory budget is shared out. Sizes are in bytes.

/// The iteration's vectors, counted in `sinkhorn-scaling` and the operators' workspaces. Columns
/// also carry the accelerator's history.
const PER_ROW: usize = 56;
const PER_COLUMN: usize = 260;
/// The streamed operator's tree, sorted vectors and searches, as measured in three dimensions.
const STREAMED_POINT: usize = 90;
/// Summaries are made before those vectors exist, so this much of them is free for each point.
const FREE_PER_POINT: usize = 20;

/// A stored kernel for a summary takes no more than this, so that large solves stay small.
const SUMMARY_OPERATOR: usize = 16 << 20;
/// A subsample, or a summary beyond the grids' dimensions, may take this for each row: a sparse model, or a stored matrix of up to 4,096 columns, which
/// is the faster there. The full clouds' model will take more.
const MODELLED_ROW: usize = 16 << 10;
/// For an iteration or two, recomputing a larger factor is quicker than faulting in the memory to
/// store it.
pub(crate) const BRIEF_FACTOR: usize = 512 << 20;
/// Choosing landmarks, and the nodes of a local grid, may always take one part in this many of a
/// solve's budget.
pub(crate) const SCRATCH_PARTS: usize = 4;
/// A divergence keeps the operators of this many solves, for the gradients.
pub(crate) const DIVERGENCE_PARTS: usize = 3;
/// A product with many columns is done in groups of about this many numbers.
const NUMBERS_PER_GROUP: usize = 1 << 22;

pub(crate) fn of_iteration(rows: usize, columns: usize) -> usize {
    PER_ROW * rows + PER_COLUMN * columns
}

/// The least for exact transport, beyond its input: it keeps its best solve beside the current one, and each has
/// the iteration's vectors and the leanest operator for a sharp kernel.
pub(crate) fn of_exact([sources, targets]: [usize; 2]) -> usize {
    let vectors = of_iteration(sources.max(targets), sources.min(targets));
    2 * (vectors + STREAMED_POINT * (sources + targets))
}

/// Whether a stored matrix of this shape takes more than the iteration's vectors.
pub(crate) fn outweighs_iteration(rows: usize, columns: usize) -> bool {
    rows.saturating_mul(columns) > of_iteration(rows, columns) / size_of::<f64>()
}

/// A pass keeps a sorted copy of the points, with two more numbers and a result for each,
pub(crate) fn of_pass(rows: usize, columns: usize, dimension: usize) -> usize {
    /// and for each column the sums, strips and bounds of about five threads. Counting the real threads would make
    /// the choice of operator depend on them.
    const PASS_COLUMN: usize = 1600;
    const PASS_POINT: usize = 80;
    (rows + columns) * (size_of::<f64>() * dimension + PASS_POINT) + PASS_COLUMN * columns
}

/// A worker holds the points as they came, unpacked and sorted, and has strips and sums for each block.
pub(crate) fn of_worker(rows: usize, columns: usize, dimension: usize, at_once: usize) -> usize {
    const COPIES: usize = 3;
    let points = (rows + columns) * size_of::<f64>() * dimension;
    COPIES * points + at_once.saturating_mul(of_pass(rows, columns, 0))
}

/// A product on a large grid has four tasks, each with a field in the scalar and one in `f64`, and two sums.
pub(crate) fn of_grid(nodes: usize) -> usize {
    const NODE_BYTES: usize = 80;
    NODE_BYTES * nodes
}

/// A small grid is the leanest operator of all, so it is allowed under any budget.
pub(crate) fn for_grid(operator_memory: usize) -> usize {
    operator_memory.max(SUMMARY_OPERATOR)
}

/// The nodes of a local grid may always take what the streamed operator would in their place, since that is many
/// times slower.
pub(crate) fn for_local_grid(scratch_memory: usize, points: usize) -> usize {
    scratch_memory.max(STREAMED_POINT * points)
}

/// The most that `auto` gives a truncated matrix: about 500 entries for each row. With more, the local grid
/// or a sparse model is as fast.
pub(crate) fn of_truncated(rows: usize) -> usize {
    const ROW_BYTES: usize = 12_000;
    ROW_BYTES * rows
}

/// What each of the two clouds may take while it is summarised.
pub(crate) fn for_summary(operator_memory: usize, points: usize) -> usize {
    operator_memory / 2 + FREE_PER_POINT * points
}

/// The most for the operator of a summary with this many rows.
pub(crate) fn for_summary_operator(rows: usize, leads_to_model: bool) -> usize {
    if leads_to_model { SUMMARY_OPERATOR.max(MODELLED_ROW * rows) } else { SUMMARY_OPERATOR }
}

/// How many columns to take at a time in a product over this many points.
pub(crate) fn group_width(points: usize) -> usize {
    (NUMBERS_PER_GROUP / points).max(1)
}
