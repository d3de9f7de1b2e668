//! Everything that runs in `optim-dsl`: derivatives, methods, the certificate and comparisons.
//!
//! Depend on `optim-dsl`, which adds the `model!` macro and re-exports this crate.

pub mod class;
pub mod compare;
mod derivatives;
mod error;
mod limits;
mod linalg;
pub mod methods;
#[allow(missing_docs, reason = "most of it is support for generated code, hidden from users")]
mod model;
mod problem;
mod reformulate;
mod run;
pub mod scope;
mod search;

pub use compare::{compare, multistart};
pub use error::{Best, BoxError, Error, ErrorKind};
pub use methods::{Method, Rate};
#[doc(hidden)]
pub use model::private as __private;
pub use model::{Algebraic, Configured, Family, Model, Scalar};
pub use problem::{Closure, ClosureVars, Function, Outcome};
pub use run::{Answer, Evaluation, Iterate, Run, Settings, Solution, Stats, Status};
pub use {nalgebra, num_dual};
