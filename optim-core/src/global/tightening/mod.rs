//! Ways to shrink a box without losing a feasible point that is better than the cutoff.

mod presolve;
mod probing;
mod propagation;

pub(super) use presolve::{
    Defined, objective_step, round_integer_rows, substitute_objective, tighten_coefficients,
};
pub(super) use probing::probe;
pub(super) use propagation::{Network, Propagator, rounded_inward};
