//! Feasibility restoration: damped Gauss–Newton steps on `½‖c(x) − s‖²`, inside the bounds, until
//! the filter accepts.

use super::line_search::LineSearch;
use super::newton_system::{NewtonSystem, Step};
use super::state::{State, residuals};
use crate::linalg::Inertia;
use crate::linalg::vector::{dot, norm};
use crate::problem::Point;
use crate::thresholds::check::{GROWTH, NEAR, SLIGHT};
use crate::thresholds::interior::*;
use crate::thresholds::run::SAFETY;
use crate::{Error, Run};

fn half_squares(point: &Point, w: &[f64]) -> f64 {
    0.5 * residuals(point, w).map(|miss| miss * miss).sum::<f64>()
}

/// Returns whether it succeeded.
pub(super) fn restore(
    run: &mut Run<'_>,
    state: &mut State,
    system: &mut NewtonSystem,
    search: &mut LineSearch,
    step: &mut Step,
    mu: f64,
) -> Result<bool, Error> {
    let first_violation = state.violation();
    search.augment_filter(
        first_violation,
        state.barrier_value(&state.point, &state.w, mu),
    );
    system.hessian.fill(0.0);
    let mut damping = NEAR;
    let mut idle = 0;
    while idle < RESTORATION_WINDOW && damping < f64::EPSILON.recip() {
        // The barrier's weight is a share of the violation, so that it fades as feasibility nears.
        let squares = half_squares(&state.point, &state.w);
        let weight = FIRST_MU * squares / state.bounds.len().max(1) as f64;
        let merit = |point: &Point, w: &[f64], state: &State| {
            half_squares(point, w) + state.barrier_value(point, w, weight) - point.f
        };
        let Some(slope) = gauss_newton_step(run, state, system, step, weight, damping) else {
            damping *= GROWTH;
            continue;
        };
        let length = state.longest_step(&step.dw, LEAST_TAU);
        let goal = merit(&state.point, &state.w, state) + NEAR * length * slope;
        let is_accepted = search.try_step(run, state, length, &step.dw)?
            && merit(&search.trial, &search.w, state) <= goal
            && run.differentiate(&mut search.trial)?;
        damping *= if is_accepted { MU_FALL } else { GROWTH };
        if !is_accepted {
            continue;
        }
        search.move_to_trial(state);

        let violation = state.violation();
        if violation <= SAFETY * run.tolerance {
            search.filter.clear();
        }
        let value = state.barrier_value(&state.point, &state.w, mu);
        if violation <= RESTORED * first_violation && search.filter.accepts(violation, value) {
            state.y.fill(0.0);
            for (bound, z) in state.bounds.iter().zip(&mut state.z) {
                *z = (mu / bound.slack(&state.w)).min(OFF_CENTRE);
            }
            return Ok(true);
        }
        let has_gained = half_squares(&state.point, &state.w) < (1.0 - SLIGHT) * squares;
        idle = if has_gained { 0 } else { idle + 1 };
        run.iterate(&state.point.x)?;
    }
    Ok(false)
}

/// Fills in the step for a barrier of this weight, and returns the merit's slope along it.
fn gauss_newton_step(
    run: &Run<'_>,
    state: &mut State,
    system: &mut NewtonSystem,
    step: &mut Step,
    weight: f64,
    damping: f64,
) -> Option<f64> {
    let x = &state.point.x;
    step.aim_at_feasibility(state);
    let gradient = &mut state.work;
    gradient.fill(0.0);
    run.shape
        .jacobian
        .add_transposed(&state.point.jacobian, &step.residuals, gradient);
    for (component, residual) in gradient[x.len()..].iter_mut().zip(&step.residuals) {
        *component = -residual;
    }

    system.clear_sigma(state);
    step.dw.fill(0.0);
    for bound in &state.bounds {
        let slack = bound.slack(&state.w);
        let multiplier = (bound.sign * state.work[bound.index]).max(weight / slack);
        system.sigma[bound.index] += multiplier / slack;
        step.dw[bound.index] += bound.sign * weight * (bound.damping - slack.recip());
    }
    let delta_w = damping * norm(&step.residuals).min(1.0);
    for (j, sigma) in system.sigma[..x.len()].iter_mut().enumerate() {
        *sigma += delta_w / run.scaling.size(j, x).powi(2);
    }
    let is_solved = system.factor_with(run, state, 0.0, 1.0) == Inertia::Convex
        && system.solve_primal(step, ACCURACY);
    let of_barrier = state.barrier_slope(&step.dw, weight) - dot(&state.point.gradient, &step.dw);
    is_solved.then(|| dot(&state.work, &step.dw) + of_barrier)
}
