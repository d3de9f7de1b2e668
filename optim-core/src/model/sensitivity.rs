//! The derivatives of an answer by one number of the data.

use super::report::abridged;
use super::{Model, Reader};
use crate::insight::Sensitivities;
use crate::problem::Layout;
use crate::text::{number, table};
use std::fmt;
use std::sync::Arc;

/// The change in each part of a solution per unit rise of one number; made by
/// [`Algebraic::sensitivity`](crate::Algebraic::sensitivity).
///
/// `Display` gives a table, which for a large model holds the steepest derivatives.
///
/// See [the example](crate::Algebraic).
#[non_exhaustive]
pub struct Sensitivity<M: Model> {
    /// Of the optimal objective.
    pub objective: f64,
    /// Of the variables.
    pub vars: M::Vars,
    /// Of the constraints' shadow prices.
    pub duals: M::Duals,
    /// Of the bounds' shadow prices.
    pub bound_duals: M::Vars,
    layout: Arc<Layout>,
    derivatives: Arc<Sensitivities>,
}

impl<M: Model> Sensitivity<M> {
    pub(super) fn new(layout: Arc<Layout>, derivatives: Sensitivities) -> Self {
        Self {
            objective: derivatives.objective,
            vars: Reader::vars::<M>(&layout, &derivatives.x),
            duals: Reader::rows::<M>(&layout, &derivatives.duals),
            bound_duals: Reader::vars::<M>(&layout, &derivatives.bound_duals),
            layout,
            derivatives: Arc::new(derivatives),
        }
    }
}

impl<M: Model> fmt::Display for Sensitivity<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            layout,
            derivatives,
            ..
        } = self;
        write!(f, "{}: derivatives by one number of the data", layout.title)?;
        if layout.has_objective {
            write!(f, "; the objective's is {}", number(self.objective))?;
        }
        let row = |i: usize| vec![layout.variable_name(i), number(derivatives.x[i])];
        let (rows, _) = abridged(
            &layout.variable_ranges(),
            f.alternate(),
            |i| derivatives.x[i].abs(),
            row,
        );
        write!(f, "\n\n{}", table(&["variable", "derivative"], rows, 1))?;
        if layout.row_count() > 0 {
            let row = |i: usize| vec![layout.row_name(i), number(derivatives.duals[i])];
            let (rows, _) = abridged(
                &layout.row_ranges(),
                f.alternate(),
                |i| derivatives.duals[i].abs(),
                row,
            );
            write!(
                f,
                "\n\n{}",
                table(&["constraint", "derivative of its price"], rows, 1)
            )?;
        }
        Ok(())
    }
}

impl<M: Model> Clone for Sensitivity<M> {
    fn clone(&self) -> Self {
        Self {
            objective: self.objective,
            vars: self.vars.clone(),
            duals: self.duals.clone(),
            bound_duals: self.bound_duals.clone(),
            layout: self.layout.clone(),
            derivatives: self.derivatives.clone(),
        }
    }
}

impl<M: Model> fmt::Debug for Sensitivity<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensitivity")
            .field("objective", &self.objective)
            .field("vars", &self.vars)
            .field("duals", &self.duals)
            .field("bound_duals", &self.bound_duals)
            .finish()
    }
}
