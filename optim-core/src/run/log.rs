//! The story of a solve, on standard error.

use crate::problem::{Point, Shape};
use crate::text::number;
use std::fmt::Display;
use std::io::Write;

pub(super) const COLUMNS: &str =
    "iteration         objective  violation  optimality       step  values";

/// A closed stream must not end the solve.
pub(super) fn write(line: impl Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// One iterate.
pub(super) struct Line {
    pub iteration: usize,
    pub objective: f64,
    pub violation: f64,
    /// `None` if the method has no derivatives or multipliers to tell it from.
    pub optimality: Option<f64>,
    /// The largest change in a variable.
    pub step: f64,
    pub values: usize,
}

impl Display for Line {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            iteration,
            violation,
            step,
            values,
            ..
        } = self;
        let objective = number(self.objective);
        let optimality = self
            .optimality
            .map_or("-".into(), |error| format!("{error:.1e}"));
        write!(
            f,
            "{iteration:9} {objective:>17} {violation:10.1e} {optimality:>11} \
                 {step:10.1e} {values:7}"
        )
    }
}

/// The largest slope of the Lagrangian that no bound excuses, or product of a multiplier and a
/// slack.
pub(super) fn optimality(shape: &Shape, point: &Point, multipliers: &[f64]) -> f64 {
    let mut slopes = point.gradient.clone();
    shape
        .jacobian
        .add_transposed(&point.jacobian, multipliers, &mut slopes);
    let of_variable = |(i, slope): (usize, &f64)| {
        slope.abs() * (shape.bound_ahead(i, -slope) - point.x[i]).abs().min(1.0)
    };
    let of_row = |(row, &price): (usize, &f64)| {
        let slack = if price > 0.0 {
            shape.row_upper[row] - point.rows[row]
        } else {
            point.rows[row] - shape.row_lower[row]
        };
        if shape.is_equality(row) {
            0.0
        } else {
            price.abs() * slack.clamp(0.0, 1.0)
        }
    };
    let errors = slopes
        .iter()
        .enumerate()
        .map(of_variable)
        .chain(multipliers.iter().enumerate().map(of_row));
    errors.fold(0.0, f64::max)
}
