use nys_sink::Points;

use crate::bilinear::Bilinear;
use crate::error::{Error, check_entries};
use crate::matrices::{self, Matrix, from_rows};

/// What PASTE adds to each count, so that its logarithm is finite.
const PSEUDOCOUNT: f64 = 0.01;

/// The cost between the features of two points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FeatureCost {
    /// The square of their distance.
    #[default]
    SquaredEuclidean,
    /// One less their cosine.
    Cosine,
    /// For counts, as in PASTE: the Kullback-Leibler divergence of the source's shares from the target's, once 0.01
    /// is added to each count.
    KullbackLeibler,
}

impl FeatureCost {
    /// The costs that can be asked for.
    pub const CHOICES: &[Self] = &[Self::SquaredEuclidean, Self::Cosine, Self::KullbackLeibler];

    /// Its name on the command line and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::SquaredEuclidean => "sqeuclidean",
            Self::Cosine => "cosine",
            Self::KullbackLeibler => "kl",
        }
    }
}

/// What can be compared across the two spaces, such as the genes of cells in two sections.
#[derive(Clone)]
pub struct Features(pub(crate) CrossCosts);

#[derive(Clone)]
pub(crate) enum CrossCosts {
    Bilinear(Bilinear),
    Matrix(Matrix),
}

impl Features {
    /// From a row of features for each point of the source and of the target.
    ///
    /// # Errors
    /// If their numbers of columns differ, a count is negative, or a row has no direction for the cosine.
    pub fn new(source: &Points, target: &Points, cost: FeatureCost) -> Result<Self, Error> {
        if source.dimension() != target.dimension() {
            let name = "the number of the target's features";
            let requirement = "that of the source's; keep the features that both have";
            return Err(Error::InvalidSetting {
                name,
                value: target.dimension() as f64,
                requirement,
            });
        }
        let names = ["the source's features", "the target's features"];
        let costs = match cost {
            FeatureCost::SquaredEuclidean => {
                // Measured from among them, large coordinates cost no digits.
                let origin = source.gather(&[0]);
                Bilinear::between(
                    [source, target].map(|it| matrices::of_points(&it.transformed(&origin, None))),
                )
            }
            FeatureCost::Cosine => {
                Bilinear::between([directions(source, names[0])?, directions(target, names[1])?])
                    .times(0.5)
            }
            FeatureCost::KullbackLeibler => {
                divergences(shares(source, names[0])?, &shares(target, names[1])?)
            }
        };
        Ok(Self(CrossCosts::Bilinear(costs)))
    }

    /// From your own row-major matrix, with a row for each point of the source.
    ///
    /// # Errors
    /// Unless the entries are finite, and fill rows of this many columns.
    pub fn matrix(entries: &[f64], columns: usize) -> Result<Self, Error> {
        if entries.is_empty() || columns == 0 || !entries.len().is_multiple_of(columns) {
            let name = "the number of costs between features";
            let requirement = "the product of the numbers of points";
            return Err(Error::InvalidSetting { name, value: entries.len() as f64, requirement });
        }
        let is_finite = |row: usize, column: usize| entries[row * columns + column].is_finite();
        check_entries(
            "the costs between features",
            entries,
            columns,
            "give a finite cost",
            is_finite,
        )?;
        Ok(Self(CrossCosts::Matrix(from_rows(entries, columns))))
    }
}

fn directions(features: &Points, name: &'static str) -> Result<Matrix, Error> {
    let d = features.dimension();
    let mut entries = features.to_vec();
    let lengths: Vec<f64> =
        entries.chunks(d).map(|row| numeric_core::dot(row, row).sqrt()).collect();
    let remedy = "so is its whole row, which has no cosine; remove that point, or use another cost";
    check_entries(name, &entries, d, remedy, |row, _| lengths[row] > 0.0)?;
    for (row, length) in entries.chunks_mut(d).zip(lengths) {
        row.iter_mut().for_each(|entry| *entry /= length);
    }
    Ok(from_rows(&entries, d))
}

fn shares(counts: &Points, name: &'static str) -> Result<Matrix, Error> {
    let d = counts.dimension();
    let mut entries = counts.to_vec();
    let remedy = "the KL cost takes counts, so give those, or use another cost";
    check_entries(name, &entries, d, remedy, |row, column| entries[row * d + column] >= 0.0)?;
    for row in entries.chunks_mut(d) {
        let total: f64 = row.iter().map(|count| count + PSEUDOCOUNT).sum();
        row.iter_mut().for_each(|count| *count = (*count + PSEUDOCOUNT) / total);
    }
    Ok(from_rows(&entries, d))
}

/// `sum p log p - sum p log q`.
fn divergences(source: Matrix, target: &Matrix) -> Bilinear {
    let logs = |shares: &Matrix| {
        let mut logs = shares.clone();
        (0..logs.ncols())
            .for_each(|column| numeric_core::ln_in_place(logs.col_as_slice_mut(column)));
        logs
    };
    let own_costs = [matrices::inner_by_row(&source, &logs(&source)), vec![0.0; target.nrows()]];
    Bilinear { factors: [source, 0.5 * logs(target)], own_costs }
}

impl CrossCosts {
    pub(crate) fn shape(&self) -> [usize; 2] {
        match self {
            Self::Bilinear(costs) => costs.own_costs.each_ref().map(Vec::len),
            Self::Matrix(costs) => [costs.nrows(), costs.ncols()],
        }
    }

    pub(crate) fn select(&self, [rows, columns]: [&[usize]; 2]) -> Self {
        match self {
            Self::Bilinear(costs) => Self::Bilinear(costs.select([rows, columns])),
            Self::Matrix(costs) => {
                Self::Matrix(Matrix::from_fn(rows.len(), columns.len(), |i, j| {
                    costs[(rows[i], columns[j])]
                }))
            }
        }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        match self {
            Self::Bilinear(costs) => Self::Bilinear(costs.times(factor)),
            Self::Matrix(costs) => Self::Matrix(factor * costs),
        }
    }

    pub(crate) fn into_matrix(self) -> Matrix {
        match self {
            Self::Bilinear(costs) => costs.to_matrix(),
            Self::Matrix(costs) => costs,
        }
    }

    pub(crate) fn mean(&self, weights: [&[f64]; 2]) -> f64 {
        let mean = |values: &[f64], weights: &[f64]| {
            numeric_core::dot(values, weights) / weights.iter().sum::<f64>()
        };
        match self {
            Self::Bilinear(Bilinear { factors, own_costs }) => {
                let [s, t] = [0, 1].map(|side| matrices::mean_row(&factors[side], weights[side]));
                mean(&own_costs[0], weights[0]) + mean(&own_costs[1], weights[1])
                    - 2.0 * numeric_core::dot(&s, &t)
            }
            Self::Matrix(costs) => mean(&matrices::mean_row(costs, weights[0]), weights[1]),
        }
    }
}

impl std::fmt::Debug for Features {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Features").field("shape", &self.0.shape()).finish_non_exhaustive()
    }
}
