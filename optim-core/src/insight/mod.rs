//! What the optimality conditions say around an answer: how well the data fix it, and how it moves
//! with them.

mod estimates;
mod evidence;
mod profile;
mod sensitivity;
mod spread;
mod standpoint;
mod student;
mod system;

pub(crate) use estimates::rescaled;
pub use estimates::{Estimates, Reading};
pub(crate) use evidence::Evidence;
pub(crate) use profile::Profile;
pub(crate) use sensitivity::{Sensitivities, sensitivities};
pub(crate) use standpoint::{Standpoint, check_sizes};
use student::half_width;
