//! The progress bar and Ctrl-C, during a solve.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use nys_sink::{Progress, Solution, Solver};

use crate::input::Input;
use crate::signals;

/// Shorter solves show no bar.
const QUIET: Duration = Duration::from_millis(300);
const LONG_WAIT: Duration = Duration::from_secs(90);
const STEPS: u64 = 1000;

/// Solves, and returns the seconds that it took from loaded points.
pub fn solve(solver: &Solver, input: &Input) -> Result<(Solution, f64), nys_sink::Error> {
    solve_then(solver, input, None, |_| ())
}

/// As [`solve`], but goes on watching while `then` uses the solution. That time is not counted.
/// `advice` is shown if the solve is going to take minutes.
pub fn solve_then(
    solver: &Solver,
    input: &Input,
    advice: Option<&'static str>,
    then: impl FnOnce(&Solution),
) -> Result<(Solution, f64), nys_sink::Error> {
    let started = Instant::now();
    observed(advice, |observer| {
        let solver = solver.clone().observer(observer);
        let solution = solver.solve(&input.sides[0].cloud, &input.sides[1].cloud)?;
        let seconds = input.prepare_seconds + started.elapsed().as_secs_f64();
        then(&solution);
        Ok((solution, seconds))
    })
}

/// Gives `work` a solver that shows its progress and stops on Ctrl-C.
pub fn watched<R>(solver: &Solver, work: impl FnOnce(Solver) -> R) -> R {
    observed(None, |observer| work(solver.clone().observer(observer)))
}

pub type Observer = Box<dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync>;

/// Gives `work` an observer that does that.
pub fn observed<R>(advice: Option<&'static str>, work: impl FnOnce(Observer) -> R) -> R {
    let bar = Arc::new(Bar::new(advice));
    let shown = Arc::clone(&bar);
    let observer = move |progress: &Progress| {
        shown.show(progress);
        if signals::is_stop_requested() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let result = signals::stoppable(|| work(Box::new(observer)));
    bar.drawn.finish_and_clear();
    result
}

/// It draws on standard error, and only if that is a terminal.
struct Bar {
    drawn: ProgressBar,
    started: Instant,
    widest: Mutex<f64>,
    /// Until it has been shown.
    advice: Mutex<Option<&'static str>>,
}

impl Bar {
    fn new(advice: Option<&'static str>) -> Self {
        let style = ProgressStyle::with_template("{elapsed:>4} {bar:24} {msg}")
            .unwrap_or(ProgressStyle::default_bar());
        Self {
            drawn: ProgressBar::new(STEPS).with_style(style),
            started: Instant::now(),
            widest: Mutex::new(0.0),
            advice: Mutex::new(advice),
        }
    }

    fn show(&self, progress: &Progress) {
        let Ok(mut widest) = self.widest.lock() else { return };
        let width = progress.upper_bound() - progress.lower_bound();
        *widest = widest.max(width);
        if self.started.elapsed() <= QUIET {
            return;
        }
        let (share, state) = if width.is_infinite() {
            let done = progress.problems_done();
            let all = progress.problems();
            (done as f64 / all as f64, format!("{done} of {all} problems"))
        } else {
            // The width falls about geometrically, so the bar follows its logarithm.
            let tolerance = progress.tolerance();
            let share = (*widest / width).ln() / (*widest / tolerance).ln();
            (
                share,
                format!(
                    "bounds {width:.1e} apart, tolerance {tolerance:.1e}, pass {}",
                    progress.iterations()
                ),
            )
        };
        if progress.time_left().is_some_and(|left| left > LONG_WAIT)
            && let Some(advice) = self.advice.lock().ok().and_then(|mut advice| advice.take())
        {
            self.drawn.println(advice);
        }
        let left = progress.time_left().map(|left| format!(", about {} left", HumanDuration(left)));
        self.drawn.set_position((share.clamp(0.0, 1.0) * STEPS as f64) as u64);
        self.drawn.set_message(state + &left.unwrap_or_default());
    }
}
