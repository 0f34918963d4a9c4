use crate::stop_reason::StopReason;

/// Why there is no result. Falling short of the tolerance is not an error: see
/// [`Solution::stop_reason`](crate::Solution::stop_reason).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The two clouds live in different spaces.
    #[error(
        "the source has dimension {source_dimension} and the target {target_dimension}; give both the same coordinates"
    )]
    #[non_exhaustive]
    DimensionMismatch {
        /// The dimension of the source, or of the points to be mapped.
        source_dimension: usize,
        /// The dimension of the target.
        target_dimension: usize,
    },
    /// A list does not have one entry for each point.
    #[error("there are {found} {what} for {points} points; give one for each point")]
    #[non_exhaustive]
    WrongLength {
        /// What was counted.
        what: &'static str,
        /// How many were given.
        found: usize,
        /// The number of points.
        points: usize,
    },
    /// A number is outside its range.
    #[error("{name} is {value}; it must be {requirement}")]
    #[non_exhaustive]
    InvalidSetting {
        /// The setting.
        name: &'static str,
        /// Its value.
        value: f64,
        /// Its range, in words.
        requirement: &'static str,
    },
    /// Two settings contradict each other.
    #[error("{reason}")]
    #[non_exhaustive]
    ConflictingSettings {
        /// The conflict and its remedy.
        reason: &'static str,
    },
    /// Rounding error alone exceeds the tolerance.
    #[error("a tolerance of {tolerance:.1e} is out of reach in {precision}, where rounding leaves about {floor:.1e}; raise the tolerance{}",
        if *precision == crate::Precision::F32 { " or use f64" } else { "" })]
    #[non_exhaustive]
    ToleranceOutOfReach {
        /// The tolerance asked for.
        tolerance: f64,
        /// The least that the precision supports on this problem.
        floor: f64,
        /// That precision.
        precision: crate::Precision,
    },
    /// The paper's algorithm asks for a kernel error that the precision cannot resolve.
    #[error(
        "the paper's algorithm needs a kernel error tau of {tau:.1e}, but the precision resolves only {floor:.1e}; \
         lower eta, or use the method auto, which certifies its result after the fact"
    )]
    #[non_exhaustive]
    TauOutOfReach {
        /// The entrywise error that the algorithm asks for.
        tau: f64,
        /// The least that can be reached.
        floor: f64,
    },
    /// The solve was stopped before it had a plan.
    #[error(
        "the solve stopped before its first iteration on the full problem, so there is no plan; give it more time"
    )]
    NoPlan,
    /// The logarithms of the plan's entries are too large to keep their digits. The values and bounds still hold.
    #[error(
        "the kernel is so sharp that rounding would spoil the plan; raise reg (lower eta), remove far outliers, or solve without regularisation"
    )]
    PlanTooSharp,
    /// The function given to [`Solver::solve_with`](crate::Solver::solve_with) failed.
    #[error("the custom operator could not be built: {0}")]
    CustomOperator(Box<dyn std::error::Error + Send + Sync>),
    /// The weights were invalid, or a product failed.
    #[error(transparent)]
    Operator(#[from] linear_operator::Error),
    /// The points were invalid, or an exact operator could not be built.
    #[error(transparent)]
    Kernel(#[from] kernel_exact::Error),
    /// A low-rank operator could not be built.
    #[error(transparent)]
    LowRank(kernel_lowrank::Error),
    /// The scaling failed.
    #[error(transparent)]
    Scaling(sinkhorn_scaling::Error),
    /// The plan could not be rounded.
    #[error(transparent)]
    Round(#[from] transport_round::Error),
    /// An assignment was stopped before it was optimal, when it has no pairs to show.
    #[error("there is no assignment, since the solve ended early ({}); raise that limit", reason.name())]
    #[non_exhaustive]
    NotOptimal {
        /// Why it ended.
        reason: StopReason,
    },
    /// The forbidden pairs leave a point of the smaller side without a partner.
    #[error(
        "no assignment avoids the forbidden pairs; allow more of them, or give a max_cost so that points may stay alone"
    )]
    #[non_exhaustive]
    NoAssignment,
    /// The simplex refused the problem.
    #[error(transparent)]
    Simplex(#[from] transport_simplex::Error),
    /// A point has no direction, and so no cosine cost.
    #[error(
        "row {row} (counting from 0) of {cloud} is the zero vector, which has no cosine with any other; \
         remove it, or use another cost"
    )]
    #[non_exhaustive]
    ZeroVector {
        /// Where it is.
        cloud: &'static str,
        /// Its row.
        row: usize,
    },
    /// An entry of a matrix is NaN or minus infinity.
    #[error(
        "the cost in row {row}, column {column} (counting from 0) is {value}; \
         give a finite number, or infinity to forbid that pair"
    )]
    #[non_exhaustive]
    InvalidCost {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
        /// Its value.
        value: f64,
    },
    /// A cell of a density is negative, infinite or NaN.
    #[error(
        "the mass at {indices:?} (counting from 0) is {value}; it must be finite and not negative, so set it to 0 or shift the values"
    )]
    #[non_exhaustive]
    InvalidMass {
        /// The cell's place along each axis.
        indices: Vec<usize>,
        /// Its value.
        value: f64,
    },
    /// A density has no mass, or too much to add up.
    #[error(
        "the masses add up to {total}; give at least one cell some mass, and keep their sum finite"
    )]
    #[non_exhaustive]
    InvalidTotalMass {
        /// Their sum.
        total: f64,
    },
    /// An entry of a sparse matrix has no place in it.
    #[error(
        "the pair in row {row}, column {column} (counting from 0) {fault}; \
         give each pair once, within the matrix's shape"
    )]
    #[non_exhaustive]
    InvalidPair {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
        /// What is wrong with it.
        fault: &'static str,
    },
    /// All the pairs of one line of a matrix are forbidden.
    #[error(
        "the problem is infeasible: {line} {index} (counting from 0) is forbidden with every partner of \
         positive weight; allow one of its pairs, give it a weight of zero, or set a penalty on its side"
    )]
    #[non_exhaustive]
    NoPartner {
        /// `row` or `column`.
        line: &'static str,
        /// Its number.
        index: usize,
    },
    /// No plan with the given marginals avoids the forbidden pairs.
    #[error(
        "the problem is infeasible: the forbidden pairs leave {stranded:.2e} of the mass with nowhere to go; \
         allow more pairs, change the weights, or set an unbalanced penalty"
    )]
    #[non_exhaustive]
    Infeasible {
        /// The share of the mass that cannot be delivered.
        stranded: f64,
    },
    /// A map was asked of a problem that has only a matrix.
    #[error("a cost matrix has no points to map; multiply the plan by your own coordinates")]
    NoPoints,
    /// A sparse copy of the plan would not fit in the memory budget.
    #[error(
        "the entries that hold {mass} of each row do not fit the memory budget of {:.1} MB; \
         keep a smaller share, raise eta or the budget, or take the best matches",
        *budget as f64 / 1e6
    )]
    #[non_exhaustive]
    PlanTooDense {
        /// The share of each row that was asked for.
        mass: f64,
        /// Bytes allowed.
        budget: usize,
    },
    /// A [`Cluster`](crate::Cluster) could not finish a pass, or a worker was given bytes that make none.
    #[error("the cluster failed: {0}")]
    Cluster(Box<dyn std::error::Error + Send + Sync>),
    /// One of many clouds is at fault.
    #[error("{list}[{index}]: {cause}")]
    #[non_exhaustive]
    InCloud {
        /// The name of the list that it is in.
        list: &'static str,
        /// Its place there.
        index: usize,
        /// The fault.
        cause: Box<Error>,
    },
    /// One of many problems could not be solved.
    #[error("between source {source_index} and target {target_index} (counting from 0): {cause}")]
    #[non_exhaustive]
    InProblem {
        /// The place of its source in its list.
        source_index: usize,
        /// The same for its target.
        target_index: usize,
        /// The fault.
        cause: Box<Error>,
    },
    /// A list of clouds is empty, or does not match the other.
    #[error("there are {sources} sources and {targets} targets; {remedy}")]
    #[non_exhaustive]
    WrongCount {
        /// The length of the first list.
        sources: usize,
        /// That of the second.
        targets: usize,
        /// What they must be.
        remedy: &'static str,
    },
}

