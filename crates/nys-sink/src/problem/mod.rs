//! From the user's clouds and settings to the aligned problem that is solved.

mod align;
mod measure;
mod moments;
mod summary;
mod voxels;

use kernel_exact::{Limits, Points};
use linear_operator::{Direction, Weights};
use numeric_core::join;
use numeric_core::squared_distance;

use self::align::{Alignment, Frame};
pub(crate) use self::measure::{Measure, Pair};
use self::moments::Moments;
pub(crate) use self::summary::{Level, summaries};
use crate::error::positive;
use crate::{Cloud, Error, Method, Precision, Solver};

/// Bytes for each point in the iteration's vectors. Columns also carry the accelerator's history.
const ROW_BYTES: usize = 56;
const COLUMN_BYTES: usize = 260;

#[derive(Debug)]
pub(crate) struct Problem {
    /// The points of positive weight, aligned, with the larger cloud in the rows.
    pub pair: Pair,
    /// The source, then the target.
    pub sides: [Side; 2],
    pub eta: f64,
    pub tolerance: f64,
    /// The penalty of an unbalanced problem, in units of cost.
    pub penalty: Option<f64>,
    /// What to add to an aligned value to get the user's.
    pub offset: f64,
    /// `regularized_cost - sinkhorn_distance`.
    pub entropy: f64,
    /// How far rounding outside the operator may move a value.
    pub rounding: f64,
    /// An aligned value that the optimum cannot exceed.
    pub ceiling: f64,
    pub max_memory: usize,
}

/// One of the user's clouds, and how it enters the aligned problem.
#[derive(Debug)]
pub(crate) struct Side {
    pub cloud: Cloud,
    /// The rows of positive weight, unless that is all of them.
    pub kept: Option<Vec<usize>>,
    pub frame: Frame,
    /// The product that has one output for each point of this cloud.
    pub direction: Direction,
}

impl Problem {
    pub(crate) fn new(settings: &Solver, source: &Cloud, target: &Cloud) -> Result<Self, Error> {
        if source.dimension() != target.dimension() {
            return Err(Error::DimensionMismatch {
                source_dimension: source.dimension(),
                target_dimension: target.dimension(),
            });
        }
        let penalty = settings.unbalanced;
        let supports =
            [Support::new(source, penalty.is_none())?, Support::new(target, penalty.is_none())?];
        let moments = |support: &Support| Moments::new(&support.points, &support.weights);
        let moments: [Moments; 2] = join(|| moments(&supports[0]), || moments(&supports[1])).into();
        let (spread, gap) = (
            moments[0].variance + moments[1].variance,
            squared_distance(&moments[0].mean, &moments[1].mean),
        );
        // Two single points have no spread to set the defaults by.
        let scale = [spread, gap].into_iter().find(|&scale| scale > 0.0).unwrap_or(1.0);
        let eta = settings
            .regularization
            .map_or_else(|| positive("the default eta", 20.0 / scale), |given| given.eta())?;
        let max_memory = settings.max_memory.unwrap_or_else(|| Limits::new().max_memory());

        // Beyond a few dimensions, mapped points are stored, since mapping on each read is dear.
        let stores_mapped = source.dimension() > 3;
        let copy_fits = 8 * source.dimension() * (source.len() + target.len()) <= max_memory / 4;
        let separate =
            !(settings.unaligned || penalty.is_some() || settings.method == Method::Paper);
        let alignment = match (separate, settings.method) {
            (true, _) => Alignment::separate(&moments, eta, !stores_mapped || copy_fits),
            (false, Method::Paper) => Alignment::common(&moments, box_centre(&supports)),
            (false, _) => Alignment::common(
                &moments,
                moments[0].mean.iter().zip(&moments[1].mean).map(|(a, b)| 0.5 * (a + b)).collect(),
            ),
        };
        let measure = |side: usize| -> Result<Measure, Error> {
            let mut points = alignment.frames[side].apply(&supports[side].points);
            if stores_mapped && alignment.frames[side].is_linear() {
                points = Points::new(points.to_vec(), points.dimension())?;
            }
            Ok(Measure::with_second_moment(
                points,
                supports[side].weights.clone(),
                alignment.second_moments[side],
            ))
        };
        let source_direction = if supports[0].points.len() >= supports[1].points.len() {
            Direction::Forward
        } else {
            Direction::Transpose
        };
        let (rows, columns) = source_direction.output_input(measure(0)?, measure(1)?);
        let pair = Pair { rows, columns };

        let masses = supports.each_ref().map(|support| support.weights.total());
        let ceiling = match penalty {
            // The independent plan, and the empty one.
            None => {
                if separate {
                    pair.second_moment()
                } else {
                    spread + gap + 2.0 * (gap * remainders(&moments)).sqrt()
                }
            }
            Some(penalty) => masses[0] * masses[1] / eta + penalty * (masses[0] + masses[1]),
        };
        positive("the scale of the objective", ceiling + 1.0 / eta)?;
        let mass = masses[0].max(masses[1]);
        let entropy =
            supports.iter().map(|support| support.weights.normalized().entropy()).sum::<f64>()
                / eta;
        let rounding = mass * alignment.rounding
            + 8.0 * f64::EPSILON * (entropy + masses[0] * masses[1] / eta);
        let ([source_support, target_support], [source_frame, target_frame]) =
            (supports, alignment.frames);
        let sides = [
            Side {
                cloud: source.clone(),
                kept: source_support.kept,
                frame: source_frame,
                direction: source_direction,
            },
            Side {
                cloud: target.clone(),
                kept: target_support.kept,
                frame: target_frame,
                direction: source_direction.reversed(),
            },
        ];
        let mut problem = Self {
            pair,
            sides,
            eta,
            tolerance: 0.0,
            penalty,
            offset: alignment.offset,
            entropy,
            rounding,
            ceiling,
            max_memory,
        };
        // The default gives way to rounding error, but never so far that the value would mean nothing.
        let extent = if spread + gap > 0.0 {
            scale + gap + problem.pair.radius().powi(2)
        } else {
            f64::INFINITY
        };
        let default = (100.0 * problem.floor(Precision::F64))
            .clamp(1e-3 * scale * mass, 1e-3 * extent * mass);
        problem.tolerance = settings.tolerance.unwrap_or(default);
        Ok(problem)
    }

