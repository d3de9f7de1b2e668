//! Methods that see values only: the book's section II.6, today's local ones, and searches of a whole box.

mod adapter;
mod bobyqa;
mod box_search;
mod cma;
mod cobyla;
mod cube;
mod curvature;
mod difference_dual_directions;
mod difference_sqp;
mod differential_evolution;
mod direct;
mod folded;
mod nelder_mead;
mod pauses;
mod powell;
mod quadratic_search;
mod region;
mod residual_search;

pub use bobyqa::Bobyqa;
pub use cma::CmaEs;
pub use cobyla::Cobyla;
pub use difference_dual_directions::DifferenceDualDirections;
pub use differential_evolution::DifferentialEvolution;
pub use direct::Direct;
pub use nelder_mead::NelderMead;
pub use powell::{Conjugation, Powell};

pub(super) use box_search::BoxSearch;
pub(super) use cube::is_box;
pub(super) use difference_sqp::DifferenceSqp;
pub(super) use quadratic_search::QuadraticSearch;
pub(super) use residual_search::ResidualSearch;
