//! The user's own costs, one pair at a time.
//!
//! Aligned costs come from inner products, which err by a share of the largest cost. These come from
//! differences, so a small cost keeps its digits however far out other points lie.

use std::f64::consts::SQRT_2;

use kernel_exact::Points;
use numeric_core::{dot, squared_distance, vectorize};

use super::squared::Embedding;
use crate::certify::allowances;
use crate::cloud::Cloud;
use crate::cost_matrix::CostMatrix;
use crate::error::Error;
use crate::options::Cost;
use crate::problem::side::{BySide, Side};
use crate::sparse_costs::SparseCosts;

/// From this many on, a distance repays the call that picks the widest vectors. A judgement: the result is the same.
const MANY_COORDINATES: usize = 32;

/// Rows and columns are numbered as the user gave them.
pub(crate) enum PairCosts {
    Points(PointCosts),
    Matrix(CostMatrix),
}

pub(crate) struct PointCosts {
    cost: Cost,
    pub dimension: usize,
    /// Row-major. For the cosine cost they are directions.
    coordinates: BySide<Vec<f64>>,
}

impl PairCosts {
    /// Between `row` of `side` and `other` of the other side.
    #[inline]
    pub(crate) fn get(&self, side: Side, row: usize, other: usize) -> f64 {
        match (self, side) {
            (Self::Points(it), _) => it.between(it.point(side, row), it.point(side.other(), other)),
            (Self::Matrix(matrix), Side::Source) => matrix.get(row, other),
            (Self::Matrix(matrix), Side::Target) => matrix.get(other, row),
        }
    }

    /// Between a row of the source and these of the target.
    pub(crate) fn row(&self, row: usize, columns: &[usize]) -> Vec<f64> {
        match self {
            Self::Points(it) => {
                let x = it.point(Side::Source, row);
                columns.iter().map(|&j| it.between(x, it.point(Side::Target, j))).collect()
            }
            Self::Matrix(matrix) => matrix.row(row, columns),
        }
    }

    pub(crate) fn points(&self) -> Option<&PointCosts> {
        match self {
            Self::Points(points) => Some(points),
            Self::Matrix(_) => None,
        }
    }

    /// The allowed pairs with the lines of `side` as the rows, if the user listed them.
    pub(crate) fn listed(&self, side: Side) -> Option<&SparseCosts> {
        match self {
            Self::Points(_) => None,
            Self::Matrix(matrix) => matrix.listed(side),
        }
    }

    /// A lower and an upper bound on the allowed costs between these rows.
    pub(crate) fn range(&self, rows: &BySide<Vec<usize>>) -> [f64; 2] {
        if let Some(listed) = self.listed(Side::Source) {
            return listed.costs().iter().copied().fold([0.0; 2], widened);
        }
        let Self::Points(points) = self else {
            let costs = rows.source.iter().flat_map(|&row| self.row(row, &rows.target));
            let allowed = costs.filter(|cost| cost.is_finite());
            return allowed.fold([0.0; 2], widened);
        };
        let mut lowest = vec![f64::INFINITY; points.dimension];
        let mut highest = vec![f64::NEG_INFINITY; points.dimension];
        vectorize!(|| for side in Side::BOTH {
            for point in rows[side].iter().map(|&row| points.point(side, row)) {
                for ((low, high), &x) in lowest.iter_mut().zip(&mut highest).zip(point) {
                    [*low, *high] = widened([*low, *high], x);
                }
            }
        });
        // Rounding is monotone, so no computed cost exceeds this one.
        [0.0, points.between(&lowest, &highest)]
    }

    /// The most that rounding moves a mean of costs of this size.
    pub(crate) fn rounding(&self, size: f64) -> f64 {
        self.points().map_or(allowances::UNDERFLOW, |points| {
            let of_underflow = points.of_square(allowances::UNDERFLOW);
            let of_embedding = points.embedding().rounding(points.dimension);
            allowances::squared_distance(points.dimension) * size + of_embedding + of_underflow
        })
    }
}

impl PointCosts {
    pub(crate) fn new(cost: Cost, clouds: BySide<&Cloud>) -> Result<Self, Error> {
        let dimension = clouds.source.dimension();
        let empty = Self { cost, dimension, coordinates: BySide::default() };
        let coordinates = BySide::try_from_fn(|side| empty.embed(&clouds[side].points))?;
        Ok(Self { coordinates, ..empty })
    }

    fn embedding(&self) -> Embedding {
        if self.cost == Cost::Cosine { Embedding::Directions } else { Embedding::Identity }
    }

    /// The coordinates that [`between`](Self::between) takes.
    pub(crate) fn embed(&self, points: &Points) -> Result<Vec<f64>, Error> {
        Ok(self.embedding().apply(points)?.to_vec())
    }

    /// Refuses new points for which the cost means nothing.
    pub(crate) fn check(&self, points: &Points) -> Result<(), Error> {
        self.embedding().check("the points", points, |_| true)
    }

    #[inline]
    pub(crate) fn point(&self, side: Side, row: usize) -> &[f64] {
        &self.coordinates[side][row * self.dimension..][..self.dimension]
    }

    #[inline]
    pub(crate) fn between(&self, x: &[f64], y: &[f64]) -> f64 {
        let squared = if x.len() < MANY_COORDINATES {
            squared_distance(x, y)
        } else {
            vectorize!(|| squared_distance(x, y))
        };
        self.of_square(squared)
    }

    /// The cost at this squared distance.
    #[inline]
    fn of_square(&self, squared: f64) -> f64 {
        if self.cost == Cost::Euclidean { squared.sqrt() } else { squared }
    }

    /// Adds `mass` times the gradient of the cost between `x` and `y` in the user's point `given`,
    /// whose embedding is `x`.
    pub(crate) fn add_gradient(
        &self,
        given: &[f64],
        [x, y]: [&[f64]; 2],
        mass: f64,
        gradient: &mut [f64],
    ) {
        let [along_x, along_y] = match self.cost {
            Cost::SquaredEuclidean => [2.0; 2],
            Cost::Euclidean => {
                [Some(self.between(x, y).recip()).filter(|it| it.is_finite()).unwrap_or(0.0); 2]
            }
            Cost::Cosine => {
                let length = SQRT_2 * dot(given, x);
                [2.0 * dot(x, y), 1.0].map(|factor| SQRT_2 * factor / length)
            }
        };
        for (entry, (x, y)) in gradient.iter_mut().zip(x.iter().zip(y)) {
            *entry += mass * (along_y * (x - y) + (along_x - along_y) * x);
        }
    }
}

/// The least range that holds this one and `number`, which is no NaN.
#[inline]
pub(crate) fn widened([least, most]: [f64; 2], number: f64) -> [f64; 2] {
    // Comparisons are several times as fast as `min`, which must look out for NaN.
    [if number < least { number } else { least }, if number > most { number } else { most }]
}
