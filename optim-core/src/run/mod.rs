//! What a method is and what it is given: counted evaluations, limits and the stopping rule.

mod answer;
mod context;
mod counted;
mod counter;
mod log;
mod method;
mod plan;
mod settings;
mod stopping;
mod values;

pub use answer::Answer;
pub(crate) use answer::Termination;
pub use context::Run;
pub(crate) use counted::{Account, Counted, Cutoff};
pub(crate) use counter::{Counter, Trace};
pub(crate) use log::write as write_log;
pub(crate) use method::{AnyMethod, Profile, Sizing, describe};
pub use method::{Method, Rate};
pub(crate) use plan::{Attempt, Origin, Plan, ProblemInfo, Task, When};
pub(crate) use settings::Start;
pub use settings::{Iterate, Settings};
pub(crate) use values::{Sample, Values};
