//! Which operators to try, and in what order.

use super::builder::BoxedBuilder;
use super::family::Family;
use super::job::Job;
use super::{custom, dense, grid, local, nystrom, paper, sparse, streamed, taylor};
use crate::error::Error;
use crate::options::Method;

fn family(method: Method) -> Option<&'static dyn Family> {
    match method {
        Method::Auto => None,
        Method::Nystrom => Some(&nystrom::NystromFamily),
        Method::Grid => Some(&grid::GridFamily),
        Method::Taylor => Some(&taylor::TaylorFamily),
        Method::Dense => Some(&dense::DenseFamily),
        Method::Streamed => Some(&streamed::StreamedFamily),
        Method::Paper => Some(&paper::PaperFamily),
        Method::Local => Some(&local::LocalFamily),
        Method::Sparse => Some(&sparse::SparseFamily),
        Method::Custom => Some(&custom::CustomFamily),
    }
}

/// The builders to try for `job`, cheapest first. The next is tried when one breaks down or cannot
/// meet the tolerance. Under `auto` the list ends with one that does neither.
pub(crate) fn builders(job: Job<'_>) -> Result<Vec<BoxedBuilder<'_>>, Error> {
    let named = [job.task.settings.method];
    let methods = if job.is_named() { &named } else { Method::CHOICES };
    let families = || methods.iter().copied().filter_map(family);

    let mut offers = Vec::new();
    for family in families() {
        offers.extend(family.offers(job)?);
    }
    offers.sort_by(|a, b| a.time.total_cmp(&b.time));
    if let Some(last) = offers.iter().rposition(|offer| offer.is_dependable) {
        offers.truncate(last + 1);
    }
    let rival = offers.first().map(|offer| offer.time).filter(|_| !job.is_named());
    let wagers = families().filter_map(|family| family.wager(job, rival?));
    Ok(wagers.chain(offers.into_iter().map(|offer| offer.builder)).collect())
}
