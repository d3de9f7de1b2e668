//! The work that a solve took.

use std::time::Duration;

/// The work of a solve, summed over all the methods that ran.
///
/// See [the example](crate::Solution).
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default)
)]
#[non_exhaustive]
pub struct Stats {
    /// Iterations, those of inner methods included.
    pub iterations: usize,
    /// Evaluations of the objective and constraints.
    pub objective_evaluations: usize,
    /// Evaluations of their first derivatives.
    pub gradient_evaluations: usize,
    /// Evaluations of the Lagrangian's Hessian.
    pub hessian_evaluations: usize,
    /// Evaluations of any order made to check or report on a method, which the counts above leave
    /// out.
    pub certificate_evaluations: usize,
    /// The methods that ran, in order.
    pub methods: Vec<String>,
    /// Wall-clock time, building the model included.
    pub time: Duration,
}
