//! Exact sparse derivatives of a model, element by element.
//!
//! A [`Kernel`] is the formula that many elements share. Its second-order dual parts are worked out once, with the
//! structural zeros dropped, into a straight-line tape that then runs over the elements in vector lanes.

mod chain;
mod dual_parts;
mod evaluator;
mod generic;
mod graph;
mod kernel;
mod lanes;
mod operators;
mod sweep;
mod tape;

pub(crate) use evaluator::Evaluator;
pub(crate) use generic::node_values;
pub(crate) use graph::{Graph, Id, Node};
pub(crate) use kernel::{Kernel, Order};
pub(crate) use operators::{Binary, Unary};
