/// Pairs of a source and a target, in which no point occurs twice. The sources are in rising order.
///
/// ```
/// use nys_sink::{Cloud, Solver};
///
/// let source = Cloud::new(vec![0.0, 1.0, 9.0], 1)?;
/// let target = Cloud::new(vec![1.5, -0.5, 20.0, 30.0], 1)?;
/// assert_eq!(Solver::new().assignment(&source, &target, None)?.columns(), [1, 0, 2]);
///
/// let near = Solver::new().assignment(&source, &target, Some(4.0))?;
/// assert_eq!((near.rows(), near.columns(), near.cost()), (&[0, 1][..], &[1, 0][..], 0.5));
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Assignment {
    pub(crate) rows: Vec<usize>,
    pub(crate) columns: Vec<usize>,
    pub(crate) costs: Vec<f64>,
}

impl Assignment {
    /// The source of each pair.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    /// The target of each pair.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The cost of each pair.
    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    /// The sum of those.
    pub fn cost(&self) -> f64 {
        // An empty sum would be minus zero.
        self.costs.iter().fold(0.0, |sum, cost| sum + cost)
    }
}
