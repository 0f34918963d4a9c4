//! The progress bar and Ctrl-C, during a solve.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use nys_sink::{Progress, Solution, Solver};

use crate::input::Input;

/// Whether a solve is running that has not been asked to stop. Otherwise Ctrl-C ends the process.
static STOPPABLE: AtomicBool = AtomicBool::new(false);
/// Shorter solves show no bar.
const QUIET: Duration = Duration::from_millis(300);
const STEPS: u64 = 1000;

/// Solves, and returns the seconds that it took from loaded points.
pub fn solve(solver: &Solver, input: &Input) -> Result<(Solution, f64), nys_sink::Error> {
    solve_then(solver, input, |_| ())
}

/// As [`solve`], but goes on watching while `then` uses the solution. That time is not counted.
pub fn solve_then(
    solver: &Solver,
    input: &Input,
    then: impl FnOnce(&Solution),
) -> Result<(Solution, f64), nys_sink::Error> {
    static HANDLER: Once = Once::new();
    STOPPABLE.store(true, Ordering::Relaxed);
    HANDLER.call_once(|| {
        // Without a handler, Ctrl-C just ends the process.
        let _ = ctrlc::set_handler(|| {
            if !STOPPABLE.swap(false, Ordering::Relaxed) {
                std::process::exit(130);
            }
        });
    });
    // It draws on standard error, and only if that is a terminal.
    let bar = ProgressBar::new(STEPS).with_style(
        ProgressStyle::with_template("{elapsed:>4} {bar:24} {msg}")
            .unwrap_or(ProgressStyle::default_bar()),
    );
    let shown = bar.clone();
    let first_width = Arc::new(Mutex::new(0.0f64));
    let started = Instant::now();
    let observer = move |progress: &Progress| {
        let width = progress.upper_bound() - progress.lower_bound();
        if let Ok(mut widest) = first_width.lock() {
            *widest = widest.max(width);
            if started.elapsed() > QUIET {
                // The width falls about geometrically, so the bar follows its logarithm.
                let share = (*widest / width).ln() / (*widest / progress.tolerance()).ln();
                shown.set_position((share.clamp(0.0, 1.0) * STEPS as f64) as u64);
                let left = progress
                    .time_left()
                    .map(|left| format!(", about {} left", HumanDuration(left)));
                shown.set_message(format!(
                    "bounds {width:.1e} apart, tolerance {:.1e}, pass {}{}",
                    progress.tolerance(),
                    progress.iterations(),
                    left.unwrap_or_default()
                ));
            }
        }
        if STOPPABLE.load(Ordering::Relaxed) {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };

    let solution =
        solver.clone().observer(observer).solve(&input.sides[0].cloud, &input.sides[1].cloud);
    let seconds = input.prepare_seconds + started.elapsed().as_secs_f64();
    if let Ok(solution) = &solution {
        then(solution);
    }
    STOPPABLE.store(false, Ordering::Relaxed);
    bar.finish_and_clear();
    Ok((solution?, seconds))
}
