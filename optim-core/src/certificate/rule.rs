//! The whole rule for a verdict. `docs/results.md` states it in words.
//!
//! Every test here reads the model as it was written, at one point. Multipliers, steps and rays
//! come from searches that may use guessed sizes. They are only witnesses: a poor one fails a test,
//! and none can pass a point that should fail.

use super::kkt_point::KktPoint;
use crate::linalg::vector::{dot, larger, largest};
use crate::problem::{Point, Problem, Shape};
use crate::thresholds::rule::*;

/// The sizes of the terms at one point, and how far each row may miss there.
#[derive(Clone)]
pub(crate) struct Tolerances {
    /// The sum of the magnitudes of the objective's terms, its constant apart.
    pub objective_terms: f64,
    /// By row: the same with its constant, their rounding error, and the violation allowed.
    pub terms: Vec<f64>,
    pub rounding: Vec<f64>,
    pub allowed: Vec<f64>,
}

impl Tolerances {
    /// `point` holds its values, and its Jacobian unless that is empty.
    pub fn at(problem: &mut dyn Problem, point: &Point, feasibility: f64) -> Self {
        let shape = problem.shape();
        let mut terms: Vec<f64> = point.rows.iter().map(|value| value.abs()).collect();
        let objective_terms = problem.terms(&point.x, &mut terms);
        let mut rounding = terms.clone();
        let mut allowed = terms.clone();
        let point_norm = largest(&point.x).min(LARGEST_NORM);
        for (row, &value) in point.rows.iter().enumerate() {
            let constant = shape.right_side(row, value);
            let written = terms[row] + constant;
            let (gradient_norm, linearised) = norms(&shape, point, row);

            // Arioli, Demmel and Duff (1989): terms that are all at the level of the point's
            // rounding error are judged against the norms.
            let normwise = (ROUNDING * gradient_norm * point_norm).min(feasibility / FEW);
            let is_lost = written <= FEW * normwise;
            rounding[row] = larger(
                ROUNDING * written.max(linearised),
                f64::from(is_lost) * written.max(normwise),
            );

            // With nothing on the right, as in sin(x) == 0, only the gradient shows a size.
            terms[row] = match constant <= normwise {
                true if point.jacobian.is_empty() => 1.0,
                true => written.max(linearised),
                false => written,
            };
            allowed[row] = larger(feasibility * terms[row].min(1.0), rounding[row]);
        }
        Self {
            objective_terms: objective_terms.unwrap_or(point.f.abs()),
            terms,
            rounding,
            allowed,
        }
    }

    /// `sizes` for the rows that do not hold, and infinity for the rest.
    pub fn of_missed_rows(&self, shape: &Shape, rows: &[f64], sizes: &[f64]) -> Vec<f64> {
        let of_row = |row: usize| match shape.excess(row, rows[row]).abs() > self.allowed[row] {
            true => sizes[row],
            false => f64::INFINITY,
        };
        (0..rows.len()).map(of_row).collect()
    }

    /// 1. The bounds hold exactly, and every row to its tolerance.
    pub fn is_feasible(&self, shape: &Shape, point: &Point) -> bool {
        shape.contains(&point.x) && shape.overshoot(&point.rows, &self.allowed) <= 1.0
    }
}

/// Σ|∂c/∂xⱼ| and Σ|xⱼ ∂c/∂xⱼ| over the finite entries of a row.
fn norms(shape: &Shape, point: &Point, row: usize) -> (f64, f64) {
    if point.jacobian.is_empty() {
        return (0.0, 0.0);
    }
    let entries = shape.jacobian.terms(row, &point.jacobian);
    let finite = entries.filter(|(_, entry)| entry.is_finite());
    finite.fold((0.0, 0.0), |(norm, linearised), (j, entry)| {
        (norm + entry.abs(), linearised + (entry * point.x[j]).abs())
    })
}

/// 2. Only a row that is on its limit has a multiplier, and the duality gap is closed.
pub(super) fn is_complementary(at: &KktPoint, multipliers: &[f64]) -> bool {
    let tolerances = &at.tolerances;
    let mut gap = 0.0;
    for (row, &y) in multipliers.iter().enumerate().filter(|(_, y)| **y != 0.0) {
        let distance = at.slack(row, y);
        if distance.is_nan() || distance > tolerances.allowed[row] {
            return false;
        }
        gap += y.abs() * (distance - tolerances.rounding[row]).max(0.0);
    }
    gap <= GAP * tolerances.objective_terms + negligible_gain(at)
}

/// The rounding error in the objective at `x`, where its terms add up to `terms`.
pub(super) fn objective_error(at: &KktPoint, x: &[f64], terms: f64) -> f64 {
    // The error inside a square is multiplied by what is squared.
    let of_variable = |(j, x): (usize, &f64)| {
        x.abs() * (at.point.gradient[j].abs() + (at.curvatures[j] * terms).sqrt())
    };
    ROUNDING * (terms + x.iter().enumerate().map(of_variable).sum::<f64>())
}

