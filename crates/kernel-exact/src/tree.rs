//! A k-d tree that is only an order of the points: a node is a range, and [`split`] gives its
//! children.

use numeric_core::{dot, join, vectorize};

use crate::bounding_box::CentredBox;

/// Points in a leaf. A judgement: smaller leaves rule out more inputs, and larger ones make better
/// use of each input that they read.
pub(crate) const LEAF: usize = 64;

/// A principal direction comes from this many points and steps, and its two means from this many. A
/// judgement: any split is safe.
const DIRECTION_SAMPLE: usize = 256;
const POWER_STEPS: usize = 4;
const LLOYD_STEPS: usize = 3;
/// A child has at least one in this many of the leaves, which keeps the tree shallow.
const MOST_IMBALANCE: usize = 8;

/// The size of the first child of a node of `len` points. It is made of whole leaves.
pub(crate) fn split(len: usize, leaf: usize) -> usize {
    len.div_ceil(2 * leaf) * leaf
}

#[derive(Clone, Copy)]
pub(crate) enum Tree {
    /// Each node is split along its widest axis.
    OfBoxes,
    /// Each is split along its principal direction, between its two means there. The leaves are then far smaller
    /// balls in high dimension, but [`split`] does not give the children.
    OfBalls,
}

impl Tree {
    /// The indices of row-major points, in the order of the leaves.
    pub(crate) fn sort(self, mut coordinates: Vec<f64>, d: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..coordinates.len() / d).collect();
        let divide = match self {
            Self::OfBoxes => along_widest_axis,
            Self::OfBalls => between_two_means,
        };
        sort_by(&mut coordinates, &mut order, d, divide);
        order
    }
}

fn along_widest_axis(coordinates: &[f64], d: usize) -> (Vec<f64>, usize) {
    let widths = CentredBox::around(coordinates, d).half_widths;
    let widest = (0..d).max_by(|&a, &b| widths[a].total_cmp(&widths[b])).unwrap_or(0);
    let keys: Vec<f64> = coordinates.chunks(d).map(|point| point[widest]).collect();
    let middle = split(keys.len(), LEAF);
    (keys, middle)
}

fn between_two_means(coordinates: &[f64], d: usize) -> (Vec<f64>, usize) {
    let direction = vectorize!(|| principal_direction(coordinates, d));
    let mut keys = Vec::with_capacity(coordinates.len() / d);
    vectorize!(|| for point in coordinates.chunks(d) {
        keys.push(dot(point, &direction));
    });
    let leaves = keys.len().div_ceil(LEAF);
    let fewest = leaves.div_ceil(MOST_IMBALANCE);
    let first = (below_two_means(&keys) + LEAF / 2) / LEAF;
    (keys, first.clamp(fewest, leaves - fewest) * LEAF)
}

/// `divide` gives a key for each point of a node, and the size of its first child.
fn sort_by(
    coordinates: &mut [f64],
    order: &mut [usize],
    d: usize,
    divide: fn(&[f64], usize) -> (Vec<f64>, usize),
) {
    if order.len() <= LEAF {
        return;
    }
    let (keys, middle) = divide(coordinates, d);
    partition(coordinates, order, keys, middle);
    let (first, second) = coordinates.split_at_mut(middle * d);
    let (first_order, second_order) = order.split_at_mut(middle);
    join(|| sort_by(first, first_order, d, divide), || sort_by(second, second_order, d, divide));
}

/// By power iteration on a sample, from its farthest point.
#[inline(always)]
fn principal_direction(coordinates: &[f64], d: usize) -> Vec<f64> {
    let stride = (coordinates.len() / d).div_ceil(DIRECTION_SAMPLE);
    let mut sample: Vec<f64> = Vec::with_capacity(DIRECTION_SAMPLE * d);
    coordinates.chunks(d).step_by(stride).for_each(|point| sample.extend_from_slice(point));
    let mut mean = vec![0.0; d];
    let weight = d as f64 / sample.len() as f64;
    sample.chunks(d).for_each(|point| add_scaled(&mut mean, weight, point));
    sample.chunks_mut(d).for_each(|point| add_scaled(point, -1.0, &mean));
    let norms = sample.chunks(d).map(|point| (dot(point, point), point));
    let mut direction = norms.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(mean, |it| it.1.to_vec());
    for _ in 0..POWER_STEPS {
        let size = direction.iter().fold(f64::MIN_POSITIVE, |size, x| x.abs().max(size));
        let unit: Vec<f64> = direction.iter().map(|x| x / size).collect();
        direction.fill(0.0);
        sample.chunks(d).for_each(|point| add_scaled(&mut direction, dot(point, &unit), point));
    }
    direction
}

#[inline(always)]
fn add_scaled(sum: &mut [f64], factor: f64, point: &[f64]) {
    sum.iter_mut().zip(point).for_each(|(sum, x)| *sum += factor * x);
}

/// The number of keys in the lower of two clusters, by Lloyd's algorithm.
fn below_two_means(keys: &[f64]) -> usize {
    let total: f64 = keys.iter().sum();
    let mut boundary = total / keys.len() as f64;
    let mut count = 0;
    for _ in 0..LLOYD_STEPS {
        count = keys.iter().filter(|&&key| key < boundary).count();
        if count == 0 || count == keys.len() {
            return keys.len() / 2;
        }
        let sum = keys.iter().map(|key| key.min(boundary)).sum::<f64>()
            - boundary * (keys.len() - count) as f64;
        boundary = 0.5 * (sum / count as f64 + (total - sum) / (keys.len() - count) as f64);
    }
    count
}

/// Moves the `middle` points with the lowest keys to the front.
fn partition(coordinates: &mut [f64], order: &mut [usize], keys: Vec<f64>, middle: usize) {
    struct Key {
        coordinate: f64,
        position: usize,
    }
    let d = coordinates.len() / order.len();
    let mut keys: Vec<Key> = keys
        .into_iter()
        .enumerate()
        .map(|(position, coordinate)| Key { coordinate, position })
        .collect();
    keys.select_nth_unstable_by(middle, |a, b| a.coordinate.total_cmp(&b.coordinate));
    // Each point that belongs on the other side trades places with one that belongs on this one.
    let arriving = keys[..middle].iter().filter(|key| key.position >= middle);
    let leaving = keys[middle..].iter().filter(|key| key.position < middle);
    for (from, to) in arriving.zip(leaving) {
        order.swap(from.position, to.position);
        for axis in 0..d {
            coordinates.swap(from.position * d + axis, to.position * d + axis);
        }
    }
}
