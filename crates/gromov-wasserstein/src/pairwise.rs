/// The objectives between every two of many spaces.
#[derive(Clone, Debug)]
pub struct Pairwise {
    pub(crate) objectives: Vec<f64>,
    pub(crate) converged: Vec<bool>,
}

impl Pairwise {
    /// Row-major and symmetric. Each space is aligned with itself too, which costs nothing only without
    /// regularisation.
    pub fn objectives(&self) -> &[f64] {
        &self.objectives
    }

    /// For each of those, whether its descent converged.
    pub fn converged(&self) -> &[bool] {
        &self.converged
    }
}
