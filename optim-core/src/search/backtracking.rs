//! Shrinks a step until a merit function has fallen enough.

use crate::Error;
use crate::problem::Point;
use crate::run::Run;

/// The error to expect in a computed value.
pub(crate) fn rounding(value: f64) -> f64 {
    8.0 * f64::EPSILON * value.abs()
}

/// The test `merit(α) ≤ from − α · rate`, tried from α = `first` by halving.
pub(crate) struct Decrease {
    pub from: f64,
    pub rate: f64,
    pub first: f64,
}

impl Decrease {
    pub fn from_one(from: f64, rate: f64) -> Self {
        Self { from, rate, first: 1.0 }
    }
}

/// Leaves the accepted point, with its derivatives, in `trial` and returns its step; `None` once the step no longer
/// moves `x`. Points where anything is undefined are stepped back from.
pub(crate) fn backtrack(
    run: &mut Run<'_>,
    x: &[f64],
    direction: &[f64],
    test: Decrease,
    trial: &mut Point,
    mut merit: impl FnMut(&Point) -> f64,
) -> Result<Option<f64>, Error> {
    let (mut step, length) = (test.first, run.units.relative_length(direction, x));
    while step * length > 0.25 * f64::EPSILON && length.is_finite() {
        if run.try_step(x, step, direction, trial)? {
            // Near the end a whole step may promise less than rounding can show; it need only do no harm.
            let is_blind = step == test.first && step * test.rate <= rounding(test.from);
            let value = merit(trial);
            let suffices = if is_blind {
                value <= test.from + rounding(test.from)
            } else {
                value <= test.from - step * test.rate && value < test.from
            };
            if suffices && trial.x != x && run.differentiate(trial)? {
                return Ok(Some(step));
            }
        }
        step *= if step * length > 1e3 { 0.1 } else { 0.5 };
    }
    Ok(None)
}
