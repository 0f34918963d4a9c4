use std::ops::Range;
use std::sync::{Arc, OnceLock};

use linear_operator::Real;
use numeric_core::{InParallel, vectorize};
use numeric_core::{dot, map_chunks};

use crate::Error;

/// Larger coordinates are refused, so that sums of squares stay finite.
const LARGEST_COORDINATE: f64 = 1e100;

/// A non-empty set of points with finite coordinates.
///
/// They stay in the precision they came in, and are read as `f64` a tile at a time. Clones and
/// [`transformed`](Self::transformed) views share the storage.
#[derive(Clone, Debug)]
pub struct Points {
    storage: Arc<Storage>,
    len: usize,
    dimension: usize,
    frame: Option<Arc<Frame>>,
    extent: Arc<OnceLock<Extent>>,
}

#[derive(Debug)]
enum Storage {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

#[derive(Debug)]
struct Frame {
    origin: Vec<f64>,
    matrix: Option<Vec<f64>>,
}

#[derive(Debug)]
struct Extent {
    low: Vec<f64>,
    high: Vec<f64>,
    squared_radius: f64,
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
        let limit = T::narrow(LARGEST_COORDINATE).min(T::max_value());
        let valid = |value: &T| value.abs() <= limit;
        let chunks = coordinates
            .chunks(1 << 18)
            .parallel_map(|chunk| chunk.iter().fold(true, |all, x| all & valid(x)));
        if chunks.contains(&false)
            && let Some(index) = coordinates.iter().position(|value| !valid(value))
        {
            let value = coordinates[index].widen();
            return Err(Error::InvalidCoordinate {
                row: index / dimension,
                column: index % dimension,
                value,
            });
        }
        Ok(Self::unchecked(coordinates, dimension))
    }

    fn unchecked<T: Real>(coordinates: Vec<T>, dimension: usize) -> Self {
        let len = coordinates.len() / dimension;
        let storage = match size_of::<T>() {
            4 => Storage::Single(bytemuck::cast_vec(coordinates)),
            _ => Storage::Double(bytemuck::cast_vec(coordinates)),
        };
        Self { storage: Arc::new(storage), len, dimension, frame: None, extent: Arc::default() }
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
    #[doc(hidden)]
    pub fn memory(&self) -> usize {
        match &*self.storage {
            Storage::Single(values) => size_of_val(&values[..]),
            Storage::Double(values) => size_of_val(&values[..]),
        }
    }

    /// Writes the points of `range` to the start of `buffer`, row-major, and returns that part.
    ///
    /// # Panics
    /// If the range passes the last point, or the buffer is too short.
    pub fn read<'b>(&self, range: Range<usize>, buffer: &'b mut [f64]) -> &'b mut [f64] {
        let entries = range.start * self.dimension..range.end * self.dimension;
        let output = &mut buffer[..entries.len()];
        match &*self.storage {
            Storage::Single(values) => self.convert(&values[entries], output),
            Storage::Double(values) => self.convert(&values[entries], output),
        }
        output
    }

    fn convert<T: Real>(&self, values: &[T], output: &mut [f64]) {
        match self.frame.as_deref() {
            None => vectorize!(|| output
                .iter_mut()
                .zip(values)
                .for_each(|(entry, x)| *entry = x.widen())),
            Some(Frame { origin, matrix: None }) => {
                vectorize!(self.dimension, |d| translate(values, &origin[..d], output))
            }
            Some(Frame { origin, matrix: Some(matrix) }) => {
                vectorize!(self.dimension, |d| map(values, &origin[..d], &matrix[..d * d], output))
            }
        }
    }

    /// Calls `visit(first index, coordinates)` on cache-sized tiles that cover `range`, in order.
    #[inline(always)]
    pub fn for_each_tile(&self, range: Range<usize>, mut visit: impl FnMut(usize, &[f64])) {
        let tile = (2048 / self.dimension).clamp(1, range.len().max(1));
        let mut buffer = vec![0.0; tile * self.dimension];
        for start in range.clone().step_by(tile) {
            visit(start, self.read(start..range.end.min(start + tile), &mut buffer));
        }
    }

    /// All coordinates, row-major.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.len * self.dimension];
        coordinates.chunks_mut(1024 * self.dimension).enumerate().parallel_each(
            |(index, chunk)| {
                self.read(index * 1024..index * 1024 + chunk.len() / self.dimension, chunk);
            },
        );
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
        fn copy<T: Real>(values: &[T], indices: &[usize], d: usize) -> Points {
            Points::unchecked(
                indices.iter().flat_map(|&index| &values[index * d..][..d]).copied().collect(),
                d,
            )
        }
        assert!(!indices.is_empty(), "a selection needs at least one point");
        let selected = match &*self.storage {
            Storage::Single(values) => copy(values, indices, self.dimension),
            Storage::Double(values) => copy(values, indices, self.dimension),
        };
        Self { frame: self.frame.clone(), ..selected }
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
        let frame = Frame { origin: origin.to_vec(), matrix: matrix.map(<[f64]>::to_vec) };
        let base =
            if self.frame.is_some() { Self::unchecked(self.to_vec(), d) } else { self.clone() };
        Self { frame: Some(Arc::new(frame)), extent: Arc::default(), ..base }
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

    /// Checks that `columns` has the same dimension, and returns it.
    ///
    /// # Errors
    /// [`Error::DimensionMismatch`] if it has not.
    #[doc(hidden)]
    pub fn common_dimension(&self, columns: &Self) -> Result<usize, Error> {
        if self.dimension == columns.dimension {
            return Ok(self.dimension);
        }
        Err(Error::DimensionMismatch { rows: self.dimension, columns: columns.dimension })
    }

    fn extent(&self) -> &Extent {
        // Not `get_or_init`: a worker that waits inside it could be handed a task that asks again.
        if let Some(extent) = self.extent.get() {
            return extent;
        }
        let parts = map_chunks(self.len, (1 << 16) / self.dimension + 1, |range| {
            let mut part = Extent::empty(self.dimension);
            self.for_each_tile(range, |_, tile| part.include(tile));
            part
        });
        let mut whole = Extent::empty(self.dimension);
        for part in &parts {
            whole.include(&part.low);
            whole.include(&part.high);
        }
        whole.squared_radius = parts.iter().map(|part| part.squared_radius).fold(0.0, f64::max);
        self.extent.get_or_init(|| whole)
    }
}

