use crate::drivers::entry::Entry;
use crate::exact;
use crate::options::Quantity;
use crate::policy::relative;
use crate::problem::settings::Settings;
use crate::stop_reason::StopReason;

/// A value for each pair of clouds, with its bounds. All its matrices are row-major.
///
/// An entry that the time limit or the observer left unfinished has the value NaN, and bounds that hold.
///
/// ```
/// use nys_sink::{Cloud, Quantity, Solver};
///
/// let moved_by = |shift: f64| Cloud::new(vec![shift, shift + 1.0], 1);
/// let clouds = [moved_by(0.0)?, moved_by(1.0)?, moved_by(3.0)?];
/// let matrix = Solver::new().pairwise(&clouds, Quantity::Divergence)?;
///
/// assert!(matrix.certified().iter().all(|&is_certified| is_certified));
/// assert!((matrix.values()[2] - 9.0).abs() <= matrix.tolerance());
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pairwise {
    columns: usize,
    values: Vec<f64>,
    lower_bounds: Vec<f64>,
    upper_bounds: Vec<f64>,
    certified: Vec<bool>,
    meets_relative_tolerance: Vec<bool>,
    eta: Option<f64>,
    tolerance: f64,
    stop_reason: StopReason,
    needed_memory: Option<usize>,
}

impl Pairwise {
    pub(crate) fn new(
        columns: usize,
        entries: &[Entry],
        quantity: Quantity,
        settings: &Settings,
    ) -> Self {
        let tolerance = settings.tolerance.unwrap_or(f64::INFINITY);
        let relative = settings.relative_tolerance.filter(|_| quantity.has_relative_tolerance());
        let has_digits = |entry: &Entry| {
            relative.is_none_or(|it| it.is_met(entry.interval, relative::rounding_at(tolerance)))
        };
        let has_failed =
            |entry: &Entry| relative.is_some_and(|it| it.is_given) && !has_digits(entry);
        let is_certified = |entry: &Entry| {
            let is_closed = quantity != Quantity::ExactCost || entry.stop_reason.is_success();
            is_closed && entry.interval.is_within(tolerance) && !has_failed(entry)
        };
        let stop_reason = |entry: &Entry| match entry.stop_reason {
            reason if reason.is_success() && has_failed(entry) => StopReason::Stalled,
            reason => reason,
        };
        Self {
            columns,
            values: entries.iter().map(|entry| entry.interval.value).collect(),
            lower_bounds: entries.iter().map(|entry| entry.interval.lower).collect(),
            upper_bounds: entries.iter().map(|entry| entry.interval.upper).collect(),
            certified: entries.iter().map(is_certified).collect(),
            meets_relative_tolerance: entries.iter().map(has_digits).collect(),
            eta: settings.eta,
            tolerance: settings.reported_tolerance().unwrap_or(tolerance),
            stop_reason: entries
                .iter()
                .map(stop_reason)
                .fold(StopReason::Certified, StopReason::worse),
            needed_memory: entries.iter().filter_map(|entry| entry.needed_memory).max(),
        }
    }

    /// The number of sources.
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// The number of targets.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The quantity that was asked for.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Lower bounds on its true values.
    pub fn lower_bounds(&self) -> &[f64] {
        &self.lower_bounds
    }

    /// Upper bounds on them.
    pub fn upper_bounds(&self) -> &[f64] {
        &self.upper_bounds
    }

    /// Whether each value is within the tolerance of both its bounds.
    pub fn certified(&self) -> &[bool] {
        &self.certified
    }

    /// For each entry, what [`Solution::meets_relative_tolerance`](crate::Solution::meets_relative_tolerance) says.
    pub fn meets_relative_tolerance(&self) -> &[bool] {
        &self.meets_relative_tolerance
    }

    /// The eta of every entry. Exact transport has none.
    pub fn eta(&self) -> Option<f64> {
        self.eta
    }

    /// The tolerance of every entry.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The least happy reason why a solve ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// What [`Exact::memory_warning`](crate::Exact::memory_warning) says of the largest problem.
    pub fn memory_warning(&self) -> Option<String> {
        self.needed_memory.map(exact::memory_warning)
    }
}
