//! The choice between ways to draw landmarks.

/// How landmarks are drawn from the union of the two clouds.
///
/// ```
/// use kernel_lowrank::Sampler;
///
/// let named = Sampler::CHOICES.iter().find(|sampler| sampler.name() == "leverage");
/// assert_eq!(named, Some(&Sampler::Leverage));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampler {
    /// Randomly pivoted Cholesky: each in proportion to the error that the earlier ones leave,
    /// within a random pool of at least 16 candidates for each landmark.
    #[default]
    Pivoted,
    /// Recursive ridge leverage scores, as in the paper.
    Leverage,
    /// Uniformly, without replacement.
    Uniform,
}

impl Sampler {
    /// Every sampler.
    pub const CHOICES: &[Self] = &[Self::Pivoted, Self::Leverage, Self::Uniform];

    /// Its name on the command line, in JSON and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pivoted => "pivoted",
            Self::Leverage => "leverage",
            Self::Uniform => "uniform",
        }
    }
}
