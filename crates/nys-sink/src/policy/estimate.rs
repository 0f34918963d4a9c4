//! How large an estimate's samples are, and what their values say of the true one.
//!
//! The shares in its error were fitted to the problems of `benches/estimate.py`, and then tried on others.

/// The points in the first samples. Each later one has twice as many.
const FIRST_SIZE: usize = 500;
/// Two levels give an extrapolation, and a third shows whether that holds.
pub(crate) const FEWEST_LEVELS: usize = 3;
/// A sample is solved to this share of the tolerance. The value is far closer than its bounds.
pub(crate) const SOLVE_SHARE: f64 = 0.25;
/// The points on which the spread of a sum's terms is measured.
pub(crate) const PILOT_SIZE: usize = 2000;
/// The noise of each sum over all points, as a share of the tolerance. About six add up.
const NOISE_SHARE: f64 = 0.06;

/// Two extrapolations can agree by chance, so the error also counts this share of the bias that was taken off,
const BIAS_SHARE: f64 = 0.3;
/// this share of the second-order terms, which are large under a sharp kernel, where the bias changes its sign,
const SECOND_ORDER_SHARE: f64 = 0.015;
/// and this many standard deviations of the noise.
const NOISE_FACTOR: f64 = 1.5;

/// By the cost model, each point takes about this long to sort and to sum over,
const POINT_TIME: f64 = 3000.0;
/// and the fewest levels this long.
const LEAST_TIME: f64 = 2e8;
/// The next level, with those before it, takes about this many times as long as solving the last samples.
const NEXT_LEVEL_TIME: f64 = 12.0;

/// Whether samples may be quicker than a solve that takes `full_time`.
pub(crate) fn may_pay(points: usize, full_time: f64) -> bool {
    full_time > LEAST_TIME + POINT_TIME * points as f64
}

/// The same after samples whose solve took `time`.
pub(crate) fn may_double(time: f64, full_time: f64) -> bool {
    NEXT_LEVEL_TIME * time < full_time
}

/// Those of the samples, if the larger cloud has this many points.
pub(crate) fn sizes(points: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(FIRST_SIZE), |size| Some(2 * size))
        .take_while(move |size| 2 * size <= points)
}

/// The points that a sum needs, unless the pilot with this `noise` will do.
pub(crate) fn size_for_noise(noise: f64, tolerance: f64) -> Option<usize> {
    let excess = noise / (NOISE_SHARE * tolerance);
    (excess > 1.0).then(|| (PILOT_SIZE as f64 * excess * excess).ceil() as usize)
}

/// The points to take against this many others at a time. Each batch takes about a tenth of a second, which is
/// how long a stop may be delayed.
pub(crate) fn batch_size(others: usize) -> usize {
    const ENTRIES: usize = 1 << 28;
    const SIZES: [usize; 2] = [1 << 12, 1 << 16];
    (ENTRIES / others).clamp(SIZES[0], SIZES[1])
}

/// What the samples of one size give.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub value: f64,
    /// The standard deviation that sampling the sums adds to it.
    pub noise: f64,
    /// Eta times the scatter of the potentials about those of the level before. The terms of the bias are about
    /// this large, even where they cancel.
    pub second_order: f64,
    /// That of the samples' weights. The bias is in proportion to it.
    pub variance: f64,
}

impl Level {
    pub(crate) fn debiased(self, [source, target]: [Self; 2], constant: f64) -> Self {
        Self {
            value: self.value - 0.5 * (source.value + target.value) + constant,
            noise: self.noise.hypot(0.5 * source.noise.hypot(target.noise)),
            second_order: self.second_order + 0.5 * (source.second_order + target.second_order),
            ..self
        }
    }

    /// The bias that is left, if it fell in proportion to the variance since `before`.
    fn bias(self, before: Self) -> f64 {
        (before.value - self.value) * self.variance / (before.variance - self.variance)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Extrapolation {
    pub value: f64,
    pub error: f64,
}

/// The value at no variance, once there are enough levels.
pub(crate) fn extrapolate(levels: &[Level]) -> Option<Extrapolation> {
    let &[.., first, second, last] = levels else { return None };
    let value = last.value - last.bias(second);
    let earlier = second.value - second.bias(first);
    let error = (value - earlier).abs()
        + BIAS_SHARE * last.bias(second).abs()
        + SECOND_ORDER_SHARE * last.second_order
        + NOISE_FACTOR * last.noise;
    error.is_finite().then_some(Extrapolation { value, error })
}

/// The last level's share of the variance of the last two.
pub(crate) fn last_variance_share(levels: &[Level]) -> f64 {
    let &[.., before, last] = levels else { return 1.0 };
    last.variance / (last.variance + before.variance)
}
