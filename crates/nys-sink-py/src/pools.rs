//! Thread pools. Each running call has one of its own, so that Python's threads never wait for each other.

use std::sync::{Mutex, MutexGuard, PoisonError};

use numeric_core::PoolSize;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Starting a pool takes longer than a small solve, so this many are kept for later calls.
const MOST_IDLE: usize = 16;

static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

struct Pool {
    threads: std::sync::Arc<ThreadPool>,
    size: PoolSize,
    /// A forked child has none of its threads.
    process: u32,
}

fn idle() -> MutexGuard<'static, Vec<Pool>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on this many threads, or on the default number, and gives its result to `then`.
pub fn spawn<R>(
    size: Option<usize>,
    work: impl FnOnce() -> R + Send + 'static,
    then: impl FnOnce(R) + Send + 'static,
) -> PyResult<()> {
    let pool = take(size)?;
    pool.threads.clone().spawn(move || {
        let result = work();
        // First, so that the caller's next call finds it.
        keep(pool);
        then(result);
    });
    Ok(())
}

/// The same for brief work that borrows its data, and so cannot be left to end by itself.
pub fn wait_for<R: Send>(size: Option<usize>, work: impl FnOnce() -> R + Send) -> PyResult<R> {
    let pool = take(size)?;
    let result = pool.threads.install(work);
    keep(pool);
    Ok(result)
}

fn take(size: Option<usize>) -> PyResult<Pool> {
    let size = PoolSize::new(size);
    take_idle(size).map_or_else(|| start(size), Ok)
}

fn take_idle(size: PoolSize) -> Option<Pool> {
    let mut idle = idle();
    let process = std::process::id();
    idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
    let place = idle.iter().rposition(|pool| pool.size == size)?;
    Some(idle.remove(place))
}

fn keep(pool: Pool) {
    let mut idle = idle();
    idle.push(pool);
    if idle.len() > MOST_IDLE {
        idle.remove(0);
    }
}

fn start(size: PoolSize) -> PyResult<Pool> {
    // With a handler, a panic drops the work's sender and does not abort the interpreter.
    let threads = ThreadPoolBuilder::new().num_threads(size.threads()).panic_handler(drop).build();
    let threads = threads.map_err(|error| {
        PyRuntimeError::new_err(format!("cannot start the threads: {error}; lower threads"))
    })?;
    Ok(Pool { threads: threads.into(), size, process: std::process::id() })
}
