//! Step rules, merit functions, the filter and the trust region.

mod backtracking;
mod descent;
mod filter;
mod inertia;
mod line_minimum;
mod progress;
mod quadratic;
mod trust_region;
mod trust_step;
mod value_minimum;

pub(crate) use backtracking::{ARMIJO, Decrease, backtrack, rounding, step_where_defined};
pub use descent::StepRule;
pub(crate) use descent::{Advance, Descent};
pub(crate) use filter::Filter;
pub(crate) use inertia::InertiaCorrection;
pub(crate) use line_minimum::{Accuracy, line_minimum};
pub(crate) use progress::Progress;
pub(crate) use quadratic::Quadratic;
pub(crate) use trust_region::{LocalModel, trust_region};
pub(crate) use value_minimum::{Sample, value_minimum};
