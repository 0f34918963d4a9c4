//! Low-rank operators whose rank rises until the bounds close.

use kernel_exact::Limits;
use kernel_lowrank::{Nystrom, Sampler, Taylor};
use numeric_core::largest;
use sinkhorn_scaling::Iterate;

use super::choice::{Kind, Task};
use super::operators::Built;
use crate::{Error, Method, Precision, Solver};

/// The rank does not grow by itself beyond this.
const MAX_RANK: usize = 4096;
/// The rank that is settled for when no affordable one would do and there is no other operator.
const FALLBACK_RANK: usize = 1024;
/// The mean residual below which the rounding of `f32` factors gets in the way.
const SINGLE_RESIDUAL: f64 = 3e-6;

/// For an iteration or two, recomputing a factor larger than this is quicker than faulting in
/// the memory to store it.
const BRIEF_MEMORY: usize = 512 << 20;

pub(super) struct Growth<'a> {
    task: &'a Task<'a>,
    family: Family,
    fixed_rank: Option<usize>,
    max_rank: usize,
    /// Whether another operator waits, so that a hopeless rank need not be tried.
    optional: bool,
    /// The mean residual aimed for.
    target: f64,
    /// The rank or degree that was last asked for.
    size: usize,
    exhausted: bool,
}

enum Family {
    Nystrom(Box<Nystrom>),
    Taylor,
}

impl<'a> Growth<'a> {
    pub(super) fn handles(kind: &Kind) -> bool {
        matches!(kind, Kind::Nystrom(_) | Kind::Taylor)
    }

    pub(super) fn new(kind: &Kind, task: &'a Task<'a>, settings: &Solver) -> Result<Self, Error> {
        let (family, limit) = match kind {
            Kind::Nystrom(limit) => {
                let nystrom =
                    Nystrom::new(task.kernel, &task.pair.rows.points, &task.pair.columns.points)?;
                (
                    Family::Nystrom(Box::new(
                        nystrom
                            .sampler(settings.sampler.unwrap_or(Sampler::Pivoted))
                            .seed(settings.seed),
                    )),
                    *limit,
                )
            }
            _ => (Family::Taylor, None),
        };
        let (max_rank, optional, target) =
            (limit.unwrap_or(MAX_RANK), limit.is_some(), task.residual_tolerance());
        Ok(Self {
            task,
            family,
            fixed_rank: settings.rank,
            max_rank,
            optional,
            target,
            size: 0,
            exhausted: false,
        })
    }

    /// Whether the operator that was last built is the best there will be.
    pub(super) fn is_exhausted(&self) -> bool {
        self.exhausted
    }

    /// Aims the next landmarks at the points whose residuals weigh most in the bounds.
    pub(super) fn learn(&mut self, built: &Built, iterate: &Iterate) {
        let residuals = built.operator.accuracy().and_then(|accuracy| accuracy.residuals());
        let (Family::Nystrom(nystrom), Some((s, t))) = (&mut self.family, residuals) else {
            return;
        };
        let plan = iterate.plan(&built.operator);
        let shares = |logs: &[f64], residuals: &[f64]| {
            let shift = largest(logs);
            let weights: Vec<f64> =
                logs.iter().zip(residuals).map(|(log, s)| (log - shift).exp() * s).collect();
            let total: f64 = weights.iter().sum();
            weights.into_iter().map(move |weight| weight / total)
        };
        nystrom.focus(
            &shares(plan.row_logs(), s).chain(shares(plan.column_logs(), t)).collect::<Vec<_>>(),
        );
    }

