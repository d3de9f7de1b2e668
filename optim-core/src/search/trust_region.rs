//! The trust-region iteration, for any quadratic model of the objective.

use super::trust_step::StepFinder;
use crate::Error;
use crate::linalg::vector::dot;
use crate::linalg::{Kkt, Pattern};
use crate::problem::Point;
use crate::run::{Answer, Run};
use std::rc::Rc;

/// A predicted fall below this share of the objective is lost in rounding, and cannot be checked.
const BLIND: f64 = 1e-11;

/// The model `gᵀp + ½pᵀHp + ‖Jp‖²`, trusted within `‖Dp‖ ≤ Δ`.
pub(crate) struct Quadratic {
    pub gradient: Vec<f64>,
    pub hessian_pattern: Rc<Pattern>,
    pub hessian: Vec<f64>,
    pub jacobian_pattern: Rc<Pattern>,
    pub jacobian: Vec<f64>,
    /// D.
    pub scale: Vec<f64>,
    pub is_convex: bool,
}

impl Quadratic {
    pub fn new(hessian_pattern: Rc<Pattern>, jacobian_pattern: Rc<Pattern>, is_convex: bool) -> Self {
        let (n, hessian, jacobian) =
            (hessian_pattern.rows(), vec![0.0; hessian_pattern.len()], vec![0.0; jacobian_pattern.len()]);
        Self {
            gradient: vec![0.0; n],
            scale: vec![0.0; n],
            hessian_pattern,
            hessian,
            jacobian_pattern,
            jacobian,
            is_convex,
        }
    }

    pub(super) fn length(&self, step: &[f64]) -> f64 {
        step.iter().zip(&self.scale).map(|(change, scale)| (change * scale).powi(2)).sum::<f64>().sqrt()
    }

    pub(super) fn fall(&self, step: &[f64]) -> f64 {
        let squares: f64 = (0..self.jacobian_pattern.rows())
            .map(|row| self.jacobian_pattern.row_dot(row, &self.jacobian, step).powi(2))
            .sum();
        -dot(&self.gradient, step) - 0.5 * self.hessian_pattern.quadratic_form(&self.hessian, step) - squares
    }

    pub(super) fn add_product(&self, step: &[f64], sum: &mut [f64]) {
        self.hessian_pattern.add_symmetric(&self.hessian, 1.0, step, sum);
        for row in 0..self.jacobian_pattern.rows() {
            self.jacobian_pattern.add_row(
                row,
                &self.jacobian,
                2.0 * self.jacobian_pattern.row_dot(row, &self.jacobian, step),
                sum,
            );
        }
    }

    /// A bound on the size of the scaled curvature.
    pub(super) fn largest_curvature(&self) -> f64 {
        let of_row = |row: usize| {
            self.hessian_pattern
                .terms(row, &self.hessian)
                .map(|(column, value)| (value / (self.scale[row] * self.scale[column])).powi(2))
                .sum::<f64>()
        };
        let of_hessian = (2.0 * (0..self.scale.len()).map(of_row).sum::<f64>()).sqrt();
        of_hessian + if self.jacobian.is_empty() { 0.0 } else { 2.0 }
    }
}

/// What tells Newton's model from Gauss and Newton's.
pub(crate) trait LocalModel {
    /// The objective at `x`, or infinity.
    fn value(&mut self, run: &mut Run<'_>, x: &[f64]) -> Result<f64, Error>;

    /// Rebuilds the model at the point last given to `value`. If its derivatives are undefined, returns `false` and
    /// leaves the model as it was.
    fn expand(&mut self, run: &mut Run<'_>, x: &[f64], model: &mut Quadratic) -> Result<bool, Error>;

    fn first_radius(&self, scaled_start: f64, model: &Quadratic) -> f64;
}

/// Returns the answer and the factorisation's workspace.
pub(crate) fn trust_region(
    run: &mut Run<'_>,
    local: &mut dyn LocalModel,
    mut model: Quadratic,
    kkt: Kkt,
) -> Result<(Answer, Kkt), Error> {
    let (shape, mut point, mut trial) = (run.shape.clone(), run.first.clone(), run.first.x.clone());
    if !local.expand(run, &point.x, &mut model)? {
        return Err(Error::undefined());
    }
    let mut finder = StepFinder::new(kkt, point.x.len(), model.jacobian_pattern.rows());
    let mut radius = local.first_radius(model.length(&point.x), &model);
    let (mut previous_length, mut is_first) = (f64::INFINITY, true);
    let stalled = loop {
        let predicted = finder.find(&model, &shape, &point.x, radius);
        let (length, relative_length) = (model.length(&finder.step), run.units.relative_length(&finder.step, &point.x));
        let is_blind = predicted <= BLIND * point.f.abs();
        let is_negligible = relative_length <= 0.1 * run.tolerance
            || predicted <= 1e-6 * run.tolerance.powi(2) * run.units.objective(point.f);
        let is_over = is_blind && length >= 0.95 * previous_length;
        if (is_negligible || is_over) && is_stationary(run, &point, &model) {
            break false;
        }
        if is_over || relative_length <= f64::EPSILON || predicted.is_nan() || predicted <= 0.0 {
            break true;
        }

        shape.advance(&point.x, 1.0, &finder.step, &mut trial);
        // A step to a bound must land on it exactly.
        (0..trial.len()).for_each(|i| {
            [shape.lower[i], shape.upper[i]]
                .into_iter()
                .filter(|bound| finder.step[i] == bound - point.x[i])
                .for_each(|bound| trial[i] = bound)
        });
        let value = local.value(run, &trial)?;
        let ratio =
            if is_blind && value <= point.f + BLIND * point.f.abs() { 1.0 } else { (point.f - value) / predicted };
        if std::mem::take(&mut is_first) {
            radius = radius.min(length);
        }
        let is_accepted = ratio > 1e-4 && local.expand(run, &trial, &mut model)?;
        if !is_accepted || ratio < 0.25 {
            // Where the parabola through what is known of this line has its minimum.
            let slope = dot(&point.gradient, &finder.step);
            let share = if value > point.f { 0.5 * slope / (slope + point.f - value) } else { 0.5 };
            radius = radius.min(if model.is_convex { 10.0 } else { 1.0 } * length)
                * if share >= 0.1 { share.min(0.5) } else { 0.1 };
        } else if ratio > 0.75 || (finder.is_interior && model.is_convex) {
            radius = if model.is_convex && finder.is_interior { 2.0 * length } else { radius.max(2.0 * length) };
        }
        if is_accepted {
            previous_length = if is_blind && (finder.is_interior || value >= point.f) { length } else { f64::INFINITY };
            std::mem::swap(&mut point.x, &mut trial);
            point.f = value;
            point.gradient.copy_from_slice(&model.gradient);
            run.iterate(&point.x)?;
        }
    };
    Ok((Answer { stalled, ..Answer::converged(point.x) }, finder.kkt))
}

fn is_stationary(run: &mut Run<'_>, point: &Point, model: &Quadratic) -> bool {
    run.weigh_hessian(&model.hessian_pattern, &model.hessian, &point.x);
    run.first_order_error(point, &[]) <= run.tolerance
}
