//! The numbers that a model can be evaluated in.

/// A real number that may carry derivatives: `f64`, or one of num-dual's fixed-size dual numbers
/// over it.
///
/// Write a function once for every `Scalar`, and a model can call it with exact derivatives.
pub trait Scalar: num_dual::DualNum<Primitive = f64> + Copy {}

impl<D: num_dual::DualNum<Primitive = f64> + Copy> Scalar for D {}
