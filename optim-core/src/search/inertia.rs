//! Shifts a Hessian until the Newton system describes a minimum (Wächter and Biegler, algorithm IC).

use crate::linalg::Inertia;

const FIRST_SHIFT: f64 = 1e-4;
const SMALLEST_SHIFT: f64 = 1e-40;
const LARGEST_SHIFT: f64 = 1e40;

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
    /// Calls `factor` with a shift for the Hessian, and whether to separate dependent rows, until the inertia is
    /// right. Returns whether it became so.
    pub fn correct(&mut self, mut factor: impl FnMut(f64, bool) -> Inertia) -> bool {
        // In a long run of shifts, trying none each time would double the factorisations.
        let expects_shift = self.streak >= 3 && !self.streak.is_multiple_of(3);
        // A shift that keeps falling was far too large, and shortens every step until it has come down.
        let fall = 3.0_f64.powi((self.falls - 1).clamp(1, 4));
        let (mut separate, reduced) = (self.dependent >= 3, (self.last / fall).max(SMALLEST_SHIFT));
        self.shift = if expects_shift { reduced } else { 0.0 };
        let mut only_separated = false;
        while self.shift <= LARGEST_SHIFT {
            match factor(self.shift, separate) {
                Inertia::Convex => {
                    self.dependent += usize::from(only_separated);
                    self.falls = if self.shift == reduced { self.falls + 1 } else { 0 };
                    (self.last, self.streak) =
                        if self.shift > 0.0 { (self.shift, self.streak + 1) } else { (self.last, 0) };
                    return true;
                }
                Inertia::Singular if !separate => (separate, only_separated) = (true, true),
                _ => {
                    only_separated = false;
                    self.shift = match (self.shift > 0.0, self.last > 0.0) {
                        (false, false) => FIRST_SHIFT,
                        (false, true) => reduced,
                        (true, _) => self.shift * if self.shift > 1e5 * self.last { 100.0 } else { 8.0 },
                    };
                }
            }
        }
        false
    }
}
