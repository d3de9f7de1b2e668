//! One formula: its graph, its dual parts and the tape that computes them.
//!
//! A [`Kernel`] is the formula that many elements share. Its second-order dual parts are worked out
//! once, with the structural zeros dropped, into a straight-line tape.

mod dual_parts;
mod graph;
mod kernel;
mod operators;
mod rounded;
mod tape;

pub(crate) use graph::{Graph, Id, Node};
pub(crate) use kernel::{Kernel, Order};
pub(crate) use operators::{Binary, Unary, times};
pub(crate) use rounded::Corner;
pub(crate) use tape::Tape;
