//! Limits and signals, as shells and schedulers apply them.

#![cfg(target_os = "linux")]

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::run::{finish, folder};

/// It would take many minutes.
const ENDLESS: &str = "distance big.npy big.npy --method streamed --json";

fn folder_with_cloud(points: u32, dimension: usize) -> TempDir {
    let folder = folder(&[]);
    for (name, phase) in [("big.npy", 0.0), ("other.npy", 0.5)] {
        let values: Vec<f64> =
            (0..points * dimension as u32).map(|k| (f64::from(k).powi(2) + phase).sin()).collect();
        let output = cloud_io::Output::new(folder.path().join(name), [""; 0]).unwrap();
        output.write_table(&values, &vec!["x"; dimension]).unwrap();
    }
    folder
}

/// Starts the command after the shell has run `setup`, with every signal at its default before that.
fn start(folder: &TempDir, setup: &str, arguments: &str) -> Child {
    let script = format!("{setup}\nexec \"$0\" {arguments}");
    Command::new("env")
        .args([
            "--default-signal",
            "-u",
            "RAYON_NUM_THREADS",
            "sh",
            "-c",
            &script,
            env!("CARGO_BIN_EXE_nys-sink"),
        ])
        .current_dir(folder)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn thread_names(child: &Child) -> Vec<String> {
    let threads = std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().flatten();
    threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("comm")).ok()).collect()
}

fn wait_until(child: &mut Child, condition: impl Fn(&Child) -> bool) {
    while !condition(child) {
        assert!(child.try_wait().unwrap().is_none(), "the command ended too early");
        std::thread::yield_now();
    }
}

/// The handler's thread starts just before the solve.
fn wait_for_the_solve(child: &mut Child) {
    wait_until(child, |child| thread_names(child).contains(&"ctrl-c\n".into()));
}

fn send(child: &Child, signal: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn ctrl_c_gives_the_bounds_so_far() {
    let folder = folder_with_cloud(200_000, 12);
    let mut child = start(&folder, "", ENDLESS);
    wait_for_the_solve(&mut child);
    send(&child, "INT");
    let run = finish(child.wait_with_output().unwrap());
    assert!(run.code == 3 && run.json()["stop_reason"] == "interrupted");
    assert!(run.number("lower_bound") < run.number("upper_bound"));
}

#[test]
fn an_ignored_ctrl_c_stays_ignored() {
    let folder = folder_with_cloud(200_000, 12);
    let mut child = start(&folder, "trap '' INT", &format!("{ENDLESS} --time-limit 1"));
    wait_until(&mut child, |child| thread_names(child).len() > 1);
    while child.try_wait().unwrap().is_none() {
        send(&child, "INT");
    }
    assert_eq!(finish(child.wait_with_output().unwrap()).json()["stop_reason"], "time_limit");
}

#[test]
fn the_flag_goes_before_the_variables_and_rayons_before_openmps() {
    let folder = folder_with_cloud(200_000, 12);
    for (variables, flag, threads) in [
        ("OMP_NUM_THREADS=3,1", "", 3),
        ("OMP_NUM_THREADS=3 RAYON_NUM_THREADS=5", "", 5),
        ("OMP_NUM_THREADS=3 RAYON_NUM_THREADS=5", "--threads 1", 1),
    ] {
        let mut child =
            start(&folder, &format!("export {variables}"), &format!("{ENDLESS} {flag}"));
        wait_for_the_solve(&mut child);
        // The main thread and the handler's come on top.
        let found = thread_names(&child).len() - 2;
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(found, threads, "{variables} {flag}");
    }
}

#[test]
fn a_signal_during_a_write_leaves_no_temporary_file() {
    let folder = folder_with_cloud(400_000, 3);
    let names = || {
        std::fs::read_dir(&folder)
            .unwrap()
            .flatten()
            .map(|entry| entry.file_name())
            .collect::<Vec<_>>()
    };
    let is_temporary = |name: &std::ffi::OsString| name.to_string_lossy().starts_with(".tmp");
    let transport = "transport big.npy a3.csv --eta 1 --output moved.csv";
    std::fs::write(folder.path().join("a3.csv"), "0.5,0.25,1.5\n1.5,0.75,0.5\n").unwrap();

    // The system sends this one as the file passes the limit.
    let stopped = start(&folder, "ulimit -c 0; ulimit -f 100", transport).wait().unwrap();
    assert!(stopped.signal().is_some() && names().len() == 5, "{:?}", names());
    for signal in ["TERM", "HUP", "INT"] {
        let mut child = start(&folder, "", transport);
        wait_for_the_solve(&mut child);
        while !names().iter().any(is_temporary) && child.try_wait().unwrap().is_none() {}
        if child.try_wait().unwrap().is_none() {
            send(&child, signal);
        }
        child.wait().unwrap();
        assert!(!names().iter().any(is_temporary), "{signal}");
        let lines =
            std::fs::read_to_string(folder.path().join("moved.csv")).unwrap().lines().count();
        assert_eq!(lines, 400_001);
    }
}

#[test]
fn a_limit_on_the_address_space_is_kept_whatever_the_budget() {
    // Its matrix would take 580 MB.
    let folder = folder_with_cloud(12_000, 9);
    let under_limit = |flags: &str| {
        let arguments = format!("distance big.npy other.npy --eta 0.5 --threads 2 --json {flags}");
        finish(start(&folder, "ulimit -v 500000", &arguments).wait_with_output().unwrap())
    };
    for flags in ["", "--max-memory 8GB"] {
        assert_eq!(under_limit(flags).json()["status"], "certified");
    }
    under_limit("--method dense").assert_refused("memory budget");
    under_limit("--method dense --max-memory 8GB").assert_refused("ulimit");
}
