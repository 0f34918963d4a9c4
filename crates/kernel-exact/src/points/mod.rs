//! Point clouds, and views of them.

mod extent;
mod frame;
mod storage;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use linear_operator::Real;
use numeric_core::{InParallel, map_chunks, vectorize};

use self::extent::Extent;
use self::frame::AffineMap;
use self::storage::CoordinateStorage;
use crate::Error;
use crate::tree::Tree;

/// Larger coordinates are refused, so that sums of squares stay finite.
const LARGEST_COORDINATE: f64 = 1e100;

/// Coordinates in a tile. A judgement: their 16 KiB stay in the first-level cache.
const TILE_COORDINATES: usize = 2048;

// The sizes of tasks are judgements: large enough to repay handing them to a thread, so the larger
// the cheaper their work. No result depends on them.
/// Coordinates that one task checks.
const COORDINATES_PER_CHECK: usize = 1 << 18;
/// Coordinates whose extent one task finds.
const COORDINATES_PER_EXTENT: usize = 1 << 16;
/// Points that one task copies.
const POINTS_PER_COPY: usize = 1024;

/// A non-empty set of points with finite coordinates.
///
/// They stay in the precision they came in, and are read as `f64` a tile at a time. Clones and
/// [`transformed`](Self::transformed) views share the storage.
///
/// ```
/// use kernel_exact::Points;
///
/// let points = Points::new(vec![1.0f32, 1.0, 4.0, 5.0], 2)?;
/// assert_eq!(points.len(), 2);
///
/// let moved = points.transformed(&[1.0, 1.0], None);
/// assert_eq!(moved.to_vec(), [0.0, 0.0, 3.0, 4.0]);
/// assert_eq!(moved.radius(), 5.0);
/// # Ok::<(), kernel_exact::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Points {
    storage: Arc<CoordinateStorage>,
    len: usize,
    dimension: usize,
    frame: Option<Arc<AffineMap>>,
    derived: Arc<Derived>,
}

/// What is found on first use, and shared by clones. Neither is set within `get_or_init`: a worker that waits
/// inside it could be handed a task that asks again.
#[derive(Debug, Default)]
struct Derived {
    extent: OnceLock<Extent>,
    /// One for each kind of [`Tree`].
    orders: [OnceLock<Arc<[usize]>>; 2],
}

#[allow(clippy::len_without_is_empty, reason = "points are never empty")]
impl Points {
    /// Takes row-major coordinates, without copying them.
    ///
    /// # Errors
    /// If there are none, if they do not divide into points, or if one is not finite or beyond 1e100.
    pub fn new<T: Real>(coordinates: Vec<T>, dimension: usize) -> Result<Self, Error> {
        if coordinates.is_empty() || dimension == 0 {
            return Err(Error::Empty);
        }
        if !coordinates.len().is_multiple_of(dimension) {
            return Err(Error::Ragged { coordinates: coordinates.len(), dimension });
        }
        if let Some(index) = first_invalid(&coordinates) {
            return Err(Error::InvalidCoordinate {
                row: index / dimension,
                column: index % dimension,
                value: coordinates[index].widen(),
            });
        }
        Ok(Self::unchecked(coordinates, dimension))
    }

