use std::fmt;

use crate::Potentials;

/// The operator that stands for the kernel matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Whichever a cost model expects to certify soonest, and the next if that one fails. With a
    /// fixed rank, it is [`Nystrom`](Self::Nystrom).
    #[default]
    Auto,
    /// Landmarks drawn from the clouds. For moderate eta and low intrinsic dimension.
    Nystrom,
    /// Positive features on a grid. For dimension 1 to 3.
    Grid,
    /// A truncated power series. A baseline for ablations.
    Taylor,
    /// The whole matrix, stored.
    Dense,
    /// The whole matrix, recomputed in each product. It cannot underflow or break down.
    Streamed,
    /// Algorithm 1 of the paper as written, with its guarantee in advance.
    Paper,
    /// The caller's own. It is reported by [`solve_with`](crate::Solver::solve_with), and cannot be asked for.
    Custom,
}

impl Method {
    /// The methods that can be asked for.
    pub const CHOICES: &[Self] = &[
        Self::Auto,
        Self::Nystrom,
        Self::Grid,
        Self::Taylor,
        Self::Dense,
        Self::Streamed,
        Self::Paper,
    ];

    /// Its name on the command line, in JSON and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Nystrom => "nystrom",
            Self::Grid => "grid",
            Self::Taylor => "taylor",
            Self::Dense => "dense",
            Self::Streamed => "streamed",
            Self::Paper => "paper",
            Self::Custom => "custom",
        }
    }
}

/// The scalar that the operator works in. Potentials, sums and bounds are always `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// `f32` where it saves time and meets the tolerance, otherwise `f64`.
    #[default]
    Auto,
    /// Single precision.
    F32,
    /// Double precision.
    F64,
}

impl Precision {
    /// The precisions that can be asked for.
    pub const CHOICES: &[Self] = &[Self::Auto, Self::F32, Self::F64];

    /// Its name on the command line, in JSON and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::F32 => "f32",
            Self::F64 => "f64",
        }
    }

    pub(crate) fn resolution(self) -> f64 {
        if self == Self::F32 { f32::EPSILON.into() } else { f64::EPSILON }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// Where the iteration on the full problem starts.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum WarmStart {
    /// From easier problems: voxel summaries of the clouds, and smaller values of eta.
    #[default]
    Auto,
    /// From zero potentials, as in the paper.
    Cold,
    /// From the potentials of a similar problem with the same numbers of points.
    Potentials(Potentials),
}
