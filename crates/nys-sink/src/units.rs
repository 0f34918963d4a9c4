//! The solver's settings that are given in more than one way, and what they come to.

use crate::error::{Error, positive};
use crate::options::Cost;
use crate::problem::marginals::{Marginals, Penalty};
use crate::problem::side::BySide;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Regularization {
    Eta(f64),
    Reg(f64),
    Blur(f64),
}

impl Regularization {
    pub(crate) fn eta(self, cost: Cost) -> Result<f64, Error> {
        let eta = match (self, cost) {
            (Self::Eta(eta), _) => eta,
            (Self::Reg(reg), _) => 1.0 / positive("reg", reg)?,
            (Self::Blur(blur), Cost::Euclidean) => 1.0 / positive("blur", blur)?,
            (Self::Blur(blur), Cost::SquaredEuclidean | Cost::Cosine) => {
                0.5 / positive("blur", blur)?.powi(2)
            }
        };
        positive("eta", eta)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Unbalanced {
    Both(f64),
    Each(BySide<f64>),
}

impl Unbalanced {
    pub(crate) fn marginals(self) -> Result<Marginals, Error> {
        BySide::try_from_fn(|side| match self {
            Self::Both(penalty) => positive("the unbalanced penalty", penalty).map(Penalty),
            Self::Each(penalties) if penalties[side] > 0.0 => Ok(Penalty(penalties[side])),
            Self::Each(penalties) => Err(Error::InvalidSetting {
                name: "a side's penalty",
                value: penalties[side],
                requirement: "positive, or infinite to keep that marginal exact",
            }),
        })
    }
}
