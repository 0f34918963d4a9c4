//! The solver's calls that take many problems.

use std::sync::Arc;
use std::time::Instant;

use numeric_core::on_worker;

use super::Solver;
use crate::cloud::Cloud;
use crate::drivers::entry::Entry;
use crate::drivers::many::batch::Batch;
use crate::drivers::many::cloud_set::{CloudNumbers, CloudSet, List, SharedSettings};
use crate::drivers::many::layout::Layout;
use crate::drivers::many::{entries, relative};
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::loss::{Loss, LossRequest};
use crate::options::Quantity;
use crate::pairwise::Pairwise;
use crate::policy::many::FINE_LOSS;
use crate::problem::settings::{Kind, Needs, Settings};
use crate::problem::side::BySide;
use crate::solution::Solution;

impl Solver {
    /// The quantity between every two of `clouds`.
    ///
    /// Problems are spread over the threads, and share the memory budget and the time limit. One eta and one
    /// tolerance serve them all, and their defaults come from the mean spread. `quantity` takes the place of
    /// [`divergence`](Self::divergence) and [`exact`](Self::exact).
    ///
    /// # Errors
    /// As [`solve`](Self::solve). A bad cloud is refused by its index before any problem is solved.
    pub fn pairwise(&self, clouds: &[Cloud], quantity: Quantity) -> Result<Pairwise, Error> {
        self.matrix(clouds, None, quantity)
    }

    /// The same with a row for each of `clouds` and a column for each of `others`.
    ///
    /// # Errors
    /// As [`pairwise`](Self::pairwise).
    pub fn pairwise_between(
        &self,
        clouds: &[Cloud],
        others: &[Cloud],
        quantity: Quantity,
    ) -> Result<Pairwise, Error> {
        self.matrix(clouds, Some(others), quantity)
    }

    /// Solves each of `sources` against the target in the same place, in the manner of
    /// [`pairwise`](Self::pairwise). The solutions keep no stored matrix, so their outputs build one anew.
    ///
    /// ```
    /// use nys_sink::{Cloud, Solver};
    ///
    /// let at = |x: f64| Cloud::new(vec![x], 1);
    /// let solutions = Solver::new().solve_batch(&[at(0.0)?, at(1.0)?], &[at(2.0)?, at(4.0)?])?;
    /// assert!((solutions[1].regularized_cost() - 9.0).abs() < 1e-9);
    /// assert_eq!(solutions[0].eta(), solutions[1].eta());
    /// # Ok::<(), nys_sink::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`pairwise`](Self::pairwise), and unless there is one target for each source.
    pub fn solve_batch(
        &self,
        sources: &[Cloud],
        targets: &[Cloud],
    ) -> Result<Vec<Solution>, Error> {
        let needs = Needs { stored_operator: false, ..Needs::ALL };
        let settings = Settings { needs, ..self.checked_for_many()? };
        let monitor = Arc::new(Monitor::new(&settings));
        on_worker(|| {
            let batch = self.batch(sources, targets, &settings)?;
            let settings = self.shared(&batch.cloud_set, &batch.pairs, settings)?;
            batch.solve(self.goal(), &settings, &monitor, |_| Ok(settings.tolerance), Ok)
        })
    }

    /// What a training step needs of a batch: the values and the gradients, and no plans. Each problem has the
    /// default tolerance of its own, and no relative one.
    ///
    /// ```
    /// use nys_sink::{Cloud, LossRequest, Solver};
    ///
    /// let at = |x: f64| Cloud::new(vec![x], 1);
    /// let request = LossRequest::new().source_coordinates(true);
    /// let losses = Solver::new().losses(&[at(0.0)?], &[at(3.0)?], request)?;
    /// assert!((losses[0].value() - 9.0).abs() < 1e-6);
    /// assert!((losses[0].gradients().unwrap().source_coordinates()[0] + 6.0).abs() < 1e-6);
    /// # Ok::<(), nys_sink::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`solve_batch`](Self::solve_batch).
    pub fn losses(
        &self,
        sources: &[Cloud],
        targets: &[Cloud],
        request: LossRequest,
    ) -> Result<Vec<Loss>, Error> {
        let is_fine = request.is_fine;
        let needs = Needs { transport_cost: false, stored_operator: true, polish: is_fine };
        // A loss is wanted for its gradients, and fast.
        let mut given = Settings { needs, relative_tolerance: None, ..self.checked_for_many()? };
        given.operator.prefers_f32 = !is_fine;
        let monitor = Arc::new(Monitor::new(&given));
        let strictness = if is_fine { FINE_LOSS } else { 1.0 };
        on_worker(|| {
            let batch = self.batch(sources, targets, &given)?;
            let settings = self.shared(&batch.cloud_set, &batch.pairs, given.clone())?;
            let tolerance = |pair| {
                let alone = Settings { tolerance: given.tolerance, ..settings.clone() };
                Ok(batch.cloud_set.share_defaults(alone, &[pair], true, strictness)?.tolerance)
            };
            let read = |solution| Loss::of(&solution, request);
            batch.solve(self.goal(), &settings, &monitor, tolerance, read)
        })
    }

    fn batch(
        &self,
        sources: &[Cloud],
        targets: &[Cloud],
        settings: &Settings,
    ) -> Result<Batch, Error> {
        let lists = BySide {
            source: List { name: "sources", clouds: sources },
            target: List { name: "targets", clouds: targets },
        };
        Batch::new(lists, settings, self.warm_start.earlier_of_each(sources.len())?)
    }

