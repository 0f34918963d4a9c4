use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::matrix_free::{BiLinOp, LinOp};
use faer::{Mat, Par};
use linear_operator::{
    Direction, Error, FaerAdapter, LinearOperator, Matrix, RankOneCorrected, Real, Scaled, Widened,
    Workspace, check_conformance,
};

pub fn entry(row: usize, column: usize) -> f64 {
    1.5 + ((3 * row + 7 * column) as f64).sin()
}

pub fn matrix<T: Real>(rows: usize, columns: usize) -> Matrix<T> {
    Matrix::from_fn(rows, columns, |row, column| T::narrow(entry(row, column)))
}

fn blocks_have_their_entries<T: Real>() {
    for (rows, columns) in [(1, 1), (3, 17), (67, 5), (131, 70), (2, 1100), (9000, 19)] {
        let logs = |len: usize| (0..len).map(|k| (k as f64).cos()).collect::<Vec<_>>();
        let scaled = Scaled::new(matrix::<T>(rows, columns), logs(rows), logs(columns));
        let corrected = RankOneCorrected::new(&scaled, vec![2.0; rows], logs(columns));
        check_conformance(scaled.inner(), entry).unwrap();
        check_conformance(&scaled, entry).unwrap();
        let row = rows - 1;
        let column = columns - 1;
        let expected = entry(row, column) * ((row as f64).cos() + (column as f64).cos()).exp()
            + 2.0 * (column as f64).cos();
        let found = Matrix::from_operator(&Widened::new(corrected)).get(row, column);
        assert!((found - expected).abs() < 64.0 * T::RESOLUTION, "{found} is not {expected}");
    }
}

#[test]
fn matrices_of_any_shape_conform_when_scaled_and_corrected() {
    blocks_have_their_entries::<f32>();
    blocks_have_their_entries::<f64>();
}

#[test]
fn scalings_beyond_the_scalars_range_cancel() {
    let scaled = Scaled::new(matrix::<f32>(1, 1), vec![5000.0], vec![-5000.0]);
    let mut output = [0.0];
    scaled.apply(&[2.0], &mut output);
    assert!((output[0] - 3.0).abs() < 1e-6);
}

#[test]
fn products_without_a_logarithm_are_typed_errors() {
    let log_product = |value: f32| {
        let matrix = Matrix::from_fn(2, 1, |row, _| if row == 0 { 1.0 } else { value });
        matrix.log_apply(Direction::Forward, &[0.0], &mut [0.0; 2], &mut Workspace::default())
    };
    assert!(matches!(log_product(-0.5), Err(Error::NotPositive { index: 1, .. })));
    assert!(matches!(log_product(f32::NAN), Err(Error::NotPositive { index: 1, .. })));
    assert!(matches!(log_product(1e-35), Err(Error::Underflow { index: 1, .. })));
    log_product(1e-20).unwrap();
}

#[test]
fn faer_sees_the_same_products() {
    let adapter = FaerAdapter::new(matrix::<f64>(3, 4));
    let plain = Mat::from_fn(3, 4, entry);
    let mut buffer = MemBuffer::new(StackReq::EMPTY);
    let input = Mat::from_fn(4, 2, entry);
    let mut there = Mat::zeros(3, 2);
    let mut back = Mat::zeros(4, 2);
    adapter.apply(there.as_mut(), input.as_ref(), Par::Seq, MemStack::new(&mut buffer));
    adapter.transpose_apply(back.as_mut(), there.as_ref(), Par::Seq, MemStack::new(&mut buffer));
    assert!((back - plain.transpose() * (&plain * input)).norm_max() < 1e-12);
}
