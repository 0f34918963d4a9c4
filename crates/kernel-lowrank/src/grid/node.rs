//! One node of a quadrature rule.

/// A rule makes the sum of its nodes' [`term`](Self::term)s nearly 1 for every midpoint. Lengths are in
/// units where eta is 1, from the centre of the midpoints.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub position: f64,
    pub log_weight: f64,
}

impl Node {
    /// Its share of the kernel's entry for two points with this midpoint.
    pub(super) fn term(self, midpoint: f64) -> f64 {
        (self.log_weight - 4.0 * (self.position - midpoint).powi(2)).exp()
    }

    pub(super) fn mirrored(self) -> Self {
        Self { position: -self.position, ..self }
    }
}
