//! Many methods on one problem or on a suite, and one method from many starts.

mod contest;
mod export;
#[cfg(feature = "plots")]
mod html;
mod multistart;
mod order;
mod profiles;
mod report;
mod suite;
mod tables;

pub use multistart::{Multistart, multistart};
pub use profiles::Curve;
pub use report::{LeftOut, Report, Row};
pub use suite::{Comparison, Suite, compare};
