use linear_operator::{
    Accuracy, Direction, Error, LinearOperator, Matrix, Real, Scaled, Weights, Workspace,
    check_conformance,
};

use crate::operators::{entry, matrix};

const SIZE: usize = 4;

/// How far a wrong logarithm is off.
const LOG_ERROR: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    AddsToItsOutput,
    DoesNotTranspose,
    PromisesTooMuch,
    WrongLogProduct,
    RefusesLogProduct,
    FailsLogProduct,
    WrongRowPotential,
    WrongSweepOutput,
    RefusesSweep,
}

/// A square matrix with one fault.
struct Faulty<T> {
    matrix: Matrix<T>,
    fault: Fault,
}

impl<T: Real> LinearOperator<T> for Faulty<T> {
    fn rows(&self) -> usize {
        SIZE
    }

    fn columns(&self) -> usize {
        SIZE
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let stale = output[0];
        self.matrix.apply(input, output);
        if self.fault == Fault::AddsToItsOutput {
            output[0] += stale;
        }
    }

    fn apply_transpose(&self, input: &[T], output: &mut [T]) {
        if self.fault == Fault::DoesNotTranspose {
            self.matrix.apply(input, output);
        } else {
            self.matrix.apply_transpose(input, output);
        }
    }

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        // The kernel is 1% above the entries.
        let relative = if self.fault == Fault::PromisesTooMuch { 0.009 } else { 0.011 };
        Some(Accuracy::new().with_relative(relative))
    }

    fn log_apply(
        &self,
        direction: Direction,
        log_input: &[f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<(), Error> {
        if self.fault == Fault::RefusesLogProduct {
            return Err(Error::Underflow { direction, index: 0 });
        }
        if self.fault == Fault::FailsLogProduct {
            return Err(Error::Other("not implemented".into()));
        }
        self.matrix.log_apply(direction, log_input, log_output, workspace)?;
        if self.fault == Fault::WrongLogProduct {
            log_output[0] += LOG_ERROR;
        }
        Ok(())
    }

    fn log_sweep(
        &self,
        log_input: &[f64],
        weights: &Weights,
        potentials: &mut [f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<f64>, Error> {
        if self.fault == Fault::RefusesSweep {
            return Err(Error::NotPositive {
                direction: Direction::Transpose,
                index: 0,
                value: -1.0,
            });
        }
        self.matrix.log_sweep(log_input, weights, potentials, log_output, workspace)?;
        if self.fault == Fault::WrongRowPotential {
            potentials[0] += LOG_ERROR;
        }
        if self.fault == Fault::WrongSweepOutput {
            log_output[0] += LOG_ERROR;
        }
        Ok(None)
    }
}

/// The method that the check blames, if any.
fn blamed<T: Real>(fault: Fault, entry: impl Fn(usize, usize) -> f64) -> Option<&'static str> {
    let matrix = Matrix::from_fn(SIZE, SIZE, |row, column| T::narrow(entry(row, column)));
    let outcome =
        check_conformance(&Faulty { matrix, fault }, |row, column| 1.01 * entry(row, column));
    outcome.err().map(|violation| violation.method())
}

fn log_domain_faults_are_caught<T: Real>(entry: impl Fn(usize, usize) -> f64) {
    assert_eq!(blamed::<T>(Fault::None, &entry), None);
    for fault in [Fault::WrongLogProduct, Fault::RefusesLogProduct, Fault::FailsLogProduct] {
        assert_eq!(blamed::<T>(fault, &entry), Some("log_apply"), "{fault:?}");
    }
    for fault in [Fault::WrongRowPotential, Fault::WrongSweepOutput, Fault::RefusesSweep] {
        assert_eq!(blamed::<T>(fault, &entry), Some("log_sweep"), "{fault:?}");
    }
}

#[test]
fn the_method_at_fault_is_blamed() {
    assert_eq!(blamed::<f64>(Fault::AddsToItsOutput, entry), Some("apply"));
    assert_eq!(blamed::<f64>(Fault::DoesNotTranspose, entry), Some("apply_transpose"));
    assert_eq!(blamed::<f64>(Fault::PromisesTooMuch, entry), Some("accuracy"));
    log_domain_faults_are_caught::<f64>(entry);
}

#[test]
fn a_tiny_entry_hides_no_fault_in_the_log_domain() {
    for tiny in [1e-30, 1e-200, 0.0] {
        let entry = |row, column| if row == 1 && column == 2 { tiny } else { entry(row, column) };
        log_domain_faults_are_caught::<f32>(entry);
        log_domain_faults_are_caught::<f64>(entry);
    }
}

#[test]
fn tiny_products_are_checked_while_they_are_in_range() {
    log_domain_faults_are_caught::<f32>(|row, column| 1e-25 * entry(row, column));
    log_domain_faults_are_caught::<f64>(|row, column| 1e-280 * entry(row, column));
}

#[test]
fn a_product_without_a_logarithm_excuses_only_a_typed_refusal() {
    let empty_row = |row, column| if row == 1 { 0.0 } else { entry(row, column) };
    assert_eq!(blamed::<f64>(Fault::None, empty_row), None);
    assert_eq!(blamed::<f64>(Fault::FailsLogProduct, empty_row), Some("log_apply"));
    // The transposed product is still positive.
    assert_eq!(blamed::<f64>(Fault::RefusesLogProduct, empty_row), Some("log_apply"));
}

/// Shrinks a row, a column or everything, through the edge of the range and on to zero.
fn conforms_at_any_scale<T: Real>() {
    let lowest_log = T::SMALLEST.ln() as i32 - 40;
    for factor in (lowest_log..0).map(|log| f64::from(log).exp()).chain([0.0, -1.0]) {
        for shrinks in [|row, _| row == 1, |_, column| column == 1, |_, _| true] {
            let entry = |row: usize, column: usize| {
                entry(row, column) * if shrinks(row, column) { factor } else { 1.0 }
            };
            let fused = Matrix::from_fn(SIZE, SIZE, |row, column| T::narrow(entry(row, column)));
            check_conformance(&fused, entry).unwrap_or_else(|error| panic!("{factor:e}: {error}"));
        }
    }
}

#[test]
fn a_sound_operator_conforms_on_both_sides_of_the_edge_of_its_range() {
    conforms_at_any_scale::<f32>();
    conforms_at_any_scale::<f64>();
}

#[test]
fn an_emptied_row_conforms() {
    let scaled = Scaled::new(matrix::<f64>(2, 3), vec![0.0, f64::NEG_INFINITY], vec![0.0; 3]);
    check_conformance(&scaled, entry).unwrap();
}
