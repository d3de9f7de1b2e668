//! Shifts a Hessian until the Newton system describes a minimum (Wächter and Biegler, algorithm
//! IC).

use crate::linalg::Inertia;

/// The first shift that is tried, and the range outside which a shift means nothing.
const FIRST_SHIFT: f64 = 1e-4;
const SMALLEST_SHIFT: f64 = 1e-40;
const LARGEST_SHIFT: f64 = 1e40;
/// The factor on a shift that was too small, and the faster one for when the last shift is no
/// guide.
const GROWTH: f64 = 8.0;
const FAST_GROWTH: f64 = 100.0;
/// The last shift is no guide once this many times it has failed.
const OUTGROWN: f64 = 1e5;
/// What has been needed this many times is assumed to be needed again.
const HABIT: usize = 3;

/// Remembers the last shift, so that the next search for one is short.
#[derive(Default)]
pub(crate) struct InertiaCorrection {
    last: f64,
    /// How many iterations in a row have needed a shift.
    streak: usize,
    /// How many shifts in a row sufficed though they were smaller than the one before.
    falls: i32,
    /// How many times the rows have looked dependent.
    dependent: usize,
    /// The shift of the latest factorisation.
    pub shift: f64,
}

impl InertiaCorrection {
    /// Calls `factor` with a shift for the Hessian, and whether to separate dependent rows, until
    /// the inertia is right. Returns whether it became so.
    pub fn correct(&mut self, mut factor: impl FnMut(f64, bool) -> Inertia) -> bool {
        // In a long run of shifts, trying none each time would double the factorisations.
        let expects_shift = self.streak >= HABIT && !self.streak.is_multiple_of(HABIT);
        // A shift that keeps falling was far too large, and shortens every step until it has come
        // down.
        let fall = 3.0_f64.powi((self.falls - 1).clamp(1, 4));
        let reduced = (self.last / fall).max(SMALLEST_SHIFT);
        let mut separate = self.dependent >= HABIT;
        let mut only_separated = false;
        self.shift = if expects_shift { reduced } else { 0.0 };
        while self.shift <= LARGEST_SHIFT {
            match factor(self.shift, separate) {
                Inertia::Convex => {
                    self.dependent += usize::from(only_separated);
                    self.remember(reduced);
                    return true;
                }
                Inertia::Singular if !separate => {
                    separate = true;
                    only_separated = true;
                }
                _ => {
                    only_separated = false;
                    self.shift = self.next_shift(reduced);
                }
            }
        }
        false
    }

    fn next_shift(&self, reduced: f64) -> f64 {
        if self.shift == 0.0 {
            if self.last > 0.0 {
                reduced
            } else {
                FIRST_SHIFT
            }
        } else if self.shift > OUTGROWN * self.last {
            self.shift * FAST_GROWTH
        } else {
            self.shift * GROWTH
        }
    }

    fn remember(&mut self, reduced: f64) {
        self.falls = if self.shift == reduced {
            self.falls + 1
        } else {
            0
        };
        if self.shift > 0.0 {
            self.last = self.shift;
            self.streak += 1;
        } else {
            self.streak = 0;
        }
    }
}
