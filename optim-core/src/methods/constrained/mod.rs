//! The book's chapter III, and its descendants.

mod accelerated_linearization;
mod barrier;
mod conditional_gradient;
mod constrained_newton;
mod convex_set;
mod cutting_plane;
mod feasible_directions;
mod interior_point;
mod lagrange_newton;
mod linearization;
mod minimax;
mod penalty;
mod projected_conjugate_gradient;
mod projection;
mod secant;
mod shared;
mod sqp;
mod system_linearization;

pub use accelerated_linearization::AcceleratedLinearization;
pub use barrier::Barrier;
pub use conditional_gradient::{ConditionalGradient, Polytope};
pub use constrained_newton::ConstrainedNewton;
pub use convex_set::{Ball, ConvexSet};
pub use cutting_plane::CuttingPlane;
pub use feasible_directions::FeasibleDirections;
pub use interior_point::{BarrierUpdate, InteriorPoint};
pub use lagrange_newton::LagrangeNewton;
pub use linearization::Linearization;
pub use minimax::Minimax;
pub use penalty::Penalty;
pub use projected_conjugate_gradient::ProjectedConjugateGradient;
pub use projection::{Direction, Projection};
pub use secant::Secant;
pub use sqp::Sqp;
pub use system_linearization::SystemLinearization;
