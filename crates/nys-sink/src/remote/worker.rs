use std::sync::{Arc, Mutex, PoisonError};

use kernel_exact::pass::{Block, RowSums, Sweep};
use kernel_exact::{Limits, Points, Scanned};
use linear_operator::{Interrupt, Real, Weights};
use serde::Serialize;

use super::messages::{OperatorSpec, PointsMessage, Reply, Request, Work, decode, encode, fault};
use crate::error::Error;
use crate::policy::memory;

/// The far end of a [`Cluster`](crate::Cluster). It holds the points of some passes, and computes their blocks.
pub struct PassWorker {
    key: u64,
    rows: Points,
    columns: Points,
    /// That of the latest request, which serves all its blocks and usually the next passes.
    operator: Mutex<Option<(OperatorSpec, Arc<Operator>)>>,
}

enum Operator {
    Single(Scanned<f32>),
    Double(Scanned<f64>),
}

impl PassWorker {
    /// From [`Pass::points`](crate::Pass::points), for a machine that has `max_memory` bytes and runs this
    /// many blocks `at_once`.
    ///
    /// # Errors
    /// If the bytes are damaged or from another version, or the blocks would not fit in memory.
    pub fn new(points: &[u8], max_memory: usize, at_once: usize) -> Result<Self, Error> {
        let PointsMessage { key, dimension, rows, columns } = decode(points)?;
        let rows = Points::new(rows, dimension)?;
        let columns = Points::new(columns, dimension)?;
        let needed = memory::of_worker(rows.len(), columns.len(), dimension, at_once);
        Limits::new().with_max_memory(max_memory).check_memory_of(
            "a worker",
            needed as f64,
            "give it fewer threads",
        )?;
        Ok(Self { key, rows, columns, operator: Mutex::default() })
    }

    /// The reply to one block of [`Pass::request`](crate::Pass::request), computed on the current rayon pool.
    ///
    /// Calls may overlap, but not from tasks of one rayon pool: they wait for the first to sort the points.
    ///
    /// # Errors
    /// If the request is damaged, is meant for other points, or has no such block.
    pub fn run(&self, request: &[u8], block: usize) -> Result<Vec<u8>, Error> {
        let request: Request = decode(request)?;
        if request.key != self.key || block >= request.blocks {
            return Err(fault(format!(
                "a worker was asked for block {block} of a pass that it cannot serve; match workers to passes by their key"
            )));
        }
        match &*self.operator(request.spec)? {
            Operator::Single(operator) => answer(operator, request, block),
            Operator::Double(operator) => answer(operator, request, block),
        }
    }

    /// One reply in place of those to consecutive blocks, which may be merged ones themselves. It needs no
    /// points, so any machine can do it.
    ///
    /// # Errors
    /// Unless the pass [is mergeable](crate::Pass::is_mergeable), and the replies are to `request` and in order.
    pub fn merge(request: &[u8], replies: &[&[u8]]) -> Result<Vec<u8>, Error> {
        let Request { serial, work, .. } = decode(request)?;
        let misfit = || {
            fault("these replies cannot be merged; take consecutive blocks of a pass that is mergeable".into())
        };
        let (first, rest) =
            replies.split_first().filter(|_| work.is_mergeable()).ok_or_else(misfit)?;
        let read = |bytes: &[u8]| {
            Some(decode::<Reply<RowSums>>(bytes)?)
                .filter(|it| it.serial == serial)
                .ok_or_else(misfit)
        };
        let mut merged = read(first)?;
        for bytes in rest {
            let next = read(bytes)?;
            if next.blocks.start != merged.blocks.end {
                return Err(misfit());
            }
            merged.blocks.end = next.blocks.end;
            merged.result.append(next.result);
        }
        Ok(encode(&merged))
    }

    fn operator(&self, spec: OperatorSpec) -> Result<Arc<Operator>, Error> {
        let mut latest = self.operator.lock().unwrap_or_else(PoisonError::into_inner);
        let known = latest.take().filter(|(known, _)| *known == spec);
        let OperatorSpec { formula, eta, tolerance, is_single } = spec;
        let points = [&self.rows, &self.columns];
        let operator = match known {
            Some((_, operator)) => operator,
            None if is_single => {
                Arc::new(Operator::Single(Scanned::between(formula, eta, points, tolerance)?))
            }
            None => Arc::new(Operator::Double(Scanned::between(formula, eta, points, tolerance)?)),
        };
        *latest = Some((spec, Arc::clone(&operator)));
        Ok(operator)
    }
}

fn answer<T: Real>(
    operator: &Scanned<T>,
    request: Request,
    index: usize,
) -> Result<Vec<u8>, Error> {
    let block = Block::new(index, request.blocks, request.threads);
    let interrupt = Interrupt::never();
    let serial = request.serial;
    Ok(match request.work {
        Work::SumRows { log_input, row_weights, damping, draws } => {
            let row_weights = &Weights::new(row_weights)?;
            let sweep = Sweep::new(&log_input, row_weights).with_damping(damping).with_draws(draws);
            reply(serial, index, operator.sum_rows(&sweep, block)?)
        }
        Work::Lines { direction, logs, indices, draws } => reply(
            serial,
            index,
            operator.lines(direction.into(), &logs, indices.as_deref(), draws, block, interrupt)?,
        ),
        Work::Products { direction, output_logs, input_logs, input, width } => reply(
            serial,
            index,
            operator.products(direction.into(), [&output_logs, &input_logs], &input, width, block),
        ),
        Work::Terms { log_input, cutoff } => {
            reply(serial, index, operator.terms(&log_input, cutoff, block))
        }
    })
}

fn reply(serial: u64, block: usize, result: impl Serialize) -> Vec<u8> {
    encode(&Reply { serial, blocks: block..block + 1, result })
}
