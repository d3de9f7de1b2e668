//! What every method shares: limits, counts, observers, the certificate, and results in the user's names.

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
#[cfg(feature = "serde")]
mod stored;
mod units;

pub(crate) use context::Values;
pub use context::{Answer, Run};
pub use evaluation::{Evaluation, HessianProbe};
pub(crate) use meter::Trace;
pub(crate) use report::{number, table};
pub(crate) use session::{Candidate, Session, Start, solve};
pub use settings::{Iterate, Settings};
pub(crate) use solution::Record;
pub use solution::{Solution, Stats, Status};
pub(crate) use units::Units;

/// No constraint of a solution is violated by more than this.
pub(crate) const FEASIBLE: f64 = 1e-6;
