//! Parts that several constrained methods use.

mod convex_model;
mod in_set;
mod linearised;
mod metric;
mod penalised;
mod phase_one;
mod stage;
mod weights;

pub(super) use convex_model::ConvexModel;
pub(super) use in_set::{minimise_in_set, start_in_set};
pub(super) use linearised::Linearised;
pub(super) use metric::{Linearising, SpectralScale, linearising_settings};
pub(super) use penalised::Charge;
pub(super) use phase_one::{nearest_in_polyhedron, strictly_feasible_start};
pub(super) use stage::minimise_penalised;

pub(super) use weights::{Weights, weight_settings};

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
