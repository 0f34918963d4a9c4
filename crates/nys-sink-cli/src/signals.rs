//! Ctrl-C stops a solve, and no signal ends the process while a temporary file exists.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// Whether a solve is running that has not been asked to stop. Otherwise Ctrl-C ends the process.
static STOPPABLE: AtomicBool = AtomicBool::new(false);
/// Held while signals are deferred, for the sake of a Ctrl-C that was caught just before.
static DEFERRING: Mutex<()> = Mutex::new(());

/// Runs `work`, which must ask [`is_stop_requested`] now and then.
pub fn stoppable<R>(work: impl FnOnce() -> R) -> R {
    static HANDLER: Once = Once::new();
    STOPPABLE.store(true, Ordering::Relaxed);
    // It fails if the signal is ignored, as in a shell's background job. That is to stay so.
    HANDLER.call_once(|| drop(deferred(|| ctrlc::try_set_handler(on_ctrl_c))));
    let result = work();
    STOPPABLE.store(false, Ordering::Relaxed);
    result
}

pub fn is_stop_requested() -> bool {
    !STOPPABLE.load(Ordering::Relaxed)
}

fn on_ctrl_c() {
    /// What a shell reports for a process that this signal has ended.
    const INTERRUPTED: i32 = 130;
    if !STOPPABLE.swap(false, Ordering::Relaxed) {
        let _no_write_is_running = DEFERRING.lock();
        // Only a death by the signal itself ends a shell's loop.
        #[cfg(unix)]
        let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
        std::process::exit(INTERRUPTED);
    }
}

/// Runs `work` under a [`Deferral`].
pub fn deferred<R>(work: impl FnOnce() -> R) -> R {
    let _deferral = Deferral::new();
    work()
}

/// Signals wait until it is dropped. Threads that start meanwhile never take one, so start all that way.
pub struct Deferral {
    #[cfg(unix)]
    earlier: Option<nix::sys::signal::SigSet>,
    _lock: MutexGuard<'static, ()>,
}

impl Deferral {
    pub fn new() -> Self {
        Self {
            _lock: DEFERRING.lock().unwrap_or_else(PoisonError::into_inner),
            #[cfg(unix)]
            earlier: {
                use nix::sys::signal::{SigSet, SigmaskHow, Signal::*};
                let deadly =
                    [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU, SIGXFSZ];
                SigSet::from_iter(deadly).thread_swap_mask(SigmaskHow::SIG_BLOCK).ok()
            },
        }
    }
}

#[cfg(unix)]
impl Drop for Deferral {
    fn drop(&mut self) {
        if let Some(earlier) = &self.earlier {
            // It can only fail for a mask that is invalid.
            let _ = earlier.thread_set_mask();
        }
    }
}
