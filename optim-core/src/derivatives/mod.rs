//! A program as a problem: exact sparse derivatives, from tapes that run over its elements in
//! vector lanes.

mod algebra;
mod chain;
mod evaluator;
mod lanes;
mod outer_products;
mod patterns;
mod pointwise;
mod smoothing;
mod substitution;
mod sweep;

pub(crate) use algebra::open;

#[cfg(feature = "ampl")]
pub(crate) use algebra::{Stated, share};
