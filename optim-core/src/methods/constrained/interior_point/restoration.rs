//! Feasibility restoration: damped steps on `½‖c(x) − s‖²`, inside the bounds, until
//! the filter accepts.

use super::line_search::LineSearch;
use super::newton_system::{NewtonSystem, Step};
use super::state::State;
use crate::linalg::Inertia;
use crate::linalg::vector::{dot, norm};
use crate::problem::Point;
use crate::{Error, Run};

/// Restoration ends once the violation has fallen to this share.
const REQUIRED_FALL: f64 = 0.9;
/// This many steps in a row that gain next to nothing mean that the violation is locally least.
const MOST_IDLE: usize = 8;
/// After a step that gains less than this share, the rows' curvature is taken in (Fletcher and Xu's
/// hybrid).
const SLOW: f64 = 0.05;

fn half_squares(point: &Point, w: &[f64]) -> f64 {
    0.5 * point
        .rows
        .iter()
        .zip(&w[point.x.len()..])
        .map(|(value, slack)| (value - slack).powi(2))
        .sum::<f64>()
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
    let n = state.point.x.len();
    let first_violation = state.violation();
    search.exclude(
        first_violation,
        state.barrier_value(&state.point, &state.w, mu),
    );

    // The barrier's weight is a share of the violation, so that it fades as feasibility nears.
    let mut damping = 1e-2;
    let mut centring = 0.1;
    let mut idle = 0;
    let mut is_slow = false;
    while idle < MOST_IDLE && damping < 1e16 {
        let squares = half_squares(&state.point, &state.w);
        let weight = centring * squares / state.bounds.len().max(1) as f64;
        let merit = |state: &State, point: &Point, w: &[f64]| {
            half_squares(point, w) + state.barrier_value(point, w, weight) - point.f
        };
        step.aim_at_feasibility(state);
        let gradient = &mut state.work;
        gradient.fill(0.0);
        run.shape
            .jacobian
            .add_transposed(&state.point.jacobian, &step.residuals, gradient);
        for (slope, residual) in gradient[n..].iter_mut().zip(&step.residuals) {
            *slope = -residual;
        }

        system.reset_stiffness(state, 0.0);
        step.dw.fill(0.0);
        for bound in &state.bounds {
            let gap = bound.gap(&state.w);
            system.stiffness[bound.index] +=
                (bound.sign * state.work[bound.index]).max(weight / gap) / gap;
            step.dw[bound.index] += bound.sign * weight * (bound.damping - gap.recip());
        }
        let shift = damping * norm(&step.residuals).min(1.0);
        for i in 0..n {
            system.stiffness[i] += shift / run.scaling.size(i, &state.point.x).powi(2);
        }
        let is_newton = is_slow && {
            run.problem
                .hessian(&state.point.x, 0.0, &step.residuals, &mut system.hessian)?;
            system.factor_with(run, state, 0.0, 1.0) == Inertia::Convex
        };
        if !is_newton {
            system.hessian.fill(0.0);
        }
        if (!is_newton && system.factor_with(run, state, 0.0, 1.0) != Inertia::Convex)
            || !system.solve_primal(&mut step.dw, &step.residuals, &mut step.dy, 1e-8)
        {
            damping *= 100.0;
            continue;
        }

        let slope = dot(&state.work, &step.dw) + state.barrier_slope(&step.dw, weight)
            - dot(&state.point.gradient, &step.dw);
        let before = merit(state, &state.point, &state.w);
        let longest = state.longest_step(&step.dw, 0.99);
        let mut accepted = None;
        for length in [1.0, 0.5, 0.25].map(|share| share * longest) {
            if search.try_step(run, state, length, &step.dw)?
                && merit(state, &search.trial, &search.w) <= before + 1e-2 * length * slope
                && run.differentiate(&mut search.trial)?
            {
                accepted = Some(length);
                break;
            }
        }
        damping *= accepted.map_or(10.0, |length| if length == longest { 0.2 } else { 2.0 });
        if accepted.is_none() {
            continue;
        }
        search.move_to_trial(state);
        let violation = state.violation();
        let is_acceptable = search
            .filter
            .accepts(violation, state.barrier_value(&state.point, &state.w, mu));
        if violation <= REQUIRED_FALL * first_violation
            && (is_acceptable || violation <= 1e-2 * run.tolerance)
        {
            if !is_acceptable {
                search.filter.clear();
            }
            state.y.fill(0.0);
            for (bound, z) in state.bounds.iter().zip(&mut state.z) {
                *z = (mu / bound.gap(&state.w)).min(1e3);
            }
            return Ok(true);
        }
        let gain = 1.0 - half_squares(&state.point, &state.w) / squares;
        is_slow = gain < SLOW;
        centring *= if gain < 0.1 * centring { 0.1 } else { 1.0 };
        idle = if gain < 1e-4 { idle + 1 } else { 0 };
        run.iterate(&state.point.x)?;
    }
    Ok(false)
}
