//! Methods that see values only: the book's section II.6, and today's usual three.

mod adapter;
mod bobyqa;
mod cobyla;
mod curvature;
mod difference_dual_directions;
mod folded;
mod nelder_mead;
mod pauses;
mod powell;
mod quadratic_search;

pub use bobyqa::Bobyqa;
pub use cobyla::Cobyla;
pub use difference_dual_directions::DifferenceDualDirections;
pub use nelder_mead::NelderMead;
pub use powell::{Conjugation, Powell};

pub(super) use quadratic_search::QuadraticSearch;
