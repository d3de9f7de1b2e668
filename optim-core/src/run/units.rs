//! What counts as a noticeable size for a method, read from its start.

use super::{SAFELY_FEASIBLE, SAFETY};
use crate::linalg::vector::larger;
use crate::problem::{Point, Shape};

/// A start in this range is in tiny units. Below it, it is the remnant of a zero.
const TINY: std::ops::Range<f64> = 1e-14..1e-3;
/// A variable in tiny units may be expected to move by this many times its start.
const TINY_REACH: f64 = 100.0;
/// The objective's unit is at least this, so that its square does not underflow.
const LEAST_OBJECTIVE: f64 = 1e-150;
/// A large objective has a large rounding error, so a gap is measured against at least this share
/// of it.
const SHARE_OF_VALUE: f64 = 1e-2;

/// Each size is at most 1: a steep start must not make a large error look small, while tiny units
/// must make a small one look large.
#[derive(Clone, Default)]
pub(crate) struct Units {
    /// By variable.
    pub typical: Vec<f64>,
    /// By row: the violation at which a method may stop.
    pub allowances: Vec<f64>,
    first_value: f64,
    /// How much the objective changes, to first order, as the start doubles.
    first_change: f64,
    /// What 1 is worth, if the objective has been scaled.
    one: f64,
    rows: Vec<f64>,
}

impl Units {
    /// Pass `differentiated` if the point holds its derivatives.
    pub fn at(shape: &Shape, start: &Point, differentiated: bool) -> Self {
        let size = |value: f64| {
            if value == 0.0 || value.is_nan() {
                1.0
            } else {
                value.abs().min(1.0)
            }
        };
        let typical =
            |(i, &value): (usize, &f64)| size(value).min(size(shape.upper[i] - shape.lower[i]));
        let mut units = Self {
            typical: start.x.iter().enumerate().map(typical).collect(),
            allowances: vec![SAFELY_FEASIBLE; shape.rows()],
            first_value: start.f,
            first_change: start.f.abs(),
            one: 1.0,
            rows: Vec::new(),
        };
        if differentiated {
            let change = |(i, slope): (usize, &f64)| slope.abs() * units.size(i, &start.x);
            units.first_change = start.gradient.iter().enumerate().map(change).sum();
        }
        let of_row = |row: usize| {
            units
                .row_sensitivity(shape, start, row)
                .max(shape.excess(row, start.rows[row]).abs())
        };
        units.rows = (0..shape.rows()).map(of_row).map(size).collect();
        units
    }

    /// Has methods stop safely inside these violations, each first multiplied by its factor.
    pub fn aim_inside(&mut self, allowed: &[f64], factors: impl Iterator<Item = f64>) {
        for ((own, allowed), factor) in self.allowances.iter_mut().zip(allowed).zip(factors) {
            *own = SAFETY * allowed * factor;
        }
    }

    pub fn least_allowance(&self) -> f64 {
        self.allowances
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min)
    }

    /// The same units for the problem with its objective and rows multiplied by these factors.
    pub fn scaled(&self, objective: f64, rows: &[f64]) -> Self {
        let by_row = |sizes: &[f64]| {
            sizes
                .iter()
                .zip(rows)
                .map(|(size, factor)| size * factor)
                .collect()
        };
        Self {
            typical: self.typical.clone(),
            allowances: by_row(&self.allowances),
            first_value: objective * self.first_value,
            first_change: objective * self.first_change,
            one: objective * self.one,
            rows: by_row(&self.rows),
        }
    }

    /// Takes the objective's unit from a problem that has the same objective in other variables.
    pub fn measure_objective_as(&mut self, other: &Self) {
        self.first_value = other.first_value;
        self.first_change = other.first_change;
        self.one = other.one;
    }

    #[inline]
    pub fn size(&self, variable: usize, x: &[f64]) -> f64 {
        larger(self.typical[variable], x[variable].abs())
    }

    /// How far a variable may be expected to move: its size, but at least 1 unless it is clearly in
    /// tiny units.
    pub fn reach(&self, variable: usize, x: &[f64]) -> f64 {
        let typical = self.typical[variable];
        let least = if TINY.contains(&typical) {
            TINY_REACH * typical
        } else {
            1.0
        };
        larger(least, x[variable].abs())
    }

    /// The diagonal of the metric in which each variable's reach has length 1.
    pub fn metric(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|i| self.reach(i, x).powi(-2)).collect()
    }

    /// The largest component of `step`, each beside the size of its variable.
    pub fn relative_length(&self, step: &[f64], x: &[f64]) -> f64 {
        let shares = step
            .iter()
            .take(x.len())
            .enumerate()
            .map(|(i, change)| change.abs() / self.size(i, x));
        shares.fold(0.0, larger)
    }

    /// A noticeable change in an objective that now has the value `f`.
    pub fn objective(&self, f: f64) -> f64 {
        let seen = self.first_change.max((f - self.first_value).abs());
        // A start with no slope at all shows nothing, and the first small moves from it would
        // mislead.
        if self.first_change > 0.0 {
            seen.clamp(LEAST_OBJECTIVE * self.one, self.one)
        } else {
            self.one
        }
    }

    /// What a duality gap is measured against.
    pub fn gap(&self, f: f64) -> f64 {
        self.objective(f).max(SHARE_OF_VALUE * f.abs())
    }

    pub fn row(&self, row: usize) -> f64 {
        self.rows[row]
    }

    /// How far a row moves when every variable changes by its own size.
    pub(super) fn row_sensitivity(&self, shape: &Shape, point: &Point, row: usize) -> f64 {
        shape
            .jacobian
            .terms(row, &point.jacobian)
            .map(|(i, slope)| slope.abs() * self.size(i, &point.x))
            .sum()
    }
}