    /// The next larger operator, or `None` if it is time for another kind.
    pub(super) fn next(&mut self, limits: &Limits<'_>) -> Result<Option<Built>, Error> {
        if self.exhausted {
            return Ok(None);
        }
        let brief = limits.with_max_memory(limits.max_memory().min(BRIEF_MEMORY));
        let limits = if self.task.iterations <= 2.0 { &brief } else { limits };
        let first_try = self.size == 0 && self.fixed_rank.is_none();
        let single = match self.task.precision {
            Precision::Auto => first_try && self.target >= SINGLE_RESIDUAL,
            given => given == Precision::F32,
        };
        if matches!(self.family, Family::Taylor) {
            self.next_taylor(single, limits).map(Some)
        } else {
            self.next_nystrom(single, limits)
        }
    }

    fn next_nystrom(&mut self, single: bool, limits: &Limits<'_>) -> Result<Option<Built>, Error> {
        let Family::Nystrom(nystrom) = &mut self.family else { return Ok(None) };
        // Choosing landmarks needs little memory and is over before the iteration's vectors exist.
        let choosing =
            limits.with_max_memory(limits.max_memory().max(self.task.problem.max_memory / 4));
        if let Some(rank) = self.fixed_rank {
            self.exhausted = true;
            nystrom.grow(rank, &choosing)?;
            let rough = nystrom.typical_error() > 3.0 * SINGLE_RESIDUAL
                && self.task.precisions().contains(&Precision::F32);
            return Ok(Some(match single || rough {
                true => {
                    Built::factored(nystrom.build_at_rank::<f32>(rank, limits)?, Method::Nystrom)
                }
                false => {
                    Built::factored(nystrom.build_at_rank::<f64>(rank, limits)?, Method::Nystrom)
                }
            }));
        }
        let (max_rank, before) = (self.max_rank.min(self.task.pair.len()), nystrom.rank());
        let mut factor = 1.5;
        loop {
            self.size = ((self.size as f64 * factor) as usize).max(24).min(max_rank);
            nystrom.grow(self.size, &choosing)?;
            let error = nystrom.typical_error();
            if self.optional && self.size == max_rank && error > 2.0 * self.target {
                return Ok(None);
            } else if error <= self.target || self.size == max_rank || nystrom.rank() < self.size {
                break;
            }
            // Even if the error fell twice as fast as it has so far, the rank would be too high.
            if self.size >= 64
                && 0.5 * self.size as f64 * self.target.ln() / error.min(0.999).ln()
                    > self.max_rank as f64
            {
                if self.optional {
                    return Ok(None);
                }
                nystrom.grow(self.size.max(FALLBACK_RANK), &choosing)?;
                self.size = max_rank;
                break;
            }
            factor = if error > 100.0 * self.target { 1.6 } else { 1.25 };
        }
        self.exhausted = !(single && self.task.precision == Precision::Auto)
            && (self.size == max_rank || nystrom.rank() <= before);
        Ok(Some(match single {
            true => Built::factored(nystrom.build::<f32>(limits)?, Method::Nystrom),
            false => Built::factored(nystrom.build::<f64>(limits)?, Method::Nystrom),
        }))
    }

    /// The highest degree within the fixed rank, or within twice the last rank.
    fn next_taylor(&mut self, single: bool, limits: &Limits<'_>) -> Result<Built, Error> {
        let expansion = |degree: usize| {
            Taylor::new(
                self.task.kernel,
                &self.task.pair.rows.points,
                &self.task.pair.columns.points,
                degree,
            )
        };
        let most = self.fixed_rank.unwrap_or((2 * self.size).clamp(32, self.max_rank));
        let mut taylor = expansion(0)?;
        let exact = |taylor: &Taylor| taylor.error_bound() < f64::EPSILON;
        for next in (1..).map_while(|degree| expansion(degree).ok()) {
            if next.rank() > most || exact(&taylor) {
                break;
            }
            taylor = next;
        }
        self.size = most;
        self.exhausted =
            self.fixed_rank.is_some() || most == self.max_rank || (exact(&taylor) && !single);
        Ok(match single {
            true => Built::factored(taylor.build::<f32>(limits)?, Method::Taylor),
            false => Built::factored(taylor.build::<f64>(limits)?, Method::Taylor),
        })
    }
}
