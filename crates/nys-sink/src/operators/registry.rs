//! Which operators to try, and in what order.

use super::builder::BoxedBuilder;
use super::family::{Family, Offer};
use super::job::Job;
use super::true_kernel::TrueKernel;
use super::{
    custom, dense, grid, lattice, local, nystrom, paper, scanned, sparse, streamed, taylor,
    truncated,
};
use crate::error::Error;
use crate::options::Method;
use crate::policy::cost_model::FEW_ENTRIES;

fn family(method: Method) -> Option<&'static dyn Family> {
    match method {
        Method::Auto | Method::Simplex => None,
        Method::Nystrom => Some(&nystrom::NystromFamily),
        Method::Grid => Some(&grid::GridFamily),
        Method::Taylor => Some(&taylor::TaylorFamily),
        Method::Dense => Some(&dense::DenseFamily),
        Method::Streamed => Some(&streamed::StreamedFamily),
        Method::Paper => Some(&paper::PaperFamily),
        Method::Lattice => Some(&lattice::LatticeFamily),
        Method::Local => Some(&local::LocalFamily),
        Method::Sparse => Some(&sparse::SparseFamily),
        Method::Truncated => Some(&truncated::TruncatedFamily),
        Method::Custom => Some(&custom::CustomFamily),
    }
}

/// The builders to try for `job`, cheapest first. The next is tried when one breaks down or cannot
/// meet the tolerance. Under `auto` the list ends with one that does neither.
pub(crate) fn builders(job: Job<'_>) -> Result<Vec<BoxedBuilder<'_>>, Error> {
    let offers = offers(job)?;
    let time_to_beat = offers.first().map(|offer| offer.time).filter(|_| !job.is_named());
    let trials = families(job).filter_map(|family| family.trial(job, time_to_beat?));
    Ok(trials.chain(offers.into_iter().map(|offer| offer.builder)).collect())
}

/// The same for a cost that has only the operators on true entries.
pub(crate) fn true_builders<'a>(kernel: impl TrueKernel<'a>) -> Vec<BoxedBuilder<'a>> {
    true_offers(kernel).into_iter().map(|offer| offer.builder).collect()
}

pub(crate) fn least_time(job: Job<'_>) -> f64 {
    offers(job).unwrap_or_default().first().map_or(f64::INFINITY, |offer| offer.time)
}

pub(crate) fn least_true_time<'a>(kernel: impl TrueKernel<'a>) -> f64 {
    true_offers(kernel).first().map_or(f64::INFINITY, |offer| offer.time)
}

fn families(job: Job<'_>) -> impl Iterator<Item = &'static dyn Family> {
    let methods: &[Method] = match job.is_named() {
        true => std::slice::from_ref(&job.task.settings.method),
        false if job.entries() <= FEW_ENTRIES => &[Method::Dense, Method::Streamed],
        false => Method::CHOICES,
    };
    let on_lattice = (!job.is_named()).then_some(Method::Lattice);
    methods.iter().copied().chain(on_lattice).filter_map(family)
}

fn offers(job: Job<'_>) -> Result<Vec<Offer<'_>>, Error> {
    let mut offers = Vec::new();
    for family in families(job) {
        offers.extend(family.offers(job)?);
    }
    put_in_order(&mut offers);
    Ok(offers)
}

fn true_offers<'a>(kernel: impl TrueKernel<'a>) -> Vec<Offer<'a>> {
    let wants = |method| !kernel.is_named() || kernel.task().settings.method == method;
    let mut offers = Vec::new();
    if wants(Method::Dense) {
        offers.extend(dense::offers(kernel));
    }
    if wants(Method::Sparse) {
        offers.extend(sparse::offers(kernel));
    }
    if wants(Method::Streamed) {
        offers.extend(
            scanned::offers(kernel).into_iter().map(|it| Offer { is_dependable: true, ..it }),
        );
    }
    put_in_order(&mut offers);
    offers
}

/// Cheapest first, and none after the last that is dependable.
fn put_in_order(offers: &mut Vec<Offer<'_>>) {
    offers.sort_by(|a, b| a.time.total_cmp(&b.time));
    if let Some(last) = offers.iter().rposition(|offer| offer.is_dependable) {
        offers.truncate(last + 1);
    }
}
