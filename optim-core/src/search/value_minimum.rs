//! The minimum along a line from values alone, by parabolas with golden-section steps as a
//! safeguard.

use super::rounding;
use crate::Error;

/// 2 − φ, the share of an interval at which golden-section search samples.
const GOLDEN_SHARE: f64 = 0.381_966;
/// The most strides outwards, and the most samples inside a bracket.
const MOST_STRIDES: usize = 12;
const MOST_TRIALS: usize = 40;
/// A stride is this many times the last where no parabola guides it, and never more than the
/// second.
const BLIND_GROWTH: f64 = 4.0;
const MOST_GROWTH: f64 = 30.0;
/// One sample in this many is a golden-section one, so that the bracket is sure to shrink.
const GOLDEN_EVERY: usize = 4;
/// The search ends when the next parabola promises less than this share of the fall so far.
const SETTLED: f64 = 1e-5;

#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub step: f64,
    pub value: f64,
}

/// The lowest point of a parabola, and how far it lies below the middle sample.
#[derive(Clone, Copy)]
struct Vertex {
    step: f64,
    promise: f64,
}

/// Minimises `value` over all real steps, given its value at zero and a first step to try. Returns
/// the best sample.
pub(crate) fn value_minimum(
    mut value: impl FnMut(f64) -> Result<f64, Error>,
    at_zero: f64,
    first: f64,
    shortest: f64,
) -> Result<Sample, Error> {
    let mut sample = |step: f64| value(step).map(|value| Sample { step, value });

    // Stride downhill until the value rises again.
    let mut behind = Sample {
        step: 0.0,
        value: at_zero,
    };
    let mut best = sample(first)?;
    if best.value >= behind.value {
        std::mem::swap(&mut behind, &mut best);
    }
    let mut ahead = sample(2.0 * best.step - behind.step)?;
    for _ in 0..MOST_STRIDES {
        if ahead.value >= best.value {
            break;
        }
        let stride = ahead.step - best.step;
        let to_vertex =
            |vertex: Vertex| ((vertex.step - ahead.step) / stride).clamp(1.0, MOST_GROWTH);
        let growth = vertex(behind, best, ahead).map_or(BLIND_GROWTH, to_vertex);
        behind = best;
        best = ahead;
        ahead = sample(ahead.step + growth * stride)?;
    }
    if ahead.value < best.value {
        return Ok(ahead);
    }

    // Narrow the bracket, keeping the three lowest samples for the next parabola.
    let [mut low, mut high] = if behind.step < ahead.step {
        [behind, ahead]
    } else {
        [ahead, behind]
    };
    let [mut second, mut third] = if behind.value <= ahead.value {
        [behind, ahead]
    } else {
        [ahead, behind]
    };
    for trial in 0..MOST_TRIALS {
        let parabola = vertex(third, best, second)
            .filter(|vertex| low.step < vertex.step && vertex.step < high.step);
        let is_settled = parabola.is_some_and(|Vertex { promise, .. }| {
            promise <= rounding(best.value)
                || (trial > 0 && promise <= SETTLED * (at_zero - best.value))
        });
        let is_flat = third.value - best.value <= rounding(best.value);
        if is_settled || is_flat || high.step - low.step <= shortest {
            break;
        }
        let wider_end = if high.step - best.step > best.step - low.step {
            high.step
        } else {
            low.step
        };
        let step = match parabola {
            Some(vertex) if !(trial + 1).is_multiple_of(GOLDEN_EVERY) => vertex.step,
            _ => best.step + GOLDEN_SHARE * (wider_end - best.step),
        };
        let mut loser = sample(step)?;
        if loser.value < best.value {
            std::mem::swap(&mut loser, &mut best);
        }
        if loser.step < best.step {
            low = loser;
        } else {
            high = loser;
        }
        if loser.value <= second.value {
            third = second;
            second = loser;
        } else if loser.value <= third.value {
            third = loser;
        }
    }
    Ok(best)
}

/// Of the parabola through three samples, if it opens upwards.
fn vertex(a: Sample, b: Sample, c: Sample) -> Option<Vertex> {
    let left = (b.value - a.value) / (b.step - a.step);
    let right = (c.value - b.value) / (c.step - b.step);
    let curvature = (right - left) / (c.step - a.step);
    let offset = -(left + curvature * (b.step - a.step)) / (2.0 * curvature);
    let vertex = Vertex {
        step: b.step + offset,
        promise: curvature * offset * offset,
    };
    (curvature > 0.0 && offset.is_finite()).then_some(vertex)
}
