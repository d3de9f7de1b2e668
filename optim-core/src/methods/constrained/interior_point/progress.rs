//! Notices when the iteration no longer gets anywhere.

use super::state::{Errors, State};
use crate::Run;
use crate::thresholds::interior::{CENTRING, SOLVED_WITHIN, WINDOW};

/// The objective and the errors at which the present window of iterations began.
pub(super) struct Progress {
    objective: f64,
    errors: [f64; 3],
    age: usize,
}

impl Progress {
    pub fn new(state: &State) -> Self {
        Self {
            objective: state.point.f,
            errors: [f64::INFINITY; 3],
            age: 0,
        }
    }

    /// Whether a window has passed in which neither the objective, nor μ, nor an error has fallen.
    pub fn has_stalled(&mut self, run: &Run<'_>, state: &State, errors: &Errors, mu: f64) -> bool {
        self.age += 1;
        if self.age < WINDOW {
            return false;
        }
        let now = Self {
            errors: [errors.primal.max(run.tolerance), errors.overall(0.0), mu],
            ..Self::new(state)
        };
        let before = std::mem::replace(self, now);
        let size = run.scaling.objective.max(self.objective.abs());
        let has_fallen = before.objective - self.objective > SOLVED_WITHIN * run.tolerance * size;
        let mut pairs = self.errors.iter().zip(before.errors);
        !has_fallen && !pairs.any(|(now, then)| *now < CENTRING[1] * then)
    }
}
