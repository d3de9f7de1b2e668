//! The user's face: models, closures and solutions, and the support that generated code calls.

mod blocks;
mod closure;
mod configured;
mod description;
mod edited;
mod evaluation;
mod family;
mod fields;
mod instance;
mod keyed;
mod lets;
mod outline;
mod reader;
mod report;
mod sensitivity;
mod solution;
#[cfg(feature = "serde")]
mod stored;
mod support;
mod traits;
mod uncertainty;

pub use blocks::Blocks;
pub use closure::{Closure, ClosureVars, Function, Outcome, Residuals, Simulation};
pub use configured::Configured;
pub use description::Description;
pub use edited::Edited;
pub use evaluation::Evaluation;
pub use family::Family;
pub use fields::Fields;
pub use keyed::{Key, Keyed};
use reader::Reader;
pub use sensitivity::Sensitivity;
pub use solution::Solution;
pub use traits::{Algebraic, Model};
pub use uncertainty::{Covariance, Fitted, Uncertainty};

/// Support for generated code. It changes with the macro and is no part of the public interface.
#[doc(hidden)]
pub mod private {
    pub use super::configured::{Integers, Takes};
    pub use super::description::{Role, Statement};
    pub use super::evaluation::HessianProbe;
    pub use super::fields::Visit;
    pub use super::instance::instance;
    pub use super::lets::Listing;
    pub use super::outline::{HasMarker, Marked, Outline, Structure, Summary};
    pub use super::reader::Reader;
    pub use super::support::*;
    pub use super::{Algebraic, Blocks, Family, Fields, Keyed, Model};
    pub use crate::Error as Fault;
    pub type Class = crate::class::Class;
    pub use crate::problem::Instance;
    pub use crate::program::{Builder, Formulas, Functions, Operand};
}
