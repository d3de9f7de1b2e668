//! The trust-region iteration, for any quadratic model of the objective.

use super::trust_step::{Extent, StepFinder};
use super::{ARMIJO, Quadratic};
use crate::Error;
use crate::linalg::Kkt;
use crate::linalg::vector::dot;
use crate::problem::{Point, Shape};
use crate::run::{Answer, Run, Termination};

/// A predicted fall below this share of the objective is lost in rounding, and cannot be checked.
const BLIND: f64 = 1e-11;
/// Steps that cannot be checked go on only while each is shorter than this share of the last.
const SHRINKING: f64 = 0.95;
/// A predicted fall below this share of the squared tolerance is not worth a step.
const NEGLIGIBLE_FALL: f64 = 1e-6;
/// The radius shrinks when less than the first share of the predicted fall comes true, and grows
/// above the second.
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;

/// What tells Newton's model from Gauss and Newton's.
pub(crate) trait LocalModel {
    /// The objective at `x`, or infinity.
    fn value(&mut self, run: &mut Run<'_>, x: &[f64]) -> Result<f64, Error>;

    /// Rebuilds the model at the point last given to `value`. If its derivatives are undefined,
    /// returns `false` and leaves the model as it was.
    fn expand(
        &mut self,
        run: &mut Run<'_>,
        x: &[f64],
        model: &mut Quadratic,
    ) -> Result<bool, Error>;

    fn first_radius(&self, scaled_start: f64, model: &Quadratic) -> f64;
}

/// Returns the answer and the factorisation's workspace.
pub(crate) fn trust_region(
    run: &mut Run<'_>,
    local: &mut dyn LocalModel,
    mut model: Quadratic,
    kkt: Kkt,
) -> Result<(Answer, Kkt), Error> {
    let shape = run.shape.clone();
    let mut point = run.first.clone();
    let mut trial = point.x.clone();
    if !local.expand(run, &point.x, &mut model)? {
        return Err(Error::undefined());
    }
    let mut finder = StepFinder::new(kkt, point.x.len(), model.jacobian_pattern.rows());
    let mut radius = local.first_radius(model.length(&point.x), &model);
    let mut previous_length = f64::INFINITY;
    let mut is_first = true;
    let ending = loop {
        // Minimise the model within the radius.
        let predicted = finder.find(&model, &shape, &point.x, radius);
        let length = model.length(&finder.step);
        let relative_length = run.scaling.relative_length(&finder.step, &point.x);

        // Stop once the step no longer matters.
        let is_blind = predicted <= BLIND * point.f.abs();
        let least_fall = NEGLIGIBLE_FALL * run.tolerance.powi(2) * run.scaling.objective;
        let is_negligible = relative_length <= 0.1 * run.tolerance || predicted <= least_fall;
        let is_over = is_blind && length >= SHRINKING * previous_length;
        if (is_negligible || is_over) && is_stationary(run, &point, &model) {
            break Termination::Converged;
        }
        let is_useless = relative_length <= f64::EPSILON || predicted.is_nan() || predicted <= 0.0;
        if is_over || is_useless {
            break Termination::Stalled;
        }

        // Compare the actual fall with the predicted one.
        land(&shape, &point.x, &finder.step, &mut trial);
        let value = local.value(run, &trial)?;
        let does_no_harm = value <= point.f + BLIND * point.f.abs();
        let ratio = if is_blind && does_no_harm {
            1.0
        } else {
            (point.f - value) / predicted
        };
        let is_accepted = ratio > ARMIJO && local.expand(run, &trial, &mut model)?;

        // Fit the radius to that (Moré, 1978, section 7).
        if std::mem::take(&mut is_first) {
            radius = radius.min(length);
        }
        let is_inside = finder.extent == Extent::Inside;
        if !is_accepted || ratio < POOR {
            let widest = if model.is_convex {
                10.0 * length
            } else {
                length
            };
            radius = radius.min(widest) * shrinkage(&point, &finder.step, value);
        } else if is_inside && model.is_convex {
            radius = 2.0 * length;
        } else if ratio > GOOD {
            radius = radius.max(2.0 * length);
        }

        if is_accepted {
            let must_shrink = is_blind && (is_inside || value >= point.f);
            previous_length = if must_shrink { length } else { f64::INFINITY };
            std::mem::swap(&mut point.x, &mut trial);
            point.f = value;
            point.gradient.copy_from_slice(&model.gradient);
            run.iterate(&point.x)?;
        }
    };
    Ok((Answer::new(point.x, ending), finder.kkt))
}

/// Writes `x + step`. A step to a bound lands on it exactly.
fn land(shape: &Shape, x: &[f64], step: &[f64], to: &mut [f64]) {
    shape.advance(x, 1.0, step, to);
    for i in 0..x.len() {
        for bound in [shape.lower[i], shape.upper[i]] {
            if step[i] == bound - x[i] {
                to[i] = bound;
            }
        }
    }
}

/// Where the parabola through what is known of a poor step has its minimum, kept between a tenth
/// and a half of it.
fn shrinkage(point: &Point, step: &[f64], value: f64) -> f64 {
    let slope = dot(&point.gradient, step);
    let share = if value > point.f {
        0.5 * slope / (slope + point.f - value)
    } else {
        0.5
    };
    if share >= 0.1 { share.min(0.5) } else { 0.1 }
}

fn is_stationary(run: &mut Run<'_>, point: &Point, model: &Quadratic) -> bool {
    run.weigh_hessian(&model.hessian_pattern, &model.hessian, &point.x);
    run.first_order_error(point, &[]) <= run.tolerance
}
