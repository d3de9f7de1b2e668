//! The minimum along a line, from values and slopes. On a quadratic it takes two evaluations.

use super::rounding;
use crate::Error;
use crate::linalg::vector::dot;
use crate::problem::Point;
use crate::run::Run;

const MOST_TRIALS: usize = 60;
/// A search that is still descending this far out returns, so that the run can look for unboundedness.
const FARTHEST: f64 = 1e10;

/// How far the slope must fall.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Accuracy {
    Exact,
    /// Wolfe's strong conditions, which a good first step meets as it is.
    Loose,
}

#[derive(Clone, Copy)]
struct Sample {
    step: f64,
    value: f64,
    slope: f64,
}

/// Searches `0 < α ≤ longest` from α = `first`. Leaves the point, with its derivatives, in `trial` and returns its
/// step; `None` if nothing better than `from` is found.
pub(crate) fn line_minimum(
    run: &mut Run<'_>,
    from: &Point,
    direction: &[f64],
    (first, longest): (f64, f64),
    accuracy: Accuracy,
    trial: &mut Point,
) -> Result<Option<f64>, Error> {
    let origin = Sample { step: 0.0, value: from.f, slope: dot(&from.gradient, direction) };
    let length = run.units.relative_length(direction, &from.x);
    if !(origin.slope < 0.0 && length.is_finite()) {
        return Ok(None);
    }
    let flat_enough = -origin.slope * if accuracy == Accuracy::Exact { 1e-4 } else { 0.9 };
    let longest = longest.min(FARTHEST * (1.0 / length).max(first));
    // The minimum lies beyond `near`, and before `far` once there is one.
    let (mut near, mut far, mut latest, mut step) = (origin, None::<Sample>, origin, first.min(longest));
    let (mut best, mut widths) = (origin, [f64::INFINITY; 2]);
    for _ in 0..MOST_TRIALS {
        let is_defined = run.try_step(&from.x, step, direction, trial)? && run.differentiate(trial)?;
        let sample = if is_defined {
            Sample { step, value: trial.f, slope: dot(&trial.gradient, direction) }
        } else {
            Sample { step, value: f64::INFINITY, slope: f64::NAN }
        };
        let is_lower = sample.value <= near.value + 4.0 * rounding(near.value);
        let has_fallen = is_lower
            && (accuracy == Accuracy::Exact
                || sample.value <= origin.value + 1e-4 * step * origin.slope + rounding(origin.value));
        if has_fallen && (sample.slope.abs() <= flat_enough || (sample.slope < 0.0 && step >= longest)) {
            return Ok((trial.x != from.x).then_some(step));
        }
        best = if sample.value < best.value { sample } else { best };
        if has_fallen && sample.slope < 0.0 {
            near = sample
        } else {
            far = Some(sample)
        }

        step = match far {
            None => interpolate(latest, sample)
                .filter(|&next| next > step)
                .unwrap_or(10.0 * step)
                .min(1e3 * step)
                .min(longest),
            Some(far) => {
                let width = far.step - near.step;
                if width * length <= f64::EPSILON || width <= 1e-10 * far.step {
                    break;
                }
                let is_slow = width > 0.5 * widths[0];
                widths = [widths[1], width];
                let inside = |next: &f64| near.step + 1e-6 * width < *next && *next < far.step;
                let guess =
                    interpolate(latest, sample).filter(inside).or_else(|| interpolate(near, far).filter(inside));
                guess.filter(|_| !is_slow).unwrap_or(near.step + width * if near.step == 0.0 { 0.1 } else { 0.5 })
            }
        };
        latest = sample;
    }
    if best.step == 0.0 {
        return Ok(None);
    }
    run.try_step(&from.x, best.step, direction, trial)?;
    Ok(run.differentiate(trial)?.then_some(best.step))
}

/// The minimum of the cubic through two samples, or of the parabola through their slopes if the values add nothing.
fn interpolate(a: Sample, b: Sample) -> Option<f64> {
    let width = b.step - a.step;
    let mismatch = (b.value - a.value) - 0.5 * width * (a.slope + b.slope);
    let step = if mismatch.abs() <= 100.0 * (rounding(a.value) + rounding(b.value)) {
        Some(a.step - a.slope * width / (b.slope - a.slope)).filter(|_| (b.slope - a.slope) * width > 0.0)?
    } else {
        let sum = a.slope + b.slope - 3.0 * (b.value - a.value) / width;
        let root = (sum * sum - a.slope * b.slope).sqrt().copysign(width);
        b.step - width * (b.slope + root - sum) / (b.slope - a.slope + 2.0 * root)
    };
    step.is_finite().then_some(step)
}
