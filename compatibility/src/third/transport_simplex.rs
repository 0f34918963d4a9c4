//! The items of `transport-simplex`.

use std::fmt::Debug;
use std::ops::ControlFlow;

use transport_simplex::{Counts, Error, Masses, Simplex, Status};

use crate::auto_traits::AutoTraits;

fn counts() {
    let _: fn(Vec<u128>) -> Counts = Counts::from;
    let _: fn(&Counts) -> usize = Counts::len;
    let _: fn(&Counts, usize) -> u128 = Counts::get;
}

fn counts_iter(it: &Counts) -> impl ExactSizeIterator<Item = u128> {
    Counts::iter(it)
}

fn counts_traits(it: Counts) -> impl Clone + Debug + AutoTraits {
    it
}

fn error() {
    let _: Error = Error::Unbalanced;
}

fn masses() {
    let _: fn(&[f64], &[f64]) -> Result<Masses, Error> = Masses::new;
    let _: fn(Counts, Counts) -> Result<Masses, Error> = Masses::from_counts;
    let _: fn(&Masses) -> &Counts = Masses::supplies;
    let _: fn(&Masses) -> &Counts = Masses::demands;
    let _: fn(&Masses) -> u128 = Masses::total;
    let _: fn(&Masses, u128) -> f64 = Masses::share;
    let _: fn(&Masses) -> f64 = Masses::error;
}

fn simplex() {
    let _: fn(&Masses, f64) -> Result<Simplex, Error> = Simplex::new;
    let _: fn(&Masses, f64, [&[f64]; 2], f64) -> Result<Simplex, Error> = Simplex::from_potentials;
    let _: fn(&mut Simplex) -> Status = Simplex::solve;
    let _: fn(&Simplex) -> u128 = Simplex::undelivered;
    let _: fn(&mut Simplex) = Simplex::drop_undelivered;
    let _: fn(&Simplex) -> Vec<(usize, usize, u128)> = Simplex::entries;
    let _: fn(&Simplex) -> [Vec<f64>; 2] = Simplex::potentials;
    let _: fn(&Simplex, usize, usize, f64) -> f64 = Simplex::reduced_cost;
    let _: fn(&Simplex) -> f64 = Simplex::resolution;
    let _: fn(&Simplex) -> usize = Simplex::pairs;
    let _: fn(&Simplex) -> usize = Simplex::pivots;
}

fn status() {
    let _: Status = Status::Optimal;
    let _: Status = Status::Infeasible;
    let _: Status = Status::PenaltyLimit;
    let _: Status = Status::Interrupted;
}

fn error_fields(it: Error) {
    match it {
        Error::InvalidWeight { index, value, .. } => {
            let _: usize = index;
            let _: f64 = value;
        }
        Error::InvalidSize { rows, columns, .. } => {
            let _: usize = rows;
            let _: usize = columns;
        }
        Error::InvalidNumber { name, value, requirement, .. } => {
            let _: &'static str = name;
            let _: f64 = value;
            let _: &'static str = requirement;
        }
        _ => {}
    }
}

fn error_traits(it: Error) -> impl std::error::Error + Clone + PartialEq + AutoTraits {
    it
}

fn masses_traits(it: Masses) -> impl Clone + Debug + AutoTraits {
    it
}

fn simplex_add_pairs(
    it: &mut Simplex,
    pairs: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Result<(), Error> {
    Simplex::add_pairs(it, pairs)
}

fn simplex_solve_within(
    it: &mut Simplex,
    penalty_limit: f64,
    observer: impl FnMut() -> ControlFlow<()>,
) -> Status {
    Simplex::solve_within(it, penalty_limit, observer)
}

fn simplex_traits(it: Simplex) -> impl Clone + Debug + AutoTraits {
    it
}

fn status_traits(it: Status) -> impl Copy + Debug + Eq + AutoTraits {
    it
}
