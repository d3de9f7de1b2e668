//! The results of a comparison.

use crate::{ErrorKind, Rate, Stats, Status};

/// The accuracy at which tables and plots count a problem as solved.
pub(super) const ACCURACY: f64 = 1e-5;

/// One method's run on one problem.
///
/// See [the example](mod@crate::compare).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// The problem's name.
    pub problem: String,
    /// The method's name, which is unique in the report.
    pub method: String,
    /// The certificate's verdict, or why the run failed.
    pub outcome: Result<Status, ErrorKind>,
    /// The error's message, or why the point was not confirmed.
    pub note: Option<String>,
    /// At the answer, or else at the best point; in the user's sense.
    pub objective: Option<f64>,
    /// The largest violation of a constraint there.
    pub violation: Option<f64>,
    /// Iterations, evaluations and time.
    pub stats: Stats,
    /// All the method's evaluations, in equivalent function values.
    pub cost: f64,
    /// The cost so far and the best feasible objective, each time that it improved.
    pub history: Vec<(f64, f64)>,
    /// The order of convergence of the last iterates, if there were enough of them.
    pub observed_order: Option<f64>,
    /// What theory proves.
    pub proven_rate: Rate,
    /// The problem's position in the report.
    pub(super) position: usize,
    pub(super) starts_feasible: bool,
    /// The iterates, for a problem in two variables.
    #[cfg_attr(not(feature = "plots"), allow(dead_code))]
    pub(super) path: Vec<(f64, f64)>,
    /// For a search: the nodes so far, the best value and the bound.
    #[cfg_attr(not(feature = "plots"), allow(dead_code))]
    pub(super) bounds: Vec<[f64; 3]>,
}

/// A method that does not apply to a problem.
///
/// See [the example](mod@crate::compare).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut {
    /// The problem's name.
    pub problem: String,
    /// The method's name.
    pub method: String,
    /// Why, as in "takes no bounds".
    pub reason: String,
}

#[derive(Clone, Debug)]
pub(super) struct Description {
    pub name: String,
    pub variables: usize,
    /// −1 if the problem is maximised.
    pub sense: f64,
    pub optimum: Option<f64>,
    pub takes_turns: bool,
}

/// The results of a comparison. `Display` gives one line per run for a single problem, and one per
/// method for a suite.
///
/// See [the example](mod@crate::compare).
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) methods: Vec<String>,
    pub(super) problems: Vec<Description>,
    pub(super) rows: Vec<Row>,
    pub(super) left_out: Vec<LeftOut>,
    #[cfg(feature = "plots")]
    pub(super) terrain: Option<super::html::Terrain>,
}

impl Row {
    pub(super) fn verdict(&self) -> String {
        self.outcome
            .map_or_else(|kind| format!("{kind:?}"), |status| format!("{status:?}"))
    }

    pub(super) fn rate(&self) -> String {
        if self.proven_rate == Rate::Unknown {
            String::new()
        } else {
            format!("{:?}", self.proven_rate).to_lowercase()
        }
    }
}

impl Report {
    pub(super) fn new(methods: Vec<String>) -> Self {
        Self {
            methods,
            problems: Vec::new(),
            rows: Vec::new(),
            left_out: Vec::new(),
            #[cfg(feature = "plots")]
            terrain: None,
        }
    }

    pub(super) fn leave_out(&mut self, problem: usize, method: &str, reason: &str) {
        self.left_out.push(LeftOut {
            problem: self.problems[problem].name.clone(),
            method: method.into(),
            reason: reason.into(),
        });
    }

    /// Every run, problem by problem, in the order that the methods were given.
    #[must_use]
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The methods that did not run, each with its reason.
    #[must_use]
    pub fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }
}
