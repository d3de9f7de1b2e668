//! The filter line search, with the second-order correction.

use super::barrier_parameter::BarrierParameter;
use super::newton_system::{NewtonSystem, Step};
use super::state::{State, residuals, violation};
use crate::linalg::vector::add_multiple;
use crate::problem::Point;
use crate::search::{Filter, rounding};
use crate::thresholds::interior::*;
use crate::{Error, Run};

pub(super) struct LineSearch {
    pub filter: Filter,
    /// The shorter of the last primal and dual steps.
    pub length: f64,
    /// The first violation, or 1 if that is more.
    first_violation: f64,
    pub trial: Point,
    pub w: Vec<f64>,
    correction: Step,
}

/// θ, φ and the slope of φ at the iterate that trial points are compared with.
struct Reference {
    violation: f64,
    value: f64,
    slope: f64,
    /// The length of step above which the switching condition (19) holds.
    switching: f64,
}

impl Reference {
    /// Condition (20).
    fn meets_armijo(&self, length: f64, value: f64) -> bool {
        value - self.value <= ARMIJO * length * self.slope + rounding(self.value)
    }

    /// Condition (18).
    fn is_improved_by(&self, violation: f64, value: f64) -> bool {
        violation < (1.0 - VIOLATION_MARGIN) * self.violation
            || value - self.value <= rounding(self.value) - OBJECTIVE_MARGIN * self.violation
    }

    /// Equation (23): below this, restoration takes over.
    fn shortest_step(&self) -> f64 {
        let for_objective = OBJECTIVE_MARGIN * self.violation / (-self.slope).max(0.0);
        let shortest = VIOLATION_MARGIN.min(for_objective).min(self.switching);
        (STEP_SAFETY * shortest).max(f64::EPSILON * f64::EPSILON)
    }
}

impl LineSearch {
    pub fn new(state: &State) -> Self {
        Self {
            filter: Filter::default(),
            length: 1.0,
            first_violation: state.violation().max(1.0),
            trial: state.point.clone(),
            w: state.w.clone(),
            correction: Step::new(state),
        }
    }

    fn reference(&self, state: &State, step: &Step, mu: f64) -> Reference {
        let violation = state.violation();
        let slope = state.barrier_slope(&step.dw, mu);
        let [of_violation, of_slope] = SWITCHING_POWERS;
        Reference {
            violation,
            value: state.barrier_value(&state.point, &state.w, mu),
            slope,
            switching: match slope < 0.0 && violation <= self.first_violation / VIOLATION_RANGE {
                true => violation.powf(of_violation) / (-slope).powf(of_slope),
                false => f64::INFINITY,
            },
        }
    }

    /// Moves the state along the step. Returns `false` if no length of it is acceptable.
    pub fn advance(
        &mut self,
        run: &mut Run<'_>,
        state: &mut State,
        system: &mut NewtonSystem,
        step: &mut Step,
        barrier: &BarrierParameter,
    ) -> Result<bool, Error> {
        let mu = barrier.mu;
        let from = self.reference(state, step, mu);
        let longest = state.longest_step(&step.dw, barrier.tau());
        let mut length = longest;
        let accepted = loop {
            if self.try_step(run, state, length, &step.dw)? {
                if self.accepts(run, state, &from, length, mu)? {
                    break length;
                }
                if length == longest
                    && let Some(corrected) = self.second_order_correction(
                        run,
                        state,
                        system,
                        step,
                        (&from, length),
                        barrier,
                    )?
                {
                    std::mem::swap(step, &mut self.correction);
                    break corrected;
                }
            }
            length /= 2.0;
            if length < from.shortest_step() {
                return Ok(false);
            }
        };
        if !(length > from.switching
            && from.meets_armijo(length, state.barrier_value(&self.trial, &self.w, mu)))
        {
            self.augment_filter(from.violation, from.value);
        }

        let dual_length = state.longest_dual_step(&step.dz, barrier.tau());
        self.length = accepted.min(dual_length);
        self.move_to_trial(state);
        add_multiple(&mut state.y, accepted, &step.dy);
        add_multiple(&mut state.z, dual_length, &step.dz);
        state.keep_multipliers_central(mu);
        Ok(true)
    }

    /// Evaluates the trial point, and returns whether it is defined.
    pub fn try_step(
        &mut self,
        run: &mut Run<'_>,
        state: &State,
        length: f64,
        dw: &[f64],
    ) -> Result<bool, Error> {
        state.advance(length, dw, &mut self.w, &mut self.trial.x);
        let is_defined = run.evaluate(&mut self.trial)?;
        if is_defined {
            state.follow_rows(&self.trial, &mut self.w);
        }
        Ok(is_defined)
    }

    pub fn move_to_trial(&mut self, state: &mut State) {
        std::mem::swap(&mut state.point, &mut self.trial);
        std::mem::swap(&mut state.w, &mut self.w);
    }

    /// Equation (22).
    pub fn augment_filter(&mut self, violation: f64, value: f64) {
        let value = value - OBJECTIVE_MARGIN * violation + rounding(value);
        self.filter.add((1.0 - VIOLATION_MARGIN) * violation, value);
    }

    /// An accepted trial point gets its derivatives.
    fn accepts(
        &mut self,
        run: &mut Run<'_>,
        state: &State,
        from: &Reference,
        length: f64,
        mu: f64,
    ) -> Result<bool, Error> {
        let violation = violation(&self.trial, &self.w);
        let value = state.barrier_value(&self.trial, &self.w, mu);
        let improves = match length > from.switching {
            true => from.meets_armijo(length, value),
            false => from.is_improved_by(violation, value),
        };
        Ok(improves
            && violation <= VIOLATION_RANGE * self.first_violation
            && self.filter.accepts(violation, value)
            && run.differentiate(&mut self.trial)?)
    }

    /// Section 2.4. Returns the length of `self.correction` if it is accepted.
    fn second_order_correction(
        &mut self,
        run: &mut Run<'_>,
        state: &State,
        system: &mut NewtonSystem,
        step: &Step,
        (from, first_length): (&Reference, f64),
        barrier: &BarrierParameter,
    ) -> Result<Option<f64>, Error> {
        let mut previous = violation(&self.trial, &self.w);
        if from.violation == 0.0 || previous < from.violation || run.shape.is_linear() {
            return Ok(None);
        }
        let mut length = first_length;
        self.correction.residuals.copy_from_slice(&step.residuals);
        self.correction.targets.copy_from_slice(&step.targets);
        for _ in 0..MOST_CORRECTIONS {
            let remaining = residuals(&self.trial, &self.w);
            for (residual, remaining) in self.correction.residuals.iter_mut().zip(remaining) {
                *residual = length * *residual + remaining;
            }
            if !system.solve(state, &mut self.correction, barrier.mu, ACCURACY) {
                break;
            }
            length = state.longest_step(&self.correction.dw, barrier.tau());
            state.advance(length, &self.correction.dw, &mut self.w, &mut self.trial.x);
            if !run.evaluate(&mut self.trial)? {
                break;
            }
            if self.accepts(run, state, from, first_length, barrier.mu)? {
                return Ok(Some(length));
            }
            let violation = violation(&self.trial, &self.w);
            if violation > LEAST_TAU * std::mem::replace(&mut previous, violation) {
                break;
            }
        }
        Ok(None)
    }
}
