//! The user's face: models, closures and solutions, and the support that generated code calls.

mod closure;
mod description;
mod evaluation;
mod family;
mod instance;
mod keyed;
mod lets;
mod reader;
mod report;
mod sensitivity;
mod solution;
#[cfg(feature = "serde")]
mod stored;
mod support;
mod traits;
mod uncertainty;

pub use closure::{Closure, ClosureVars, Function, Outcome};
pub use description::Description;
pub use evaluation::Evaluation;
pub use family::Family;
pub use keyed::{Key, Keyed};
use reader::Reader;
pub use sensitivity::Sensitivity;
pub use solution::Solution;
pub use traits::{Algebraic, Configured, Model};
pub use uncertainty::{Covariance, Uncertainty};

/// Support for generated code. It changes with the macro and is no part of the public interface.
pub mod private {
    pub use super::description::{Role, Statement};
    pub use super::evaluation::HessianProbe;
    pub use super::instance::instance;
    pub use super::lets::Listing;
    pub use super::reader::Reader;
    pub use super::support::*;
    pub use super::traits::WithIntegers;
    pub use super::{Family, Keyed};
    pub use crate::Error as Fault;
    pub use crate::problem::Instance;
    pub use crate::program::{Builder, Formulas, Functions};
}
