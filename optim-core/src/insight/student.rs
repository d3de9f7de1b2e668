//! Quantiles of Student's t and of the normal distribution.

use crate::formula::Special;
use std::f64::consts::FRAC_1_SQRT_2;

/// Beyond this many degrees of freedom, the two distributions agree to seven digits.
const AS_GOOD_AS_NORMAL: usize = 10_000_000;
/// The natural logarithms of the least and the greatest half-width, and enough bisections to meet
/// between them.
const RANGE: [f64; 2] = [-50.0, 50.0];
const BISECTIONS: usize = 60;

/// How many standard errors either way hold the share `level` of a distribution: Student's with
/// these degrees of freedom, or else the normal one.
pub(crate) fn half_width(level: f64, freedom: Option<usize>) -> f64 {
    match (level, freedom) {
        _ if !(0.0..=1.0).contains(&level) => return f64::NAN,
        (0.0, _) => return 0.0,
        (1.0, _) | (_, Some(0)) => return f64::INFINITY,
        _ => {}
    }
    let within = |t: f64| match freedom {
        Some(freedom @ ..AS_GOOD_AS_NORMAL) => student(t, freedom),
        _ => Special::Erf.derivative(0, t * FRAC_1_SQRT_2),
    };
    let [mut low, mut high] = RANGE;
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if within(middle.exp()) < level {
            low = middle
        } else {
            high = middle
        }
    }
    high.exp()
}

/// The share of Student's distribution within ±t, by its finite series in θ = atan(t/√ν)
/// (Abramowitz and Stegun, 26.7.3 and 26.7.4).
fn student(t: f64, freedom: usize) -> f64 {
    let angle = t.atan2((freedom as f64).sqrt());
    let (sin, cos) = angle.sin_cos();
    let odd = freedom % 2;
    let mut term = if odd == 1 { sin * cos } else { sin };
    let mut sum = 0.0;
    for power in (odd..freedom - 1).step_by(2) {
        if term <= f64::EPSILON * f64::EPSILON * sum {
            break;
        }
        sum += term;
        term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
    }
    if odd == 1 {
        (angle + sum) / std::f64::consts::FRAC_PI_2
    } else {
        sum
    }
}
