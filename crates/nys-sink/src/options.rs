use std::fmt;

use linear_operator::Real;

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
    /// A grid on which each point visits only its own nodes. For dimension 1 to 4, at any eta.
    Local,
    /// A few passes over the whole matrix, with a sparse model to find the steps between them. For high
    /// dimension.
    Sparse,
    /// Only the entries that matter, stored in `f64`. For a kernel so sharp that it spans a few hundred
    /// points at most.
    Truncated,
    /// No operator: the network simplex, or a sort. It is reported for an optimal plan of exact transport, and
    /// cannot be asked for.
    Simplex,
    /// One convolution along each axis. [`Auto`](Self::Auto) takes it under a sharp kernel if both clouds lie on
    /// lattices, as pixels do. It cannot be asked for.
    Lattice,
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
        Self::Local,
        Self::Sparse,
        Self::Truncated,
    ];

    /// Its name on the command line, in JSON and in Python.
    pub fn name(self) -> &'static str {
        self.profile().name
    }

    pub(crate) fn takes_rank(self) -> bool {
        self.profile().takes_rank
    }

    pub(crate) fn is_under_study(self) -> bool {
        self.profile().is_under_study
    }

    pub(crate) fn serves_any_cost(self) -> bool {
        self.profile().serves_any_cost
    }

    pub(crate) fn needs_every_point(self) -> bool {
        self.profile().needs_every_point
    }

    fn profile(self) -> Profile {
        let plain = |name| Profile {
            name,
            takes_rank: false,
            is_under_study: false,
            needs_every_point: false,
            serves_any_cost: false,
        };
        let general = |name| Profile { serves_any_cost: true, ..plain(name) };
        let low_rank = |name| Profile { takes_rank: true, is_under_study: true, ..plain(name) };
        match self {
            Self::Auto => Profile { takes_rank: true, ..general("auto") },
            Self::Nystrom => low_rank("nystrom"),
            Self::Grid => plain("grid"),
            Self::Local => plain("local"),
            Self::Sparse => general("sparse"),
            Self::Truncated => plain("truncated"),
            Self::Lattice => plain("lattice"),
            Self::Simplex => general("simplex"),
            Self::Taylor => low_rank("taylor"),
            Self::Dense => general("dense"),
            Self::Streamed => general("streamed"),
            Self::Paper => {
                Profile { takes_rank: false, needs_every_point: true, ..low_rank("paper") }
            }
            Self::Custom => Profile { needs_every_point: true, ..low_rank("custom") },
        }
    }
}

/// What follows from asking for a method by name.
struct Profile {
    name: &'static str,
    takes_rank: bool,
    /// Whether the user wants to see how good this very operator is. It is then built only for the
    /// final eta, and it gets no help from summaries' bounds or from dropped axes.
    is_under_study: bool,
    /// Whether it is promised the points as they were given, equal ones too.
    needs_every_point: bool,
    /// Whether it needs no more of a cost than its entries.
    serves_any_cost: bool,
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

    pub(crate) fn of<T: Real>() -> Self {
        if T::RESOLUTION > f64::EPSILON { Self::F32 } else { Self::F64 }
    }

    /// The finest that this choice allows.
    pub(crate) fn or_double(self) -> Self {
        match self {
            Self::F32 => Self::F32,
            Self::F64 | Self::Auto => Self::F64,
        }
    }

    pub(crate) fn resolution(self) -> f64 {
        if self == Self::F32 { f32::RESOLUTION } else { f64::RESOLUTION }
    }

    pub(crate) fn bytes(self) -> f64 {
        (if self == Self::F32 { size_of::<f32>() } else { size_of::<f64>() }) as f64
    }
}

/// What it costs to move a unit of mass from `x` to `y`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cost {
    /// `|x - y|^2`.
    #[default]
    SquaredEuclidean,
    /// `|x - y|`. Its methods are dense, streamed and sparse, so its time grows with the product of the
    /// sizes.
    Euclidean,
    /// `1 - <x, y> / (|x| |y|)`. It is as fast as the squared cost.
    Cosine,
}

impl Cost {
    /// The costs that can be asked for.
    pub const CHOICES: &[Self] = &[Self::SquaredEuclidean, Self::Euclidean, Self::Cosine];

    /// Its name on the command line and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::SquaredEuclidean => "sqeuclidean",
            Self::Euclidean => "euclidean",
            Self::Cosine => "cosine",
        }
    }
}

/// The cost that `reg` and the penalties are multiples of: see
/// [`Solver::relative_to`](crate::Solver::relative_to).
///
/// Each pair of points of positive weight counts once, whatever their weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RelativeTo {
    /// The mean cost, as in moscot.
    Mean,
    /// The median cost, as in Waddington-OT. Beyond a million pairs, it is that of a seeded sample of
    /// a million.
    Median,
    /// The largest cost.
    Max,
}

impl RelativeTo {
    /// The costs that can be asked for.
    pub const CHOICES: &[Self] = &[Self::Mean, Self::Median, Self::Max];

    /// Its name on the command line and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::Median => "median",
            Self::Max => "max",
        }
    }
}

/// The value that each entry of a [`Pairwise`](crate::Pairwise) holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// The debiased [`Divergence`](crate::Divergence), which is zero between equal clouds.
    #[default]
    Divergence,
    /// The unregularised, [`Exact`](crate::Exact) cost.
    ExactCost,
    /// As [`Solution::regularized_cost`](crate::Solution::regularized_cost).
    RegularizedCost,
    /// As [`Solution::sinkhorn_distance`](crate::Solution::sinkhorn_distance).
    SinkhornDistance,
    /// As [`Solution::transport_cost`](crate::Solution::transport_cost). Its bounds are as far apart as the
    /// entropy term can be large, so it is seldom certified.
    TransportCost,
}

impl Quantity {
    /// The Sinkhorn distance has an arbitrary zero, and the transport cost only wide bounds.
    pub(crate) fn has_relative_tolerance(self) -> bool {
        !matches!(self, Self::SinkhornDistance | Self::TransportCost)
    }

    /// The quantities that can be asked for.
    pub const CHOICES: &[Self] = &[
        Self::Divergence,
        Self::ExactCost,
        Self::RegularizedCost,
        Self::SinkhornDistance,
        Self::TransportCost,
    ];

    /// Its name on the command line, in JSON and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Divergence => "divergence",
            Self::ExactCost => "exact_cost",
            Self::RegularizedCost => "regularized_cost",
            Self::SinkhornDistance => "sinkhorn_distance",
            Self::TransportCost => "transport_cost",
        }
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
