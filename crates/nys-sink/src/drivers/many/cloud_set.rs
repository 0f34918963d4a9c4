//! The clouds of a call, each prepared once, and the settings that its problems share.

use std::hash::Hasher;

use numeric_core::{InParallel, scattered_indices};
use rustc_hash::{FxHashMap, FxHasher};

use crate::cloud::Cloud;
use crate::error::{Error, positive};
use crate::geometry::{self, CloudStatistics, Input};
use crate::options::RelativeTo;
use crate::policy::many::{self, MEDIAN_PROBLEMS, ProblemSizes};
use crate::problem::settings::Settings;
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

/// The numbers of a problem's clouds.
pub(crate) type CloudNumbers = BySide<usize>;

/// Some of the user's clouds, and their name in messages.
#[derive(Clone, Copy)]
pub(crate) struct List<'a> {
    pub name: &'static str,
    pub clouds: &'a [Cloud],
}

impl List<'_> {
    pub(crate) fn blame(self, index: usize, cause: Error) -> Error {
        Error::InCloud { list: self.name, index, cause: Box::new(cause) }
    }
}

/// What all the problems of a call are to be solved with, in the data's units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SharedSettings {
    /// Exact transport has none.
    pub eta: Option<f64>,
    /// If the user gave none, it goes to [`Solver::default_tolerance`](crate::Solver::default_tolerance).
    pub tolerance: Option<f64>,
    /// Those of the source and of the target.
    pub penalties: [f64; 2],
    /// For each cloud, a number that only equal ones share. They count up from 0.
    pub identities: Vec<usize>,
}

/// Clouds are numbered through one list after another.
pub(crate) struct CloudSet {
    supports: Vec<Support>,
    statistics: Vec<CloudStatistics>,
    /// Each cloud's place in its own list.
    places: Vec<usize>,
    /// The number under which each cloud was prepared. Copies of one cloud share it.
    originals: Vec<usize>,
}

