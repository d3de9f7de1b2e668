//! One solve from start to end: the plan's stages, restarts, the search for feasibility, and the
//! diagnosis of a failure.

mod attempt;
mod candidate;
mod conflict;
mod diagnosis;
mod feasibility;
mod frame;
mod improve;
mod record;
mod review;
mod session;
mod softening;
mod stages;
mod start;

use attempt::Attempt;
use candidate::Candidate;
use candidate::Finding;
use frame::Frame;
pub(crate) use record::Record;
pub use record::Status;
use session::Session;
pub(crate) use session::solve;

pub(crate) use feasibility::FEASIBILITY_SEARCH;
