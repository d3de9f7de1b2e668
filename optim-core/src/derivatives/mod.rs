//! A program as a problem: exact sparse derivatives, from tapes that run over its elements in
//! vector lanes, or from num-dual's numbers. `num_dual.rs` is the place to start reading.

mod algebra;
mod chain;
mod curvature;
mod evaluator;
mod kinks;
mod lanes;
mod num_dual;
mod outer_products;
mod patterns;
mod pointwise;
mod smoothing;
mod substitution;
mod sweep;

pub(crate) use algebra::open;
pub(crate) use evaluator::Evaluator;

#[cfg(feature = "ampl")]
pub(crate) use algebra::{Stated, share};
