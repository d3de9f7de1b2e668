//! Functions for models and for your own functions, generic over [`Scalar`].
//!
//! Each keeps its digits, and those of its first two derivatives, far into its tails.

mod mesh;
mod spline;
mod spline2;

pub use mesh::Mesh;
pub use spline::Spline;
pub use spline2::Spline2;

use crate::Scalar;
use crate::formula::{Binary, Special, Unary, binary_of, unary_of};
use std::ops::BitXor;

/// The error function, (2/√π) ∫₀ˣ exp(−t²) dt.
pub fn erf<D: Scalar>(x: D) -> D {
    unary_of(Unary::Special(Special::Erf, 0), x)
}

/// 1 − erf(x), without the cancellation.
pub fn erfc<D: Scalar>(x: D) -> D {
    unary_of(Unary::Special(Special::Erfc, 0), x)
}

/// The probability that a standard normal variable is at most `x`.
pub fn normal_cdf<D: Scalar>(x: D) -> D {
    unary_of(Unary::Special(Special::NormalCdf, 0), x)
}

/// The logarithm of [`normal_cdf`], also where that is too small for an `f64`.
pub fn ln_normal_cdf<D: Scalar>(x: D) -> D {
    unary_of(Unary::Special(Special::LnNormalCdf, 0), x)
}

/// ln Γ(x), so that `ln_gamma(n + 1)` is ln n!. It is NaN below zero.
pub fn ln_gamma<D: Scalar>(x: D) -> D {
    unary_of(Unary::Special(Special::LnGamma, 0), x)
}

/// 1 / (1 + e⁻ˣ).
pub fn logistic<D: Scalar>(x: D) -> D {
    unary_of(Unary::Special(Special::Softplus, 1), x)
}

/// ln(1 + eˣ), a smooth `max(x, 0)`.
pub fn softplus<D: Scalar>(x: D) -> D {
    unary_of(Unary::Special(Special::Softplus, 0), x)
}

/// ln Σ exp(xᵢ), a smooth maximum. It is −∞ for no terms.
pub fn logsumexp<D: Scalar>(terms: &[D]) -> D {
    match terms {
        [] => D::from(f64::NEG_INFINITY),
        [only] => *only,
        _ => {
            let (front, back) = terms.split_at(terms.len() / 2);
            binary_of(Binary::LogAddExp, logsumexp(front), logsumexp(back))
        }
    }
}

/// Huber's loss: r²/2 where |r| ≤ `width`, and `width`·(|r| − `width`/2) beyond. It is NaN for a
/// negative width.
pub fn huber<D: Scalar>(residual: D, width: f64) -> D {
    binary_of(Binary::Huber, residual, D::from(width))
}

/// Rust's `a ^ b`. In a model's indices and conditions, this says that no power is meant.
pub fn xor<T: BitXor<Output = T>>(a: T, b: T) -> T {
    a ^ b
}