impl CloudSet {
    /// Refuses the first bad cloud.
    pub(crate) fn new(lists: &[List<'_>], settings: &Settings) -> Result<Self, Error> {
        let members: Vec<(List<'_>, usize)> = lists
            .iter()
            .flat_map(|&list| (0..list.clouds.len()).map(move |place| (list, place)))
            .collect();
        let clouds: Vec<&Cloud> =
            members.iter().map(|&(list, place)| &list.clouds[place]).collect();
        let (firsts, originals) = find_copies(&clouds);
        let prepare = |&number: &usize| {
            let (list, place) = members[number];
            let support = geometry::prepare(clouds[number], "the cloud", settings);
            let both = support.and_then(|it| Ok((CloudStatistics::new(settings.cost, &it)?, it)));
            both.map_err(|cause| list.blame(place, cause))
        };
        let prepared: Result<Vec<_>, Error> =
            firsts.iter().parallel_map(prepare).into_iter().collect();
        let (statistics, supports) = prepared?.into_iter().unzip();
        let places = members.iter().map(|&(_, place)| place).collect();
        Ok(Self { supports, statistics, places, originals })
    }

    /// For clouds that were picked from these places of the user's lists.
    pub(crate) fn placed(self, places: Vec<usize>) -> Self {
        Self { places, ..self }
    }

    pub(crate) fn shared(&self, settings: &Settings) -> SharedSettings {
        let penalties = Side::BOTH.map(|side| settings.marginals[side].0);
        SharedSettings {
            eta: settings.eta,
            tolerance: settings.reported_tolerance(),
            penalties,
            identities: self.originals.clone(),
        }
    }

    /// The same for two clouds just if they are equal. It is below the number of clouds.
    pub(crate) fn identity(&self, cloud: usize) -> usize {
        self.originals[cloud]
    }

    pub(crate) fn support(&self, cloud: usize) -> &Support {
        &self.supports[self.originals[cloud]]
    }

    pub(crate) fn input(&self, pair: CloudNumbers) -> Input<'_> {
        Input::Clouds(BySide::from_fn(|side| self.support(pair[side])))
    }

    pub(crate) fn blame(&self, pair: CloudNumbers, cause: Error) -> Error {
        let BySide { source: source_index, target: target_index } =
            BySide::from_fn(|side| self.places[pair[side]]);
        Error::InProblem { source_index, target_index, cause: Box::new(cause) }
    }

    /// The mean or the median over the problems of their own, or the largest of their largest costs.
    pub(crate) fn cost_unit(
        &self,
        statistic: RelativeTo,
        settings: &Settings,
        pairs: &[CloudNumbers],
    ) -> Result<f64, Error> {
        let most = if statistic == RelativeTo::Median { MEDIAN_PROBLEMS } else { pairs.len() };
        let chosen: Vec<usize> = if pairs.len() <= most {
            (0..pairs.len()).collect()
        } else {
            scattered_indices(pairs.len()).take(most).collect()
        };
        let of_pair =
            |&number: &usize| geometry::cost_unit(statistic, settings, self.input(pairs[number]));
        let mut units =
            chosen.iter().parallel_map(of_pair).into_iter().collect::<Result<Vec<_>, _>>()?;
        units.sort_by(f64::total_cmp);
        let last = units.len() - 1;
        Ok(match statistic {
            RelativeTo::Mean => units.iter().sum::<f64>() / units.len() as f64,
            RelativeTo::Median => 0.5 * (units[last / 2] + units[last.div_ceil(2)]),
            RelativeTo::Max => units[last],
        })
    }

    /// `settings`, with one eta and one tolerance for all these problems. The default tolerance is
    /// multiplied by `strictness`.
    pub(crate) fn share_defaults(
        &self,
        mut settings: Settings,
        pairs: &[CloudNumbers],
        needs_eta: bool,
        strictness: f64,
    ) -> Result<Settings, Error> {
        let of_pair = |pair: &CloudNumbers| {
            let statistics_of = |cloud: usize| &self.statistics[self.originals[cloud]];
            let mass = |cloud: usize| self.support(cloud).weights.total();
            let spread = statistics_of(pair.source).spread(statistics_of(pair.target));
            (spread, mass(pair.source).max(mass(pair.target)))
        };
        let sizes = ProblemSizes::of(pairs.iter().map(of_pair));
        let eta = settings.eta.map_or_else(|| positive("the default eta", sizes.mean.eta()), Ok)?;
        settings.eta = needs_eta.then_some(eta);
        settings.tolerance.get_or_insert_with(|| many::tolerance(sizes, eta, strictness));
        Ok(settings)
    }
}

/// The first of each set of equal clouds, and each cloud's number among those.
fn find_copies(clouds: &[&Cloud]) -> (Vec<usize>, Vec<usize>) {
    let mut firsts: Vec<usize> = Vec::new();
    let mut by_key = FxHashMap::<u64, usize>::default();
    let keys = clouds.iter().parallel_map(|cloud| key(cloud));
    let original = |(number, key): (usize, u64)| {
        let known = *by_key.entry(key).or_insert(firsts.len());
        // Unequal clouds that share a key stay apart.
        if firsts.get(known).is_some_and(|&first| clouds[first].is_same_as(clouds[number])) {
            return known;
        }
        firsts.push(number);
        firsts.len() - 1
    };
    let originals = keys.into_iter().enumerate().map(original).collect();
    (firsts, originals)
}

fn key(cloud: &Cloud) -> u64 {
    let mut hasher = FxHasher::default();
    // Round numbers differ only in their high bits.
    let mut write = |number: f64| hasher.write_u64(number.to_bits() ^ (number.to_bits() >> 32));
    cloud.points.for_each_tile(0..cloud.len(), |_, tile| tile.iter().copied().for_each(&mut write));
    cloud.weights.iter().for_each(write);
    hasher.finish()
}
