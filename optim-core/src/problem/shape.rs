//! A problem's sizes and bounds, and a point with its values.

use super::Scaling;
use crate::Error;
use crate::linalg::Pattern;
use crate::linalg::vector::excess;
use std::sync::Arc;

#[derive(Clone, Default)]
pub(crate) struct Shape {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
    pub linear_rows: Vec<bool>,
    /// The constant term in each row's value. Empty if there are none.
    pub row_constants: Vec<f64>,
    pub jacobian: Arc<Pattern>,
    /// Whether `abs`, `max`, `min` or a branch remains.
    pub has_kinks: bool,
    /// Whether a user's function does, which may hide anything.
    pub has_calls: bool,
}

impl Shape {
    /// A problem with no rows.
    pub fn boxed(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self {
            lower,
            upper,
            ..Self::default()
        }
    }

    pub fn unbounded(variables: usize) -> Self {
        Self::boxed(
            vec![f64::NEG_INFINITY; variables],
            vec![f64::INFINITY; variables],
        )
    }

    pub fn variables(&self) -> usize {
        self.lower.len()
    }

    pub fn rows(&self) -> usize {
        self.row_lower.len()
    }

    pub fn is_equality(&self, row: usize) -> bool {
        self.row_lower[row] == self.row_upper[row]
    }

    /// Whether a row has no limit.
    pub fn is_free_row(&self, row: usize) -> bool {
        self.row_lower[row] == f64::NEG_INFINITY && self.row_upper[row] == f64::INFINITY
    }

    pub fn free_row(&mut self, row: usize) {
        self.row_lower[row] = f64::NEG_INFINITY;
        self.row_upper[row] = f64::INFINITY;
    }

    pub fn is_fixed(&self, variable: usize) -> bool {
        self.lower[variable] == self.upper[variable]
    }

    /// The bound that a variable meets when it changes in this direction.
    pub fn bound_ahead(&self, variable: usize, change: f64) -> f64 {
        if change > 0.0 {
            self.upper[variable]
        } else {
            self.lower[variable]
        }
    }

    /// The limit that a multiplier of this sign presses a row against.
    pub fn limit(&self, row: usize, multiplier: f64) -> f64 {
        if multiplier > 0.0 {
            self.row_upper[row]
        } else {
            self.row_lower[row]
        }
    }

    /// Zeroes each multiplier that presses its row against a limit that it does not have.
    pub fn drop_unfounded(&self, multipliers: &mut [f64]) {
        for (row, multiplier) in multipliers.iter_mut().enumerate() {
            if self.limit(row, *multiplier).is_infinite() {
                *multiplier = 0.0;
            }
        }
    }

    pub fn is_linear(&self) -> bool {
        !self.linear_rows.contains(&false)
    }

