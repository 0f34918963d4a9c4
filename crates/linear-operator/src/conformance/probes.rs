//! Inputs without a pattern that an operator could share.

/// Close to the golden angle in radians, whose multiples never bunch up on the circle.
const ANGLE: f64 = 2.4;

/// The vectors that the checks use. Each has numbers of its own, so that an operator that takes
/// one for another is caught.
#[derive(Clone, Copy)]
pub(super) enum Probe {
    Input = 1,
    RowLogs,
    ColumnLogs,
    LogInput,
    LogWeights,
    SweepInput,
}

impl Probe {
    /// `len` numbers in `[-1, 1]`.
    pub(super) fn values(self, len: usize) -> Vec<f64> {
        let phase = f64::from(self as u8);
        (0..len).map(|index| (phase + ANGLE * (index * index) as f64).sin()).collect()
    }
}
