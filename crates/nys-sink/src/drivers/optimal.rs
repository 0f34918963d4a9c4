//! An optimal vertex: at once for a line or a small problem, and otherwise from regularised potentials.

use kernel_exact::Limits;

use super::earlier::Earlier;
use crate::engine::monitor::Monitor;
use crate::engine::state::State;
use crate::error::Error;
use crate::geometry::{self, Input};
use crate::policy::vertex::{self, BYTES_PER_LISTED_PAIR, BYTES_PER_POINT, FIRST_PENALTY};
use crate::problem::settings::{Settings, Shrinking};
use crate::problem::side::{BySide, Side};
use crate::vertex::centered::CenteredPotentials;
use crate::vertex::generation::{self, Guess, Start};
use crate::vertex::line;
use crate::vertex::network::{Flow, Network, SpareLine};
use crate::vertex::search::Search;
use crate::vertex::solution::{Basis, Vertex};

fn network(settings: &Settings, input: Input<'_>) -> Result<Network, Error> {
    Network::new(input.supports()?, geometry::pair_costs(settings.cost, input)?)
}

pub(super) fn check_memory(settings: &Settings, input: Input<'_>) -> Result<(), Error> {
    let [rows, columns] = input.shape();
    let bytes = match input.listed_pairs() {
        Some(pairs) => BYTES_PER_LISTED_PAIR * (pairs + 2 * (rows + columns)) as f64,
        None => BYTES_PER_POINT * (rows + columns) as f64,
    };
    Ok(Limits::new().with_max_memory(settings.max_memory).check_memory_of(
        "the search for an optimal plan",
        bytes,
        "allow a tolerance",
    )?)
}

fn is_small(input: Input<'_>) -> bool {
    vertex::takes_all_pairs(input.shape(), matches!(input, Input::Clouds(_)))
}

/// Whether the simplex is given every allowed pair from the start.
fn takes_all_pairs(input: Input<'_>) -> bool {
    input.listed_pairs().is_some() || is_small(input)
}

/// There is none if the problem needs potentials to start from, or if the monitor stops the work.
pub(super) fn at_once(
    settings: &Settings,
    input: Input<'_>,
    earlier: &Earlier,
    monitor: &Monitor,
) -> Result<Option<Vertex>, Error> {
    let is_line =
        matches!(input, Input::Clouds(supports) if supports.source.cloud.dimension() == 1);
    if !(is_line || takes_all_pairs(input)) || monitor.poll().is_some() {
        return Ok(None);
    }
    if input.listed_pairs().is_some() {
        check_memory(settings, input)?;
    }
    let network = network(settings, input)?;
    let basis = match line::solve(&network) {
        Some(basis) => Some(basis),
        None => generation::solve(&network, Start::AllPairs(&earlier.centered), monitor)?,
    };
    Ok(basis.map(|basis| Vertex::new(network, basis)))
}

/// There is none if the monitor stops the work.
pub(super) fn from_state(
    state: &State,
    input: Input<'_>,
    monitor: &Monitor,
) -> Result<Option<Vertex>, Error> {
    let posed = &*state.posed;
    let potentials = BySide::try_from_fn(|side| {
        let own_costs = posed.placement.own_costs(side, &posed.problem.supports[side].points())?;
        Ok::<_, Error>(
            own_costs
                .iter()
                .zip(&state.potentials[side])
                .map(|(own, f)| own + f / state.eta)
                .collect(),
        )
    })?;
    let guess =
        Guess { potentials, error: FIRST_PENALTY / state.eta, search: Search::Aligned(posed) };
    let network = network(&posed.settings, input)?;
    let basis = generation::solve(&network, Start::Near(&guess), monitor);
    posed.settings.check_link()?;
    Ok(basis?.map(|basis| Vertex::new(network, basis)))
}

/// From each row's least cost, and the least that this leaves in each column. There is none if the monitor
/// stops the work.
pub(super) fn unaided(
    settings: &Settings,
    input: Input<'_>,
    monitor: &Monitor,
) -> Result<Option<Vertex>, Error> {
    let network = network(settings, input)?;
    let mut potentials = BySide::from_fn(|side| vec![0.0; network.rows[side].len()]);
    for side in Side::BOTH {
        let found = Search::Direct.run(&network, side, &potentials[side.other()], 1, monitor)?;
        let Some(found) = found else { return Ok(None) };
        potentials[side] = found.partners.iter().map(|least| least[0].1).collect();
    }
    let guess = Guess {
        potentials,
        error: network.largest_cost().max(f64::MIN_POSITIVE),
        search: Search::Direct,
    };
    Ok(generation::solve(&network, Start::Near(&guess), monitor)?
        .map(|basis| Vertex::new(network, basis)))
}

/// The places of the entries between points of an optimal plan with spare lines. There are none if the monitor
/// stops the work.
///
/// Each point of the smaller side starts from its least cost. Those of the larger side may stay alone, so their
/// potentials start at zero.
pub(crate) fn with_spares(
    mut settings: Settings,
    input: Input<'_>,
    spares: impl FnOnce([f64; 2]) -> BySide<Option<SpareLine>>,
    monitor: &Monitor,
) -> Result<Option<Vec<Flow>>, Error> {
    let network = network(&settings, input)?;
    let spares = spares(network.cost_range);
    let network = network.with_spares(spares)?;
    let flows = |basis: Option<Basis>| basis.map(|basis| network.between_rows(basis.flows));
    if !is_small(input) {
        check_memory(&settings, input)?;
    }
    if takes_all_pairs(input) {
        let start = Start::AllPairs(&CenteredPotentials::default());
        return generation::solve(&network, start, monitor).map(flows);
    }
    settings.shrinking = Shrinking::Exactly;
    // Posing a matrix would ask for a plan that leaves no point alone.
    let posed =
        matches!(input, Input::Clouds(_)).then(|| geometry::pose(settings, input)).transpose()?;
    let search = posed.as_deref().map_or(Search::Direct, Search::Aligned);

    let sizes = BySide::from_fn(|side| network.supports[side].cloud.len());
    let smaller = if sizes.source <= sizes.target { Side::Source } else { Side::Target };
    let mut potentials = BySide::from_fn(|side| vec![0.0; network.masses(side).len()]);
    let found = search.run(&network, smaller, &potentials[smaller.other()], 1, monitor)?;
    let Some(found) = found else { return Ok(None) };
    let price = spares[smaller.other()].map_or(network.largest_cost(), |spare| spare.cost);
    for (potential, least) in potentials[smaller].iter_mut().zip(&found.partners) {
        *potential = least[0].1.min(price);
    }
    let error = (network.largest_cost() / sizes[smaller] as f64).max(f64::MIN_POSITIVE);
    generation::solve(&network, Start::Near(&Guess { potentials, error, search }), monitor)
        .map(flows)
}
