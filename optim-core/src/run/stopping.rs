//! The error in the first-order conditions, on which the methods stop. It only proposes: the
//! certificate decides.
//!
//! With U the objective's unit and s a variable's size, the error is the largest of these.
//!
//! - For a row: its violation over its size, and what that violation is worth at its multiplier,
//!   over U.
//! - For an inequality: the lesser of its slack and its multiplier, each relative to its size.
//! - For a variable: the lesser of its room to the bound ahead, over s, and the Lagrangian's slope,
//!   over U/s plus the terms that cancel in it.

use super::Units;
use crate::linalg::Pattern;
use crate::linalg::vector::larger;
use crate::problem::{Point, Shape};

/// A distance below this share of the numbers that it was computed from is rounding error.
const ROUNDING: f64 = 1e-14;
/// What a gap is worth counts for this share, since closing it is the last thing that a barrier
/// method does.
const WORTH_SHARE: f64 = 0.1;
/// Huge multipliers can cancel anything, so their terms count in full only up to this many times
/// the objective's.
const MOST_CANCELLED: f64 = 100.0;
/// Beyond that they count for this share, as rounding.
const CANCELLED_SHARE: f64 = 1e-7;

/// The gradient of the Lagrangian, and what it is compared with.
#[derive(Default)]
pub(crate) struct Balance {
    residual: Vec<f64>,
    /// By variable: the sum of the magnitudes of the rows' terms in the residual.
    row_terms: Vec<f64>,
    /// By variable: how far the residual moves when every variable changes by its own size. Empty
    /// without a Hessian.
    sensitivity: Vec<f64>,
}

impl Balance {
    pub fn weigh_hessian(&mut self, units: &Units, pattern: &Pattern, hessian: &[f64], x: &[f64]) {
        self.sensitivity.clear();
        self.sensitivity.resize(x.len(), 0.0);
        for row in 0..x.len() {
            for (column, value) in pattern.terms(row, hessian) {
                self.sensitivity[row] += value.abs() * units.size(column, x);
                if column != row {
                    self.sensitivity[column] += value.abs() * units.size(row, x);
                }
            }
        }
    }

    /// Infinite if anything is undefined.
    pub fn error(
        &mut self,
        units: &Units,
        shape: &Shape,
        point: &Point,
        multipliers: &[f64],
    ) -> f64 {
        let x = &point.x;
        let unit = units.objective(point.f);
        let gap = units.gap(point.f);
        let mut worst = 0.0;
        let mut note = |error: f64| {
            worst = if error.is_nan() {
                f64::INFINITY
            } else {
                larger(worst, error)
            }
        };
        // What closing a distance at its price would gain. A distance may be tiny and its price
        // huge.
        let worth = |price: f64, distance: f64, size: f64| {
            let real = distance.abs() - ROUNDING * size;
            if real > 0.0 {
                WORTH_SHARE * price.abs() * real / gap
            } else {
                0.0
            }
        };

        self.residual.clone_from(&point.gradient);
        self.row_terms.clear();
        self.row_terms.resize(x.len(), 0.0);
        for (row, &multiplier) in multipliers.iter().enumerate() {
            let value = point.rows[row];
            let sensitivity = units.row_sensitivity(shape, point, row);
            let size = sensitivity + value.abs();
            let excess = shape.excess(row, value);
            note(excess.abs() / sensitivity.max(units.row(row)));
            note(worth(multiplier, excess, size));
            if multiplier == 0.0 {
                continue;
            }
            for (i, slope) in shape.jacobian.terms(row, &point.jacobian) {
                self.residual[i] += multiplier * slope;
                self.row_terms[i] += (multiplier * slope).abs();
            }
            if !shape.is_equality(row) {
                let slack = if multiplier > 0.0 {
                    shape.row_upper[row] - value
                } else {
                    value - shape.row_lower[row]
                };
                let as_active = (slack / (unit / multiplier.abs() + sensitivity))
                    .max(worth(multiplier, slack, size));
                let as_inactive = multiplier.abs() * sensitivity / unit;
                note(as_active.min(as_inactive));
            }
        }

        let changes = (0..x.len()).map(|i| point.gradient[i].abs() * units.size(i, x));
        let steepest = if multipliers.is_empty() {
            unit
        } else {
            changes.fold(unit, larger)
        };
        for (i, &residual) in self
            .residual
            .iter()
            .enumerate()
            .filter(|&(i, _)| !shape.is_fixed(i))
        {
            let size = units.size(i, x);
            let terms = self.row_terms[i];
            let of_rows = terms.min(MOST_CANCELLED * steepest / size) + CANCELLED_SHARE * terms;
            let cancelling =
                unit / larger(1.0, size) + of_rows + self.sensitivity.get(i).unwrap_or(&0.0);
            let room = if residual > 0.0 {
                x[i] - shape.lower[i]
            } else {
                shape.upper[i] - x[i]
            };
            let as_free = residual.abs() / cancelling;
            let as_held = larger(
                room / (unit / residual.abs() + size),
                worth(residual, room, x[i].abs()),
            );
            note(as_free.min(as_held));
        }
        worst
    }
}
