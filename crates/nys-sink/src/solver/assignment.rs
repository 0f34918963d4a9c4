//! One-to-one pairs, as exact transport with a unit of mass on each point.
//!
//! Every vertex of such a problem has whole entries. Points that may stay alone send their mass to a spare
//! column, or get it from a spare row.

use numeric_core::on_worker;

use super::Solver;
use crate::assignment::Assignment;
use crate::cloud::Cloud;
use crate::cost_matrix::CostMatrix;
use crate::drivers::optimal;
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::geometry::{self, Input};
use crate::problem::settings::{Kind, Settings};
use crate::problem::side::{BySide, Side};
use crate::vertex::network::SpareLine;

impl Solver {
    /// The pairs of least total cost, in which each point of the smaller cloud occurs once.
    ///
    /// With a `max_cost`, any point may stay alone: each pair gains that less its cost, and the total gain
    /// is greatest.
    ///
    /// # Errors
    /// If a cloud has unequal weights, a limit stops the work, or as [`solve`](Self::solve).
    pub fn assignment(
        &self,
        source: &Cloud,
        target: &Cloud,
        max_cost: Option<f64>,
    ) -> Result<Assignment, Error> {
        let solver = self.for_assignment();
        let settings = solver.checked(Kind::Clouds)?;
        let monitor = Monitor::new(&settings);
        on_worker(|| {
            let supports = geometry::prepare_both(BySide { source, target }, &settings)?;
            solver.assign(settings, Input::Clouds(supports.as_ref()), max_cost, &monitor)
        })
    }

    /// The same for a matrix of costs, in which infinity forbids a pair.
    ///
    /// # Errors
    /// As [`assignment`](Self::assignment), and if too few pairs are allowed.
    pub fn assignment_matrix(
        &self,
        costs: &CostMatrix,
        max_cost: Option<f64>,
    ) -> Result<Assignment, Error> {
        let solver = self.for_assignment();
        let settings = solver.checked(Kind::Matrix)?;
        let monitor = Monitor::new(&settings);
        let pairs = on_worker(|| solver.assign(settings, Input::Matrix(costs), max_cost, &monitor));
        pairs.map_err(|error| match error {
            Error::Infeasible { .. } | Error::NoPartner { .. } => Error::NoAssignment,
            error => error,
        })
    }

    fn for_assignment(&self) -> Self {
        Self { exact: true, tolerance: Some(0.0), relative_tolerance: None, ..self.clone() }
    }

    fn assign(
        &self,
        settings: Settings,
        input: Input<'_>,
        max_cost: Option<f64>,
        monitor: &Monitor,
    ) -> Result<Assignment, Error> {
        if let Some(value) = max_cost.filter(|cost| !cost.is_finite()) {
            return Err(Error::InvalidSetting {
                name: "the largest cost of a pair",
                value,
                requirement: "finite, or left out",
            });
        }
        let [rows, columns] = sizes(input)?;
        let costs = geometry::pair_costs(settings.cost, input)?;
        let mut pairs = if rows == columns && max_cost.is_none() {
            let solution = self.run(settings, input, monitor, None)?;
            solution.vertex_pairs().ok_or(Error::NotOptimal { reason: solution.stop_reason() })?
        } else {
            let spares = |cost_range| spare_lines([rows, columns], max_cost, cost_range);
            let flows = optimal::with_spares(settings, input, spares, monitor)?;
            let flows =
                flows.ok_or_else(|| Error::NotOptimal { reason: monitor.interruption() })?;
            flows.into_iter().map(|(row, column, _)| (row, column)).collect()
        };
        pairs.sort_unstable();
        let costs =
            pairs.iter().map(|&(row, column)| costs.get(Side::Source, row, column)).collect();
        let (rows, columns) = pairs.into_iter().unzip();
        Ok(Assignment { rows, columns, costs })
    }
}

/// The numbers of rows and of columns, if all weights of a side are equal.
fn sizes(input: Input<'_>) -> Result<[usize; 2], Error> {
    let weights = Side::BOTH.map(|side| match input {
        Input::Clouds(supports) => &supports[side].cloud.weights,
        Input::Matrix(matrix) => &matrix.weights[side],
    });
    if weights.iter().any(|weights| weights.iter().any(|weight| weight != weights.get(0))) {
        let reason = "an assignment pairs whole points, so it takes no weights; leave them out, or use exact transport";
        return Err(Error::ConflictingSettings { reason });
    }
    Ok(weights.map(|weights| weights.len()))
}

/// A point of the smaller side pays `max_cost` to stay alone. Without that, only the surplus of the larger side can.
fn spare_lines(
    [rows, columns]: [usize; 2],
    max_cost: Option<f64>,
    [least, most]: [f64; 2],
) -> BySide<Option<SpareLine>> {
    let most_pairs = rows.min(columns);
    // At this price, one more pair is worth any change to the others. A higher one would only hide their digits.
    let highest_price = (most_pairs + 1) as f64 * if most > least { most - least } else { 1.0 };
    let price = max_cost.map_or(0.0, |cost| cost.min(highest_price));
    let sure_pairs = if max_cost.is_some() { 0 } else { most_pairs };
    let taking = |others: usize, cost: f64| {
        (others > sure_pairs).then_some(SpareLine { weight: (others - sure_pairs) as f64, cost })
    };
    BySide {
        source: taking(columns, if rows > columns { price } else { 0.0 }),
        target: taking(rows, if rows > columns { 0.0 } else { price }),
    }
}
