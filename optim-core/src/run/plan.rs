//! Several methods in order, as data for a solve to carry out.

use super::AnyMethod;
use crate::class::Class;
use crate::problem::Source;

/// What a plan is drawn up from.
pub struct Brief<'a, 's> {
    pub(crate) source: &'a mut (dyn Source + 's),
    pub(crate) class: Class,
    /// Whether the start comes with multipliers.
    pub(crate) is_warm: bool,
    /// Whether the user has set a number of evaluations aside.
    pub(crate) has_budget: bool,
}

/// The methods to try on one model.
#[derive(Default)]
pub struct Plan {
    /// Tried in order until the certificate confirms an answer.
    pub(crate) stages: Vec<Stage>,
    /// The stage before which a system is given a short descent on its violation.
    pub(crate) descent_before: Option<usize>,
    /// Whether runs cost so much that, from the second on, a nearly optimal answer will do.
    pub(crate) is_dear: bool,
    /// Whether a black box's first answer ends the search, as it can never be confirmed.
    pub(crate) takes_first_answer: bool,
    /// Tried after that, in case another path leads to a better optimum.
    pub(crate) second_opinions: Vec<Stage>,
    /// Puts an answer that lies just off its bounds on them.
    pub(crate) polish: Option<Stage>,
}

/// Where a stage begins.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Start,
    /// The best answer so far, or else the best point.
    Best,
    /// A feasible point, which is sought first if none is known.
    Feasible,
    /// The point with this number, of a fixed series that is scattered over the variables' ranges.
    Scattered(u64),
}

/// What a stage's method is given to solve.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Treatment {
    /// The model in the units that it suggests.
    Rescaled,
    /// The same, with the rows and the objective of size 1 even if their own units are plausible.
    Levelled,
    /// The model in the units that it is written in.
    Plain,
    /// A series of models whose kinks are rounded off less and less.
    Softened,
    /// A fit without the variables that enter it linearly.
    Separated,
}

pub(crate) struct Stage {
    pub method: Box<dyn AnyMethod>,
    pub from: Origin,
    pub treatment: Treatment,
    pub iterations: usize,
}
