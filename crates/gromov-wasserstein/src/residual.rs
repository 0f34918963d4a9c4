//! What the embeddings leave out of a plan's distortion.
//!
//! For two entries of the plan, that is the difference between their term under the true costs and under the
//! embedded ones. It is small, so a sample of the entries gives its sum far better than it would give the whole.

use numeric_core::dot;
use nys_sink::Plan;

use crate::embedding::Embedding;
use crate::error::Error;
use crate::matrices::Matrix;
use crate::metric::Metric;

/// A sparse plan with up to this many entries has all their pairs summed, in under a second.
const MOST_ENTRIES: usize = 6000;
/// Otherwise each of this many sampled entries meets this many others.
const SAMPLED: [usize; 2] = [1500, 4000];
/// The stated error is this many standard errors.
const STANDARD_ERRORS: f64 = 3.0;
/// The entries whose terms are held at a time.
const AT_ONCE: usize = 128;

/// The true costs of one side, in units of `unit`, and their embedding.
#[derive(Clone, Copy)]
pub(crate) struct Costs<'a> {
    pub metric: &'a Metric,
    pub unit: f64,
    pub embedding: &'a Embedding,
}

/// Some entries of a plan.
struct Entries {
    /// Their rows and their columns.
    points: [Vec<usize>; 2],
    /// The share of the plan's mass that each stands for.
    shares: Vec<f64>,
}

/// The mean residual over two entries of `plan`, and its error.
pub(crate) fn mean(
    sides: [Costs<'_>; 2],
    plan: &Plan,
    is_sparse: bool,
    seed: u64,
) -> Result<[f64; 2], Error> {
    if sides.iter().all(|side| side.embedding.error == 0.0) {
        return Ok([0.0; 2]);
    }
    let affordable = |side: &Costs<'_>| side.metric.affordable_rows(side.embedding.basis.nrows());
    let most = affordable(&sides[0]).min(affordable(&sides[1]));
    let listed = is_sparse.then(|| Entries::all(plan)).transpose()?;
    if let Some(all) = listed.filter(|it| it.shares.len() <= most.min(MOST_ENTRIES)) {
        return Ok([dot(&means(sides, [&all; 2])[0], &all.shares), 0.0]);
    }
    let first = Entries::sampled(plan, SAMPLED[0].min(most), seed)?;
    let second = Entries::sampled(plan, SAMPLED[1], !seed)?;
    let means = means(sides, [&first, &second]);
    let mean = dot(&means[0], &first.shares);
    let variance = |means: &Vec<f64>| {
        means.iter().map(|it| ((it - mean) / means.len() as f64).powi(2)).sum::<f64>()
    };
    Ok([mean, STANDARD_ERRORS * means.iter().map(variance).sum::<f64>().sqrt()])
}

/// The mean residual of each entry of one list with those of the other.
fn means(sides: [Costs<'_>; 2], [first, second]: [&Entries; 2]) -> [Vec<f64>; 2] {
    let mut means = [first, second].map(|it| vec![0.0; it.shares.len()]);
    for start in (0..first.shares.len()).step_by(AT_ONCE) {
        let range = start..first.shares.len().min(start + AT_ONCE);
        let [(a, embedded_a), (b, embedded_b)]: [(Matrix, Matrix); 2] = [0, 1].map(|side| {
            let Costs { metric, unit, embedding } = sides[side];
            let rows = &first.points[side][range.clone()];
            (
                metric.block(rows, &second.points[side]) / unit,
                embedding.block(rows, &second.points[side]),
            )
        });
        for (column, share) in second.shares.iter().enumerate() {
            for (row, entry) in range.clone().enumerate() {
                let at = (row, column);
                let residual = (a[at] - b[at]).powi(2) - (embedded_a[at] - embedded_b[at]).powi(2);
                means[0][entry] += share * residual;
                means[1][column] += first.shares[entry] * residual;
            }
        }
    }
    means
}

impl Entries {
    fn all(plan: &Plan) -> Result<Self, Error> {
        let sparse = plan.to_sparse(1.0)?;
        let lengths = sparse.row_starts().windows(2).map(|ends| ends[1] - ends[0]);
        let rows = lengths.enumerate().flat_map(|(row, length)| std::iter::repeat_n(row, length));
        Ok(Self {
            points: [rows.collect(), sparse.indices().to_vec()],
            shares: sparse.masses().to_vec(),
        })
    }

    fn sampled(plan: &Plan, count: usize, seed: u64) -> Result<Self, Error> {
        let pairs = plan.sample(count, seed)?;
        Ok(Self {
            points: [pairs.rows().to_vec(), pairs.columns().to_vec()],
            shares: vec![1.0 / count as f64; count],
        })
    }
}
