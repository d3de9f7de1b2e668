//! What the optimality conditions say around an answer: how well the data fix it, and how it moves
//! with them.

mod sensitivity;
mod spread;
mod standpoint;
mod student;

pub(crate) use sensitivity::{Sensitivities, sensitivities};
pub(crate) use spread::Spread;
pub(crate) use standpoint::{Standpoint, check_sizes};
pub(crate) use student::half_width;