#[inline(always)]
fn translate<T: Real>(values: &[T], origin: &[f64], output: &mut [f64]) {
    for (output, point) in
        output.chunks_exact_mut(origin.len()).zip(values.chunks_exact(origin.len()))
    {
        for ((entry, x), origin) in output.iter_mut().zip(point).zip(origin) {
            *entry = x.widen() - origin;
        }
    }
}

#[inline(always)]
fn map<T: Real>(values: &[T], origin: &[f64], matrix: &[f64], output: &mut [f64]) {
    let d = origin.len();
    for (output, point) in output.chunks_exact_mut(d).zip(values.chunks_exact(d)) {
        for row in 0..d {
            let mut sum = 0.0;
            for k in 0..d {
                sum += matrix[row * d + k] * (point[k].widen() - origin[k]);
            }
            output[row] = sum;
        }
    }
}

#[inline(always)]
pub(crate) fn widen_box(low: &mut [f64], high: &mut [f64], point: &[f64]) {
    // Comparisons, since `min` and `max` pay for their handling of NaN.
    for ((low, high), &x) in low.iter_mut().zip(high).zip(point) {
        *low = if x < *low { x } else { *low };
        *high = if x > *high { x } else { *high };
    }
}

impl Extent {
    fn empty(dimension: usize) -> Self {
        Self {
            low: vec![f64::INFINITY; dimension],
            high: vec![f64::NEG_INFINITY; dimension],
            squared_radius: 0.0,
        }
    }

    fn include(&mut self, tile: &[f64]) {
        #[inline(always)]
        fn scan(tile: &[f64], d: usize, low: &mut [f64], high: &mut [f64]) -> f64 {
            let (low, high, mut farthest) = (&mut low[..d], &mut high[..d], 0.0);
            for point in tile.chunks_exact(d) {
                widen_box(low, high, point);
                let norm = dot(point, point);
                farthest = if norm > farthest { norm } else { farthest };
            }
            farthest
        }
        let farthest = vectorize!(self.low.len(), |d| scan(tile, d, &mut self.low, &mut self.high));
        self.squared_radius = self.squared_radius.max(farthest);
    }
}
