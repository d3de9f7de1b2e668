//! A solved model, in the user's names.

use super::{Candidate, Start};
use crate::linalg::vector::scaled;
use crate::model::Reader;
use crate::problem::Layout;
use crate::{Error, Model};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// What the certificate made of a feasible point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Status {
    /// The first-order conditions hold, and no direction of negative curvature was found: a local optimum.
    Optimal,
    /// The method stopped by its own rule and the certificate could not confirm it; [`Solution::doubt`] says why.
    Acceptable,
}

/// The work of a solve, summed over all the methods that ran.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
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
    /// Evaluations of any order made to check or report on a method, which the counts above leave out.
    pub certificate_evaluations: usize,
    /// The methods that ran, in order.
    pub methods: Vec<String>,
    /// Wall-clock time, building the model included.
    pub time: Duration,
}

/// A solution without its types. With the `serde` feature this is what is stored.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Record {
    pub layout: Arc<Layout>,
    pub objective: f64,
    pub point: Vec<f64>,
    /// Shadow prices, in the user's sense.
    pub duals: Vec<f64>,
    pub bound_duals: Vec<f64>,
    pub slacks: Vec<f64>,
    pub doubt: Option<String>,
    pub stats: Stats,
}

impl Record {
    pub fn new(layout: Arc<Layout>, found: Candidate, stats: Stats) -> Self {
        // Adding zero turns −0 into 0.
        let priced =
            |sign: f64, values: &[f64]| values.iter().map(|value| sign * layout.sense() * value + 0.0).collect();
        Self {
            objective: layout.sense() * found.objective + 0.0,
            duals: priced(-1.0, &found.multipliers[..layout.row_count()]),
            bound_duals: priced(1.0, &found.bound_multipliers),
            point: found.x,
            slacks: found.slacks,
            doubt: found.doubt,
            layout,
            stats,
        }
    }

    pub fn status(&self) -> Status {
        if self.doubt.is_some() { Status::Acceptable } else { Status::Optimal }
    }

    pub fn as_start(&self) -> Start {
        Start { x: self.point.clone(), multipliers: Some(scaled(-self.layout.sense(), &self.duals)) }
    }
}

/// A feasible point of the model `M`: inside its bounds exactly, with every constraint holding to 1e-6.
///
/// `Display` gives a report that stays short for large models.
#[non_exhaustive]
pub struct Solution<M: Model> {
    /// Whether the certificate confirmed the point.
    pub status: Status,
    /// In the user's sense: a maximum keeps its sign. Zero for a system.
    pub objective: f64,
    /// The variables, by name.
    pub vars: M::Vars,
    /// Shadow prices of the named constraints: the change in the optimal objective per unit increase of the
    /// right-hand side. A family's are indexed by position.
    pub duals: M::Duals,
    /// The same for each variable's active bound.
    pub bound_duals: M::Vars,
    /// The work that it took.
    pub stats: Stats,
    pub(crate) record: Record,
}

impl<M: Model> Solution<M> {
    pub(crate) fn typed(record: Record) -> Result<Self, Error> {
        let reader = |values, of_rows| Reader { layout: &record.layout, values, of_rows };
        let parts = (
            M::read_vars(&reader(&record.point, false)),
            M::read_duals(&reader(&record.duals, true)),
            M::read_vars(&reader(&record.bound_duals, false)),
        );
        let (Some(vars), Some(duals), Some(bound_duals)) = parts else {
            return Err(Error::invalid(format!(
                "this is a solution of `{}`, whose variables or constraints differ from the model's",
                record.layout.title
            )));
        };
        Ok(Self {
            status: record.status(),
            objective: record.objective,
            vars,
            duals,
            bound_duals,
            stats: record.stats.clone(),
            record,
        })
    }

    /// The declared variables in order, families row by row.
    #[must_use]
    pub fn point(&self) -> &[f64] {
        &self.record.point
    }

    /// Why the status is `Acceptable` and not `Optimal`.
    #[must_use]
    pub fn doubt(&self) -> Option<&str> {
        self.record.doubt.as_deref()
    }
}

impl<M: Model> Clone for Solution<M> {
    fn clone(&self) -> Self {
        let (vars, duals, bound_duals) = (self.vars.clone(), self.duals.clone(), self.bound_duals.clone());
        Self { vars, duals, bound_duals, stats: self.stats.clone(), record: self.record.clone(), ..*self }
    }
}

impl<M: Model> fmt::Debug for Solution<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("status", &self.status)
            .field("objective", &self.objective)
            .field("vars", &self.vars)
            .field("duals", &self.duals)
            .field("bound_duals", &self.bound_duals)
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}

impl<M: Model> fmt::Display for Solution<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.record.fmt(f)
    }
}