    fn unchecked<T: Real>(coordinates: Vec<T>, dimension: usize) -> Self {
        let len = coordinates.len() / dimension;
        let storage = CoordinateStorage::new(coordinates);
        Self { storage: Arc::new(storage), len, dimension, frame: None, derived: Arc::default() }
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of coordinates of each.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The bytes that the coordinates take.
    pub fn memory(&self) -> usize {
        self.storage.bytes()
    }

    /// Writes the points of `range` to the start of `buffer`, row-major, and returns that part.
    ///
    /// # Panics
    /// If the range passes the last point, or the buffer is too short.
    pub fn read<'b>(&self, range: Range<usize>, buffer: &'b mut [f64]) -> &'b mut [f64] {
        let entries = range.start * self.dimension..range.end * self.dimension;
        let output = &mut buffer[..entries.len()];
        match &*self.storage {
            CoordinateStorage::Single(values) => self.convert(&values[entries], output),
            CoordinateStorage::Double(values) => self.convert(&values[entries], output),
        }
        output
    }

    fn convert<T: Real>(&self, values: &[T], output: &mut [f64]) {
        match &self.frame {
            Some(frame) => frame.apply(values, output),
            None => vectorize!(|| for (entry, x) in output.iter_mut().zip(values) {
                *entry = x.widen();
            }),
        }
    }

    /// Calls `visit(first index, coordinates)` on cache-sized tiles that cover `range`, in order.
    #[inline(always)]
    pub fn for_each_tile(&self, range: Range<usize>, mut visit: impl FnMut(usize, &[f64])) {
        let tile = (TILE_COORDINATES / self.dimension).clamp(1, range.len().max(1));
        let mut buffer = vec![0.0; tile * self.dimension];
        for start in range.clone().step_by(tile) {
            visit(start, self.read(start..range.end.min(start + tile), &mut buffer));
        }
    }

    /// All coordinates, row-major.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.len * self.dimension];
        let tasks = coordinates.chunks_mut(POINTS_PER_COPY * self.dimension);
        tasks.enumerate().parallel_each(|(task, chunk)| {
            let first = task * POINTS_PER_COPY;
            self.read(first..first + chunk.len() / self.dimension, chunk);
        });
        coordinates
    }

    /// The row-major coordinates of the points at `indices`.
    ///
    /// # Panics
    /// If an index passes the last point.
    pub fn gather(&self, indices: &[usize]) -> Vec<f64> {
        let mut coordinates = vec![0.0; indices.len() * self.dimension];
        for (point, &index) in coordinates.chunks_mut(self.dimension).zip(indices) {
            self.read(index..index + 1, point);
        }
        coordinates
    }

    /// A copy of the points at `indices`, in the precision in which they are stored.
    ///
    /// # Panics
    /// If there is no index, or one passes the last point.
    #[must_use]
    pub fn select(&self, indices: &[usize]) -> Self {
        assert!(!indices.is_empty(), "a selection needs at least one point");
        Self {
            storage: Arc::new(self.storage.select(indices, self.dimension)),
            len: indices.len(),
            dimension: self.dimension,
            frame: self.frame.clone(),
            derived: Arc::default(),
        }
    }

    /// A view of the points `matrix (x - origin)`, computed in `f64` whenever they are read.
    /// `matrix` is square and row-major; without it the points are only moved.
    ///
    /// # Panics
    /// If a length does not fit the dimension, or an entry is not finite.
    #[must_use]
    pub fn transformed(&self, origin: &[f64], matrix: Option<&[f64]>) -> Self {
        let d = self.dimension;
        assert!(
            origin.len() == d && matrix.is_none_or(|matrix| matrix.len() == d * d),
            "wrong dimension"
        );
        assert!(
            origin.iter().chain(matrix.unwrap_or_default()).all(|entry| entry.is_finite()),
            "entries must be finite"
        );
        let frame = AffineMap { origin: origin.to_vec(), matrix: matrix.map(<[f64]>::to_vec) };
        // A view has one frame, so an earlier one is applied to a copy first.
        let base =
            if self.frame.is_some() { Self::unchecked(self.to_vec(), d) } else { self.clone() };
        Self { frame: Some(Arc::new(frame)), derived: Arc::default(), ..base }
    }

    /// The least and the greatest coordinate along each axis.
    pub fn bounding_box(&self) -> (&[f64], &[f64]) {
        let extent = self.extent();
        (&extent.low, &extent.high)
    }

    /// The largest distance of a point from the origin.
    pub fn radius(&self) -> f64 {
        self.extent().squared_radius.sqrt()
    }

    /// The indices in the order of a tree's leaves, which keeps near points together in any dimension.
    pub fn tree_order(&self) -> Arc<[usize]> {
        self.order(Tree::OfBalls)
    }

    pub(crate) fn order(&self, tree: Tree) -> Arc<[usize]> {
        let known = &self.derived.orders[tree as usize];
        if let Some(order) = known.get() {
            return Arc::clone(order);
        }
        let order = tree.sort(self.to_vec(), self.dimension);
        Arc::clone(known.get_or_init(|| order.into()))
    }

    /// Takes over the trees that operators have built on `other`, so that none sorts these points again.
    /// They suit the same points in another frame. For any others they cost speed, but no accuracy.
    ///
    /// ```
    /// # use std::sync::Arc;
    /// let points = kernel_exact::Points::new(vec![3.0, 1.0, 2.0], 1)?;
    /// let order = points.tree_order();
    /// let moved = points.transformed(&[5.0], None);
    /// moved.reuse_trees_of(&points);
    /// assert!(Arc::ptr_eq(&moved.tree_order(), &order));
    /// # Ok::<(), kernel_exact::Error>(())
    /// ```
    pub fn reuse_trees_of(&self, other: &Self) {
        for (own, others) in self.derived.orders.iter().zip(&other.derived.orders) {
            if let Some(order) = others.get().filter(|order| order.len() == self.len) {
                own.get_or_init(|| Arc::clone(order));
            }
        }
    }

    /// Checks that `columns` has the same dimension, and returns it.
    ///
    /// # Errors
    /// [`Error::DimensionMismatch`] if it has not.
    pub fn common_dimension(&self, columns: &Self) -> Result<usize, Error> {
        if self.dimension == columns.dimension {
            return Ok(self.dimension);
        }
        Err(Error::DimensionMismatch { rows: self.dimension, columns: columns.dimension })
    }

    fn extent(&self) -> &Extent {
        if let Some(extent) = self.derived.extent.get() {
            return extent;
        }
        let points_per_task = COORDINATES_PER_EXTENT / self.dimension + 1;
        let parts = map_chunks(self.len, points_per_task, |range| {
            let mut part = Extent::empty(self.dimension);
            self.for_each_tile(range, |_, tile| part.include(tile));
            part
        });
        let mut whole = Extent::empty(self.dimension);
        for part in &parts {
            whole.merge(part);
        }
        self.derived.extent.get_or_init(|| whole)
    }
}

/// The index of the first coordinate that is NaN, infinite or too large.
fn first_invalid<T: Real>(coordinates: &[T]) -> Option<usize> {
    // In `f32` the limit itself is infinite.
    let limit = T::narrow(LARGEST_COORDINATE).min(T::max_value());
    let valid = |value: &T| value.abs() <= limit;
    // A pass that cannot stop early vectorises. Only bad data pays for the search after it.
    let chunks_valid = coordinates
        .chunks(COORDINATES_PER_CHECK)
        .parallel_map(|chunk| chunk.iter().fold(true, |all, x| all & valid(x)));
    if chunks_valid.contains(&false) { coordinates.iter().position(|x| !valid(x)) } else { None }
}
