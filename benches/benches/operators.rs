//! Criterion's timings of each operator's construction, product, iteration and Round.

use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use linear_operator::Real;
use nys_sink_benches::{for_each_step, subjects};

fn measure<T: Real>(criterion: &mut Criterion) {
    for subject in subjects::<T>() {
        let mut group =
            criterion.benchmark_group(format!("{}/{}", subject.name, std::any::type_name::<T>()));
        group.sampling_mode(SamplingMode::Flat);
        for_each_step(&subject, |step, _, run| {
            group.bench_function(step, |bencher| bencher.iter(|| rayon::scope(|_| run())));
        });
        group.finish();
    }
}

fn main() {
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    let mut criterion = quick.configure_from_args();
    measure::<f32>(&mut criterion);
    measure::<f64>(&mut criterion);
    criterion.final_summary();
}
