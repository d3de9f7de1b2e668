//! What a least violation says about why the constraints cannot hold.
//!
//! There the violations are themselves the multipliers of a Farkas certificate: the rows that have
//! one, and the bounds that their gradients press against, cannot all hold.

use super::Frame;
use crate::linalg::vector::{dot, largest};
use crate::problem::{Layout, Point, Shape};
use crate::run::Margins;
use crate::text::{listed, number};
use crate::{Error, ErrorKind};

/// A violation or a pressure below this share of the largest is no part of the conflict.
const NEGLIGIBLE: f64 = 1e-6;
/// The rows' pulls on a free variable must cancel to this share for the conflict to count as
/// proved.
const CANCELLED: f64 = 1e-7;

/// Where a descent on the violation ended.
pub(super) struct Descent {
    pub point: Point,
    /// The largest violation of a row, and the same as a multiple of its allowance.
    pub violation: f64,
    overshoot: f64,
    /// By row: the violation in the frame's units, or zero if the descent left the row out.
    misses: Vec<f64>,
    pub sum_of_squares: f64,
    /// By variable: the violation's slope, and the sum of the magnitudes of its terms, each over
    /// the variable's size.
    pressures: Vec<f64>,
    pulls: Vec<f64>,
    sizes: Vec<f64>,
    has_converged: bool,
}

impl Descent {
    pub fn new(
        shape: &Shape,
        frame: &Frame,
        weights: &[f64],
        point: Point,
        margins: &Margins,
        has_converged: bool,
    ) -> Self {
        let excess = |row: usize| weights[row] * shape.excess(row, point.rows[row]);
        let misses: Vec<f64> = (0..shape.rows())
            .map(|row| excess(row) / frame.scales.rows[row])
            .collect();
        let sizes: Vec<f64> = (0..point.x.len())
            .map(|i| frame.size(i, &point.x))
            .collect();
        let mut pressures = vec![0.0; sizes.len()];
        let mut pulls = vec![0.0; sizes.len()];
        for (row, miss) in misses.iter().enumerate().filter(|(_, miss)| **miss != 0.0) {
            for (i, slope) in shape.jacobian.terms(row, &point.jacobian) {
                let pull = miss * slope * sizes[i] / frame.scales.rows[row];
                pressures[i] += pull;
                pulls[i] += pull.abs();
            }
        }
        let overshoot = (0..shape.rows())
            .map(|row| excess(row).abs() / margins.allowed[row])
            .fold(0.0, f64::max);
        let is_defined = point.f.is_finite();
        Self {
            violation: shape.violation(&point.rows),
            overshoot: if is_defined { overshoot } else { f64::INFINITY },
            sum_of_squares: dot(&misses, &misses),
            point,
            misses,
            pressures,
            pulls,
            sizes,
            has_converged,
        }
    }

    pub fn is_feasible(&self) -> bool {
        self.overshoot <= 1.0
    }

    pub fn is_better_than(&self, other: &Self) -> bool {
        let is_lower = (1.0 + NEGLIGIBLE) * self.sum_of_squares < other.sum_of_squares;
        is_lower || (self.has_converged && !other.has_converged)
    }

    /// The rows in conflict, the most violated first.
    fn rows(&self) -> Vec<usize> {
        let least = NEGLIGIBLE * largest(&self.misses);
        let mut rows: Vec<usize> = (0..self.misses.len())
            .filter(|&row| self.misses[row].abs() > least)
            .collect();
        rows.sort_by(|&a, &b| self.misses[b].abs().total_cmp(&self.misses[a].abs()));
        rows
    }

    fn is_pressed_on_bound(&self, shape: &Shape, variable: usize) -> bool {
        let room =
            (shape.bound_ahead(variable, -self.pressures[variable]) - self.point.x[variable]).abs();
        room <= NEGLIGIBLE * self.sizes[variable]
    }

    /// Whether no move lowers the violation, to first order.
    fn is_stationary(&self, shape: &Shape, cancelled: f64) -> bool {
        let noise = NEGLIGIBLE * self.sum_of_squares;
        let is_balanced = |i: usize| self.pressures[i].abs() <= cancelled * self.pulls[i] + noise;
        (0..self.sizes.len()).all(|i| is_balanced(i) || self.is_pressed_on_bound(shape, i))
    }

    /// Whether it is a least violation of linear rows alone, which rules out every point.
    pub fn is_proof(&self, shape: &Shape) -> bool {
        let is_linear = self.rows().iter().all(|&row| shape.linear_rows[row]);
        !self.is_feasible()
            && self.has_converged
            && is_linear
            && self.is_stationary(shape, CANCELLED)
    }
}

pub(super) fn conflict(layout: &Layout, shape: &Shape, descent: &Descent) -> Error {
    let quoted =
        |names: &[String]| listed(names.iter().map(|name| format!("`{name}`")), names.len());
    let rows = descent.rows();
    let mut culprits: Vec<String> = rows
        .iter()
        .filter(|&&row| row < layout.row_count())
        .map(|&row| layout.row_name(row))
        .collect();
    let is_proof = descent.is_proof(shape);
    let is_all_linear = rows.iter().all(|&row| shape.linear_rows[row]);
    if !descent.has_converged || (is_all_linear && !is_proof && !shape.linear_rows.contains(&false))
    {
        return Error::stalled(format!(
            "no feasible point was found, though the violation of {} could still fall",
            quoted(&culprits)
        ));
    }
    let least = NEGLIGIBLE * largest(&descent.pulls);
    for i in (0..layout.variable_count())
        .filter(|&i| descent.pressures[i].abs() > least && descent.is_pressed_on_bound(shape, i))
    {
        let relation = if descent.pressures[i] > 0.0 {
            ">="
        } else {
            "<="
        };
        let bound = number(shape.bound_ahead(i, -descent.pressures[i]));
        culprits.push(format!("{} {relation} {bound}", layout.variable_name(i)));
    }
    let verb = if culprits.len() == 1 {
        "hold"
    } else {
        "hold together"
    };
    let worst = rows
        .iter()
        .map(|&row| shape.excess(row, descent.point.rows[row]).abs())
        .fold(0.0, f64::max);
    let reach = if is_proof {
        "The conflict is linear, so no point satisfies the model"
    } else {
        "The conflict is nonlinear, so this finding is local: a start that was not tried may \
         reach a feasible point"
    };
    let message = format!(
        "{} cannot {verb}; the least violation found is {}. {reach}",
        quoted(&culprits),
        number(worst)
    );
    let error = Error::new(ErrorKind::Infeasible, message).blaming(culprits);
    if is_proof { error.proved() } else { error }
}
