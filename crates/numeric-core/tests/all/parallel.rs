use std::sync::atomic::{AtomicUsize, Ordering};

use numeric_core::{
    CHUNK, InParallel, join, map_chunks, map_chunks_mut, on_this_thread, on_worker, share_length,
    sum_terms,
};
use rayon::ThreadPoolBuilder;

fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn sums_take_each_term_once() {
    for len in [0, 1, 63, 64, 65, CHUNK, CHUNK + 1, 3 * CHUNK - 1] {
        let [count, sum] = sum_terms(len, |index| [1.0, (index + 1) as f64]);
        assert_eq!(count, len as f64);
        assert_eq!(sum, (len * (len + 1) / 2) as f64);
    }
}

#[test]
fn sums_are_the_same_at_any_number_of_threads() {
    // Terms of many sizes, whose sum depends on their order.
    let sum = || sum_terms(9 * CHUNK + 5, |index| [(20.0 * (index as f64).sin()).sinh()]);
    let alone = on_threads(1, sum);
    for threads in [2, 3, 7] {
        assert_eq!(on_threads(threads, sum), alone);
    }
}

#[test]
fn a_fold_takes_each_result_once_and_in_order() {
    // Early items take longest, so later ones overtake them.
    let work = |item: u64| {
        std::thread::sleep(std::time::Duration::from_millis(20u64.saturating_sub(5 * item)));
        item
    };
    for threads in [1, 2, 7] {
        let mut taken = Vec::new();
        on_threads(threads, || (0..30).parallel_fold(work, |item| taken.push(item)));
        assert!(taken.into_iter().eq(0..30));
    }
}

#[test]
fn a_long_sum_loses_little_to_rounding() {
    // One running sum would be off by 1e-6.
    let [sum] = sum_terms(1_000_000, |_| [0.1]);
    assert!((sum - 100_000.0).abs() < 1e-8, "{sum}");
}

#[test]
fn chunks_cover_the_range_in_order() {
    assert_eq!(map_chunks(7, 3, |range| range), [0..3, 3..6, 6..7]);
    assert!(map_chunks(0, 3, |range| range).is_empty());
}

#[test]
fn each_chunk_is_told_where_it_starts() {
    let mut values = vec![0; 2 * CHUNK + 1];
    let lengths = map_chunks_mut(&mut values, |start, chunk| {
        chunk.iter_mut().zip(start..).for_each(|(value, index)| *value = index);
        chunk.len()
    });
    assert_eq!(lengths, [CHUNK, CHUNK, 1]);
    assert!(values.into_iter().eq(0..=2 * CHUNK));
}

#[test]
fn a_failure_is_returned_and_skips_the_tasks_after_it() {
    let started = AtomicUsize::new(0);
    let fail_at_third = |item| {
        started.fetch_add(1, Ordering::Relaxed);
        if item == 2 { Err(item) } else { Ok(()) }
    };
    assert_eq!(on_threads(1, || (0..100).parallel_try(fail_at_third)), Err(2));
    assert_eq!(started.into_inner(), 3);
}

#[test]
fn join_returns_both_results() {
    assert_eq!(join(|| 1, || "two"), (1, "two"));
}

#[test]
fn work_that_is_kept_on_a_thread_stays_there_and_later_work_does_not() {
    let here = || std::thread::current().id();
    let places = || {
        let mut places = (0..9).parallel_map(|_| here());
        places.extend(<[_; 2]>::from(join(here, || on_worker(here))));
        places
    };
    assert!(on_this_thread(places).iter().all(|&place| place == here()));
    assert!(std::panic::catch_unwind(|| on_this_thread(|| panic!("on purpose"))).is_err());
    assert!(!places().contains(&here()));
}

#[test]
fn shares_are_few_and_a_small_job_is_not_split() {
    for items in [1usize, 1000, 4097, 10_000_001] {
        for work_per_item in [0, 1, 1 << 20] {
            assert!(items.div_ceil(share_length(items, work_per_item)) <= 64);
        }
    }
    assert!(share_length(1000, 10) >= 1000);
}
