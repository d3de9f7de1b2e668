//! The barrier parameter μ, and the Newton step that aims at it.

use super::line_search::LineSearch;
use super::newton_system::{NewtonSystem, Step};
use super::state::{Errors, State};
use crate::Run;
use crate::linalg::vector::largest;
use crate::thresholds::interior::*;
use crate::thresholds::run::SAFETY;
use crate::thresholds::solve::CLEAR;

pub(super) struct BarrierParameter {
    pub mu: f64,
    first: f64,
    is_adaptive: bool,
    /// Whether the predictor sets μ at present, as opposed to the monotone rule.
    is_free: bool,
    recent_errors: [f64; REMEMBERED],
    /// How many steps in a row have been short.
    blocked: usize,
}

impl BarrierParameter {
    pub fn new(mu: f64, is_adaptive: bool) -> Self {
        Self {
            mu,
            first: mu,
            is_adaptive,
            is_free: is_adaptive,
            recent_errors: [f64::INFINITY; REMEMBERED],
            blocked: 0,
        }
    }

    /// The fraction to the boundary (8).
    pub fn tau(&self) -> f64 {
        (1.0 - self.mu).clamp(LEAST_TAU, 1.0 - LEAST_ERROR)
    }

    /// Low enough that the barrier moves the objective by less than the tolerance.
    fn floor(run: &Run<'_>, state: &State) -> f64 {
        let seen = state.point.f.abs().max(CLEAR * run.scaling.objective);
        let size = run.scaling.objective_size(state.point.f).min(seen);
        let shares = (state.bounds.len() as f64 / FEW_BOUNDS).max(1.0);
        SAFETY * run.tolerance * size.min(1.0) / shares
    }

    pub fn is_low(&self, run: &Run<'_>, state: &State) -> bool {
        state.bounds.is_empty() || SAFETY * self.mu <= Self::floor(run, state)
    }

    fn is_solved(&self, errors: &Errors) -> bool {
        errors.overall(self.mu) <= SOLVED_WITHIN * self.mu.max(LEAST_ERROR)
    }

    /// Sets μ for the next step, and returns whether it changed.
    pub fn update(
        &mut self,
        run: &Run<'_>,
        state: &State,
        system: &mut NewtonSystem,
        errors: &Errors,
        search: &LineSearch,
        step: &mut Step,
    ) -> bool {
        let floor = Self::floor(run, state);
        if state.bounds.is_empty() {
            self.mu = floor;
            self.is_free = false;
            return false;
        }
        let mean = errors.complementarity.mean;
        if self.is_adaptive {
            if self.rises(state, errors, search.length) {
                return true;
            }
            let error = errors.dual + errors.primal + mean;
            let improves = |&earlier: &f64| error <= (1.0 - CENTRING[0]) * earlier;
            if self.recent_errors.iter().any(improves) && (self.is_free || self.is_solved(errors)) {
                self.recent_errors.rotate_left(1);
                self.recent_errors[REMEMBERED - 1] = error;
                self.is_free = true;
                let mu = mean * centring(state, system, mean, step);
                self.mu = mu.min(self.first).max(floor);
                return true;
            }
            if std::mem::take(&mut self.is_free) {
                self.mu = (CENTRING[1] * mean).max(floor);
                return true;
            }
        }
        // Equation (7).
        let before = self.mu;
        while self.mu > floor && self.is_solved(errors) {
            self.mu = (self.mu * MU_FALL.min(self.mu.sqrt())).max(floor);
        }
        self.mu != before
    }

    /// Raises μ towards the violation's share of the duality gap, if the bounds keep blocking the
    /// steps that would remove it. Without an objective there is no such gap.
    fn rises(&mut self, state: &State, errors: &Errors, length: f64) -> bool {
        self.blocked = if length < BLOCKED_STEP {
            self.blocked + 1
        } else {
            0
        };
        let needed = (errors.weighted_primal / state.bounds.len() as f64).min(1.0);
        let is_due = self.blocked >= MOST_BLOCKED
            && MU_FALL * needed > self.mu
            && largest(&state.point.gradient) > 0.0;
        if is_due {
            self.mu = needed.min(USUAL_MULTIPLIER * self.mu.max(errors.complementarity.mean));
            self.is_free = false;
            self.blocked = 0;
        }
        is_due
    }

    /// Fills in the step, and returns whether the system could be solved.
    pub fn newton_step(
        &self,
        run: &Run<'_>,
        state: &State,
        system: &mut NewtonSystem,
        step: &mut Step,
    ) -> bool {
        step.aim_at_feasibility(state);
        if self.is_free {
            for target in &mut step.targets {
                *target += self.mu;
            }
            // Mehrotra's corrector may spoil the descent that the line search relies on.
            let is_solved = system.solve(state, step, self.mu, ACCURACY);
            if is_solved
                && (state.barrier_slope(&step.dw, self.mu) < 0.0
                    || state.violation() > run.tolerance)
            {
                return true;
            }
        }
        step.targets.fill(self.mu);
        system.solve(state, step, self.mu, ACCURACY)
    }
}

/// Mehrotra's rule: the further a step towards μ = 0 can go, the lower μ is set. Leaves the
/// corrector's second-order terms in the step's targets.
fn centring(state: &State, system: &mut NewtonSystem, mean: f64, step: &mut Step) -> f64 {
    let [least, most] = CENTRING;
    step.targets.fill(0.0);
    step.aim_at_feasibility(state);
    if !system.solve(state, step, 0.0, 1.0) {
        return most;
    }
    let lengths = state.longest_steps(step, 1.0);
    let length = lengths[0].min(lengths[1]);
    let mut sum = 0.0;
    for (k, bound) in state.bounds.iter().enumerate() {
        sum += state.product_after(k, step, lengths);
        step.targets[k] = -length * bound.sign * step.dw[bound.index] * step.dz[k];
    }
    // A short step predicts little.
    let ratio = (sum / state.z.len() as f64 / mean).max(1.0 - length);
    ratio.powi(3).clamp(least, most)
}
