//! The watch for a run that has stopped gaining.

use super::rounding;

/// An error has improved once it is below this share of its least value so far.
const IMPROVED: f64 = 0.99;

/// Notices when neither the merit nor the error has improved for a while.
pub(crate) struct Progress {
    merit: f64,
    error: f64,
    idle: usize,
    patience: usize,
}

impl Progress {
    /// `patience` is how many iterations in a row may gain nothing.
    pub fn new(patience: usize) -> Self {
        Self {
            merit: f64::MAX,
            error: f64::INFINITY,
            idle: 0,
            patience,
        }
    }

    pub fn has_stopped(&mut self, merit: f64, error: f64) -> bool {
        self.idle += 1;
        if merit < self.merit - 4.0 * rounding(self.merit) {
            self.merit = merit;
            self.idle = 0;
        }
        if error < IMPROVED * self.error {
            self.error = error;
            self.idle = 0;
        }
        self.idle > self.patience
    }
}
