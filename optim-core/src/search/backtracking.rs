//! Shrinks a step until a merit function has fallen enough.

use crate::Error;
use crate::problem::Point;
use crate::run::Run;

/// The usual share of the promised fall that a step must deliver: small, so that a good first step
/// is kept.
pub(crate) const ARMIJO: f64 = 1e-4;
/// A step below this share of each variable changes none of them.
const IMPERCEPTIBLE: f64 = 0.25 * f64::EPSILON;
/// A step this many times the variables' sizes is far too long, and shrinks faster than by halves.
const WILD: f64 = 1e3;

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
        Self {
            from,
            rate,
            first: 1.0,
        }
    }

    fn is_met(&self, step: f64, value: f64) -> bool {
        // Near the end a whole step may promise less than rounding can show; it need only do no
        // harm.
        let is_blind = step == self.first && step * self.rate <= rounding(self.from);
        if is_blind {
            value <= self.from + rounding(self.from)
        } else {
            value <= self.from - step * self.rate && value < self.from
        }
    }
}

/// Leaves the accepted point, with its derivatives, in `trial` and returns its step; `None` once
/// the step no longer moves `x`. Points where anything is undefined are stepped back from.
pub(crate) fn backtrack(
    run: &mut Run<'_>,
    x: &[f64],
    direction: &[f64],
    test: Decrease,
    trial: &mut Point,
    mut merit: impl FnMut(&Point) -> f64,
) -> Result<Option<f64>, Error> {
    let length = run.scaling.relative_length(direction, x);
    let mut step = test.first;
    while step * length > IMPERCEPTIBLE && length.is_finite() {
        let suffices = run.try_step(x, step, direction, trial)? && test.is_met(step, merit(trial));
        if suffices && trial.x != x && run.differentiate(trial)? {
            return Ok(Some(step));
        }
        step *= if step * length > WILD { 0.1 } else { 0.5 };
    }
    Ok(None)
}

/// Takes the step `first`, halved only where values are undefined.
pub(crate) fn step_where_defined(
    run: &mut Run<'_>,
    x: &[f64],
    direction: &[f64],
    first: f64,
    trial: &mut Point,
) -> Result<Option<f64>, Error> {
    backtrack(
        run,
        x,
        direction,
        Decrease {
            from: 1.0,
            rate: 0.0,
            first,
        },
        trial,
        |_| 0.0,
    )
}
