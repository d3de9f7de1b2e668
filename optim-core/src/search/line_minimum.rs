//! The minimum along a line, from values and slopes. On a quadratic it takes two evaluations.

use super::{ARMIJO, rounding};
use crate::Error;
use crate::linalg::vector::dot;
use crate::problem::Point;
use crate::run::Run;

const MOST_TRIALS: usize = 60;
/// A search that is still descending this far out returns, so that the run can look for
/// unboundedness.
const FARTHEST: f64 = 1e10;
/// Before there is a bracket, a step grows by this where interpolation is no guide, and never by
/// more than the second.
const BLIND_GROWTH: f64 = 10.0;
const MOST_GROWTH: f64 = 1e3;
/// A bracket this narrow beside its far end has closed.
const CLOSED: f64 = 1e-10;
/// A guess within this share of the bracket from its near end would teach nothing.
const TOO_NEAR: f64 = 1e-6;
/// Values that differ from what the slopes imply by less than this many rounding errors add nothing
/// to them.
const NOISY: f64 = 100.0;

/// How far the slope must fall.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Accuracy {
    Exact,
    /// Wolfe's strong conditions, which a good first step meets as it is.
    Loose,
}

impl Accuracy {
    /// The share of the first slope that may be left.
    fn slope_left(self) -> f64 {
        match self {
            Self::Exact => 1e-4,
            Self::Loose => 0.9,
        }
    }
}

#[derive(Clone, Copy)]
struct Sample {
    step: f64,
    value: f64,
    slope: f64,
}

/// Searches `0 < α ≤ longest` from α = `first`. Leaves the point, with its derivatives, in `trial`
/// and returns its step; `None` if nothing better than `from` is found.
pub(crate) fn line_minimum(
    run: &mut Run<'_>,
    from: &Point,
    direction: &[f64],
    (first, longest): (f64, f64),
    accuracy: Accuracy,
    trial: &mut Point,
) -> Result<Option<f64>, Error> {
    let origin = Sample {
        step: 0.0,
        value: from.f,
        slope: dot(&from.gradient, direction),
    };
    let length = run.scaling.relative_length(direction, &from.x);
    if !(origin.slope < 0.0 && length.is_finite()) {
        return Ok(None);
    }
    let flat_enough = -origin.slope * accuracy.slope_left();
    let longest = longest.min(FARTHEST * (1.0 / length).max(first));
    let mut bracket = Bracket {
        near: origin,
        far: None,
        latest: origin,
        widths: [f64::INFINITY; 2],
    };
    let mut best = origin;
    let mut step = first.min(longest);
    for _ in 0..MOST_TRIALS {
        let is_defined =
            run.try_step(&from.x, step, direction, trial)? && run.differentiate(trial)?;
        let sample = if is_defined {
            Sample {
                step,
                value: trial.f,
                slope: dot(&trial.gradient, direction),
            }
        } else {
            Sample {
                step,
                value: f64::INFINITY,
                slope: f64::NAN,
            }
        };
        let is_lower = sample.value <= bracket.near.value + 4.0 * rounding(bracket.near.value);
        let meets_armijo =
            sample.value <= origin.value + ARMIJO * step * origin.slope + rounding(origin.value);
        let has_fallen = is_lower && (accuracy == Accuracy::Exact || meets_armijo);
        let is_cut_short = sample.slope < 0.0 && step >= longest;
        if has_fallen && (sample.slope.abs() <= flat_enough || is_cut_short) {
            return Ok((trial.x != from.x).then_some(step));
        }
        if sample.value < best.value {
            best = sample;
        }
        if has_fallen && sample.slope < 0.0 {
            bracket.near = sample;
        } else {
            bracket.far = Some(sample);
        }
        match bracket.next_step(sample, length, longest) {
            Some(next) => step = next,
            None => break,
        }
    }
    if best.step == 0.0 {
        return Ok(None);
    }
    run.try_step(&from.x, best.step, direction, trial)?;
    Ok(run.differentiate(trial)?.then_some(best.step))
}

/// The minimum lies beyond `near`, and before `far` once there is one.
struct Bracket {
    near: Sample,
    far: Option<Sample>,
    latest: Sample,
    /// The last two widths, the older first.
    widths: [f64; 2],
}

impl Bracket {
    /// Where to look after `sample`, unless the bracket has closed. `length` is the direction's,
    /// relative to the point.
    fn next_step(&mut self, sample: Sample, length: f64, longest: f64) -> Option<f64> {
        let interpolated = interpolate(self.latest, sample);
        self.latest = sample;
        let Some(far) = self.far else {
            let further = interpolated
                .filter(|&next| next > sample.step)
                .unwrap_or(BLIND_GROWTH * sample.step);
            return Some(further.min(MOST_GROWTH * sample.step).min(longest));
        };
        let near = self.near;
        let width = far.step - near.step;
        if width * length <= f64::EPSILON || width <= CLOSED * far.step {
            return None;
        }
        // Interpolation must halve the bracket every two samples, or it is divided instead.
        let is_slow = width > 0.5 * self.widths[0];
        self.widths = [self.widths[1], width];
        let is_inside = |next: &f64| near.step + TOO_NEAR * width < *next && *next < far.step;
        let guess = interpolated
            .filter(is_inside)
            .or_else(|| interpolate(near, far).filter(is_inside));
        let share = if near.step == 0.0 { 0.1 } else { 0.5 };
        Some(
            guess
                .filter(|_| !is_slow)
                .unwrap_or(near.step + width * share),
        )
    }
}

/// The minimum of the cubic through two samples, or of the parabola through their slopes if the
/// values add nothing.
fn interpolate(a: Sample, b: Sample) -> Option<f64> {
    let width = b.step - a.step;
    let mismatch = (b.value - a.value) - 0.5 * width * (a.slope + b.slope);
    let step = if mismatch.abs() <= NOISY * (rounding(a.value) + rounding(b.value)) {
        Some(a.step - a.slope * width / (b.slope - a.slope))
            .filter(|_| (b.slope - a.slope) * width > 0.0)?
    } else {
        let sum = a.slope + b.slope - 3.0 * (b.value - a.value) / width;
        let root = (sum * sum - a.slope * b.slope).sqrt().copysign(width);
        b.step - width * (b.slope + root - sum) / (b.slope - a.slope + 2.0 * root)
    };
    step.is_finite().then_some(step)
}