// These two unwrap nested causes, so that each cause has one spelling.
impl From<kernel_lowrank::Error> for Error {
    fn from(error: kernel_lowrank::Error) -> Self {
        if let kernel_lowrank::Error::Kernel(cause) = error {
            Self::Kernel(cause)
        } else {
            Self::LowRank(error)
        }
    }
}

impl From<sinkhorn_scaling::Error> for Error {
    fn from(error: sinkhorn_scaling::Error) -> Self {
        if let sinkhorn_scaling::Error::Operator(cause) = error {
            Self::Operator(cause)
        } else {
            Self::Scaling(error)
        }
    }
}

impl Error {
    /// Whether eta or the tolerance is more than the arithmetic resolves.
    pub(crate) fn is_beyond_arithmetic(&self) -> bool {
        matches!(
            self,
            Self::ToleranceOutOfReach { .. }
                | Self::Kernel(kernel_exact::Error::TooSharp { .. })
                | Self::Operator(linear_operator::Error::Underflow { .. })
                | Self::Scaling(_)
        )
    }

    pub(crate) fn is_interrupt(&self) -> bool {
        matches!(
            self,
            Self::Kernel(kernel_exact::Error::Interrupted)
                | Self::Operator(linear_operator::Error::Interrupted)
        )
    }
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    let requirement = "finite and positive";
    numeric_core::finite_positive(value).ok_or(Error::InvalidSetting { name, value, requirement })
}

pub(crate) fn one_each(what: &'static str, found: usize, points: usize) -> Result<(), Error> {
    if found == points { Ok(()) } else { Err(Error::WrongLength { what, found, points }) }
}
