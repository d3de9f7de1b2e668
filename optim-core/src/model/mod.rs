//! What generated code calls: the builder, families, index checks, and the program that they produce.

mod builder;
mod family;
mod formulas;
mod instance;
mod program;
mod support;
mod traits;
mod whereabouts;

pub use family::Family;
pub(crate) use program::{Batch, Formula, Operand, Program, Row};
pub use traits::{Algebraic, Configured, Model, Scalar};
pub(crate) use {builder::Builder, family::Reader, support::Functions};

/// Support for generated code. It changes with the macro and is no part of the public interface.
pub mod private {
    pub use super::builder::Builder;
    pub use super::family::{Family, Reader};
    pub use super::formulas::Formulas;
    pub use super::instance::instance;
    pub use super::support::*;
    pub use crate::Error as Fault;
    pub use crate::problem::Instance;
    pub use crate::run::HessianProbe;
}
