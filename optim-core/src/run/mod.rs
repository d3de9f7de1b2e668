//! What every method shares: limits, counts, observers, the certificate, and results in the user's names.

mod candidate;
mod certificate;
mod context;
mod diagnosis;
mod evaluation;
mod meter;
mod report;
mod runaway;
mod session;
mod settings;
mod solution;
mod start;
#[cfg(feature = "serde")]
mod stored;
mod units;

pub(crate) use candidate::Candidate;
pub(crate) use context::Values;
pub use context::{Answer, Run};
pub use evaluation::{Evaluation, HessianProbe};
pub(crate) use meter::Trace;
pub(crate) use report::{number, table};
pub(crate) use session::{Session, solve};
pub use settings::{Iterate, Settings};
pub(crate) use solution::Record;
pub use solution::{Solution, Stats, Status};
pub(crate) use start::Start;
pub(crate) use units::Units;

/// No constraint of a solution is violated by more than this.
pub(crate) const FEASIBLE: f64 = 1e-6;
