//! A new operator, positive random features, beside the built-in ones. `exp(-eta |x - y|^2)` is the
//! mean of `f(x) f(y)` over normal vectors `w`, where `f(x) = exp(sqrt(2 eta) <w,x> - 2 eta |x|^2)`.

use nys_sink::linear_operator::{LinearOperator, Matrix};
use nys_sink::{Cloud, Method, Points, Solver};
use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};

const RANK: usize = 100;

struct RandomFeatures([Matrix<f64>; 2]);

fn features(points: &Points, eta: f64) -> Matrix<f64> {
    let d = points.dimension();
    let x = points.to_vec();
    let normals = ChaCha8Rng::seed_from_u64(1).sample_iter(rand_distr::StandardNormal);
    let w: Vec<f64> = normals.take(RANK * d).collect();
    Matrix::from_fn(points.len(), RANK, |i, k| {
        let term = |(x, w): (&f64, &f64)| (2.0 * eta).sqrt() * w * x - 2.0 * eta * x * x;
        x[i * d..][..d].iter().zip(&w[k * d..]).map(term).sum::<f64>().exp() / (RANK as f64).sqrt()
    })
}

impl LinearOperator<f64> for RandomFeatures {
    fn rows(&self) -> usize {
        self.0[0].rows()
    }
    fn columns(&self) -> usize {
        self.0[1].rows()
    }
    fn apply(&self, input: &[f64], output: &mut [f64]) {
        let mut summary = [0.0; RANK];
        self.0[1].apply_transpose(input, &mut summary);
        self.0[0].apply(&summary, output);
    }
    fn apply_transpose(&self, input: &[f64], output: &mut [f64]) {
        let mut summary = [0.0; RANK];
        self.0[0].apply_transpose(input, &mut summary);
        self.0[1].apply(&summary, output);
    }
}

fn main() -> Result<(), nys_sink::Error> {
    let cloud = |a: f64| Cloud::new((0..8000).map(|k| (a * (k * k) as f64).sin()).collect(), 2);
    let x = cloud(1.0)?;
    let y = cloud(2.0)?;
    let solver = Solver::new().eta(0.5).tolerance(1e-10);
    let exact = solver.solve(&x, &y)?.sinkhorn_distance();
    let own = solver.solve_with(&x, &y, |it| {
        Ok(RandomFeatures([it.rows(), it.columns()].map(|points| features(points, it.eta()))))
    })?;
    let built_in = |method| solver.clone().method(method).rank(RANK).solve(&x, &y);
    for it in [own, built_in(Method::Taylor)?, built_in(Method::Nystrom)?] {
        let error = it.sinkhorn_distance() - exact;
        let width = it.upper_bound() - it.lower_bound();
        println!("{:8} error {:.1e}, bounds {width:.1e} apart", it.method(), error.abs());
    }
    Ok(())
}
