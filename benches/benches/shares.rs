//! Each hot loop's rate as a share of this machine's limits, measured in the same run.

use std::hint::black_box;
use std::time::Instant;

use faer::Mat;
use linear_operator::Real;
use numeric_core::{Buffer, instruction_set, largest, multiply};
use nys_sink_benches::{Work, for_each_step, subjects};
use rayon::prelude::*;

/// The fastest of several runs, since other load only ever slows one down.
fn seconds(run: &mut (dyn FnMut() + Send)) -> f64 {
    let once = |_| {
        let started = Instant::now();
        rayon::scope(|_| run());
        started.elapsed().as_secs_f64()
    };
    (0..7).map(once).fold(f64::INFINITY, f64::min)
}

/// Multiply-adds a second, of faer's matrix product on every core.
fn arithmetic_limit<T: Real>() -> f64 {
    const SIZE: usize = 960;
    let matrix = Mat::from_fn(SIZE, SIZE, |i, j| T::narrow((i + j) as f64));
    let mut products = vec![matrix.clone(); rayon::current_num_threads()];
    let count = (products.len() * SIZE.pow(3)) as f64;
    count
        / seconds(&mut || {
            products
                .par_iter_mut()
                .for_each(|product| multiply(product.as_mut(), matrix.as_ref(), matrix.as_ref()))
        })
}

/// Bytes a second, read by every core.
fn memory_limit() -> f64 {
    let mut values = Buffer::<f32>::zeros(1 << 27);
    values.fill(1.0);
    size_of_val(&values[..]) as f64
        / seconds(&mut || {
            values.par_chunks(1 << 20).for_each(|chunk| _ = black_box(largest(chunk)))
        })
}

fn report<T: Real>(bandwidth: f64) {
    let scalar = std::any::type_name::<T>();
    let own = arithmetic_limit::<T>();
    let double = arithmetic_limit::<f64>();
    println!(
        "\n{scalar}: matrix product {:.0} GFLOP/s, memory {:.0} GB/s\n",
        2e-9 * own,
        1e-9 * bandwidth
    );
    println!("| Operator | Build | Product | Iteration | Round |\n|---|---|---|---|---|");
    for subject in subjects::<T>() {
        print!("| {}, {scalar} |", subject.name);
        for_each_step(&subject, |_, work, run| {
            let taken = seconds(run);
            let least = work.map(|(work, in_double)| match work {
                Work::MultiplyAdds(count) => count / if in_double { double } else { own },
                Work::Bytes(count) => count / bandwidth,
            });
            print!(
                " {:.0} ms{} |",
                1e3 * taken,
                least.map_or_else(String::new, |least| format!(", {:.0}%", 100.0 * least / taken))
            );
        });
        println!();
    }
}

fn main() {
    println!("{} threads, {}", rayon::current_num_threads(), instruction_set());
    let bandwidth = memory_limit();
    report::<f32>(bandwidth);
    report::<f64>(bandwidth);
}