/// A gain that values could not show, or that a move of √ε of each variable would cost.
pub(super) fn negligible_gain(at: &KktPoint) -> f64 {
    let terms = at.hessian_terms.iter().zip(&at.point.x);
    let of_half_the_digits = f64::EPSILON * terms.map(|(h, x)| h * x.abs()).sum::<f64>();
    let most = STATIONARY * at.tolerances.objective_terms.max(1.0);
    objective_error(at, &at.point.x, at.tolerances.objective_terms) + of_half_the_digits.min(most)
}

/// 3a. A strict minimum lies at hand (Kantorovich). The caller has shown that the Hessian on the
/// active set is positive definite by more than it varies over `probe`, and `step` is Newton's.
pub(super) fn is_strict_minimum(at: &KktPoint, step: &Witness, probe: &[f64]) -> bool {
    let is_inside = |(change, reach): (&f64, &f64)| change.abs() <= reach.abs();
    step.primal.iter().zip(probe).all(is_inside) && step.gain() <= negligible_gain(at)
}

/// 3a, continued. That Hessian and active set are also those at the step's end: the multipliers
/// that they rest on stay as they are, each variable that was held is pressed on its bound, and no
/// row that was left out is past its limit.
pub(super) fn keeps_active_set(
    at: &KktPoint,
    step: &Witness,
    is_free: impl Fn(usize) -> bool,
) -> bool {
    let KktPoint { shape, point, .. } = at;
    let gradient = at.gradient_with(&step.multipliers);
    let stays = |row: usize| {
        let change = (step.multipliers[row] - at.multipliers[row]).abs();
        let is_lost =
            |(j, entry): (usize, f64)| change * entry.abs() <= STATIONARY * at.gradient_terms(j);
        (shape.linear_rows[row] && shape.is_equality(row))
            || change <= SETTLED * at.multipliers[row].abs()
            || shape.jacobian.terms(row, &point.jacobian).all(is_lost)
    };
    let is_pressed = |j: usize| shape.is_blocked(j, point.x[j], gradient[j] + step.curved[j]);
    let is_overlooked = |row: usize| {
        let excess = shape.excess(row, point.rows[row]).abs();
        let is_left_out = at.multipliers[row] == 0.0 && !shape.is_equality(row);
        is_left_out && excess > FEW * at.tolerances.rounding[row]
    };
    (0..shape.rows()).all(|row| stays(row) && !is_overlooked(row))
        && (0..gradient.len()).all(|j| is_free(j) || is_pressed(j))
}

/// A step from the point, the Hessian times it, and the multipliers at its end.
pub(super) struct Witness {
    pub primal: Vec<f64>,
    pub curved: Vec<f64>,
    pub multipliers: Vec<f64>,
}

impl Witness {
    pub fn gain(&self) -> f64 {
        dot(&self.primal, &self.curved).abs()
    }
}

/// 3b. After a step that is short beside each variable's own value, each component of the
/// Lagrangian's gradient vanishes beside its own terms (Oettli and Prager, 1964), or presses its
/// variable against the bound that it is on.
pub(super) fn is_stationary(at: &KktPoint, step: &Witness) -> bool {
    let KktPoint { shape, point, .. } = at;
    let gain = negligible_gain(at);
    let point_error = FEW * ROUNDING * largest(&point.x).min(LARGEST_NORM);
    let mut residual = at.gradient_with(&step.multipliers);
    let mut allowed: Vec<f64> = (0..residual.len())
        .map(|j| {
            residual[j] += step.curved[j];
            // A variable at zero may be off by the rounding of the point, if that costs nothing.
            let harmless = (point_error * at.curvatures[j]).min((gain * at.curvatures[j]).sqrt());
            STATIONARY * point.gradient[j].abs()
                + FEW * ROUNDING * at.hessian_terms[j]
                + SHORT_STEP * step.curved[j].abs()
                + harmless
        })
        .collect();
    let is_pressed = |j: usize| shape.is_fixed(j) || shape.is_blocked(j, point.x[j], residual[j]);
    // A multiplier may be off by the rounding of the largest, but by no more than itself, nor by
    // more than would show beside the objective's gradient.
    let normwise = FEW * ROUNDING * largest(&step.multipliers);
    let unseen = STATIONARY * larger(largest(&point.gradient), largest(&at.hessian_terms));
    for (row, y) in step.multipliers.iter().enumerate() {
        for (j, entry) in shape.jacobian.terms(row, &point.jacobian) {
            let lost = (normwise.min(y.abs()) * entry.abs()).min(unseen);
            allowed[j] += larger(STATIONARY * (y * entry).abs(), lost);
        }
    }
    let holds = |j: usize| {
        let is_short = step.primal[j].abs() <= SHORT_STEP * point.x[j].abs();
        is_short && (is_pressed(j) || residual[j].abs() <= allowed[j])
    };
    (0..residual.len()).all(holds) && step.gain() <= gain
}

