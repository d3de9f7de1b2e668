//! The guessed size of each variable, row and objective. It steers methods and decides no verdict.

use super::{Point, Shape};
use crate::linalg::vector::{larger, largest};
use crate::thresholds::rule::ROUNDING;
use crate::thresholds::run::*;

/// All are powers of two, so that converting loses no digit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scaling {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
    pub objective: f64,
}

/// How readily a model keeps the units that it is written in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Leniency {
    /// Only the proportions of its variables stay, and only if they could all be of one size.
    Strict,
    Usual,
    /// An earlier solve kept them, so a long analysis is made only if the numbers look unusual.
    KeptBefore,
}

/// Sizes stay within this power of two of 1, so that a product of three cannot overflow.
const FARTHEST: f64 = 300.0;
/// A start below this is in small units, and its variable may move by many times as much.
const SMALL_START: f64 = 1e-3;
/// A faint objective is scaled up by at most this, since a start near a stationary point looks so too.
const MOST_RAISED: f64 = 1e3;

impl Scaling {
    /// The units that the problem is written in.
    pub fn ones(variables: usize, rows: usize) -> Self {
        Self {
            variables: vec![1.0; variables],
            rows: vec![1.0; rows],
            objective: 1.0,
        }
    }

    /// For a problem without formulas, where only a small start or a narrow box tells anything.
    pub fn of_start(shape: &Shape, start: &[f64]) -> Self {
        let mut scaling = Self::ones(start.len(), shape.rows());
        for (j, size) in scaling.variables.iter_mut().enumerate() {
            let hints = [start[j].abs(), shape.upper[j] - shape.lower[j]];
            let least = hints
                .into_iter()
                .filter(|&hint| hint > DUST)
                .fold(1.0, f64::min);
            if least < SMALL_START {
                *size = Self::size_near(STEEPEST * least);
            }
        }
        scaling
    }

    pub fn is_identity(&self) -> bool {
        let mut sizes = self.variables.iter().chain(&self.rows);
        self.objective == 1.0 && sizes.all(|&size| size == 1.0)
    }

    /// The size with this logarithm to base 2; 1 if it is unknown.
    pub fn size_at(exponent: f64) -> f64 {
        if !exponent.is_finite() {
            return 1.0;
        }
        let biased = exponent.clamp(-FARTHEST, FARTHEST) + 1023.5;
        f64::from_bits((biased as u64) << 52)
    }

    pub fn size_near(value: f64) -> f64 {
        Self::size_at(exponent(value))
    }

    /// A variable's size, or its magnitude if that is more.
    #[inline]
    pub fn size(&self, variable: usize, x: &[f64]) -> f64 {
        larger(self.variables[variable], x[variable].abs())
    }

    /// The same for an objective that now has the value `f`.
    pub fn objective_size(&self, f: f64) -> f64 {
        self.objective.max(SHARE_OF_VALUE * f.abs())
    }

    /// The diagonal of the metric in which each variable's size has length 1.
    pub fn metric(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|j| self.size(j, x).powi(-2)).collect()
    }

    /// The largest component of `step`, each beside the size of its variable.
    pub fn relative_length(&self, step: &[f64], x: &[f64]) -> f64 {
        let shares = (0..x.len()).map(|j| step[j].abs() / self.size(j, x));
        shares.fold(0.0, larger)
    }

    /// These sizes in a problem whose units are `units`.
    pub fn over(&self, units: &Self) -> Self {
        let ratios =
            |own: &[f64], other: &[f64]| own.iter().zip(other).map(|(a, b)| a / b).collect();
        Self {
            variables: ratios(&self.variables, &units.variables),
            rows: ratios(&self.rows, &units.rows),
            objective: self.objective / units.objective,
        }
    }

    /// Units in which no gradient at `point` is steep (Wächter and Biegler, section 3.8), nor the
    /// objective faint.
    pub fn limiting_gradients(&self, shape: &Shape, point: &Point) -> Self {
        let raised = |size: f64, entries: &mut dyn Iterator<Item = (usize, f64)>| {
            let changes = entries.map(|(j, entry)| entry.abs() * self.variables[j]);
            let needed = changes.fold(0.0, larger) / STEEPEST;
            if needed > size {
                Self::size_near(needed)
            } else {
                size
            }
        };
        let of_row = |(row, &size): (usize, &f64)| {
            raised(size, &mut shape.jacobian.terms(row, &point.jacobian)).min(FAR * size)
        };
        let changes = point.gradient.iter().zip(&self.variables);
        let change: f64 = changes.map(|(entry, size)| entry.abs() * size).sum();
        let seen = Self::size_near(change.max(point.f.abs()));
        let objective = seen.clamp(self.objective * MOST_RAISED.recip(), self.objective);
        Self {
            variables: self.variables.clone(),
            rows: self.rows.iter().enumerate().map(of_row).collect(),
            objective: raised(objective, &mut point.gradient.iter().copied().enumerate()),
        }
    }

    /// The sizes that a far point shows.
    pub fn refitted(&self, shape: &Shape, point: &Point) -> Self {
        let of_variable = |j: usize| Self::size_near(self.size(j, &point.x));
        let variables: Vec<f64> = (0..point.x.len()).map(of_variable).collect();
        let known_or = |size: f64, before: f64| match size.is_normal() {
            true => Self::size_near(size),
            false => before,
        };
        let of_row = |(row, &before): (usize, &f64)| {
            known_or(
                shape.jacobian.magnitude(row, &point.jacobian, &variables),
                before,
            )
        };
        let changes = point.gradient.iter().zip(&variables);
        let changes: Vec<f64> = changes.map(|(entry, size)| entry * size).collect();
        Self {
            rows: self.rows.iter().enumerate().map(of_row).collect(),
            objective: known_or(largest(&changes), self.objective),
            variables,
        }
    }

    /// The violation that each row is likely to be allowed at the answer.
    pub fn expected_tolerances(&self, shape: &Shape, feasibility: f64) -> Vec<f64> {
        let of_row = |(row, &size): (usize, &f64)| {
            let terms = size.max(shape.right_side(row, 0.0));
            (feasibility * terms.min(1.0)).max(ROUNDING * terms)
        };
        self.rows.iter().enumerate().map(of_row).collect()
    }
}

/// The logarithm to base 2 of a magnitude, to within 0.09, read off its bits. It is NaN for 0 and
/// for what is not finite.
pub(crate) fn exponent(value: f64) -> f64 {
    if !value.is_normal() {
        return f64::NAN;
    }
    value.abs().to_bits() as i64 as f64 / (1_u64 << 52) as f64 - 1023.0
}
