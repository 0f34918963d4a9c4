//! The plans that descent starts from. They decide which local minimum it finds.

use std::fmt;
use std::sync::Arc;

use faer::Mat;
use kernel_exact::Sparse;
use nys_sink::{LinearOperator, Watch};

use crate::bilinear::Bilinear;
use crate::embedding::Embedding;
use crate::error::{Error, one_each};
use crate::matrices::{self, Matrix, eigen, less_row, mean_gram, mean_row};
use crate::objective::Moments;
use crate::problem::Problem;

/// The principal axes that are matched, with either sign each.
const AXES: usize = 3;
/// Two axes may trade places if the second has this share of the first one's variance, on either side.
const ALIKE: f64 = 0.6;

/// Where to start, in place of trying several starts.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Start {
    /// Try several, and keep the best.
    #[default]
    Auto,
    /// The plan that pairs points at random, as POT does.
    Independent,
    /// Points of the source and of the target that are known to match. The result may still part them.
    Pairs(Vec<(usize, usize)>),
    /// A plan of any mass, such as that of an earlier alignment.
    Plan(Arc<dyn LinearOperator<f64>>),
}

impl Start {
    /// There are none for [`Self::Auto`].
    pub(crate) fn moments(&self, problem: &Problem) -> Result<Option<Moments>, Error> {
        let [rows, columns] = problem.shape();
        let moments = match self {
            Self::Auto => return Ok(None),
            Self::Independent => return Ok(Some(independent(problem))),
            Self::Pairs(pairs) => {
                let mut lines = vec![Vec::new(); rows];
                for &(row, column) in pairs {
                    if row >= rows || column >= columns {
                        let remedy = "that pair lies outside the plan";
                        return Err(Error::InvalidEntry {
                            matrix: "the start",
                            row,
                            column,
                            value: 1.0,
                            remedy,
                        });
                    }
                    lines[row].push((column, 1.0));
                }
                problem.moments(&Sparse::from_rows(columns, lines)?, false)
            }
            Self::Plan(plan) => {
                one_each("rows in the start", plan.rows(), rows)?;
                one_each("columns in the start", plan.columns(), columns)?;
                problem.moments(&**plan, false)
            }
        };
        if !(moments.mass > 0.0 && moments.mass.is_normal()) {
            return Err(Error::InvalidSetting {
                name: "the mass of the start",
                value: moments.mass,
                requirement: "finite and positive",
            });
        }
        Ok(Some(as_start(problem, &moments)))
    }
}

/// With the first mass, and with no price on mass yet.
fn as_start(problem: &Problem, moments: &Moments) -> Moments {
    Moments { logs: [0.0; 3], ..moments.times(problem.objective.first_mass() / moments.mass) }
}

pub(crate) fn independent(problem: &Problem) -> Moments {
    let sides = [0, 1].map(|side| (&problem.embeddings[side].basis, &problem.weights[side]));
    let [source, target] = sides.map(|(basis, weights)| mean_row(basis, weights));
    let moments = Moments {
        cross: Mat::from_fn(source.len(), target.len(), |a, b| source[a] * target[b]),
        own: sides.map(|(basis, weights)| mean_gram(basis, weights)),
        mass: 1.0,
        features: 0.0,
        logs: [0.0; 3],
    };
    as_start(problem, &moments)
}

/// The plan that pairs at random, which follows the features, and each way to match the principal axes.
pub(crate) fn several(problem: &Problem, watch: &Watch) -> Result<Vec<Moments>, Error> {
    let mut starts = vec![independent(problem)];
    let (source, source_variances) =
        principal_coordinates(&problem.embeddings[0], &problem.weights[0])?;
    let (target, target_variances) =
        principal_coordinates(&problem.embeddings[1], &problem.weights[1])?;
    let axes = AXES.min(source.ncols()).min(target.ncols());
    if axes == 0 || problem.objective.alpha == 0.0 {
        return Ok(starts);
    }
    let are_alike = |&axis: &usize| {
        [&source_variances, &target_variances].iter().any(|it| it[axis] > ALIKE * it[axis - 1])
    };
    for swapped in [None].into_iter().chain((1..axes).filter(are_alike).map(Some)) {
        let mut order: Vec<usize> = (0..axes).collect();
        swapped.inspect(|&axis| order.swap(axis - 1, axis));
        for flips in 0..1 << axes {
            let sign = |axis: usize| if flips >> axis & 1 == 1 { -1.0 } else { 1.0 };
            let turned = Mat::from_fn(source.nrows(), axes, |row, axis| {
                sign(axis) * source[(row, order[axis])]
            });
            let costs = Bilinear::between([turned, target.subcols(0, axes).to_owned()]);
            starts.push(as_start(
                problem,
                &problem.moments(&problem.plan_for(&costs, watch)?, false),
            ));
        }
    }
    Ok(starts)
}

/// Scaled so that their variances, which come with them, sum to 1.
fn principal_coordinates(
    embedding: &Embedding,
    weights: &[f64],
) -> Result<(Matrix, Vec<f64>), Error> {
    /// An axis with less of the variance decides nothing.
    const LEAST_SHARE: f64 = 1e-6;
    let positions = embedding.positions();
    let mean = mean_row(&positions, weights);
    let centred = less_row(positions, &mean);
    let (variances, axes) = eigen(&mean_gram(&centred, weights), LEAST_SHARE)?;
    let total: f64 = variances.iter().sum();
    let leading = matrices::scaled_columns(axes.subcols(0, AXES.min(variances.len())), |_| {
        total.sqrt().recip()
    });
    Ok((centred * leading, variances.iter().map(|variance| variance / total).collect()))
}

impl fmt::Debug for Start {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => formatter.write_str("Auto"),
            Self::Independent => formatter.write_str("Independent"),
            Self::Pairs(pairs) => formatter.debug_tuple("Pairs").field(pairs).finish(),
            Self::Plan(_) => formatter.debug_tuple("Plan").finish_non_exhaustive(),
        }
    }
}
