//! A solve's peak memory against its budget, as the operating system counts it.

#![cfg(target_os = "linux")]

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::process::Command;

use nys_sink::{Method, Solver, WarmStart};

use crate::random::Random;

const MEGABYTE: usize = 1 << 20;
const BUDGET: usize = 28 * MEGABYTE;
/// Tells a child process which problem to solve, and with how many bytes.
const ORDER: &str = "NYS_SINK_TEST_MEMORY";

/// A figure of this process, in bytes.
fn status(name: &str) -> usize {
    let text = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    1024 * line.trim_end_matches("kB").trim().parse::<usize>().unwrap()
}

/// Makes the program's code and constants resident. They are no part of the budget, and how many megabytes of them a
/// solve would bring in depends on the page cache.
fn load_code() {
    const PAGE: usize = 4096;
    let memory = File::open("/proc/self/mem").unwrap();
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    for line in maps.lines().filter(|line| line.contains(" r") && line.contains(" /")) {
        let mut addresses = line.split(['-', ' ']).map(|it| u64::from_str_radix(it, 16).unwrap());
        let pages = addresses.next().unwrap()..addresses.next().unwrap();
        for page in pages.step_by(PAGE) {
            // A mapping may reach beyond the end of its file, where there is nothing to load.
            let _ = memory.read_at(&mut [0], page);
        }
    }
}

/// Solves a problem whose operator would like several budgets, and prints what that took.
fn solve_and_print_peak(kind: &str, budget: usize) {
    let solver = Solver::new().max_memory(budget).max_iterations(2).warm_start(WarmStart::Cold);
    let (len, dimension, solver) = match kind {
        "auto" => (4000, 9, solver),
        "divergence" => (2400, 9, solver.divergence(true)),
        "nystrom" => (20_000, 3, solver.rank(200)),
        _ => (20_000, 3, solver.method(Method::Taylor).eta(2.0).tolerance(1e-7).rank(200)),
    };
    let [x, y] = [1, 2].map(|seed| Random::new(seed).mild(len, dimension, 0.0).cloud());
    load_code();
    let before = status("VmRSS:");
    assert!(solver.solve(&x, &y).unwrap().marginal_error().is_some());
    println!("\npeak {}", status("VmHWM:") - before);
}

/// Runs this test again in a process of its own, where no other test adds to the peak.
fn peak(kind: &str, budget: usize) -> usize {
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["memory::", "--nocapture"])
        .env(ORDER, format!("{kind} {budget}"))
        .env("RAYON_NUM_THREADS", "2")
        .output()
        .unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let figure = text.lines().find_map(|line| line.strip_prefix("peak "));
    figure.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr))).parse().unwrap()
}

#[test]
fn a_solve_stays_within_a_budget_that_it_would_otherwise_exceed() {
    if let Ok(order) = std::env::var(ORDER) {
        let (kind, budget) = order.split_once(' ').unwrap();
        return solve_and_print_peak(kind, budget.parse().unwrap());
    }
    for kind in ["auto", "divergence", "nystrom", "taylor"] {
        let [limited, free] = [BUDGET, 100 * BUDGET].map(|budget| peak(kind, budget));
        assert!(limited <= BUDGET && BUDGET < free, "{kind}: {limited} bytes, and {free} if free");
    }
}
