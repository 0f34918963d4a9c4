//! A scanned operator whose blocks are computed elsewhere.

use std::sync::atomic::{AtomicU64, Ordering};

use kernel_exact::pass::{Formula, Line, Products, RowSums, Sweep, Swept};
use kernel_exact::{Cutoff, Points, Scanned, Terms};
use linear_operator::{
    Accuracy, Direction, Interrupt, LinearOperator, Real, Weights, Workspace,
    products_from_apply_matrix,
};
use numeric_core::InParallel;
use serde::de::DeserializeOwned;

use super::link::Link;
use super::messages::{
    OperatorSpec, PointsMessage, Reply, Request, Work, decode, encode, fault, key,
};
use crate::cluster::Pass;
use crate::error::Error;
use crate::options::Precision;
use crate::policy::cluster;

/// Rows of terms that one task reads.
const TASK: usize = 256;

pub(crate) struct Remote {
    link: Link,
    rows: Points,
    columns: Points,
    key: u64,
    spec: OperatorSpec,
    accuracy: Accuracy<'static>,
    passes: AtomicU64,
}

impl Remote {
    /// As [`Scanned::between`], with the same errors. Nothing is sent yet.
    pub(crate) fn new<T: Real>(
        link: &Link,
        formula: Formula,
        eta: f64,
        points: [&Points; 2],
        tolerance: f64,
    ) -> Result<Self, Error> {
        let [rows, columns] = points.map(Points::clone);
        Ok(Self {
            link: link.clone(),
            accuracy: Scanned::<T>::accuracy_between(formula, eta, points, tolerance)?,
            key: key(points),
            spec: OperatorSpec {
                formula,
                eta,
                tolerance,
                is_single: Precision::of::<T>() == Precision::F32,
            },
            rows,
            columns,
            passes: AtomicU64::new(0),
        })
    }

    pub(crate) fn sweep(&self, sweep: &Sweep<'_>) -> Result<Swept, linear_operator::Error> {
        let Sweep { log_input, row_weights, damping, draws, interrupt, .. } = *sweep;
        let work = Work::SumRows {
            log_input: log_input.to_vec(),
            row_weights: row_weights.iter().collect(),
            damping,
            draws,
        };
        let mut all: Option<RowSums> = None;
        let receive = |sums| match &mut all {
            Some(all) => all.append(sums),
            None => all = Some(sums),
        };
        self.run(work, [self.rows(), self.columns()], interrupt, receive)
            .map_err(|error| self.stop(error))?;
        let all = all.ok_or(linear_operator::Error::Interrupted)?;
        all.finish(sweep, |logs, columns, draws| {
            self.lines(Direction::Transpose, logs, Some(columns), draws, interrupt)
        })
    }

    /// As [`Scanned::map_rows`]. The terms come here, so the cutoff must leave few.
    pub(crate) fn map_rows<R: Default + Send>(
        &self,
        logs: &[f64],
        cutoff: Cutoff,
        read: &(dyn Fn(usize, &mut Terms) -> R + Sync),
    ) -> Result<Vec<R>, Error> {
        let mut results: Vec<R> = (0..self.rows()).map(|_| R::default()).collect();
        let receive = |mut rows: Vec<(usize, Terms)>| {
            let read_some = |rows: &mut [(usize, Terms)]| {
                rows.iter_mut().map(|(row, terms)| (*row, read(*row, terms))).collect::<Vec<_>>()
            };
            for (row, result) in rows.chunks_mut(TASK).parallel_map(read_some).into_iter().flatten()
            {
                results[row] = result;
            }
        };
        let work = Work::Terms { log_input: logs.to_vec(), cutoff };
        self.run(work, [self.rows(), self.columns()], Interrupt::never(), receive)?;
        Ok(results)
    }

    fn lines(
        &self,
        direction: Direction,
        logs: &[f64],
        indices: Option<&[usize]>,
        draws: usize,
        interrupt: Interrupt<'_>,
    ) -> Result<Vec<Line>, linear_operator::Error> {
        let outputs =
            indices.map_or(direction.output_input(self.rows(), self.columns()).0, <[usize]>::len);
        let work = Work::Lines {
            direction: direction.into(),
            logs: logs.to_vec(),
            indices: indices.map(<[usize]>::to_vec),
            draws,
        };
        let mut lines = Vec::with_capacity(outputs);
        self.run(work, [outputs, logs.len()], interrupt, |part: Vec<Line>| lines.extend(part))
            .map_err(|error| self.stop(error))?;
        Ok(lines)
    }

