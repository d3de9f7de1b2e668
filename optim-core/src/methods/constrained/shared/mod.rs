//! Parts that several constrained methods use.

mod convex_model;
mod linearised;
mod penalised;
mod phase_one;
mod weights;

pub(super) use convex_model::ConvexModel;
pub(super) use linearised::{Linearised, SpectralScale};
pub(super) use penalised::{Charge, minimise_penalised};
pub(super) use phase_one::{nearest_in_polyhedron, strictly_feasible_start};

pub(super) use weights::Weights;

use crate::Error;
use crate::limits::{MAX_DENSE, require_at_most};
use crate::problem::Shape;

/// An active-set method takes time cubic in the variables at every step.
const MOST_VARIABLES: usize = 2_000;

/// Refuses a problem that is too large for dense subproblems.
pub(super) fn require_small(shape: &Shape) -> Result<(), Error> {
    require_at_most(shape.variables(), MOST_VARIABLES)?;
    require_at_most(shape.rows(), 4 * MAX_DENSE)
}