    /// The larger of the two total weights: 1, unless the problem is unbalanced.
    pub(crate) fn mass(&self) -> f64 {
        self.pair.rows.weights.total().max(self.pair.columns.weights.total())
    }

    /// The share of a balanced update that a potential takes at `eta`.
    pub(crate) fn damping(&self, eta: f64) -> f64 {
        self.penalty.map_or(1.0, |penalty| 1.0 / (1.0 + 1.0 / (eta * penalty)))
    }

    /// About how much the bounds widen for each unit of relative error in the products.
    pub(crate) fn sensitivity(&self, eta: f64) -> f64 {
        self.mass() * (2.0 / eta + 5.0 * self.pair.second_moment())
    }

    /// The relative error in products that takes a quarter of `tolerance`.
    pub(crate) fn product_tolerance(&self, tolerance: f64, eta: f64) -> f64 {
        (0.25 * tolerance / self.sensitivity(eta)).clamp(1e-17, 1e-4)
    }

    /// About the least tolerance that any operator certifies in `precision`.
    pub(crate) fn floor(&self, precision: Precision) -> f64 {
        2.0 * self.rounding + 16.0 * precision.resolution() * self.sensitivity(self.eta)
    }

    /// What the budget leaves for a stored kernel or factor.
    pub(crate) fn operator_memory(&self) -> usize {
        let points: usize = self.sides.iter().map(|side| side.cloud.points.memory()).sum();
        self.max_memory.saturating_sub(
            points + ROW_BYTES * self.pair.rows.len() + COLUMN_BYTES * self.pair.columns.len(),
        )
    }

    /// The aligned points and weights of the source (0) or the target (1).
    pub(crate) fn measure(&self, side: usize) -> &Measure {
        self.sides[side].direction.output_input(&self.pair.rows, &self.pair.columns).0
    }
}

impl Side {
    /// The rows of positive weight, out of rows of `width` values for all the points.
    pub(crate) fn restrict<'v>(
        &self,
        values: &'v [f64],
        width: usize,
    ) -> std::borrow::Cow<'v, [f64]> {
        match &self.kept {
            None => values.into(),
            Some(kept) => {
                kept.iter().flat_map(|row| &values[row * width..][..width]).copied().collect()
            }
        }
    }

    /// The user's row of the point of positive weight number `index`.
    pub(crate) fn row(&self, index: usize) -> usize {
        self.kept.as_ref().map_or(index, |kept| kept[index])
    }

    /// The rows of zero weight.
    pub(crate) fn dropped(&self) -> Vec<usize> {
        self.kept.as_ref().map_or_else(Vec::new, |kept| {
            (0..self.cloud.len()).filter(|row| kept.binary_search(row).is_err()).collect()
        })
    }
}

/// The points of a cloud that have positive weight.
struct Support {
    points: Points,
    weights: Weights,
    kept: Option<Vec<usize>>,
}

impl Support {
    fn new(cloud: &Cloud, normalize: bool) -> Result<Self, Error> {
        let weights = if normalize { cloud.weights.normalized() } else { cloud.weights.clone() };
        if weights.total() > 1e100 {
            return Err(Error::InvalidSetting {
                name: "the total weight",
                value: weights.total(),
                requirement: "below 1e100",
            });
        }
        if weights.iter().all(|weight| weight > 0.0) {
            return Ok(Self { points: cloud.points.clone(), weights, kept: None });
        }
        let kept: Vec<usize> = (0..cloud.len()).filter(|&row| weights.get(row) > 0.0).collect();
        let weights = Weights::new(kept.iter().map(|&row| weights.get(row)).collect())?;
        Ok(Self { points: cloud.points.select(&kept), weights, kept: Some(kept) })
    }
}

fn remainders(moments: &[Moments; 2]) -> f64 {
    squared_distance(&moments[0].remainder, &moments[1].remainder)
}

/// The centre of the box around both clouds.
fn box_centre([x, y]: &[Support; 2]) -> Vec<f64> {
    let ((x_low, x_high), (y_low, y_high)) = (x.points.bounding_box(), y.points.bounding_box());
    (0..x_low.len())
        .map(|axis| 0.5 * (x_low[axis].min(y_low[axis]) + x_high[axis].max(y_high[axis])))
        .collect()
}