/// 3, either way. Huge multipliers that cancel would excuse any gradient, or swallow it in rounding.
/// So what they leave open must be worth little of the objective, even over a variable's guessed size.
/// That guess can only withhold a verdict.
pub(super) fn are_telling(at: &KktPoint, step: &Witness) -> bool {
    let KktPoint { shape, point, .. } = at;
    let residual = at.gradient_with(&step.multipliers);
    let (_, terms) = combined(shape, point, &step.multipliers);
    let is_small = |j: usize| {
        let component = residual[j] + step.curved[j];
        let missed = match shape.is_blocked(j, point.x[j], component) {
            true => -component.abs(),
            false => component.abs().min(STATIONARY * terms[j]),
        };
        let open = (missed + f64::EPSILON * terms[j]) * at.sizes[j];
        shape.is_fixed(j) || open <= SETTLED * (at.tolerances.objective_terms + at.objective_size)
    };
    (0..residual.len()).all(is_small)
}

/// 3b, continued. Along a flat direction only values can tell, so they must have digits to tell
/// with.
pub(super) fn has_digits(at: &KktPoint) -> bool {
    let KktPoint { point, .. } = at;
    let terms = at.tolerances.objective_terms;
    let inside_squares = |(x, curvature): (&f64, &f64)| x.abs() * (curvature * terms).sqrt();
    let error: f64 = point.x.iter().zip(&at.curvatures).map(inside_squares).sum();
    let curved = (0..point.rows.len()).filter(|&row| !at.shape.linear_rows[row]);
    let of_rows: f64 = curved
        .map(|row| at.multipliers[row].abs() * at.tolerances.rounding[row])
        .sum();
    f64::EPSILON * error + of_rows <= DIGITS * terms.max(1.0)
}

/// 4. What is known of the second-order conditions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SecondOrder {
    /// The Hessian on the active set is positive definite.
    Sufficient,
    /// It has no negative curvature that the constraints allow, and values along its flat
    /// directions do not fall.
    Necessary,
    /// Values fall.
    Violated,
    Untested(Doubt),
}

/// Why a feasible point was not confirmed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Doubt {
    NoDerivatives,
    /// The budget ran out during the check.
    Unchecked,
    /// A first or second derivative is undefined.
    Undefined,
    /// A derivative jumps.
    Kink,
    /// Newton's step predicts this gain, as a share of the objective's size.
    FirstOrder(f64),
    /// The objective keeps improving, ever more slowly, as this variable moves.
    Unattained(usize),
    Saddle,
    /// Negative curvature, along which no better point was found.
    Curvature,
    /// A flat direction moves this variable, whose effect is lost in rounding.
    Plateau(usize),
    /// The objective's value is lost in rounding.
    Cancellation,
    /// Newton's system could not be solved.
    Singular,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Optimal,
    Unconfirmed(Doubt),
    /// A row does not hold.
    Violated,
}

impl Verdict {
    /// The share of the objective that is left to gain, if that is what stands in the way.
    pub fn gain_left(self) -> Option<f64> {
        match self {
            Self::Unconfirmed(Doubt::FirstOrder(gain)) => Some(gain),
            Self::Unconfirmed(Doubt::Unattained(_)) => Some(0.0),
            _ => None,
        }
    }
}

impl SecondOrder {
    /// The verdict on a point that is feasible, complementary and stationary.
    pub fn verdict(self) -> Verdict {
        match self {
            Self::Sufficient | Self::Necessary => Verdict::Optimal,
            Self::Violated => Verdict::Unconfirmed(Doubt::Saddle),
            Self::Untested(doubt) => Verdict::Unconfirmed(doubt),
        }
    }
}

/// Whether `ray` proves that the linear rows and the bounds cannot all hold (Farkas): its
/// combination of the rows misses their limits everywhere in the box, by more than rounding.
pub(crate) fn is_farkas_ray(shape: &Shape, point: &Point, rounding: &[f64], ray: &[f64]) -> bool {
    let (combined, terms) = combined(shape, point, ray);
    let mut miss = 0.0;
    let mut error = 0.0;
    for (row, &y) in ray.iter().enumerate().filter(|(_, y)| **y != 0.0) {
        if !shape.linear_rows[row] {
            return false;
        }
        miss += y * (point.rows[row] - shape.limit(row, y));
        error += y.abs() * rounding[row];
    }
    for (j, &coefficient) in combined.iter().enumerate() {
        if coefficient.abs() > FEW * ROUNDING * terms[j] {
            miss += coefficient * (shape.bound_ahead(j, -coefficient) - point.x[j]);
        }
    }
    miss > FEW * FEW * error
}

/// By variable: the gradient of a combination of the rows, and the size of its terms.
pub(super) fn combined(shape: &Shape, point: &Point, weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut gradient = vec![0.0; point.x.len()];
    let mut terms = gradient.clone();
    for (row, &y) in weights.iter().enumerate().filter(|(_, y)| **y != 0.0) {
        for (j, entry) in shape.jacobian.terms(row, &point.jacobian) {
            gradient[j] += y * entry;
            terms[j] += (y * entry).abs();
        }
    }
    (gradient, terms)
}
