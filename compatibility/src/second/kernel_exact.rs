//! The additions to `kernel-exact`.

use std::fmt::Debug;

use kernel_exact::{Error, Exponential, Gaussian, Partition, Points, Scanned, Sparse, Split};
use linear_operator::{FusedProducts, LinearOperator, Real};

fn error_fields(it: Error) {
    match it {
        Error::InvalidEntry { row, column, value, .. } => {
            let _: usize = row;
            let _: usize = column;
            let _: f64 = value;
        }
        Error::OutOfMemory { needed, .. } => {
            let _: f64 = needed;
        }
        _ => {}
    }
}

fn scanned<T: Real>() {
    let _: fn(&Gaussian, &Points, &Points, f64) -> Result<Scanned<T>, Error> = Scanned::new;
    let _: fn(&Exponential, &Points, &Points, f64) -> Result<Scanned<T>, Error> =
        Scanned::exponential;
}

fn scanned_traits<T: Real>(it: Scanned<T>) -> impl LinearOperator<T> + Debug {
    it
}

fn sparse<T: Real>(rows: impl IntoIterator<Item: IntoIterator<Item = (usize, T)>>) {
    let _: Result<Sparse<T>, Error> = Sparse::from_rows(1, rows);
    let _: fn(&Sparse<T>) -> usize = Sparse::entries;
}

fn sparse_traits<T: Real>(
    it: Sparse<T>,
) -> impl LinearOperator<T> + FusedProducts<T> + Clone + Debug {
    it
}

fn partition() {
    let _: fn(&Points, &[usize]) -> Result<Partition, Error> = Partition::new;
    let _: fn(&Partition) -> &Points = Partition::bulk;
    let _: fn(&Partition) -> &[usize] = Partition::bulk_indices;
}

fn partition_traits(it: Partition) -> impl Clone + Debug + Send + Sync {
    it
}

fn split<T: Real, O: LinearOperator<T>>() {
    let _: fn(O, &Gaussian, &Partition, &Partition, f64) -> Result<Split<T, O>, Error> = Split::new;
}

fn split_traits<T: Real, O: LinearOperator<T>>(it: Split<T, O>) -> impl LinearOperator<T> + Debug {
    it
}
