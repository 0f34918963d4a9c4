/// A value and its bounds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub(crate) const ZERO: Self = Self { value: 0.0, lower: 0.0, upper: 0.0 };
    pub(crate) const UNKNOWN: Self =
        Self { value: f64::NAN, lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub(crate) fn shifted(self, shift: f64) -> Self {
        Self { value: self.value + shift, lower: self.lower + shift, upper: self.upper + shift }
    }

    pub(crate) fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// Crossed bounds never are: they expose an operator that broke its promise.
    pub(crate) fn is_within(self, tolerance: f64) -> bool {
        self.lower <= self.upper
            && self.value - self.lower <= tolerance
            && self.upper - self.value <= tolerance
    }
}
