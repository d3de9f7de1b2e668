//! The special functions, with derivatives of every order that keep their digits in the tails.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, PI};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Special {
    Erf,
    Erfc,
    NormalCdf,
    LnNormalCdf,
    LnGamma,
    /// Its derivative is the logistic function.
    Softplus,
}

/// Below this, Laplace's continued fraction gives the normal tail to rounding in
/// [`FRACTION_TERMS`].
const NORMAL_TAIL: f64 = -4.0;
const FRACTION_TERMS: u8 = 48;
/// From here, the terms of [`BERNOULLI`] give the derivatives of ln Γ to rounding.
const STIRLING_FROM: f64 = 16.0;
/// B₂, B₄, … B₁₄.
const BERNOULLI: [f64; 7] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
];

impl Special {
    pub fn derivative(self, order: u8, x: f64) -> f64 {
        match (self, order) {
            (Self::Erf, 0) => libm::erf(x),
            (Self::Erfc, 0) => libm::erfc(x),
            (Self::Erf, _) => FRAC_2_SQRT_PI * bell(order - 1, x, 2.0),
            (Self::Erfc, _) => -Self::Erf.derivative(order, x),
            (Self::NormalCdf, 0) => 0.5 * libm::erfc(-x * FRAC_1_SQRT_2),
            (Self::NormalCdf, _) => bell(order - 1, x, 1.0) / (2.0 * PI).sqrt(),
            (Self::LnNormalCdf, 0) => ln_normal_cdf(x),
            (Self::LnNormalCdf, _) => mills_derivative(order - 1, x),
            (Self::LnGamma, _) if x < 0.0 => f64::NAN,
            (Self::LnGamma, 0) => libm::lgamma(x),
            (Self::LnGamma, _) => polygamma(order - 1, x),
            (Self::Softplus, 0) => (-x.abs()).exp().ln_1p() + x.max(0.0),
            (Self::Softplus, _) => logistic_derivative(order - 1, x),
        }
    }
}

/// A derivative of exp(−rate·x²/2), by Hermite's recurrence.
fn bell(order: u8, x: f64, rate: f64) -> f64 {
    let mut lower = 0.0;
    let mut value = (-0.5 * rate * x * x).exp();
    if value == 0.0 {
        return 0.0;
    }
    for k in 0..order {
        (lower, value) = (value, -rate * (x * value + f64::from(k) * lower));
    }
    value
}

/// The ratio r = φ/Φ of the normal density to its distribution, and r + x, which nearly cancels in
/// the tail.
fn mills(x: f64) -> (f64, f64) {
    if x < NORMAL_TAIL {
        let fraction = |below: f64, k: u8| f64::from(k) / (below - x);
        let excess = (1..=FRACTION_TERMS).rev().fold(0.0, fraction);
        return (excess - x, excess);
    }
    let ratio = Special::NormalCdf.derivative(1, x) / Special::NormalCdf.derivative(0, x);
    (ratio, ratio + x)
}

fn ln_normal_cdf(x: f64) -> f64 {
    match x {
        ..NORMAL_TAIL => -0.5 * (x * x + (2.0 * PI).ln()) - mills(x).0.ln(),
        ..0.0 => Special::NormalCdf.derivative(0, x).ln(),
        _ => (-Special::NormalCdf.derivative(0, -x)).ln_1p(),
    }
}

/// A derivative of r, from r′ = −r·(r + x).
fn mills_derivative(order: u8, x: f64) -> f64 {
    let (ratio, excess) = mills(x);
    of_product(order, [ratio, excess], |k, product| {
        [-product, f64::from(k == 0) - product]
    })
}

/// A derivative of the logistic function s, from s′ = s·(1 − s).
fn logistic_derivative(order: u8, x: f64) -> f64 {
    let tail = (-x.abs()).exp();
    let high = 1.0 / (1.0 + tail);
    let low = tail * high;
    let both = if x >= 0.0 { [high, low] } else { [low, high] };
    of_product(order, both, |_, product| [product, -product])
}

/// A derivative of u, where `next` gives derivative k + 1 of u and v from derivative k of u·v.
fn of_product(order: u8, [u, v]: [f64; 2], next: impl Fn(usize, f64) -> [f64; 2]) -> f64 {
    match order {
        0 => return u,
        1 => return next(0, u * v)[0],
        _ => {}
    }
    let mut known = vec![[u, v]];
    for k in 0..usize::from(order) {
        // Leibniz's rule.
        let mut binomial = 1.0;
        let mut product = 0.0;
        for j in 0..=k {
            product += binomial * known[j][0] * known[k - j][1];
            binomial *= (k - j) as f64 / (j + 1) as f64;
        }
        known.push(next(k, product));
    }
    known[usize::from(order)][0]
}

/// Derivative `order` + 1 of ln Γ: the recurrence Γ(x + 1) = x·Γ(x), and then Stirling's series.
fn polygamma(order: u8, mut x: f64) -> f64 {
    // Derivative `order` of x to the power −p.
    let of_power = |p: i32, x: f64| {
        let factor: f64 = (0..order).map(|k| -f64::from(p + i32::from(k))).product();
        factor * x.powi(-p - i32::from(order))
    };
    let mut sum = 0.0;
    while x < STIRLING_FROM {
        sum -= of_power(1, x);
        x += 1.0;
    }
    for (bernoulli, p) in BERNOULLI.iter().zip((2..).step_by(2)) {
        sum -= bernoulli / f64::from(p) * of_power(p, x);
    }
    let of_logarithm = match order {
        0 => x.ln(),
        _ => (1..order).map(|k| -f64::from(k)).product::<f64>() * x.powi(-i32::from(order)),
    };
    sum - 0.5 * of_power(1, x) + of_logarithm
}
