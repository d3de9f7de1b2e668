//! The barrier parameter μ, and the Newton step that aims at it.

use super::line_search::LineSearch;
use super::newton_system::{NewtonSystem, Step};
use super::state::{Errors, State};
use crate::Run;
use crate::linalg::vector::largest;

/// A barrier problem is solved once its error is within this multiple of μ.
const SOLVED_WITHIN: f64 = 10.0;
/// The adaptive rule must improve on one of this many recent errors.
const REMEMBERED: usize = 4;
/// The objective's error is the gap plus the worth of the violation, so closing the first far ahead
/// of the second only pins the iterates to their bounds. μ stays above this share of that worth,
/// per bound.
const SHARE_OF_WORTH: f64 = 0.1;
/// After this many steps in a row that are shorter than the second, μ is raised to the whole of it,
/// or at most the third. That is large for a scaled objective.
const MOST_BLOCKED: usize = 3;
const SHORT_STEP: f64 = 0.05;
const HIGHEST: f64 = 1.0;
/// One such rise is by a factor in this range.
const RISE: std::ops::Range<f64> = 3.0..100.0;

pub(super) struct BarrierParameter {
    pub mu: f64,
    first: f64,
    is_adaptive: bool,
    /// Whether the predictor sets μ at present, as opposed to the monotone rule.
    is_free: bool,
    recent_errors: [f64; REMEMBERED],
    /// Whether `Step::targets` holds Mehrotra's second-order terms.
    has_corrector: bool,
    /// Lowers the floor on μ when the problem's own units ask for more than the scaled errors do.
    pressure: f64,
    accuracy: f64,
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
            has_corrector: false,
            pressure: 1.0,
            accuracy: 1e-10,
            blocked: 0,
        }
    }

    /// The share of each gap that one step may close.
    pub fn tau(&self) -> f64 {
        (1.0 - self.mu).clamp(0.99, 1.0 - 1e-12)
    }

    /// Low enough that the barrier moves the objective by less than the tolerance, however the
    /// objective was scaled.
    fn floor(&self, run: &Run<'_>, state: &State) -> f64 {
        let _ = self.pressure;
        crate::thresholds::knob("FLOOR", 0.1) * run.tolerance * run.scaling.objective_size(state.point.f).min(1.0).min(state.point.f.abs().max(crate::thresholds::knob("LOW", 1e-6) * run.scaling.objective))
    }

    pub fn is_low(&self, run: &Run<'_>, state: &State) -> bool {
        state.bounds.is_empty() || self.mu <= 10.0 * self.floor(run, state)
    }

    /// Called near the end if the shared stopping rule is not met.
    pub fn press_on(&mut self, errors: &Errors) {
        if errors.overall(self.mu) <= SOLVED_WITHIN * self.mu.max(1e-12) {
            self.pressure = (0.1 * self.pressure).max(1e-12);
        }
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
        let before = self.mu;
        let floor = self.floor(run, state);
        let mean = errors.products[1];

        self.has_corrector = false;
        self.accuracy = (1e-2 * errors.overall(0.0)).clamp(1e-9, 1e-5);
        if state.bounds.is_empty() {
            self.mu = floor;
            return false;
        }
        // The monotone rule waits for feasibility by itself.
        let worth = f64::from(self.is_adaptive) * errors.worth / state.bounds.len() as f64;
        if self.rises(worth, mean, search.length, state) {
            return true;
        }
        let floor = floor.max((SHARE_OF_WORTH * worth).min(mean).min(self.first));
        if self.is_adaptive {
            let error = errors.dual + errors.primal + mean;
            let has_progressed = !search.was_tiny
                && self
                    .recent_errors
                    .iter()
                    .any(|&earlier| error <= 0.9999 * earlier);
            if has_progressed
                && (self.is_free || errors.overall(self.mu) <= SOLVED_WITHIN * self.mu)
            {
                self.recent_errors.rotate_left(1);
                self.recent_errors[REMEMBERED - 1] = error;
                self.is_free = true;
                self.mu = self
                    .predict(state, system, errors, step)
                    .clamp(floor, self.first.max(floor));
                return true;
            }
            if std::mem::take(&mut self.is_free) {
                self.mu = (0.8 * mean).max(floor);
                return true;
            }
        }
        let mut must_fall = search.was_tiny;
        while self.mu > floor
            && (std::mem::take(&mut must_fall)
                || errors.overall(self.mu) <= SOLVED_WITHIN * self.mu.max(1e-12))
        {
            self.mu = (0.2 * self.mu).min(self.mu * self.mu.sqrt()).max(floor);
        }
        self.mu != before
    }

    /// Raises μ if the bounds keep blocking steps that have a violation to remove. Without an
    /// objective, the multipliers say nothing of its worth.
    fn rises(&mut self, worth: f64, mean: f64, length: f64, state: &State) -> bool {
        self.blocked = if length < SHORT_STEP {
            self.blocked + 1
        } else {
            0
        };
        let needed = worth.min(HIGHEST);
        let is_due = self.blocked >= MOST_BLOCKED
            && needed > RISE.start * self.mu
            && largest(&state.point.gradient) > 0.0;
        if is_due {
            self.mu = needed.min(RISE.end * self.mu.max(mean));
            self.is_free = false;
            self.blocked = 0;
        }
        is_due
    }

    /// Mehrotra's rule: the further a step towards μ = 0 can go, the lower μ is set.
    fn predict(
        &mut self,
        state: &State,
        system: &mut NewtonSystem,
        errors: &Errors,
        step: &mut Step,
    ) -> f64 {
        let mean = errors.products[1];
        step.targets.fill(0.0);
        step.aim_at_feasibility(state);
        if !system.solve(state, step, 0.0, 1.0) {
            return 0.8 * mean;
        }
        let primal = state.longest_step(&step.dw, 1.0);
        let dual = state.longest_dual_step(&step.dz, 1.0);
        let mut sum = 0.0;
        for (((bound, z), dz), target) in state
            .bounds
            .iter()
            .zip(&state.z)
            .zip(&step.dz)
            .zip(&mut step.targets)
        {
            let change = bound.sign * step.dw[bound.index];
            sum += (bound.gap(&state.w) + primal * change) * (z + dual * dz);
            *target = -primal.min(dual) * change * dz;
        }
        self.has_corrector = true;
        // A shifted system predicts little about the real problem, and neither does a short step.
        let least = if system.is_shifted() {
            0.5
        } else {
            (1.0 - primal.min(dual)).powi(3).max(1e-4)
        };
        let ratio = sum / state.z.len() as f64 / mean;
        mean * ratio.powi(3).max(least).min(0.8)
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
        if self.has_corrector {
            for target in step.targets.iter_mut() {
                *target += self.mu;
            }
            // The corrector may spoil the descent that the line search relies on.
            if system.solve(state, step, self.mu, self.accuracy)
                && (state.barrier_slope(&step.dw, self.mu) < 0.0
                    || state.violation() > run.tolerance)
            {
                return true;
            }
        }
        step.targets.fill(self.mu);
        system.solve(state, step, self.mu, self.accuracy)
            || (0..6).any(|attempt| {
                system.refactor(run, state, self.mu, attempt)
                    && system.solve(state, step, self.mu, self.accuracy)
            })
    }
}
