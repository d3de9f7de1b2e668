//! One formula: its graph, its dual parts and the tape that computes them.
//!
//! A [`Kernel`] is the formula that many elements share. Its second-order dual parts are worked out
//! once, with the structural zeros dropped, into a straight-line tape.

mod arithmetic;
mod cubics;
mod dual_numbers;
mod dual_parts;
mod generic;
mod graph;
mod joint;
mod kernel;
mod losses;
mod operators;
mod real_field;
mod recording;
mod reverse_sweep;
mod rounded;
mod special;
mod tape;
mod traced;

pub(crate) use arithmetic::Arithmetic;
pub(crate) use cubics::Cubics;
pub use dual_numbers::Dual;
pub(crate) use dual_numbers::{HyperDual, Taylor};
pub(crate) use generic::in_scalars;
#[cfg(feature = "ampl")]
pub(crate) use graph::MAX_WHOLE_POWER;
pub(crate) use graph::{Graph, Id, Node};
pub(crate) use kernel::{Kernel, Order};
pub(crate) use losses::{Loss, Losses, Residual};
pub(crate) use operators::{Binary, Unary, times};
pub use recording::Traced;
pub(crate) use recording::{Custody, Invocation, Leaves, Recordable, Recording, SplineUse};
pub(crate) use reverse_sweep::ReverseSweep;
pub(crate) use rounded::Corner;
pub(crate) use special::Special;
pub(crate) use tape::Tape;
pub(crate) use traced::{binary_of, spline_of, unary_of};
