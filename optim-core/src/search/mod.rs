//! Step rules, merit functions, the filter and the trust region.

mod backtracking;
mod descent;
mod filter;
mod inertia;
mod line_minimum;
mod trust_region;
mod trust_step;
mod value_minimum;

pub(crate) use backtracking::{Decrease, backtrack, rounding};
pub use descent::StepRule;
pub(crate) use descent::{Descent, Progress};
pub(crate) use filter::Filter;
pub(crate) use inertia::InertiaCorrection;
pub(crate) use line_minimum::{Accuracy, line_minimum};
pub(crate) use trust_region::{LocalModel, Quadratic, trust_region};
pub(crate) use value_minimum::value_minimum;
