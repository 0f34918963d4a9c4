//! Which problems a matrix needs, and where their results go.

use kernel_exact::Limits;

use super::cloud_set::{CloudNumbers, CloudSet, List};
use crate::drivers::divergence;
use crate::drivers::entry::Entry;
use crate::error::Error;
use crate::interval::Interval;
use crate::options::Quantity;
use crate::pairwise::Pairwise;
use crate::problem::settings::Settings;
use crate::problem::side::BySide;
use crate::stop_reason::StopReason;

/// The bytes of an entry: its pair, its result on the way, and its place in the matrix.
const ENTRY_BYTES: f64 = 160.0;

/// The problems of a matrix. Its clouds are numbered through the rows, and on through the columns if those
/// are others.
#[derive(Clone)]
pub struct Layout {
    pub(super) quantity: Quantity,
    rows: usize,
    columns: usize,
    /// The number of the first column's cloud. It is zero if the columns are the rows.
    first_column: usize,
    /// Whether each entry also stands for its mirror image.
    is_symmetric: bool,
    /// The first `own` are the clouds against themselves, for a divergence.
    pub(crate) pairs: Vec<CloudNumbers>,
    own: usize,
    masses: Vec<f64>,
    /// With the call's eta and tolerance, once they are known.
    pub(crate) settings: Settings,
}

impl Layout {
    pub(crate) fn new(
        clouds: List<'_>,
        others: Option<List<'_>>,
        quantity: Quantity,
        settings: Settings,
    ) -> Result<(Self, CloudSet), Error> {
        let rows = clouds.clouds.len();
        let columns = others.unwrap_or(clouds).clouds.len();
        if rows == 0 || columns == 0 {
            return Err(Error::WrongCount {
                sources: rows,
                targets: columns,
                remedy: "give at least one of each",
            });
        }
        let lists: Vec<List<'_>> = [clouds].into_iter().chain(others).collect();
        for list in &lists {
            for (index, cloud) in list.clouds.iter().enumerate() {
                clouds.clouds[0]
                    .check_dimension(cloud)
                    .map_err(|cause| list.blame(index, cause))?;
            }
        }
        Limits::new().with_max_memory(settings.max_memory).check_memory_of(
            "the matrix of results",
            ENTRY_BYTES * rows as f64 * columns as f64,
            "compare fewer clouds at once",
        )?;
        let cloud_set = CloudSet::new(&lists, &settings)?;

        let first_column = if others.is_some() { rows } else { 0 };
        let count = first_column + columns;
        let own = if quantity == Quantity::Divergence { count } else { 0 };
        let mut layout = Self {
            quantity,
            rows,
            columns,
            first_column,
            is_symmetric: others.is_none()
                && settings.marginals.source == settings.marginals.target,
            pairs: (0..own).map(|cloud| CloudNumbers::from_fn(|_| cloud)).collect(),
            own,
            masses: (0..count).map(|cloud| cloud_set.support(cloud).weights.total()).collect(),
            settings,
        };
        let is_zero_on_diagonal = matches!(quantity, Quantity::Divergence | Quantity::ExactCost);
        let is_needed = |pair: &CloudNumbers| {
            let is_mirrored = layout.is_symmetric && pair.source > pair.target;
            let is_zero = is_zero_on_diagonal && pair.source == pair.target;
            !is_mirrored && !is_zero
        };
        let needed: Vec<CloudNumbers> = layout.all_pairs().filter(is_needed).collect();
        layout.pairs.extend(needed);
        Ok((layout, cloud_set))
    }

    fn all_pairs(&self) -> impl Iterator<Item = CloudNumbers> + use<> {
        let targets = self.first_column..self.first_column + self.columns;
        (0..self.rows).flat_map(move |source| {
            targets.clone().map(move |target| CloudNumbers { source, target })
        })
    }

    /// The problems that the defaults come from: those between two clouds, if there are any.
    pub(crate) fn typical_pairs(&self) -> Vec<CloudNumbers> {
        let between: Vec<CloudNumbers> =
            self.pairs.iter().copied().filter(|it| it.source != it.target).collect();
        if between.is_empty() { vec![CloudNumbers::default()] } else { between }
    }

    /// The numbers of the two clouds of each problem.
    pub fn pairs(&self) -> Vec<[usize; 2]> {
        self.pairs.iter().map(|pair| [pair.source, pair.target]).collect()
    }

    /// The matrix, from one entry for each of [`pairs`](Self::pairs).
    ///
    /// # Panics
    /// If there are more or fewer.
    pub fn assemble(&self, entries: &[Entry]) -> Pairwise {
        assert_eq!(entries.len(), self.pairs.len(), "there must be one entry for each pair");
        let zero = Entry::bounded(Interval::ZERO, StopReason::Certified);
        let mut matrix = vec![zero; self.rows * self.columns];
        for (_, pair, mut entry) in self.between(entries) {
            if entry.stop_reason.is_cut_short() {
                entry.interval.value = f64::NAN;
            }
            let column = pair.target - self.first_column;
            matrix[pair.source * self.columns + column] = entry;
            if self.is_symmetric {
                matrix[column * self.columns + pair.source] = entry;
            }
        }
        Pairwise::new(self.columns, &matrix, self.quantity, &self.settings)
    }

    /// The values between two clouds, each with its place among the pairs.
    pub(super) fn between(
        &self,
        entries: &[Entry],
    ) -> impl Iterator<Item = (usize, CloudNumbers, Entry)> {
        let own = &entries[..self.own];
        (self.own..entries.len()).map(move |place| {
            let pair = self.pairs[place];
            let entry = entries[place];
            (place, pair, if own.is_empty() { entry } else { self.debiased(pair, entry, own) })
        })
    }

    fn debiased(&self, pair: CloudNumbers, cross: Entry, own: &[Entry]) -> Entry {
        let is_balanced = self.settings.marginals.is_balanced();
        let mass_gap =
            if is_balanced { 0.0 } else { self.masses[pair.source] - self.masses[pair.target] };
        let eta = self.settings.eta.unwrap_or(f64::INFINITY);
        divergence::combine(cross, BySide::from_fn(|side| own[pair[side]]), mass_gap, eta)
    }
}
