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

/// A search of a whole box ends, whatever its budget, once it has gone without a gain for this many times the
/// calls that its last gain took, and the second number for each variable besides.
const FRUITLESS: usize = 10;
const FRUITLESS_PER_VARIABLE: usize = 2_000;

/// When a run's best value last fell by enough to matter.
pub(super) struct LastGain {
    calls: usize,
    value: f64,
}

impl LastGain {
    pub fn new(run: &Values<'_, '_>) -> Self {
        Self {
            calls: run.calls,
            value: run.best.value,
        }
    }

    /// How many calls ago that was, as of now.
    pub fn age(&mut self, run: &Values<'_, '_>) -> usize {
        if self.value - run.best.value > least_fall(run, run.best.value) {
            *self = Self::new(run);
        }
        run.calls - self.calls
    }

    pub fn is_hopeless(&mut self, run: &Values<'_, '_>) -> bool {
        self.age(run) > FRUITLESS * self.calls + FRUITLESS_PER_VARIABLE * run.best.x.len()
    }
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
