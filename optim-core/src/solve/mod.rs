//! One solve from start to end: a table of attempts over one `local_solve`, each judged by the
//! certificate.

mod attempts;
mod conflict;
mod diagnosis;
mod divergence;
mod entry;
mod local;
mod parts;
mod prepared;
mod prices;
mod record;
mod repeated;
mod smoothing;
mod standing;
mod start;
#[cfg(feature = "serde")]
mod stored_prices;

pub(crate) use attempts::FEASIBILITY_SEARCH;
pub(crate) use entry::{Goal, Open, guarded, solve};
use prepared::Prepared;
pub use record::Status;
pub(crate) use record::{Candidate, Proof, Record, violation};
pub(crate) use repeated::Repeated;
