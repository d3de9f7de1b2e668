//! What a method is and what it is given: metered evaluations, limits and the stopping rule.

mod answer;
mod context;
mod meter;
mod metered;
mod method;
mod plan;
pub(crate) mod runaway;
mod settings;
mod units;
mod values;

pub use answer::Answer;
pub(crate) use answer::Ending;
pub use context::Run;
pub(crate) use meter::{Meter, Trace};
pub(crate) use metered::Metered;
pub(crate) use method::{AnyMethod, Profile, describe};
pub use method::{Method, Rate};
pub(crate) use plan::{Brief, Origin, Plan, Stage};
pub(crate) use settings::Start;
pub use settings::{Iterate, Settings};
pub(crate) use units::Units;
pub(crate) use values::Values;

/// No constraint of a solution is violated by more than this.
pub(crate) const FEASIBLE: f64 = 1e-6;
/// A method aims at this violation, so that it stops safely inside what a solution promises.
pub(crate) const SAFELY_FEASIBLE: f64 = 0.1 * FEASIBLE;
