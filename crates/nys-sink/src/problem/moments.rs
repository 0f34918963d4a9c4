use faer::Mat;
use kernel_exact::Points;
use linear_operator::Weights;
use linear_operator::internal::{map_chunks, vectorized, with_dimension};

/// Above this dimension, the covariance and the linear map cost more than they save.
const COVARIANCE_DIMENSIONS: usize = 16;

/// The weighted moments of a cloud, in `f64`.
pub(crate) struct Moments {
    pub mean: Vec<f64>,
    /// The true mean minus `mean`, which matters for clouds far from the origin.
    pub remainder: Vec<f64>,
    /// `E|x - mean|^2`.
    pub variance: f64,
    /// `E (x - mean)(x - mean)^T`, in low dimension.
    pub covariance: Option<Mat<f64>>,
}

impl Moments {
    pub(crate) fn new(points: &Points, weights: &Weights) -> Self {
        let d = points.dimension();
        // Measured from one of the points, a cloud of equal points has a variance of exactly zero.
        let first = points.gather(&[0]);
        let shift = sums(&points.transformed(&first, None), weights, Order::First);
        let mean: Vec<f64> = first.iter().zip(shift).map(|(first, shift)| first + shift).collect();
        let order = if d <= COVARIANCE_DIMENSIONS { Order::Products } else { Order::Squares };
        let mut remainder = sums(&points.transformed(&mean, None), weights, order);
        let second = remainder.split_off(d);
        let covariance =
            (order == Order::Products).then(|| Mat::from_fn(d, d, |i, j| second[i * d + j]));
        let variance =
            second.iter().step_by(if order == Order::Products { d + 1 } else { 1 }).sum();
        Self { mean, remainder, variance, covariance }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Order {
    First,
    Squares,
    Products,
}

/// The weighted means of the coordinates, then those of their squares or of all their products.
fn sums(points: &Points, weights: &Weights, order: Order) -> Vec<f64> {
    let dimension = points.dimension();
    let len = match order {
        Order::First => dimension,
        Order::Squares => 2 * dimension,
        Order::Products => dimension * (dimension + 1),
    };
    let add = |sums: &mut [f64], part: &[f64]| {
        sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part)
    };
    let parts = map_chunks(points.len(), (1 << 17) / dimension + 1, |range| {
        let (mut sums, mut part) = (vec![0.0; len], vec![0.0; len]);
        points.for_each_tile(range, |start, tile| {
            vectorized(
                #[inline(always)]
                || {
                    with_dimension(
                        dimension,
                        #[inline(always)]
                        |d| {
                            // A local array lets the few sums of a low dimension stay in registers.
                            if d <= 3 {
                                let mut local = [0.0; 12];
                                accumulate(tile, d, order, |i| weights.get(start + i), &mut local);
                                part.copy_from_slice(&local[..len]);
                            } else {
                                part.fill(0.0);
                                accumulate(tile, d, order, |i| weights.get(start + i), &mut part);
                            }
                        },
                    )
                },
            );
            add(&mut sums, &part);
        });
        sums
    });
    let mut sums = vec![0.0; len];
    parts.iter().for_each(|part| add(&mut sums, part));
    sums.iter().map(|sum| sum / weights.total()).collect()
}

#[inline(always)]
fn accumulate(
    tile: &[f64],
    d: usize,
    order: Order,
    weight: impl Fn(usize) -> f64,
    sums: &mut [f64],
) {
    let (first, second) = sums.split_at_mut(d);
    for (index, x) in tile.chunks_exact(d).enumerate() {
        let weight = weight(index);
        (0..d).for_each(|axis| first[axis] += weight * x[axis]);
        match order {
            Order::First => {}
            Order::Squares => {
                second[..d].iter_mut().zip(x).for_each(|(sum, x)| *sum += weight * x * x)
            }
            Order::Products => {
                for i in 0..d {
                    (0..d).for_each(|j| second[i * d + j] += weight * x[i] * x[j]);
                }
            }
        }
    }
}