    /// Gives `receive` the result of each block in turn, unless there is an error.
    fn run<R: DeserializeOwned>(
        &self,
        work: Work,
        [outputs, inputs]: [usize; 2],
        interrupt: Interrupt<'_>,
        mut receive: impl FnMut(R),
    ) -> Result<(), Error> {
        let interrupted = Error::Operator(linear_operator::Error::Interrupted);
        if interrupt.requested() {
            return Err(interrupted);
        }
        let cluster = self.link.open();
        let threads = cluster.threads().map_err(Error::Cluster)?.max(1);
        let blocks = cluster::blocks(outputs, inputs, threads);
        let serial =
            self.passes.fetch_add(1, Ordering::Relaxed) ^ self.spec.eta.to_bits() ^ self.key;
        let request = Request { key: self.key, serial, spec: self.spec, blocks, threads, work };
        let mut received = 0;
        let outcome = cluster.run(&mut Pass {
            key: self.key,
            points: &|| self.points_message(),
            request: &encode(&request),
            blocks,
            is_mergeable: request.work.is_mergeable(),
            interrupt,
            receive: &mut |bytes| {
                let reply: Reply<R> = decode(bytes)?;
                if (reply.serial, reply.blocks.start) != (serial, received) {
                    return Err(format!(
                        "another reply came in place of block {received}; give them in order"
                    )
                    .into());
                }
                received = reply.blocks.end;
                receive(reply.result);
                Ok(())
            },
        });
        if received < blocks && interrupt.requested() {
            return Err(interrupted);
        }
        outcome.map_err(Error::Cluster)?;
        if received < blocks {
            return Err(fault(format!(
                "only {received} of {blocks} blocks came back; run them all"
            )));
        }
        Ok(())
    }

    fn points_message(&self) -> Vec<u8> {
        let dimension = self.rows.dimension();
        encode(&PointsMessage {
            key: self.key,
            dimension,
            rows: self.rows.to_vec(),
            columns: self.columns.to_vec(),
        })
    }

    /// The loop would take any other error for a step that went too far.
    fn stop(&self, error: Error) -> linear_operator::Error {
        if !error.is_interrupt() {
            self.link.fail(error);
        }
        linear_operator::Error::Interrupted
    }

    /// In `f64`, which is at least as accurate as was promised.
    fn at_home(&self) -> Option<Scanned<f64>> {
        let OperatorSpec { formula, eta, tolerance, .. } = self.spec;
        Scanned::between(formula, eta, [&self.rows, &self.columns], tolerance).ok()
    }
}

impl LinearOperator<f64> for Remote {
    fn rows(&self) -> usize {
        self.rows.len()
    }

    fn columns(&self) -> usize {
        self.columns.len()
    }

    products_from_apply_matrix!(f64);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        Some(self.accuracy)
    }

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        self.apply_scaled(
            direction,
            &vec![0.0; self.rows()],
            &vec![0.0; self.columns()],
            input,
            width,
            output,
        );
    }

    fn apply_scaled(
        &self,
        direction: Direction,
        row_logs: &[f64],
        column_logs: &[f64],
        input: &[f64],
        width: usize,
        output: &mut [f64],
    ) {
        let (output_logs, input_logs) =
            direction.output_input(row_logs.to_vec(), column_logs.to_vec());
        let shape = [output_logs.len(), input_logs.len()];
        assert_eq!([output.len(), input.len()], shape.map(|len| len * width), "wrong matrix shape");
        let work = Work::Products {
            direction: direction.into(),
            output_logs,
            input_logs,
            input: input.to_vec(),
            width,
        };
        if self
            .run(work, shape, Interrupt::never(), |part: Products| part.write(width, output))
            .is_ok()
        {
            return;
        }
        match (!self.link.open().is_abandoned()).then(|| self.at_home()).flatten() {
            Some(operator) => {
                operator.apply_scaled(direction, row_logs, column_logs, input, width, output)
            }
            None => output.fill(f64::NAN),
        }
    }

    fn log_apply(
        &self,
        direction: Direction,
        input: &[f64],
        output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<(), linear_operator::Error> {
        let lines = self.lines(direction, input, None, 0, workspace.interrupt())?;
        lines.into_iter().for_each(|line| output[line.index] = line.log_sum);
        Ok(())
    }

    fn log_damped_sweep(
        &self,
        log_input: &[f64],
        row_weights: &Weights,
        damping: f64,
        row_potentials: &mut [f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<f64>, linear_operator::Error> {
        let sweep = Sweep::new(log_input, row_weights).with_damping(damping);
        let swept = self.sweep(&sweep.with_interrupt(workspace.interrupt()))?;
        row_potentials.copy_from_slice(&swept.row_potentials);
        log_output.copy_from_slice(&swept.log_output);
        Ok(swept.mean_log_kernel)
    }
}
