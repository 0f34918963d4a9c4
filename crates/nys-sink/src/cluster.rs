use linear_operator::Interrupt;

/// Why a [`Cluster`] could not do what was asked.
pub type ClusterError = Box<dyn std::error::Error + Send + Sync>;

/// Machines that make the passes over all pairs of points, block by block: see
/// [`Solver::cluster`](crate::Solver::cluster).
///
/// It only carries bytes to [`PassWorker`](crate::PassWorker)s and back. They are valid within one
/// version of this crate. A block can be run again at any time, with the same result.
///
/// ```
/// use std::sync::Arc;
///
/// use nys_sink::{Cloud, Cluster, ClusterError, Method, Pass, PassWorker, Solver};
///
/// /// A cluster of this one machine, which keeps nothing between passes.
/// struct Here;
///
/// impl Cluster for Here {
///     fn threads(&self) -> Result<usize, ClusterError> {
///         Ok(1)
///     }
///
///     fn run(&self, pass: &mut Pass<'_>) -> Result<(), ClusterError> {
///         let worker = PassWorker::new(&pass.points(), usize::MAX, 1)?;
///         for block in 0..pass.blocks() {
///             let reply = worker.run(pass.request(), block)?;
///             pass.receive(&reply)?;
///         }
///         Ok(())
///     }
/// }
///
/// let cloud = |shift: f64| Cloud::new((0..500).map(|k| f64::from(k).sin() + shift).collect(), 10);
/// let solver = Solver::new().method(Method::Sparse).cluster(Arc::new(Here));
/// let solution = solver.solve(&cloud(0.0)?, &cloud(1.0)?)?;
/// assert!(solution.is_certified() && solution.used_cluster());
/// # Ok::<(), nys_sink::Error>(())
/// ```
pub trait Cluster: Send + Sync {
    /// How many blocks it can work on at once.
    ///
    /// # Errors
    /// If it cannot be reached.
    fn threads(&self) -> Result<usize, ClusterError>;

    /// Gives `pass` the reply to each of its blocks, in order. Once the pass
    /// [is interrupted](Pass::is_interrupted), it should cancel the rest and return.
    ///
    /// # Errors
    /// If a block cannot be had. The solve then ends with [`Error::Cluster`](crate::Error::Cluster).
    fn run(&self, pass: &mut Pass<'_>) -> Result<(), ClusterError>;

    /// Whether nobody waits for a result any more. A product of the plan cannot report a failure, so
    /// it is made at home after one; if this is true, it gives NaN at once.
    fn is_abandoned(&self) -> bool {
        false
    }
}

/// One pass, for a [`Cluster`] to run.
pub struct Pass<'a> {
    pub(crate) key: u64,
    pub(crate) points: &'a dyn Fn() -> Vec<u8>,
    pub(crate) request: &'a [u8],
    pub(crate) blocks: usize,
    pub(crate) is_mergeable: bool,
    pub(crate) interrupt: Interrupt<'a>,
    pub(crate) receive: &'a mut dyn FnMut(&[u8]) -> Result<(), ClusterError>,
}

impl Pass<'_> {
    /// It is the same for passes over the same points, so that workers can keep those.
    pub fn key(&self) -> u64 {
        self.key
    }

    /// The points, for [`PassWorker::new`](crate::PassWorker::new). They are copied for each call.
    pub fn points(&self) -> Vec<u8> {
        (self.points)()
    }

    /// What to compute, for [`PassWorker::run`](crate::PassWorker::run).
    pub fn request(&self) -> &[u8] {
        self.request
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.blocks
    }

    /// Whether [`PassWorker::merge`](crate::PassWorker::merge) takes its replies. Each then holds a sum for
    /// every column, so a large cluster should merge them before they travel home.
    pub fn is_mergeable(&self) -> bool {
        self.is_mergeable
    }

    /// Whether the time limit or the observer has asked for a stop. Ask often while waiting.
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.requested()
    }

    /// Takes in the reply to the next block, or the merged reply to the next few.
    ///
    /// # Errors
    /// If it is damaged, or that of another block or pass.
    pub fn receive(&mut self, reply: &[u8]) -> Result<(), ClusterError> {
        (self.receive)(reply)
    }
}
