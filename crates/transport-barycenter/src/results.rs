use nys_sink::{Cloud, StopReason};

/// A barycentre with a free support. Its problem is not convex, so at best it is a local minimum.
#[derive(Clone, Debug)]
pub struct Barycenter {
    pub(crate) cloud: Cloud,
    pub(crate) objective: f64,
    pub(crate) objective_error: f64,
    pub(crate) reg: f64,
    pub(crate) iterations: usize,
    pub(crate) stop_reason: StopReason,
}

impl Barycenter {
    /// Its points, and their weights, which sum to 1.
    pub fn cloud(&self) -> &Cloud {
        &self.cloud
    }

    /// The mean, by the shares, of its divergences from the inputs. Without debiasing those are the regularised
    /// costs, and without regularisation the exact ones.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// How far [`objective`](Self::objective) may be from the true objective of these points.
    pub fn objective_error(&self) -> f64 {
        self.objective_error
    }

    /// The regularisation that was used.
    pub fn reg(&self) -> f64 {
        self.reg
    }

    /// The steps taken, each of which solves for every input.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Whether a further step would move the points by less than the tolerance allows.
    pub fn converged(&self) -> bool {
        self.stop_reason == StopReason::Converged
    }

    /// Why the iteration ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// If it has not converged, the cause and a remedy.
    pub fn warning(&self) -> Option<String> {
        warning(self.stop_reason)
    }
}

/// A barycentre with a fixed support.
#[derive(Clone, Debug)]
pub struct DensityBarycenter {
    pub(crate) masses: Vec<f64>,
    pub(crate) marginal_error: f64,
    pub(crate) reg: Option<f64>,
    pub(crate) iterations: usize,
    pub(crate) stop_reason: StopReason,
}

impl DensityBarycenter {
    /// The mass in each bin. Their sum is the mean, by the shares, of the inputs' sums.
    pub fn masses(&self) -> &[f64] {
        &self.masses
    }

    /// The same, without a copy.
    pub fn into_masses(self) -> Vec<f64> {
        self.masses
    }

    /// The share of the mass on which the plans to the inputs still disagree. It is what the tolerance limits.
    /// Detail finer than the kernel hardly shows in it.
    pub fn marginal_error(&self) -> f64 {
        self.marginal_error
    }

    /// The regularisation that was used, unless the kernel was the caller's.
    pub fn reg(&self) -> Option<f64> {
        self.reg
    }

    /// The iterations on the full problem. Easier ones that gave the start are not counted.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Whether the [marginal error](Self::marginal_error) met the tolerance.
    pub fn converged(&self) -> bool {
        self.stop_reason == StopReason::Converged
    }

    /// Why the iteration ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// If it has not converged, the cause and a remedy.
    pub fn warning(&self) -> Option<String> {
        warning(self.stop_reason)
    }
}

fn warning(reason: StopReason) -> Option<String> {
    let cause = match reason {
        StopReason::Converged => return None,
        StopReason::IterationLimit => {
            "the iteration limit was reached; raise it, reg or the tolerance"
        }
        StopReason::TimeLimit => "the time limit was reached; raise it, reg or the tolerance",
        StopReason::Interrupted => "it was interrupted",
        _ => "it stopped making progress; raise reg or the tolerance",
    };
    Some(format!("the barycentre has not converged: {cause}"))
}
