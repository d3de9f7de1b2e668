//! When a method that sees only values has finished.

use crate::run::Values;
use crate::search::rounding;

/// A fresh start has gained nothing unless the value fell by this many negligible falls.
const WORTH_A_RESTART: f64 = 100.0;

/// A round has gained if the objective fell by this share of the tolerance.
const NOTICEABLE: f64 = 0.01;

/// The fall from `value` that makes another round of a search worthwhile.
pub(super) fn least_fall(run: &Values<'_, '_>, value: f64) -> f64 {
    rounding(value) + run.tolerance() * NOTICEABLE * run.scaling().objective
}

/// What to do after a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Next {
    Continue,
    Restart,
    Stop,
}

/// A step that gains nothing is a pause. The method then starts afresh, and stops if it pauses
/// again no lower.
pub(super) struct Pauses {
    last_value: f64,
}

impl Pauses {
    pub fn new() -> Self {
        Self {
            last_value: f64::INFINITY,
        }
    }

    pub fn after_step(&mut self, run: &Values<'_, '_>, before: f64, after: f64) -> Next {
        let negligible = rounding(after) + run.tolerance().powi(2) * run.scaling().objective;
        if before - after > negligible {
            return Next::Continue;
        }
        let since_last_pause = self.last_value - after;
        self.last_value = after;
        if since_last_pause <= WORTH_A_RESTART * negligible {
            Next::Stop
        } else {
            Next::Restart
        }
    }
}
