//! The error in the first-order conditions, on which every method stops. It only proposes: the
//! certificate decides.
//!
//! With F the objective's size and s a variable's, the error is the largest of these.
//!
//! - For a row: its violation over its size.
//! - For a row with a multiplier: that times the distance to its limit, over F.
//! - For a variable: the Lagrangian's gradient, over F/s plus the terms that cancel in it. Beside a
//!   bound it is that gradient times the distance to the bound, over F, if that is less.

use crate::linalg::Pattern;
use crate::linalg::vector::larger;
use crate::problem::{Point, Scaling, Shape};
use crate::thresholds::rule::{FEW, ROUNDING};
use crate::thresholds::run::SAFETY;

/// The gradient of the Lagrangian, and the terms that it is compared with.
#[derive(Default)]
pub(crate) struct Residual {
    gradient: Vec<f64>,
    row_terms: Vec<f64>,
    /// Empty without a Hessian.
    hessian_terms: Vec<f64>,
}

impl Residual {
    pub fn weigh_hessian(
        &mut self,
        sizes: &Scaling,
        pattern: &Pattern,
        hessian: &[f64],
        x: &[f64],
    ) {
        self.hessian_terms.clear();
        self.hessian_terms.resize(x.len(), 0.0);
        for row in 0..x.len() {
            for (column, value) in pattern.terms(row, hessian) {
                self.hessian_terms[row] += value.abs() * sizes.size(column, x);
                if column != row {
                    self.hessian_terms[column] += value.abs() * sizes.size(row, x);
                }
            }
        }
    }

    /// Infinite if anything is undefined.
    pub fn error(&mut self, sizes: &Scaling, shape: &Shape, point: &Point, y: &[f64]) -> f64 {
        let x = &point.x;
        let objective_size = sizes.objective_size(point.f);
        let mut worst = 0.0;
        let mut note = |error: f64| {
            worst = if error.is_nan() {
                f64::INFINITY
            } else {
                larger(worst, error)
            }
        };
        let gap = |multiplier: f64, distance: f64, terms: f64| {
            let real = (distance.abs() - FEW * ROUNDING * terms).max(0.0);
            SAFETY * multiplier.abs() * real / objective_size
        };

        self.gradient.clone_from(&point.gradient);
        self.row_terms.clear();
        self.row_terms.resize(x.len(), 0.0);
        for (row, &multiplier) in y.iter().enumerate() {
            let value = point.rows[row];
            let mut terms = 0.0;
            for (j, entry) in shape.jacobian.terms(row, &point.jacobian) {
                terms += entry.abs() * sizes.size(j, x);
                self.gradient[j] += multiplier * entry;
                self.row_terms[j] += (multiplier * entry).abs();
            }
            note(shape.excess(row, value).abs() / terms.max(sizes.rows[row]));
            let distance = shape.limit(row, multiplier) - value;
            let as_inactive = multiplier.abs() * terms / sizes.objective;
            note(gap(multiplier, distance, terms + value.abs()).min(as_inactive));
        }
        for j in (0..x.len()).filter(|&j| !shape.is_fixed(j)) {
            let component = self.gradient[j];
            let terms = self.row_terms[j] + self.hessian_terms.get(j).unwrap_or(&0.0);
            let as_free = component.abs() / (sizes.objective / sizes.size(j, x) + terms);
            let room = shape.bound_ahead(j, -component) - x[j];
            note(as_free.min(gap(component, room, x[j].abs())));
        }
        worst
    }
}
