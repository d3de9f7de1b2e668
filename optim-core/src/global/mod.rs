//! Global optima and integers: a proof of convexity, or a branch and bound over the model's formulas.
//!
//! What is proved rests on `intervals`, on the cuts that `relaxation` works out in them, and on its
//! safe bound. Everything else only chooses what to try.

mod analysis;
mod bounding;
mod conflict;
mod convexity;
mod entry;
mod graph;
mod heuristics;
mod incumbent;
mod intervals;
mod partition;
mod progress;
mod relaxation;
mod search;
#[cfg(test)]
mod tests;
mod tightening;
mod tree;

pub(crate) use analysis::obstacle_to_convexity;
pub(crate) use entry::solve;

/// The search's name among the methods that ran.
const NAME: &str = "Global";
