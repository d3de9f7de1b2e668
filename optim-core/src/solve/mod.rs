//! One solve from start to end: the plan's stages, restarts, the search for feasibility, and the
//! diagnosis of a failure.

mod candidate;
mod diagnosis;
mod improve;
mod record;
mod session;
mod stages;
mod start;

use candidate::Candidate;
pub(crate) use record::Record;
pub use record::Status;
use session::Session;
pub(crate) use session::solve;
