use super::GromovWasserstein;
use crate::error::Error;

impl GromovWasserstein {
    pub(super) fn check(&self, has_features: bool) -> Result<(), Error> {
        let check = |name, value: Option<f64>, requirement, holds: fn(f64) -> bool| match value {
            Some(value) if !holds(value) => Err(Error::InvalidSetting { name, value, requirement }),
            _ => Ok(()),
        };
        check("alpha", self.alpha, "between 0 and 1", |it| (0.0..=1.0).contains(&it))?;
        check("reg", self.reg, "finite, and zero or more", |it| {
            (0.0..f64::INFINITY).contains(&it)
        })?;
        check("the tolerance", self.tolerance, "finite and positive", |it| {
            it > 0.0 && it.is_finite()
        })?;
        for penalty in self.penalties.into_iter().flatten() {
            check("a penalty", Some(penalty), "positive", |it| it > 0.0)?;
        }
        for (name, count) in [
            ("the number of neighbours", self.neighbours),
            ("the rank", self.rank),
            ("the iteration limit", self.max_iterations),
        ] {
            check(name, count.map(|it| it as f64), "at least 1", |it| it > 0.0)?;
        }
        let reason = if !has_features && self.alpha.is_some_and(|alpha| alpha < 1.0) {
            "alpha weighs the structure against features, and there are none; give features, or leave alpha out"
        } else if self.reg == Some(0.0) && !self.is_balanced() {
            "a penalty needs some regularisation; give a small positive reg, or leave the penalty out"
        } else {
            return Ok(());
        };
        Err(Error::ConflictingSettings { reason })
    }

    pub(super) fn is_balanced(&self) -> bool {
        self.penalties.into_iter().flatten().all(f64::is_infinite)
    }
}
