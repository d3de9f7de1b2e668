//! The filter line search, with the second-order correction. Constants are those of the paper.

use super::barrier_parameter::BarrierParameter;
use super::newton_system::{NewtonSystem, Step};
use super::state::{State, violation};
use crate::linalg::vector::add_multiple;
use crate::problem::Point;
use crate::search::{Filter, rounding};
use crate::{Error, Run};

const VIOLATION_MARGIN: f64 = 1e-5;
const OBJECTIVE_MARGIN: f64 = 1e-8;
const ARMIJO: f64 = 1e-8;
const MOST_CORRECTIONS: usize = 4;
/// After this many shortened steps in a row the filter is emptied, since old entries may be what
/// blocks them.
const MOST_BLOCKED: usize = 5;
const MOST_RESETS: usize = 5;

pub(super) struct LineSearch {
    pub filter: Filter,
    /// Whether the last step was too short to change anything.
    pub was_tiny: bool,
    /// The shorter of the last primal and dual steps.
    pub length: f64,
    /// Below the first violation the objective takes the lead; no point may exceed the second.
    violation_range: (f64, f64),
    crawling: usize,
    blocked: usize,
    resets: usize,
    was_filtered: bool,
    pub trial: Point,
    pub w: Vec<f64>,
    correction: Step,
}

/// The iterate that trial points are compared with.
struct Reference {
    violation: f64,
    value: f64,
    slope: f64,
}

