//! One Sinkhorn and one Round, under any operator.

use kernel_exact::{Dense, Gaussian, Kernel, Limits, Points};
use kernel_lowrank::{Nystrom, Taylor};
use linear_operator::{LinearOperator, Matrix, Real, Weights};
use nys_sink::{Method, OperatorRequest, Solver, StopReason};
use sinkhorn_scaling::Sinkhorn;

use crate::bounds::assert_holds;
use crate::random::Random;
use crate::reference;

/// The kernel by its definition, with only the four required methods.
struct Direct {
    kernel: Gaussian,
    rows: Points,
    columns: Points,
}

impl Direct {
    fn product<T: Real>(&self, to: &Points, from: &Points, input: &[T], output: &mut [T]) {
        let d = to.dimension();
        let from = from.to_vec();
        for (entry, x) in output.iter_mut().zip(to.to_vec().chunks(d)) {
            *entry = T::narrow(
                from.chunks(d)
                    .zip(input)
                    .map(|(y, value)| self.kernel.evaluate(x, y) * value.widen())
                    .sum(),
            );
        }
    }
}

impl<T: Real> LinearOperator<T> for Direct {
    fn rows(&self) -> usize {
        self.rows.len()
    }

    fn columns(&self) -> usize {
        self.columns.len()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        self.product(&self.rows, &self.columns, input, output);
    }

    fn apply_transpose(&self, input: &[T], output: &mut [T]) {
        self.product(&self.columns, &self.rows, input, output);
    }
}

fn operators_agree<T: Real>(slack: f64) {
    let random = &mut Random::new(3);
    let x = random.mild(90, 2, -0.5);
    let y = random.mild(50, 2, -0.3);
    let eta = 4.0;
    let expected = reference::solve(&x, &y, eta, None);
    let kernel = Gaussian::new(eta).unwrap();
    let limits = Limits::new();
    let rows = x.cloud().points().clone();
    let columns = y.cloud().points().clone();
    let p = Weights::new(x.shares()).unwrap();
    let q = Weights::new(y.shares()).unwrap();
    let operators: [Box<dyn LinearOperator<T>>; 4] = [
        Box::new(Dense::new(&kernel, &rows, &columns, &limits).unwrap()),
        Box::new(
            Nystrom::new(kernel, &rows, &columns).unwrap().build_at_rank(120, &limits).unwrap(),
        ),
        Box::new(Taylor::new(kernel, &rows, &columns, 30).unwrap().build(&limits).unwrap()),
        Box::new(Direct { kernel, rows, columns }),
    ];
    for operator in operators {
        let scaling = Sinkhorn::new().solve(&operator, &p, &q).unwrap();
        let plan = Matrix::from_operator(
            &transport_round::round(scaling.iterate().plan(&operator), &p, &q).unwrap(),
        );
        let distance: f64 = plan
            .as_slice()
            .iter()
            .zip(&expected.plan)
            .map(|(found, expected)| (found.widen() - expected).abs())
            .sum();
        assert!(
            distance < slack
                && (scaling.iterate().dual_objective() / eta - expected.value).abs() < 0.1 * slack,
            "{distance}"
        );
    }
}

#[test]
fn dense_nystrom_taylor_and_a_users_operator_agree_under_one_sinkhorn_and_round() {
    operators_agree::<f32>(3e-5);
    operators_agree::<f64>(1e-8);
}

#[test]
fn an_operator_that_promises_nothing_gets_a_value_but_no_certificate() {
    let random = &mut Random::new(4);
    let x = random.mild(20, 2, 0.0);
    let y = random.mild(30, 2, 1.0);
    let build = |it: &OperatorRequest<'_>| {
        Ok(Direct {
            kernel: Gaussian::new(it.eta())?,
            rows: it.rows().clone(),
            columns: it.columns().clone(),
        })
    };
    let solution = Solver::new()
        .eta(9.0)
        .tolerance(1e-6)
        .solve_with::<f64, _>(&x.cloud(), &y.cloud(), build)
        .unwrap();
    let expected = reference::solve(&x, &y, 9.0, None);
    assert_holds(&solution, &expected);
    assert!(
        (solution.regularized_cost() - expected.value).abs() < 1e-6 && !solution.is_certified()
    );
    assert_eq!(
        (solution.method(), solution.stop_reason()),
        (Method::Custom, StopReason::OperatorError)
    );
}

#[test]
fn the_sampled_estimate_tracks_the_error_at_a_fixed_rank() {
    let random = &mut Random::new(5);
    let x = random.mild(1500, 20, 0.0).cloud();
    let y = random.mild(1200, 20, 0.1).cloud();
    let solver = Solver::new().eta(1.0).tolerance(1e-6);
    let exact = solver.solve(&x, &y).unwrap().regularized_cost();
    for rank in [30, 100, 300] {
        let solution = solver.clone().rank(rank).solve(&x, &y).unwrap();
        let ratio =
            solution.estimated_error().unwrap() / (solution.regularized_cost() - exact).abs();
        assert!(
            (0.7..1.4).contains(&ratio) && solution.stop_reason() == StopReason::Converged,
            "{ratio} at rank {rank}"
        );
    }
}

/// Right on positive vectors, which are all that the loop gives it, and NaN on any other.
struct PositiveOnly(Direct);

impl LinearOperator<f64> for PositiveOnly {
    fn rows(&self) -> usize {
        self.0.rows.len()
    }

    fn columns(&self) -> usize {
        self.0.columns.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        self.0.apply(&input.iter().map(|x| x.ln().exp()).collect::<Vec<_>>(), output);
    }

    fn apply_transpose(&self, input: &[f64], output: &mut [f64]) {
        self.0.apply_transpose(input, output);
    }
}

#[test]
fn a_nan_from_an_operator_does_not_pass_for_a_transport_cost() {
    let random = &mut Random::new(4);
    let x = random.mild(20, 2, 0.0).cloud();
    let y = random.mild(30, 2, 1.0).cloud();
    let build = |it: &OperatorRequest<'_>| {
        let kernel = Gaussian::new(it.eta())?;
        Ok(PositiveOnly(Direct { kernel, rows: it.rows().clone(), columns: it.columns().clone() }))
    };
    let solution = Solver::new().eta(9.0).solve_with(&x, &y, build).unwrap();
    assert!(solution.regularized_cost().is_finite() && solution.marginal_error().is_some());
    assert_eq!(solution.transport_cost(), None);
}
