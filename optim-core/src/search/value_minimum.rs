//! The minimum along a line from values alone, by parabolas with golden-section steps as a safeguard.

use super::rounding;
use crate::Error;

const GOLDEN_SHARE: f64 = 0.381_966;
const MOST_TRIALS: usize = 40;
/// The search ends when the next parabola promises less than this share of the fall so far.
const SETTLED: f64 = 1e-5;

type Sample = (f64, f64);

/// Minimises `value` over all real steps, given its value at zero and a first step to try. Returns the best sample.
pub(crate) fn value_minimum(
    mut value: impl FnMut(f64) -> Result<f64, Error>,
    at_zero: f64,
    first: f64,
    shortest: f64,
) -> Result<Sample, Error> {
    let mut sample = |step: f64| value(step).map(|found| (step, found));
    let (mut behind, mut best) = ((0.0, at_zero), sample(first)?);
    if best.1 >= behind.1 {
        std::mem::swap(&mut behind, &mut best);
    }
    let mut ahead = sample(2.0 * best.0 - behind.0)?;
    for _ in 0..12 {
        if ahead.1 >= best.1 {
            break;
        }
        let stride = ahead.0 - best.0;
        let strides = vertex(behind, best, ahead).map_or(4.0, |(step, _)| ((step - ahead.0) / stride).clamp(1.0, 30.0));
        (behind, best, ahead) = (best, ahead, sample(ahead.0 + strides * stride)?);
    }
    if ahead.1 < best.1 {
        return Ok(ahead);
    }

    let (mut low, mut high) = if behind.0 < ahead.0 { (behind, ahead) } else { (ahead, behind) };
    let (mut second, mut third) = if behind.1 <= ahead.1 { (behind, ahead) } else { (ahead, behind) };
    for trial in 0..MOST_TRIALS {
        let parabola = vertex(third, best, second).filter(|&(step, _)| low.0 < step && step < high.0);
        let is_settled = parabola.is_some_and(|(_, promise)| {
            promise <= rounding(best.1) || (trial > 0 && promise <= SETTLED * (at_zero - best.1))
        });
        if is_settled || high.0 - low.0 <= shortest || third.1 - best.1 <= rounding(best.1) {
            break;
        }
        let wider_end = if high.0 - best.0 > best.0 - low.0 { high.0 } else { low.0 };
        let next = sample(
            parabola.filter(|_| trial % 4 != 3).map_or(best.0 + GOLDEN_SHARE * (wider_end - best.0), |(step, _)| step),
        )?;
        let (winner, loser) = if next.1 < best.1 { (next, best) } else { (best, next) };
        *(if loser.0 < winner.0 { &mut low } else { &mut high }) = loser;
        best = winner;
        if loser.1 <= second.1 {
            (second, third) = (loser, second);
        } else if loser.1 <= third.1 {
            third = loser;
        }
    }
    Ok(best)
}

/// The lowest point of the parabola through three samples, and how far it lies below the middle one.
fn vertex(a: Sample, b: Sample, c: Sample) -> Option<Sample> {
    let (left, right) = ((b.1 - a.1) / (b.0 - a.0), (c.1 - b.1) / (c.0 - b.0));
    let curvature = (right - left) / (c.0 - a.0);
    let offset = -(left + curvature * (b.0 - a.0)) / (2.0 * curvature);
    (curvature > 0.0 && offset.is_finite()).then_some((b.0 + offset, curvature * offset * offset))
}