impl LineSearch {
    pub fn new(state: &State) -> Self {
        let size = state.violation().max(1.0);
        Self {
            filter: Filter::default(),
            was_tiny: false,
            length: 1.0,
            violation_range: (1e-4 * size, 1e4 * size),
            crawling: 0,
            blocked: 0,
            resets: 0,
            was_filtered: false,
            trial: state.point.clone(),
            w: state.w.clone(),
            correction: Step::new(state),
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
        let from = Reference {
            violation: state.violation(),
            value: state.barrier_value(&state.point, &state.w, mu),
            slope: state.barrier_slope(&step.dw, mu),
        };
        let is_lost = |(index, change): (usize, &f64)| {
            change.abs()
                <= 10.0
                    * f64::EPSILON
                    * (state.w[index].abs() + run.scaling.variables.get(index).unwrap_or(&1.0))
        };
        self.was_tiny = from.violation <= 1e-4 && step.dw.iter().enumerate().all(is_lost);

        let longest = state.longest_step(&step.dw, barrier.tau());
        let mut length = longest;
        let shortest = self.shortest_step(&from);
        self.was_filtered = false;

        let accepted = loop {
            if self.try_step(run, state, length, &step.dw)? {
                if (self.was_tiny || self.accepts(state, &from, length, mu))
                    && run.differentiate(&mut self.trial)?
                {
                    break length;
                }
                if length == longest
                    && from.violation > 0.0
                    && let Some(corrected) =
                        self.correct(run, state, system, step, (&from, length), barrier)?
                {
                    std::mem::swap(step, &mut self.correction);
                    break corrected;
                }
            }
            length /= 2.0;
            if length < shortest
                || length * run.scaling.relative_length(&step.dw, &state.point.x) < 1e-17
                    && length < 1e-16
            {
                return Ok(false);
            }
        };

        if !(self.leads_by_objective(&from, length)
            && self.meets_armijo(&from, length, state.barrier_value(&self.trial, &self.w, mu)))
        {
            self.exclude(from.violation, from.value);
        }
        self.crawling = if accepted < 0.01 * longest && from.violation > self.violation_range.0 {
            self.crawling + 1
        } else {
            0
        };
        self.blocked = if self.was_filtered {
            self.blocked + 1
        } else {
            0
        };
        if self.blocked >= MOST_BLOCKED && self.resets < MOST_RESETS {
            self.filter.clear();
            self.blocked = 0;
            self.resets += 1;
        }

        let dual_length = state.longest_dual_step(&step.dz, barrier.tau());
        self.length = accepted.min(dual_length);
        self.move_to_trial(state);
        add_multiple(&mut state.y, accepted, &step.dy);
        add_multiple(&mut state.z, dual_length, &step.dz);
        state.keep_multipliers_central(mu);
        Ok(true)
    }

    /// Whether steps far from feasibility have been cut so short, so often, that restoration would
    /// do better.
    pub fn is_crawling(&mut self) -> bool {
        let is_crawling = self.crawling >= MOST_BLOCKED;
        self.crawling *= usize::from(!is_crawling);
        is_crawling
    }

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

    /// Bars later iterates from the neighbourhood of this pair.
    pub fn exclude(&mut self, violation: f64, value: f64) {
        self.filter.add(
            (1.0 - VIOLATION_MARGIN) * violation,
            value - OBJECTIVE_MARGIN * violation + rounding(value),
        );
    }

    /// The switching condition (19).
    fn leads_by_objective(&self, from: &Reference, length: f64) -> bool {
        from.slope < 0.0
            && from.violation <= self.violation_range.0
            && length * (-from.slope).powf(2.3) > from.violation.powf(1.1)
    }

    fn meets_armijo(&self, from: &Reference, length: f64, value: f64) -> bool {
        value - from.value <= ARMIJO * length * from.slope + rounding(from.value)
    }

    fn accepts(&mut self, state: &State, from: &Reference, length: f64, mu: f64) -> bool {
        let violation = violation(&self.trial, &self.w);
        let value = state.barrier_value(&self.trial, &self.w, mu);
        let has_exploded = value - from.value > 1e5 * from.value.abs().max(10.0);
        let improves = if self.leads_by_objective(from, length) {
            self.meets_armijo(from, length, value)
        } else {
            violation <= (1.0 - VIOLATION_MARGIN) * from.violation && from.violation > 0.0
                || value - from.value <= rounding(from.value) - OBJECTIVE_MARGIN * from.violation
        };
        let is_candidate = improves && !has_exploded && violation <= self.violation_range.1;
        let passes = is_candidate && self.filter.accepts(violation, value);
        self.was_filtered = if passes {
            self.was_filtered
        } else {
            is_candidate
        };
        passes
    }

    /// Equation (23): below this, restoration takes over.
    fn shortest_step(&self, from: &Reference) -> f64 {
        let mut shortest = VIOLATION_MARGIN;
        if from.slope < 0.0 {
            shortest = shortest.min(OBJECTIVE_MARGIN * from.violation / -from.slope);
            if from.violation <= self.violation_range.0 {
                shortest = shortest.min(from.violation.powf(1.1) / (-from.slope).powf(2.3));
            }
        }
        0.05 * shortest
    }

    /// Bends a rejected step back towards the constraints. Returns the length of `self.correction`
    /// if it is accepted.
    fn correct(
        &mut self,
        run: &mut Run<'_>,
        state: &State,
        system: &mut NewtonSystem,
        step: &Step,
        (from, first_length): (&Reference, f64),
        barrier: &BarrierParameter,
    ) -> Result<Option<f64>, Error> {
        let mut previous = violation(&self.trial, &self.w);
        let mut length = first_length;
        if previous < from.violation || run.shape.linear_rows.iter().all(|&is_linear| is_linear) {
            return Ok(None);
        }
        self.correction.residuals.copy_from_slice(&step.residuals);
        self.correction.targets.copy_from_slice(&step.targets);
        for _ in 0..MOST_CORRECTIONS {
            let remaining = self
                .trial
                .rows
                .iter()
                .zip(&self.w[self.trial.x.len()..])
                .map(|(value, slack)| value - slack);
            for (residual, remaining) in self.correction.residuals.iter_mut().zip(remaining) {
                *residual = length * *residual + remaining;
            }
            if !system.solve(state, &mut self.correction, barrier.mu, 1e-8) {
                break;
            }
            length = state.longest_step(&self.correction.dw, barrier.tau());
            state.advance(length, &self.correction.dw, &mut self.w, &mut self.trial.x);
            if !run.evaluate(&mut self.trial)? {
                break;
            }
            if self.accepts(state, from, first_length, barrier.mu)
                && run.differentiate(&mut self.trial)?
            {
                return Ok(Some(length));
            }
            if std::mem::replace(&mut previous, violation(&self.trial, &self.w)) * 0.99 < previous {
                break;
            }
        }
        Ok(None)
    }
}
