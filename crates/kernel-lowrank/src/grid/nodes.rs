//! A layout arranged for the inner loops.
//!
//! There are always three axes. Vectors run along the first; a *line* is a pair of nodes of the
//! other two. A field holds one padded run of the first axis for each line.

use std::f64::consts::SQRT_2;

use linear_operator::Real;

use super::GridLayout;
use super::layout::Axis;

/// Lines that the inner loops take at a time.
pub(super) const LINE_STEP: usize = 8;

#[derive(Debug)]
pub(super) struct Nodes<T> {
    pub axes: [NodeAxis<T>; 3],
    /// The padded length of the first axis.
    pub stride: usize,
    /// Each line's node on the second and third axis. Padding lines point past the second axis,
    /// where factors are zero.
    pub lines: Vec<(usize, usize)>,
    /// Takes the user's coordinates to those of the nodes, in which a factor is `exp(-(t - z)^2)`.
    pub scale: f64,
    dimension: usize,
    /// Whether midpoints spread over several nodes.
    resolves_midpoints: bool,
}

#[derive(Debug)]
pub(super) struct NodeAxis<T> {
    /// Which coordinate of the points this is, if any.
    pub coordinate: Option<usize>,
    pub centre: f64,
    pub count: usize,
    /// The nodes, padded with ones so far away that their factors are zero.
    pub positions: Vec<T>,
    /// The logarithm of a factor's share of the quadrature weight.
    pub log_weight: f64,
}

impl<T: Real> NodeAxis<T> {
    const WIDEST_VECTOR: usize = 64 / size_of::<T>();

    fn new(coordinate: usize, axis: &Axis) -> Self {
        let mut positions: Vec<T> =
            (0..axis.count).map(|index| T::narrow(SQRT_2 * axis.node(index))).collect();
        positions.resize(axis.count.next_multiple_of(Self::WIDEST_VECTOR), T::narrow(1e18));
        Self {
            coordinate: Some(coordinate),
            centre: SQRT_2 * axis.centre,
            count: axis.count,
            positions,
            log_weight: 0.5 * axis.weight().ln(),
        }
    }

    /// An axis that the points do not have: one node, whose factor is 1.
    fn absent() -> Self {
        Self { coordinate: None, centre: 0.0, count: 1, positions: vec![T::ZERO], log_weight: 0.0 }
    }
}

impl<T: Real> Nodes<T> {
    pub(super) fn new(layout: &GridLayout) -> Self {
        let mut axes: Vec<NodeAxis<T>> = layout
            .axes
            .iter()
            .enumerate()
            .map(|(index, axis)| NodeAxis::new(index, axis))
            .collect();
        // First comes the axis that wastes least on padding and on the work done once a line.
        let waste = |axis: &NodeAxis<T>| (axis.positions.len() + 4) as f64 / axis.count as f64;
        axes.sort_by(|a, b| waste(a).total_cmp(&waste(b)));
        let mut axes = axes.into_iter();
        let axes: [NodeAxis<T>; 3] =
            std::array::from_fn(|_| axes.next().unwrap_or_else(NodeAxis::absent));
        let mut lines: Vec<_> =
            (0..axes[2].count).flat_map(|k| (0..axes[1].count).map(move |j| (j, k))).collect();
        lines.resize(lines.len().next_multiple_of(LINE_STEP), (axes[1].count, 0));
        Self {
            stride: axes[0].positions.len(),
            axes,
            lines,
            scale: (2.0 * layout.kernel.eta()).sqrt(),
            dimension: layout.axes.len(),
            resolves_midpoints: layout.axes.iter().any(|axis| axis.range > 3.0 * axis.step),
        }
    }

    pub(super) fn field_len(&self) -> usize {
        self.stride * self.lines.len()
    }

    /// The error that rounding puts into the logarithm of an entry within the range of `T`: from the
    /// coordinates, and from their squared differences.
    pub(super) fn rounding(&self) -> f64 {
        let range = -T::SMALLEST.ln();
        let reach = |axis: &NodeAxis<T>| {
            T::RESOLUTION * axis.positions[0].widen().abs() + f64::EPSILON * axis.centre.abs()
        };
        let coordinates = self.axes.iter().map(|axis| reach(axis).powi(2)).sum::<f64>().sqrt();
        2.0 * coordinates * (2.0 * range).sqrt() + T::RESOLUTION * (2.0 * range + 16.0)
    }

    /// The sum of `|(x + y)/2|^2` over the plan whose two sides spread to these fields, where eta
    /// is 1. The nodes scatter around each midpoint with variance 1/8 along each axis. The
    /// quadrature's error in that variance averages out only if the midpoints span several nodes.
    pub(super) fn midpoint_moment(&self, first: &[T], second: &[T], mass: f64) -> Option<f64> {
        let square = |axis: usize, node: usize| self.axes[axis].positions[node].widen().powi(2);
        let lines = self.lines.iter().take(self.axes[1].count * self.axes[2].count);
        let mut sum = 0.0;
        for ((&(j, k), first), second) in
            lines.zip(first.chunks(self.stride)).zip(second.chunks(self.stride))
        {
            let across = square(1, j) + square(2, k);
            sum += (0..self.axes[0].count)
                .map(|i| first[i].widen() * second[i].widen() * (across + square(0, i)))
                .sum::<f64>();
        }
        self.resolves_midpoints.then_some(0.5 * sum - mass * self.dimension as f64 / 8.0)
    }
}
