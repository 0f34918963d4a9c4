//! A regularised plan: an operator, scaled and rounded.

use std::sync::{Arc, OnceLock};

use linear_operator::{
    Direction, LinearOperator, RankOneCorrected, Scaled, products_from_apply_matrix,
};
use sinkhorn_scaling::Iterate;
use transport_round::{round, round_columns};

use super::dual::Dual;
use crate::engine::stage::Finished;
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::operators::built::{Built, RoundedPlan, SharedOperator};
use crate::policy::model::ROUGH_PRODUCT;
use crate::problem::side::Side;

#[derive(Clone)]
pub(crate) struct ScaledPlan {
    shared: Arc<SharedPlan>,
    /// The cloud of the rows: the source, unless this is the transpose.
    side: Side,
}

struct SharedPlan {
    dual: Dual,
    finished: Arc<Finished>,
    rounded: OnceLock<RoundedPlan>,
}

impl ScaledPlan {
    pub(crate) fn new(posed: &Arc<Posed>, finished: &Arc<Finished>) -> Result<Self, Error> {
        let dual = Dual::new(posed, finished);
        let shared = SharedPlan { dual, finished: Arc::clone(finished), rounded: OnceLock::new() };
        let plan = Self { shared: Arc::new(shared), side: Side::Source };
        // Maps and matches do not need Round, so it waits where it takes a whole pass. An operator with
        // true entries gives it no reason to fail.
        if finished.built.abilities.sampled_passes().is_none() {
            plan.rounded()?;
        }
        Ok(plan)
    }

    pub(super) fn transposed(&self) -> Self {
        Self { shared: Arc::clone(&self.shared), side: self.side.other() }
    }

    pub(super) fn side(&self) -> Side {
        self.side
    }

    pub(crate) fn dual(&self) -> &Dual {
        &self.shared.dual
    }

    pub(super) fn rounded(&self) -> Result<&RoundedPlan, Error> {
        let SharedPlan { dual, finished, rounded } = &*self.shared;
        // Not within `get_or_init`: a worker that waits there could be handed a task that asks again.
        if let Some(known) = rounded.get() {
            return Ok(known);
        }
        let found = round_plan(dual, finished.scaling.iterate())?;
        Ok(rounded.get_or_init(|| found))
    }
}

fn round_plan(dual: &Dual, iterate: &Iterate) -> Result<RoundedPlan, Error> {
    let direction = dual.problem().direction(Side::Source);
    let (rows, columns) = direction.output_input(&dual.logs.source, &dual.logs.target);
    let scaled = Scaled::new(Arc::clone(&dual.built.operator), rows.clone(), columns.clone());
    let geometry = &dual.posed.geometry;
    let p = geometry.row_weights();
    let q = geometry.column_weights();
    let is_balanced = dual.problem().marginals.is_balanced();
    let as_evaluated = || iterate.plan(Arc::clone(&dual.built.operator));
    let rounded = if is_balanced && geometry.forbids_pairs() {
        // Round would spread mass over the forbidden pairs too.
        unrounded(as_evaluated())
    } else if is_balanced && has_accurate_sums(&dual.built) {
        // Each product is a pass, and the last iteration has made two of Round's three.
        let sums = (0..q.len()).map(|column| iterate.column_sum(column)).collect();
        round_columns(as_evaluated(), sums, p, q)?
    } else if is_balanced {
        round(scaled, p, q)?
    } else {
        // Any marginals are allowed, so there is nothing to correct.
        unrounded(scaled)
    };
    // With positive entries, a row's surplus is the products' error. Taking it off would leave
    // entries below zero.
    Ok(if dual.built.has_positive_entries() { rounded.with_nonnegative_left() } else { rounded })
}

/// Whether the last iteration was a pass whose sums are as good as a product's. That of a rough stage is not.
fn has_accurate_sums(built: &Built) -> bool {
    let product_error = built.operator.accuracy().unwrap_or_default().product();
    built.abilities.sampled_passes().is_some() && product_error < ROUGH_PRODUCT
}

fn unrounded(plan: Scaled<SharedOperator>) -> RoundedPlan {
    let rows = vec![0.0; plan.row_logs().len()];
    let columns = vec![0.0; plan.column_logs().len()];
    RankOneCorrected::new(Scaled::new(plan, rows.clone(), columns.clone()), rows, columns)
}

impl LinearOperator<f64> for ScaledPlan {
    fn rows(&self) -> usize {
        self.dual().support(self.side).cloud.len()
    }

    fn columns(&self) -> usize {
        self.dual().support(self.side.other()).cloud.len()
    }

    products_from_apply_matrix!(f64);

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        let (side, _) = direction.output_input(self.side, self.side.other());
        let to = self.dual().support(side);
        let from = self.dual().support(side.other());
        // Round fails here only on a cluster that was abandoned, whose products are NaN too.
        let Ok(rounded) = self.rounded() else { return output.fill(f64::NAN) };
        let direction = self.dual().problem().direction(side);
        let input = from.restrict(input, width);
        if to.is_whole() {
            return rounded.apply_matrix(direction, &input, width, output);
        }
        let mut products = vec![0.0; to.len() * width];
        rounded.apply_matrix(direction, &input, width, &mut products);
        output.copy_from_slice(&to.share_out(products, width));
    }
}
