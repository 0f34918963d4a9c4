//! The additions to `kernel-lowrank`.

use kernel_lowrank::{Factored, Nystrom};
use linear_operator::Real;

fn factored<T: Real>() {
    let _: fn(&Factored<T>) -> Factored<T> = Factored::<T>::without_storage;
    let _: fn(&Factored<T>, &[f64], &[f64]) -> f64 = Factored::<T>::scaled_inner_product;
}

fn nystrom() {
    let _: fn(&mut Nystrom, &[f64]) = Nystrom::focus;
    let _: fn(&mut Nystrom) -> f64 = Nystrom::typical_error;
}
