/// How far the true value may lie from an iterate's dual objective, in units of cost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gaps {
    /// It is at least the objective less this.
    pub below: f64,
    /// What that would be on an operator fitted to this very iterate. It bounds nothing.
    pub below_when_fresh: f64,
    /// It is at most the objective plus this, which only a better operator shrinks,
    pub operator: f64,
    /// and plus this, which more iterations shrink.
    pub iteration: f64,
}
