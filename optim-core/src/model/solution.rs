//! A solved model, in the user's names.

use super::Reader;
use crate::solve::Record;
use crate::{Error, Model, Settings, Stats, Status};
use std::fmt;

/// A feasible point of the model `M`: inside its bounds exactly, with every constraint holding to
/// 1e-6 of its own terms, or as [`Settings::feasibility`] says.
///
/// `Display` gives a report that stays short for large models, and `{:#}` the whole of it.
///
/// ```
/// # use optim::prelude::*;
/// let best = model! { var x; minimize x^2; subject to floor: x >= 3; }.solve()?;
/// assert_eq!(best.status, Status::Optimal);
/// assert!((best.vars.x - 3.0).abs() < 1e-6 && (best.duals.floor - 6.0).abs() < 1e-6);
/// println!("{best}\nIt took {} iterations.", best.stats.iterations);
/// # Ok::<(), optim::Error>(())
/// ```
#[non_exhaustive]
pub struct Solution<M: Model> {
    /// Whether the certificate confirmed the point.
    pub status: Status,
    /// In the user's sense: a maximum keeps its sign. Zero for a system.
    pub objective: f64,
    /// The variables, by name.
    pub vars: M::Vars,
    /// Shadow prices of the named constraints: the change in the optimal objective per unit
    /// increase of the right-hand side. A family's are indexed by position, and `at` finds one by
    /// its key. A constraint that is switched off has a price of zero.
    pub duals: M::Duals,
    /// The same for each variable's active bound.
    pub bound_duals: M::Vars,
    /// How far each named constraint is from binding, in its own units. It is zero for an equality,
    /// and infinite for a constraint that is switched off.
    pub slacks: M::Duals,
    /// The work that it took.
    pub stats: Stats,
    pub(crate) record: Record,
}

impl<M: Model> Solution<M> {
    pub(crate) fn typed(record: Record) -> Result<Self, Error> {
        let layout = &record.layout;
        let vars = M::read_vars(&Reader::of_variables(layout, &record.point));
        let duals = M::read_duals(&Reader::of_rows(layout, &record.duals, 0.0));
        let bound_duals = M::read_vars(&Reader::of_variables(layout, &record.bound_duals));
        let slacks = M::read_duals(&Reader::of_rows(layout, &record.room(), f64::INFINITY));
        let (Some(vars), Some(duals), Some(bound_duals), Some(slacks)) =
            (vars, duals, bound_duals, slacks)
        else {
            return Err(Error::invalid(format!(
                "this is a solution of `{}`, whose variables or constraints differ from the \
                 model's",
                record.layout.title
            )));
        };
        Ok(Self {
            status: record.status(),
            objective: record.objective,
            vars,
            duals,
            bound_duals,
            slacks,
            stats: record.stats.clone(),
            record,
        })
    }

    /// The declared variables in order, families row by row.
    #[must_use]
    pub fn point(&self) -> &[f64] {
        &self.record.point
    }

    /// After a search by [`Global`](crate::methods::Global), or with integers: no feasible point is
    /// better than this. It is infinite if nothing could be proved, and `None` after a local method.
    #[must_use]
    pub fn bound(&self) -> Option<f64> {
        self.record.proof.map(|proof| proof.bound)
    }

    /// The distance from the objective to that bound, as a share of the objective. Near zero it is a
    /// share of the size at which the absolute gap takes over.
    #[must_use]
    pub fn gap(&self) -> Option<f64> {
        self.record.proof.map(|proof| proof.gap)
    }

    /// Whether that gap is closed.
    #[must_use]
    pub fn is_global(&self) -> bool {
        self.record.is_global()
    }

    /// Why the status is `Acceptable` and not `Optimal`.
    #[must_use]
    pub fn doubt(&self) -> Option<&str> {
        self.record.doubt.as_deref()
    }
}

impl<M: Model> Clone for Solution<M> {
    fn clone(&self) -> Self {
        let vars = self.vars.clone();
        let duals = self.duals.clone();
        let bound_duals = self.bound_duals.clone();
        Self {
            vars,
            duals,
            bound_duals,
            slacks: self.slacks.clone(),
            stats: self.stats.clone(),
            record: self.record.clone(),
            ..*self
        }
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
            .field("slacks", &self.slacks)
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}

impl<M: Model> fmt::Display for Solution<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.record.fmt(f)
    }
}

impl Settings<'_> {
    /// Starts from an earlier solution's point and multipliers. The model's sizes must not have
    /// changed.
    ///
    /// A chain of warm starts shares its patterns, ordering and buffers for as long as the data
    /// leave the model's structure as it was. They are freed with the last of its solutions.
    pub fn warm_start<M: Model>(self, earlier: &Solution<M>) -> Self {
        self.warmed(earlier.record.as_start(), &earlier.record.workspace)
    }
}
