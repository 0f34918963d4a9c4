//! Pairs drawn from the plan.

use kernel_exact::Cutoff;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::plan::{Form, Plan};
use super::rows;
use super::scaled::ScaledPlan;
use crate::error::Error;
use crate::geometry::interface::{Row, RowEntries};

/// The bytes of a pair while it is drawn, and in the result.
const PAIR_BYTES: usize = 10 * size_of::<usize>();
/// The share of a row that is never drawn from. No sample is large enough to show it.
const UNSEEN_SHARE: f64 = 1e-12;

/// Independent pairs of a source point and a target point.
///
/// ```
/// use nys_sink::{Cloud, Solver};
///
/// let source = Cloud::new(vec![0.0, 1.0], 1)?;
/// let target = Cloud::new(vec![5.0, 4.0], 1)?;
/// let pairs = Solver::new().solve(&source, &target)?.plan()?.sample(100, 0)?;
/// assert!(pairs.rows().iter().zip(pairs.columns()).all(|(row, column)| row + column == 1));
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SampledPairs {
    rows: Vec<usize>,
    columns: Vec<usize>,
}

impl SampledPairs {
    /// The source point of each pair.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    /// The target point of each pair.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }
}

/// One pair before its column is known.
struct Draw {
    /// The first of the rows that are equal to its own.
    row: usize,
    /// Where it falls within its row, from 0 to 1.
    level: f64,
    /// Its place in the result.
    place: usize,
}

impl Plan {
    /// Draws `count` pairs, each with a chance in proportion to its entry. Only the rows that come
    /// up are read. One seed gives one sample.
    ///
    /// # Errors
    /// If the pairs exceed the memory budget, or an unbalanced plan has no mass.
    pub fn sample(&self, count: usize, seed: u64) -> Result<SampledPairs, Error> {
        self.check_memory("the sample", PAIR_BYTES as f64 * count as f64, "draw fewer pairs")?;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        match &self.form {
            Form::Scaled(plan) => plan.sample(count, random),
            Form::Vertex(plan) => {
                let rows = plan.entries().iter().enumerate();
                let entries = rows.flat_map(|(row, it)| {
                    it.iter().map(move |&(column, mass)| ((row, column), mass))
                });
                let (pairs, masses): (Vec<_>, Vec<_>) = entries.unzip();
                let drawn = draw_by_mass(masses, count, &mut random)?;
                let (rows, columns) = drawn.into_iter().map(|entry| pairs[entry]).unzip();
                Ok(SampledPairs { rows, columns })
            }
        }
    }
}

fn draw_by_mass(
    masses: Vec<f64>,
    count: usize,
    random: &mut ChaCha8Rng,
) -> Result<Vec<usize>, Error> {
    let by_mass = WeightedIndex::new(masses).map_err(|_| Error::InvalidSetting {
        name: "the plan's mass",
        value: 0.0,
        requirement: "positive to draw from, so raise the unbalanced penalty",
    })?;
    Ok(by_mass.sample_iter(random).take(count).collect())
}

impl ScaledPlan {
    fn sample(&self, count: usize, mut random: ChaCha8Rng) -> Result<SampledPairs, Error> {
        let dual = self.dual();
        let rows = draw_by_mass(dual.masses(self.side()), count, &mut random)?;
        let own = dual.support(self.side());
        let draw = |(place, &row): (usize, &usize)| Draw {
            row: own.index(row).map_or(row, |index| own.row(index)),
            level: random.random(),
            place,
        };
        let mut draws: Vec<Draw> = rows.iter().enumerate().map(draw).collect();
        let mut pairs = SampledPairs { rows, columns: vec![0; count] };
        if count == 0 {
            return Ok(pairs);
        }

        draws.sort_unstable_by(|a, b| a.row.cmp(&b.row).then(a.level.total_cmp(&b.level)));
        let groups: Vec<&[Draw]> = draws.chunk_by(|a, b| a.row == b.row).collect();
        let drawn: Vec<usize> = groups.iter().map(|group| group[0].row).collect();
        let points = own.cloud.points.select(&drawn);
        let choose = |row: Row<'_>| columns_at(groups[row.index], row);
        let chosen = rows::map(dual, self.side(), &points, Cutoff::share(UNSEEN_SHARE), &choose)?;
        for (draw, (column, _)) in draws.iter().zip(chosen.into_iter().flatten()) {
            pairs.columns[draw.place] = column;
        }
        Ok(pairs)
    }
}

/// The entry on which each of `draws` falls. Their levels rise.
fn columns_at(draws: &[Draw], row: Row<'_>) -> RowEntries {
    row.terms.normalize();
    let mut entries = row.terms.iter().filter(|&(_, share)| share > 0.0);
    let mut current = (0, 0.0);
    let mut passed = 0.0;
    let fall = |draw: &Draw| {
        // Rounding can leave the shares short of 1, and then the last one takes the rest.
        while passed <= draw.level
            && let Some(next) = entries.next()
        {
            current = next;
            passed += next.1;
        }
        current
    };
    draws.iter().map(fall).collect()
}