    fn matrix(
        &self,
        clouds: &[Cloud],
        others: Option<&[Cloud]>,
        quantity: Quantity,
    ) -> Result<Pairwise, Error> {
        let solver = self.for_quantity(quantity)?;
        let settings = solver.checked_for_many()?;
        let monitor = Arc::new(Monitor::new(&settings));
        on_worker(|| {
            let (layout, cloud_set) = solver.lay_out(clouds, others, quantity, settings)?;
            let started = Instant::now();
            let mut entries =
                entries::solve(&cloud_set, &layout.pairs, quantity, &layout.settings, &monitor)?;
            relative::tighten(&layout, &cloud_set, &mut entries, started.elapsed(), &monitor);
            Ok(layout.assemble(&entries))
        })
    }

    fn lay_out(
        &self,
        clouds: &[Cloud],
        others: Option<&[Cloud]>,
        quantity: Quantity,
        settings: Settings,
    ) -> Result<(Layout, CloudSet), Error> {
        let others = others.map(|clouds| List { name: "others", clouds });
        let (mut layout, cloud_set) =
            Layout::new(List { name: "clouds", clouds }, others, quantity, settings)?;
        layout.settings =
            self.shared(&cloud_set, &layout.typical_pairs(), layout.settings.clone())?;
        Ok((layout, cloud_set))
    }

    fn for_quantity(&self, quantity: Quantity) -> Result<Self, Error> {
        let exact = quantity == Quantity::ExactCost;
        let divergence = quantity == Quantity::Divergence;
        if (self.exact && !exact) || (self.divergence && !divergence) {
            let reason = "the quantity says what a matrix holds; choose it there, and leave out exact and divergence";
            return Err(Error::ConflictingSettings { reason });
        }
        if self.warm_start.is_given() {
            let reason =
                "a matrix of distances takes no warm start; leave it out, or solve a batch";
            return Err(Error::ConflictingSettings { reason });
        }
        if !quantity.has_relative_tolerance() && self.relative_tolerance.is_some() {
            let reason = "a relative tolerance is for the exact cost, the divergence or the regularised cost; give a tolerance";
            return Err(Error::ConflictingSettings { reason });
        }
        Ok(Self { exact, divergence, ..self.clone() })
    }

    fn checked_for_many(&self) -> Result<Settings, Error> {
        Self { cluster: None, ..self.clone() }.checked(Kind::Clouds)
    }

    /// The settings in the data's units, with one eta and one tolerance for these problems.
    fn shared(
        &self,
        cloud_set: &CloudSet,
        pairs: &[CloudNumbers],
        settings: Settings,
    ) -> Result<Settings, Error> {
        let unit =
            self.relative_to.map(|it| cloud_set.cost_unit(it, &settings, pairs)).transpose()?;
        cloud_set.share_defaults(self.in_data_units(settings, unit)?, pairs, !self.exact, 1.0)
    }
}

/// The steps of those calls, for a program that [spreads its problems over machines](crate::distributed).
impl Solver {
    /// Checks the clouds of a matrix, and finds its problems and their settings.
    ///
    /// # Errors
    /// As [`pairwise`](Self::pairwise), but for those of the solves.
    pub fn lay_out_pairwise(
        &self,
        clouds: &[Cloud],
        others: Option<&[Cloud]>,
        quantity: Quantity,
    ) -> Result<(Layout, SharedSettings), Error> {
        let solver = self.for_quantity(quantity)?;
        let (layout, cloud_set) =
            solver.lay_out(clouds, others, quantity, solver.checked_for_many()?)?;
        let shared = cloud_set.shared(&layout.settings);
        Ok((layout, shared))
    }

    /// Checks the clouds of a batch, and finds its settings. Its targets are numbered after its sources.
    ///
    /// # Errors
    /// As [`solve_batch`](Self::solve_batch), but for those of the solves.
    pub fn batch_settings(
        &self,
        sources: &[Cloud],
        targets: &[Cloud],
    ) -> Result<SharedSettings, Error> {
        let settings = self.checked_for_many()?;
        let batch = self.batch(sources, targets, &settings)?;
        Ok(batch.cloud_set.shared(&self.shared(&batch.cloud_set, &batch.pairs, settings)?))
    }

    /// The entries for some pairs of `clouds`, under the shared settings. `places` is what messages call each cloud.
    ///
    /// # Errors
    /// As [`pairwise`](Self::pairwise).
    ///
    /// # Panics
    /// Unless each cloud has a place, and each pair names two of them.
    pub fn solve_entries(
        &self,
        clouds: &[Cloud],
        places: Vec<usize>,
        pairs: &[[usize; 2]],
        quantity: Quantity,
    ) -> Result<Vec<Entry>, Error> {
        assert_eq!(places.len(), clouds.len(), "there must be one place for each cloud");
        let settings = self.for_quantity(quantity)?.checked_for_many()?;
        let monitor = Arc::new(Monitor::new(&settings));
        let cloud_set =
            CloudSet::new(&[List { name: "clouds", clouds }], &settings)?.placed(places);
        let pairs: Vec<CloudNumbers> =
            pairs.iter().map(|&[source, target]| CloudNumbers { source, target }).collect();
        entries::solve(&cloud_set, &pairs, quantity, &settings, &monitor)
    }
}
