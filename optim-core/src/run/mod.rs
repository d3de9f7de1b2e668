//! What a method is and what it is given: metered evaluations, limits and the stopping rule.

mod answer;
mod context;
mod log;
mod margins;
mod meter;
mod metered;
mod method;
mod plan;
pub(crate) mod runaway;
mod settings;
mod stopping;
mod units;
mod values;

pub use answer::Answer;
pub(crate) use answer::Ending;
pub use context::Run;
pub(crate) use context::USUAL_NEARNESS;
pub(crate) use margins::{Margins, expected_allowances};
pub(crate) use meter::{Meter, Trace};
pub(crate) use metered::Metered;
pub(crate) use method::{AnyMethod, Profile, Sizing, describe};
pub use method::{Method, Rate};
pub(crate) use plan::{Brief, Origin, Plan, Stage, Treatment};
pub(crate) use settings::Start;
pub use settings::{Iterate, Settings};
pub(crate) use units::Units;
pub(crate) use values::Values;

/// By default a constraint holds when it is met to this share of its terms.
pub(crate) const FEASIBLE: f64 = 1e-6;
/// A method aims at this share of what a row is allowed, so that it stops safely inside what a
/// solution promises.
const SAFETY: f64 = 0.1;
pub(crate) const SAFELY_FEASIBLE: f64 = SAFETY * FEASIBLE;
