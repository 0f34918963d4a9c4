//! A k-d tree that is only an order of the points: a node is a range, and [`split`] gives its
//! children.

use numeric_core::join;

use crate::bounding_box::CentredBox;

/// Points in a leaf. A judgement: smaller leaves rule out more inputs, and larger ones make better
/// use of each input that they read.
pub(crate) const LEAF: usize = 64;

/// The size of the first child of a node of `len` points. It is made of whole leaves.
pub(crate) fn split(len: usize, leaf: usize) -> usize {
    len.div_ceil(2 * leaf) * leaf
}

/// Puts row-major points into the tree's order, and `order` along with them. Each node is split
/// along its widest axis.
pub(crate) fn sort(coordinates: &mut [f64], order: &mut [usize], d: usize) {
    if order.len() <= LEAF {
        return;
    }
    let widths = CentredBox::around(coordinates, d).half_widths;
    let widest = (0..d).max_by(|&a, &b| widths[a].total_cmp(&widths[b])).unwrap_or(0);
    let middle = split(order.len(), LEAF);
    partition(coordinates, order, d, widest, middle);
    let (first, second) = coordinates.split_at_mut(middle * d);
    let (first_order, second_order) = order.split_at_mut(middle);
    join(|| sort(first, first_order, d), || sort(second, second_order, d));
}

/// Moves the `middle` points that are lowest along `axis` to the front.
fn partition(coordinates: &mut [f64], order: &mut [usize], d: usize, axis: usize, middle: usize) {
    struct Key {
        coordinate: f64,
        position: usize,
    }
    let mut keys: Vec<Key> = coordinates
        .chunks(d)
        .enumerate()
        .map(|(position, point)| Key { coordinate: point[axis], position })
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
