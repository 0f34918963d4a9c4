//! The additions to `kernel-exact`.

use std::convert::identity;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use kernel_exact::pass::{Block, Drawn, Formula, Line, Products, RowSums, Sample, Sweep, Swept};
use kernel_exact::{
    Costs, Cutoff, Dense, Error, Gaussian, Lattice, Limits, Points, Scanned, Separable, Sparse,
    Streamed, Terms, Truncated, nearest_neighbours,
};
use linear_operator::{Accuracy, Direction, Interrupt, LinearOperator, Real, Weights};

use crate::auto_traits::AutoTraits;

fn block() {
    let _: Block = Block::WHOLE;
    let _: fn(usize, usize, usize) -> Block = Block::new;
}

fn formula() {
    let _: Formula = Formula::Gaussian;
    let _: Formula = Formula::Exponential;
}

fn products() {
    let _: fn(&Products, usize, &mut [f64]) = Products::write;
}

fn row_sums() {
    let _: fn(&mut RowSums, RowSums) = RowSums::append;
}

fn sweep<'a>() {
    let _: fn(&'a [f64], &'a Weights) -> Sweep<'a> = Sweep::new;
    let _: fn(Sweep<'a>, f64) -> Sweep<'a> = Sweep::with_damping;
    let _: fn(Sweep<'a>, usize) -> Sweep<'a> = Sweep::with_draws;
    let _: fn(Sweep<'a>, Interrupt<'a>) -> Sweep<'a> = Sweep::with_interrupt;
}

fn dense<T: Real>() {
    let _: fn(&dyn Costs, f64, &[f64], &Limits<'_>) -> Result<Dense<T>, Error> =
        Dense::<T>::from_costs;
}

fn gaussian() {
    let _: fn(&Gaussian, f64) -> Result<f64, Error> = Gaussian::sharpness;
}

fn lattice() {
    let _: fn(&[usize]) -> Result<Lattice, Error> = Lattice::new;
    let _: fn(Lattice, &[f64]) -> Result<Lattice, Error> = Lattice::with_spacing;
    let _: fn(Lattice, &[f64]) -> Result<Lattice, Error> = Lattice::with_origin;
    let _: fn(&Lattice) -> usize = Lattice::len;
    let _: fn(&Lattice) -> Vec<usize> = Lattice::shape;
    let _: fn(&Lattice) -> Vec<f64> = Lattice::spacing;
    let _: fn(&Lattice, usize) -> Vec<usize> = Lattice::indices;
    let _: fn(&Lattice, &Lattice) -> Vec<usize> = Lattice::parents;
    let _: fn(&Lattice) -> Result<Points, Error> = Lattice::points;
}

fn limits<'a>() {
    let _: fn(&Limits<'a>, f64) -> Result<(), Error> = Limits::check_memory;
    let _: fn(&Limits<'a>, &'static str, f64, &'static str) -> Result<(), Error> =
        Limits::check_memory_of;
    let _: fn(&Limits<'a>) -> Result<(), Error> = Limits::check_interrupt;
}

fn functions() {
    let _: fn(&Points, &Points, usize) -> Result<Vec<Vec<usize>>, Error> = nearest_neighbours;
}

fn points() {
    let _: fn(&Points) -> usize = Points::memory;
    let _: fn(&Points) -> Arc<[usize]> = Points::tree_order;
    let _: fn(&Points, &Points) = Points::reuse_trees_of;
    let _: fn(&Points, &Points) -> Result<usize, Error> = Points::common_dimension;
}

fn scanned<T: Real>() {
    let _: fn(Formula, f64, [&Points; 2], f64) -> Result<Scanned<T>, Error> = Scanned::<T>::between;
    let _: fn(Formula, f64, [&Points; 2], f64) -> Result<Accuracy<'static>, Error> =
        Scanned::<T>::accuracy_between;
    let _: fn([Box<dyn Costs>; 2], f64, f64) -> Result<Scanned<T>, Error> =
        Scanned::<T>::from_costs;
    let _: fn(&Scanned<T>, &Sweep<'_>) -> Result<Swept, linear_operator::Error> =
        Scanned::<T>::sweep;
    let _: fn(&Scanned<T>, &Sweep<'_>, Block) -> Result<RowSums, linear_operator::Error> =
        Scanned::<T>::sum_rows;
    let _: fn(
        &Scanned<T>,
        Direction,
        &[f64],
        Option<&[usize]>,
        usize,
        Block,
        Interrupt<'_>,
    ) -> Result<Vec<Line>, linear_operator::Error> = Scanned::<T>::lines;
    let _: fn(&Scanned<T>, Direction, [&[f64]; 2], &[f64], usize, Block) -> Products =
        Scanned::<T>::products;
    let _: fn(&Scanned<T>, &[f64], Cutoff, Block) -> Vec<(usize, Terms)> = Scanned::<T>::terms;
}

fn separable() {
    let _: fn(&Gaussian, &Lattice, &Lattice, f64) -> Result<Separable, Error> = Separable::new;
}

fn sparse<T: Real>() {
    let _: fn(usize, Vec<usize>, Vec<u32>, Vec<T>) -> Result<Sparse<T>, Error> =
        Sparse::<T>::from_compressed;
}

fn cutoff() {
    let _: fn(usize) -> Cutoff = Cutoff::largest;
    let _: fn(f64) -> Cutoff = Cutoff::share;
    let _: fn(Cutoff, f64) -> Cutoff = Cutoff::lumping;
    let _: fn(Cutoff) -> usize = Cutoff::count;
    let _: fn(Cutoff) -> bool = Cutoff::is_selective;
}

fn terms() {
    let _: fn(Vec<f64>, Cutoff) -> Terms = Terms::new;
    let _: fn(Vec<usize>, Vec<f64>, Cutoff) -> Terms = Terms::at;
    let _: fn(&Terms) -> usize = Terms::len;
    let _: fn(&Terms) -> f64 = Terms::lump;
    let _: fn(&mut Terms) -> f64 = Terms::normalize;
    let _: fn(&Terms, usize) -> Vec<(usize, f64)> = Terms::largest;
}

fn truncated() {
    let _: fn(
        &Gaussian,
        &Points,
        &Points,
        &Weights,
        &[f64],
        f64,
        &Limits<'_>,
    ) -> Result<Truncated, Error> = Truncated::new;
    let _: fn(&Truncated) -> usize = Truncated::entries;
}

fn drawn_fields(it: Drawn) {
    let _: u32 = it.column;
    let _: f32 = it.log_share;
    let _: f32 = it.log_count;
}

fn line_fields(it: Line) {
    let _: usize = it.index;
    let _: f64 = it.log_sum;
    let _: Vec<Drawn> = it.drawn;
}

fn sweep_fields<'a>(it: Sweep<'a>) {
    let _: &'a [f64] = it.log_input;
    let _: &'a linear_operator::Weights = it.row_weights;
    let _: f64 = it.damping;
    let _: usize = it.draws;
    let _: linear_operator::Interrupt<'a> = it.interrupt;
}

fn swept_fields(it: Swept) {
    let _: Vec<f64> = it.row_potentials;
    let _: Vec<f64> = it.log_output;
    let _: Option<f64> = it.mean_log_kernel;
    let _: Sample = it.sample;
}

fn error_fields(it: Error) {
    if let Error::SpacingCount { found, axes, .. } = it {
        let _: usize = found;
        let _: usize = axes;
    }
}

fn block_traits(it: Block) -> impl Copy + Debug + AutoTraits {
    it
}

fn drawn_traits(it: Drawn) -> impl Copy + Debug + AutoTraits {
    it
}

fn formula_traits(it: Formula) -> impl Copy + Debug + PartialEq + AutoTraits {
    it
}

fn line_traits(it: Line) -> impl Clone + Debug + AutoTraits {
    it
}

fn products_traits(it: Products) -> impl AutoTraits {
    it
}

fn row_sums_finish(
    it: RowSums,
    sweep: &Sweep<'_>,
    scan: impl FnOnce(&[f64], &[usize], usize) -> Result<Vec<Line>, linear_operator::Error>,
) -> Result<Swept, linear_operator::Error> {
    RowSums::finish(it, sweep, scan)
}

fn row_sums_traits(it: RowSums) -> impl AutoTraits {
    it
}

fn sweep_traits(it: Sweep<'static>) -> impl Copy + Debug + Send + Sync + Unpin {
    it
}

fn swept_traits(it: Swept) -> impl Clone + Debug + AutoTraits {
    it
}

fn lattice_halved(it: &Lattice, halves: impl Fn(usize) -> bool) -> Lattice {
    Lattice::halved(it, halves)
}

fn lattice_traits(it: Lattice) -> impl Clone + Debug + PartialEq + AutoTraits {
    it
}

fn scanned_map_rows<T: Real, R: Default + Send>(
    it: &Scanned<T>,
    log_input: &[f64],
    cutoff: Cutoff,
    read: &(dyn Fn(usize, &mut Terms) -> R + Sync),
) -> Vec<R> {
    Scanned::<T>::map_rows(it, log_input, cutoff, read)
}

fn separable_traits(it: Separable) -> impl Clone + Debug + LinearOperator<f64> + AutoTraits {
    it
}

fn streamed_map_rows<T: Real, R: Clone + Default + Send>(
    it: &Streamed<T>,
    log_input: &[f64],
    cutoff: Cutoff,
    read: &(dyn Fn(usize, &mut Terms) -> R + Sync),
) -> Vec<R> {
    Streamed::<T>::map_rows(it, log_input, cutoff, read)
}

fn cutoff_traits(it: Cutoff) -> impl Copy + Debug + AutoTraits {
    it
}

fn terms_iter(it: &Terms) -> impl Iterator<Item = (usize, f64)> + '_ {
    Terms::iter(it)
}

fn terms_traits(it: Terms) -> impl Clone + Debug + Default + AutoTraits {
    it
}

fn truncated_traits(it: Truncated) -> impl Debug + LinearOperator<f64> + AutoTraits {
    it
}

fn sample() {
    let _: fn(Sample) -> Vec<Line> = identity;
}

struct LeastCosts;

impl Costs for LeastCosts {
    fn shape(&self) -> [usize; 2] {
        [1, 1]
    }

    fn range(&self) -> [f64; 2] {
        [0.0, 0.0]
    }

    fn fill(&self, _: &[usize], _: Range<usize>, _: &mut [f64]) {}
}

struct WholeCosts;

impl Costs for WholeCosts {
    fn shape(&self) -> [usize; 2] {
        [1, 1]
    }

    fn range(&self) -> [f64; 2] {
        [0.0, 0.0]
    }

    fn fill(&self, _: &[usize], _: Range<usize>, _: &mut [f64]) {}

    fn tile_rows(&self) -> usize {
        1
    }

    fn is_stored_by_rows(&self) -> bool {
        true
    }
}
