//! The best feasible point so far, which only the certificate can supply, and the cutoff that it sets.

use super::intervals::Interval;
use crate::Error;
use crate::methods::DEFAULT_GAP;
use crate::run::{AnyMethod, Start};
use crate::solve::{Candidate, Repeated};

/// The absolute gap, for an objective whose size is 1 or more.
const ABSOLUTE_GAP: f64 = 1e-6;
/// The cutoff leaves this share of the gap unused, so that rounding cannot open it again.
const SPARE: f64 = 1e-3;
/// A range narrower than this share of its values counts as one value in a local solve.
const FIXED: f64 = 1e-9;

/// When a bound is near enough to a value.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub relative: f64,
    /// The objective's size if that is below 1, and otherwise 1.
    pub size: f64,
    /// If the objective only takes values this far apart, that distance and one of them.
    pub lattice: Option<(f64, f64)>,
}

impl Gap {
    pub fn allowed(&self, value: f64) -> f64 {
        (self.relative * value.abs()).max(ABSOLUTE_GAP * self.size)
    }

    /// As a share of the value, or of the size at which the absolute gap takes over.
    pub fn between(&self, value: f64, bound: f64) -> f64 {
        let least = ABSOLUTE_GAP * self.size / self.relative.clamp(f64::EPSILON, DEFAULT_GAP);
        (value - bound).max(0.0) / value.abs().max(least)
    }

    fn cutoff(&self, value: f64) -> f64 {
        let step = self.lattice.map_or(0.0, |(step, _)| step);
        value - (1.0 - SPARE) * self.allowed(value).max(step)
    }

    /// The least value that the objective can take at or above a bound.
    pub fn raised(&self, bound: f64) -> f64 {
        self.lattice.map_or(bound, |(step, origin)| {
            bound.max(origin + step * ((bound - origin) / step - 0.1 * SPARE).ceil())
        })
    }
}

pub(super) struct Incumbent<'s> {
    pub local: Repeated<'s>,
    pub best: Option<Candidate>,
    pub gap: Gap,
    /// Whether any feasible point ends the search.
    pub wants_any: bool,
}

impl Incumbent<'_> {
    pub fn value(&self) -> f64 {
        self.best
            .as_ref()
            .map_or(f64::INFINITY, |best| best.objective)
    }

    pub fn cutoff(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| {
            if self.wants_any {
                f64::NEG_INFINITY
            } else {
                self.gap.cutoff(best.objective)
            }
        })
    }

    /// Takes a point whose integers are whole, if it is feasible or nearly, and better. It is solved
    /// again with the integers fixed, and checked against the model as written.
    pub fn offer(&mut self, point: Start) -> Result<(), Error> {
        let known = self.value();
        let worthwhile = if known.is_finite() {
            known - SPARE * self.gap.allowed(known)
        } else {
            known
        };
        if self.local.is_promising(&point.x, worthwhile)? {
            let found = self.local.settle(point, self.gap.allowed(0.0))?;
            if let Some(found) = found.filter(|found| found.objective < known)
                && self.local.is_promising(&found.x, f64::INFINITY)?
            {
                self.best = Some(found);
            }
        }
        Ok(())
    }

    /// Where a local method ends within a box. The point need not be feasible.
    pub fn descend(
        &mut self,
        ranges: &[Interval],
        from: Start,
        method: &dyn AnyMethod,
    ) -> Result<Option<Start>, Error> {
        let limits = |(range, &x): (&Interval, &f64)| match range.is_finite()
            && range.width() <= FIXED * range.magnitude()
        {
            true => (range.nearest(x), range.nearest(x)),
            false => (range.lo, range.hi),
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = ranges.iter().zip(&from.x).map(limits).unzip();
        self.local.descend([&lower, &upper], &from, method)
    }
}
