use std::fmt;

use numeric_core::{Buffer, Real};

/// The most vectors that a product needs at once: a fused sweep's input and its two products.
const BUFFERS: usize = 3;

/// A question that long computations ask now and then, from any thread: should they stop?
///
/// Once the answer is yes, it must stay yes until the computation has returned.
///
/// ```
/// use std::sync::atomic::{AtomicBool, Ordering};
///
/// let cancelled = AtomicBool::new(false);
/// let is_cancelled = || cancelled.load(Ordering::Relaxed);
/// let interrupt = linear_operator::Interrupt::new(&is_cancelled);
///
/// assert!(!interrupt.requested());
/// cancelled.store(true, Ordering::Relaxed);
/// assert!(interrupt.requested());
/// ```
#[derive(Clone, Copy, Default)]
pub struct Interrupt<'a>(Option<&'a (dyn Fn() -> bool + Sync)>);

impl<'a> Interrupt<'a> {
    /// Never asks for a stop.
    pub fn never() -> Self {
        Self(None)
    }

    /// Asks for a stop when `requested` returns true.
    pub fn new(requested: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self(Some(requested))
    }

    /// Whether to stop now.
    pub fn requested(&self) -> bool {
        self.0.is_some_and(|requested| requested())
    }
}

impl fmt::Debug for Interrupt<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Interrupt").finish_non_exhaustive()
    }
}

/// Buffers that log-domain products reuse, so that an iteration need not allocate.
///
/// It also carries the [`Interrupt`] that they watch.
///
/// ```
/// use linear_operator::{Direction, Error, Interrupt, LinearOperator, Matrix, Workspace};
///
/// let matrix = Matrix::from_fn(1, 1, |_, _| 1.0f32);
/// let mut workspace = Workspace::new(Interrupt::new(&|| true));
/// let outcome = matrix.log_apply(Direction::Forward, &[0.0], &mut [0.0], &mut workspace);
/// assert!(matches!(outcome, Err(Error::Interrupted)));
/// ```
#[derive(Debug, Default)]
pub struct Workspace<'a> {
    interrupt: Interrupt<'a>,
    /// Held as `f64`, whose alignment suits either scalar.
    buffers: [Buffer<f64>; BUFFERS],
    /// A stack, since an operator that wraps another borrows a vector at each level.
    spare: Vec<Vec<f64>>,
}

impl<'a> Workspace<'a> {
    /// An empty workspace whose products watch `interrupt`.
    pub fn new(interrupt: Interrupt<'a>) -> Self {
        Self { interrupt, ..Self::default() }
    }

    /// The interrupt that long products should watch.
    pub fn interrupt(&self) -> Interrupt<'a> {
        self.interrupt
    }

    /// Slices of the given lengths, with arbitrary contents.
    pub(crate) fn slices<T: Real>(&mut self, lengths: [usize; BUFFERS]) -> [&mut [T]; BUFFERS] {
        let mut lengths = lengths.into_iter();
        self.buffers.each_mut().map(|buffer| {
            let length = lengths.next().unwrap_or(0);
            let words = (length * size_of::<T>()).div_ceil(size_of::<f64>());
            if buffer.len() < words {
                *buffer = Buffer::zeros(words);
            }
            &mut bytemuck::cast_slice_mut(buffer)[..length]
        })
    }

    /// Lends `work` a vector of `len` entries with arbitrary contents, and the rest of the workspace.
    pub fn with_scratch<R>(
        &mut self,
        len: usize,
        work: impl FnOnce(&mut [f64], &mut Self) -> R,
    ) -> R {
        let mut vector = self.spare.pop().unwrap_or_default();
        if vector.len() < len {
            vector = vec![0.0; len];
        }
        let result = work(&mut vector[..len], self);
        self.spare.push(vector);
        result
    }

    /// Lends `work` a vector of `len` entries made by `entry`.
    pub(crate) fn with_vector<R>(
        &mut self,
        len: usize,
        entry: impl Fn(usize) -> f64,
        work: impl FnOnce(&[f64], &mut Self) -> R,
    ) -> R {
        self.with_scratch(len, |vector, workspace| {
            vector.iter_mut().enumerate().for_each(|(index, value)| *value = entry(index));
            work(vector, workspace)
        })
    }
}
