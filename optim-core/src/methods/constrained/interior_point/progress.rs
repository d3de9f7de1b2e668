//! When the iteration is over: because it has converged, or because it no longer gets anywhere.

use super::barrier_parameter::BarrierParameter;
use super::line_search::LineSearch;
use super::newton_system::NewtonSystem;
use super::state::{Errors, State};
use crate::Run;
use crate::run::Termination;

/// Within this many tolerances of a solution, the stopping rule that all methods share is
/// consulted.
const NEAR: f64 = 100.0;
/// The products of gaps and multipliers add up to the objective's error, and may reach this many
/// tolerances.
const WIDEST_GAP: f64 = 50.0;
/// That error is measured against the lesser of the objective and its unit, but at least this share
/// of either.
const LEAST_SHARE: f64 = 0.05;
/// After this many iterations in a row that are nearly optimal, or too short to matter, the method
/// stops.
const PATIENCE: usize = 15;
/// It also stops if, over this many, the objective has not fallen by the second's worth of
/// tolerances, nor μ or an error to the third's share.
const WINDOW: usize = 30;
const NOTICEABLE: f64 = 10.0;
const SHARE: f64 = 0.8;
/// At an infeasible point, restoration is tried instead this many times.
const MOST_STANDSTILLS: usize = 3;
/// A step of less than this share is short.
const SHORT: f64 = 0.1;

pub(super) struct Progress {
    /// Whether the latest iterate is nearly a solution.
    pub is_near: bool,
    /// Whether it has stood still with a violation, which restoration may yet remove.
    pub is_stuck: bool,
    standstills: usize,
    idle: usize,
    previous_objective: f64,
    /// Where the present window began, and how many iterations it holds.
    mark: Mark,
    age: usize,
}

#[derive(Clone, Copy)]
struct Mark {
    objective: f64,
    errors: [f64; 3],
}

impl Progress {
    pub fn new(state: &State) -> Self {
        Self {
            is_near: false,
            is_stuck: false,
            standstills: 0,
            idle: 0,
            previous_objective: state.point.f,
            mark: Mark {
                objective: state.point.f,
                errors: [f64::INFINITY; 3],
            },
            age: 0,
        }
    }

    pub fn ending(
        &mut self,
        run: &mut Run<'_>,
        state: &State,
        errors: &Errors,
        system: &NewtonSystem,
        barrier: &mut BarrierParameter,
        search: &LineSearch,
    ) -> Option<Termination> {
        self.is_near =
            errors.overall(0.0) <= NEAR * run.tolerance && run.is_feasible(&state.point.rows);
        let is_low = barrier.is_low(run, state);
        if errors.overall(0.0) <= run.tolerance.sqrt() || is_low {
            // The last step's Hessian serves for this.
            run.weigh_hessian(&system.kkt.hessian_pattern(), &system.hessian, &state.point.x);
            if is_low && run.first_order_error(&state.point, &state.y) <= run.tolerance {
                return Some(Termination::Converged);
            }
        }
        let is_creeping = is_low && errors.primal <= run.tolerance && search.length < SHORT;
        let gain = std::mem::replace(&mut self.previous_objective, state.point.f) - state.point.f;
        let is_idle = (self.is_near || search.was_tiny || is_creeping)
            && gain <= run.tolerance * run.scaling.objective_size(state.point.f);
        self.idle = if is_idle { self.idle + 1 } else { 0 };
        let patience = if barrier.is_low(run, state) {
            PATIENCE
        } else {
            4 * PATIENCE
        };
        let here = Mark {
            objective: state.point.f,
            errors: [
                errors.primal.max(run.tolerance),
                errors.overall(0.0),
                barrier.mu,
            ],
        };
        self.is_stuck = self.has_stood_still(run, here);
        self.standstills += usize::from(self.is_stuck);
        let is_hopeless = self.is_stuck
            && (self.standstills > MOST_STANDSTILLS || run.is_feasible(&state.point.rows));
        (self.idle > patience || is_hopeless).then_some(Termination::Stalled)
    }

    fn has_stood_still(&mut self, run: &Run<'_>, here: Mark) -> bool {
        self.age += 1;
        if self.age < WINDOW {
            return false;
        }
        self.age = 0;
        let before = std::mem::replace(&mut self.mark, here);
        let size = run.scaling.objective.max(here.objective.abs());
        let has_fallen = before.objective - here.objective > NOTICEABLE * run.tolerance * size;
        let has_shrunk = here
            .errors
            .iter()
            .zip(before.errors)
            .any(|(now, then)| *now < SHARE * then);

        !has_fallen && !has_shrunk
    }
}
