//! Everything that runs in `optim-dsl`: derivatives, methods, the certificate and comparisons.
//!
//! Depend on `optim-dsl`, which adds the `model!` macro and re-exports this crate.

// The modules are floors, and each uses only those below it. `docs/architecture.md` gives their
// order.
#[cfg(feature = "ampl")]
pub mod ampl;
mod certificate;
pub mod class;
pub mod compare;
mod deadline;
mod derivatives;
mod error;
mod formula;
pub mod functions;
mod global;
mod insight;
mod limits;
mod linalg;
pub mod methods;
#[allow(
    missing_docs,
    reason = "most of it is support for generated code, hidden from users"
)]
mod model;
#[cfg(feature = "ampl")]
mod nl;
#[cfg(feature = "plots")]
mod page;
mod problem;
#[allow(
    missing_docs,
    reason = "only generated code can reach its public items"
)]
mod program;
mod run;
mod scalar;
pub mod scope;
mod search;
mod solve;
mod stats;
mod text;
mod thresholds;
mod workspace;

pub use compare::{compare, multistart};
pub use error::{Best, BoxError, Error, ErrorKind};
pub use insight::Reading;
#[doc(hidden)]
pub use model::private as __private;
pub use model::{
    Algebraic, Blocks, Closure, ClosureVars, Configured, Covariance, Description, Edited,
    Evaluation, Family, Fields, Fitted, Function, Key, Keyed, Model, Outcome, Residuals,
    Sensitivity, Simulation, Solution, Uncertainty,
};
pub use problem::Derivatives;
pub use run::{Answer, Iterate, Method, Rate, Run, Settings};
pub use scalar::Scalar;
pub use solve::Status;
pub use stats::Stats;
pub use {nalgebra, num_dual};
