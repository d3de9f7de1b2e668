//! The numbers that a model can be evaluated in.

/// A real number that may carry derivatives: `f64`, or one of num-dual's fixed-size dual numbers
/// over it.
///
/// Write a function once for every `Scalar`, and a model can call it with exact derivatives.
///
/// ```
/// # use optim::prelude::*;
/// fn hump<D: Scalar>(x: D) -> D {
///     x * (-x * 0.5).exp()
/// }
/// let best = model! { var x, start 1; maximize hump(x); }.solve()?;
/// assert!((best.vars.x - 2.0).abs() < 1e-6);
/// # Ok::<(), optim::Error>(())
/// ```
pub trait Scalar: num_dual::DualNum<Primitive = f64> + Copy {}

impl<D: num_dual::DualNum<Primitive = f64> + Copy> Scalar for D {}
