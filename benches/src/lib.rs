//! The operators that the benchmarks time, and the work in each.

use kernel_exact::{Dense, Gaussian, Limits, Points, Streamed};
use kernel_lowrank::{Grid, GridLayout, Nystrom, Taylor};
use linear_operator::{LinearOperator, Real};

#[cfg(doctest)]
#[doc = concat!(include_str!("../../README.md"), include_str!("../../docs/rust.md"))]
struct Manual;

/// What limits a loop, and how much of it one run takes.
#[derive(Clone, Copy)]
pub enum Work {
    /// Multiply-adds that the mathematics needs. Padding does not count.
    MultiplyAdds(f64),
    /// Bytes of a stored matrix that are read.
    Bytes(f64),
}

/// One operator on one pair of clouds.
pub struct Subject<T> {
    /// Its label.
    pub name: &'static str,
    /// Builds it.
    pub build: Box<dyn Fn() -> Box<dyn LinearOperator<T>> + Sync>,
    /// The work of building it, in `f64` if the flag is set, unless that is negligible.
    pub construction: Option<(Work, bool)>,
    /// The work of one product.
    pub product: Work,
    /// The work of one iteration.
    pub iteration: Work,
}

/// An exponential as the operations that it takes in `T`, each counted as a multiply-add.
fn exponential<T: Real>() -> f64 {
    if size_of::<T>() == 4 { 14.0 } else { 21.0 }
}

/// Well-spread points in a box whose sides shrink after the third.
fn cloud(count: usize, dimension: usize, phase: f64) -> Points {
    let coordinate = |k: usize| {
        let index = (k / dimension) as f64 + phase;
        let axis = (k % dimension) as f64;
        (((index * (axis + 2.5).sqrt().cbrt()).fract() - 0.5) * 0.75 / (axis - 1.0).max(1.0)) as f32
    };
    Points::new((0..count * dimension).map(coordinate).collect(), dimension).expect("finite points")
}

/// The subjects, sized so that stored matrices exceed the caches.
pub fn subjects<T: Real>() -> Vec<Subject<T>> {
    use Work::{Bytes, MultiplyAdds};
    const RANK: f64 = 200.0;
    let kernel = Gaussian::new(15.0).expect("a positive eta");
    let bytes = size_of::<T>() as f64;
    let exp = exponential::<T>();
    let limits = Limits::new();
    let pair = |count, dimension| (cloud(count, dimension, 0.0), cloud(count, dimension, 0.37));
    let mut subjects = Vec::new();
    let mut add = |name, build, construction, product, iteration| {
        subjects.push(Subject { name, build, construction, product, iteration })
    };

    let ((x, y), entries) = (pair(8000, 50), 64e6);
    let build = move || -> Box<dyn LinearOperator<T>> {
        Box::new(Dense::rescaled(&kernel, &x, &y, &[0.0; 8000], &limits).expect("fits"))
    };
    add(
        "dense",
        Box::new(build),
        Some((MultiplyAdds(entries * (51.0 + exp)), false)),
        Bytes(entries * bytes),
        Bytes(entries * bytes),
    );

    let (x, y) = pair(8000, 50);
    let build = move || -> Box<dyn LinearOperator<T>> {
        Box::new(Streamed::new(&kernel, &x, &y, 1e-4).expect("valid"))
    };
    add(
        "streamed",
        Box::new(build),
        None,
        MultiplyAdds(entries * (52.0 + exp)),
        MultiplyAdds(2.0 * entries * (51.0 + exp)),
    );

    let ((x, y), features) = (pair(100_000, 3), 2e5 * RANK);
    let build = move || -> Box<dyn LinearOperator<T>> {
        Box::new(
            Nystrom::new(kernel, &x, &y)
                .and_then(|mut it| it.build_at_rank(RANK as usize, &limits))
                .expect("fits"),
        )
    };
    let construction = MultiplyAdds(features * (0.5 * RANK + 6.0 + exponential::<f64>()));
    add(
        "nystrom",
        Box::new(build),
        Some((construction, true)),
        Bytes(features * bytes),
        Bytes(1.5 * features * bytes),
    );

    let (x, y) = pair(100_000, 3);
    let taylor =
        Taylor::new(Gaussian::new(1.0).expect("a positive eta"), &x, &y, 9).expect("a small rank");
    let features = 2e5 * taylor.rank() as f64;
    let build =
        move || -> Box<dyn LinearOperator<T>> { Box::new(taylor.build(&limits).expect("fits")) };
    add(
        "taylor",
        Box::new(build),
        Some((Bytes(features * bytes), false)),
        Bytes(features * bytes),
        Bytes(1.5 * features * bytes),
    );

    for (name, eta) in [("grid, eta 15", 15.0), ("grid, eta 60", 60.0)] {
        let (x, y) = pair(100_000, 3);
        let layout =
            GridLayout::new(Gaussian::new(eta).expect("a positive eta"), &x, &y, 3e-5 * eta)
                .expect("a small grid");
        let nodes = layout.rank() as f64;
        let factors = exp * layout.shape().iter().sum::<usize>() as f64;
        let build = move || -> Box<dyn LinearOperator<T>> {
            Box::new(Grid::new(&layout, &x, &y).expect("its own layout"))
        };
        add(
            name,
            Box::new(build),
            None,
            MultiplyAdds(2e5 * (nodes + factors)),
            MultiplyAdds(1e5 * (4.0 * nodes + 3.0 * factors)),
        );
    }
    subjects
}

/// Calls `time(step, work, run)` for each step of a subject: building it, a product, an iteration's
/// two products, and Round.
pub fn for_each_step<T: Real>(
    subject: &Subject<T>,
    mut time: impl FnMut(&str, Option<(Work, bool)>, &mut (dyn FnMut() + Send)),
) {
    use linear_operator::{Weights, Workspace};
    time("build", subject.construction, &mut || drop((subject.build)()));
    let operator = (subject.build)();
    let p = Weights::uniform(operator.rows()).expect("rows");
    let q = Weights::uniform(operator.columns()).expect("columns");
    let input = vec![T::ONE; q.len()];
    let mut output = vec![T::ZERO; p.len()];
    time("product", Some((subject.product, false)), &mut || operator.apply(&input, &mut output));

    let logs = vec![0.0; q.len()];
    let mut potentials = vec![0.0; p.len()];
    let mut sums = vec![0.0; q.len()];
    let mut workspace = Workspace::default();
    time("iteration", Some((subject.iteration, false)), &mut || {
        operator
            .log_sweep(&logs, &p, &mut potentials, &mut sums, &mut workspace)
            .expect("positive products");
    });

    let scaling = sinkhorn_scaling::Sinkhorn::new()
        .max_iterations(2)
        .solve(&operator, &p, &q)
        .expect("positive products");
    let three_products = match subject.product {
        Work::MultiplyAdds(count) => Work::MultiplyAdds(3.0 * count),
        Work::Bytes(count) => Work::Bytes(3.0 * count),
    };
    time("round", Some((three_products, false)), &mut || {
        transport_round::round(scaling.iterate().plan(&operator), &p, &q).expect("positive sums");
    });
}
