//! A table of attempts, as data for a solve to carry out.

use super::AnyMethod;
use crate::class::Class;
use crate::problem::Source;

/// What a plan is drawn up from.
pub struct ProblemInfo<'a, 's> {
    pub(crate) source: &'a mut (dyn Source + 's),
    pub(crate) class: Class,
    /// Whether the start comes with multipliers.
    pub(crate) is_warm: bool,
    /// Whether the user has set a number of evaluations aside.
    pub(crate) has_budget: bool,
}

/// The attempts on one model, in order.
pub struct Plan(pub(crate) Vec<Attempt>);

/// One row of a plan.
pub(crate) struct Attempt {
    pub when: When,
    pub task: Task,
    /// `None` for the method that the user named.
    pub method: Option<Box<dyn AnyMethod>>,
    pub from: Origin,
    pub iterations: usize,
}

/// When an attempt is made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum When {
    /// No answer is confirmed.
    Unconfirmed,
    /// There is no answer at all.
    Unanswered,
    /// No feasible point is known.
    Infeasible,
    /// No answer is confirmed, and a feasible point is known.
    Feasible,
    /// The search for a feasible point has just found one.
    Restored,
    /// An answer is confirmed, and the model is visibly not convex.
    Nonconvex,
    /// The same, and two attempts have led to different ends.
    Contested,
    /// The solve has passed through a point that is better than its answer.
    Overtaken,
}

/// What an attempt's method is given to solve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Task {
    Model,
    /// The model after presolve.
    Presolved,
    /// The model without its guessed sizes, in case they mislead.
    Unscaled,
    /// A series of models whose kinks are rounded off less and less.
    Smoothing,
    /// A fit without the variables that enter it linearly.
    VariableProjection,
    /// Each part that shares no variable with the rest, by its own table of attempts.
    Parts,
    /// The squared violation of all the rows, or of the linear ones.
    Violation,
    LinearViolation,
}

/// Where an attempt begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Start,
    Best,
    /// Beside the best point, since a symmetric one is often a saddle.
    Perturbed,
    /// The best of the batch with this number, of points sampled over the variables' ranges.
    Sampled(u64),
}