    /// Replaces the bounds of the first variables.
    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64]) {
        self.lower[..lower.len()].copy_from_slice(lower);
        self.upper[..upper.len()].copy_from_slice(upper);
    }

    /// Moves each variable inside its bounds, by `share` of its size.
    pub fn push_inside(&self, x: &mut [f64], share: f64, sizes: &Scaling) {
        for (j, value) in x.iter_mut().enumerate() {
            *value = pushed_inside(
                *value,
                [self.lower[j], self.upper[j]],
                share,
                sizes.variables[j],
            );
        }
    }

    pub fn has_bounds(&self) -> bool {
        self.lower
            .iter()
            .chain(&self.upper)
            .any(|bound| bound.is_finite())
    }

    pub fn contains(&self, x: &[f64]) -> bool {
        let bounds = self.lower.iter().zip(&self.upper);
        // Without an early exit, so that it vectorises.
        x.iter()
            .zip(bounds)
            .fold(true, |inside, (value, (lower, upper))| {
                inside & (lower <= value) & (value <= upper)
            })
    }

    pub fn clamp(&self, x: &mut [f64]) {
        for (value, (&lower, &upper)) in x.iter_mut().zip(self.lower.iter().zip(&self.upper)) {
            *value = value.clamp(lower, upper);
        }
    }

    /// Writes the point of the box that is nearest to `x + step · direction`.
    pub fn advance(&self, x: &[f64], step: f64, direction: &[f64], to: &mut [f64]) {
        crate::linalg::vector::advance(x, step, direction, to);
        self.clamp(to);
    }

    /// Whether a variable is at a bound that the gradient presses it against.
    pub fn is_blocked(&self, variable: usize, value: f64, component: f64) -> bool {
        (value <= self.lower[variable] && component >= 0.0)
            || (value >= self.upper[variable] && component <= 0.0)
    }

    /// How far a row's value lies above (positive) or below (negative) its bounds.
    pub fn excess(&self, row: usize, value: f64) -> f64 {
        excess(value, self.row_lower[row], self.row_upper[row])
    }

    /// The size of the constant that a row's other terms are held against, on the side that `value`
    /// is nearer to.
    pub fn right_side(&self, row: usize, value: f64) -> f64 {
        let lower = self.row_lower[row];
        let upper = self.row_upper[row];
        let limit = if value - lower < upper - value {
            lower
        } else {
            upper
        };
        let side = (limit - self.row_constants.get(row).unwrap_or(&0.0)).abs();
        if side.is_finite() { side } else { 0.0 }
    }

    /// The largest violation of a row, as a multiple of what it is allowed; infinite if one is
    /// undefined.
    pub fn overshoot(&self, rows: &[f64], allowances: &[f64]) -> f64 {
        let mut worst = 0.0;
        for (row, (&value, &allowed)) in rows.iter().zip(allowances).enumerate() {
            let excess = self.excess(row, value).abs();
            if !value.is_finite() {
                return f64::INFINITY;
            }
            if excess > worst * allowed {
                worst = (excess / allowed).min(f64::MAX);
            }
        }
        worst
    }

    /// The largest violation of a row; infinite if one is undefined.
    pub fn violation(&self, rows: &[f64]) -> f64 {
        let violation = |(row, &value): (usize, &f64)| {
            if value.is_finite() {
                self.excess(row, value).abs()
            } else {
                f64::INFINITY
            }
        };
        rows.iter().enumerate().map(violation).fold(0.0, f64::max)
    }

    /// The finite bounds of the rows as constraints `sign · (c − bound) ≤ 0`. An equality gives
    /// two.
    pub fn sides(&self) -> impl Iterator<Item = Side> + '_ {
        let both = |row: usize| {
            [
                Side {
                    row,
                    sign: 1.0,
                    bound: self.row_upper[row],
                },
                Side {
                    row,
                    sign: -1.0,
                    bound: self.row_lower[row],
                },
            ]
        };
        (0..self.rows())
            .flat_map(both)
            .filter(|side| side.bound.is_finite())
    }
}

/// A value that keeps a distance from its bounds (Wächter and Biegler, section 3.6).
pub(crate) fn pushed_inside(value: f64, [lower, upper]: [f64; 2], share: f64, size: f64) -> f64 {
    let margin = |bound: f64| match bound.is_finite() {
        true => share * bound.abs().max(size).min(upper - lower),
        false => 0.0,
    };
    value.max(lower + margin(lower)).min(upper - margin(upper))
}

/// One side of a row.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub row: usize,
    pub sign: f64,
    pub bound: f64,
}

impl Side {
    /// Positive where the side is violated.
    pub fn value(&self, rows: &[f64]) -> f64 {
        self.sign * (rows[self.row] - self.bound)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    /// Infinite where anything is undefined.
    pub f: f64,
    pub rows: Vec<f64>,
    pub gradient: Vec<f64>,
    pub jacobian: Vec<f64>,
}

impl Point {
    pub fn new(shape: &Shape, x: &[f64]) -> Self {
        Self {
            x: x.to_vec(),
            f: f64::INFINITY,
            rows: vec![0.0; shape.rows()],
            gradient: vec![0.0; x.len()],
            jacobian: vec![0.0; shape.jacobian.len()],
        }
    }
}

pub(crate) fn check_bounds(lower: f64, upper: f64) -> Result<(), Error> {
    if lower.is_nan() || upper.is_nan() {
        Err(Error::invalid("a bound is NaN"))
    } else if lower > upper {
        Err(Error::invalid(format!(
            "the lower bound {lower} is above the upper bound {upper}"
        )))
    } else if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
        Err(Error::invalid(format!(
            "no number lies between the bounds {lower} and {upper}"
        )))
    } else {
        Ok(())
    }
}

pub(crate) fn check_length(what: &str, length: usize, variables: usize) -> Result<(), Error> {
    if length == variables {
        Ok(())
    } else {
        Err(Error::invalid(format!(
            "{what} has {length} values, and the model has {variables} variables"
        )))
    }
}
