//! The calls that a user makes on a model.

use super::{Evaluation, Reader, Solution};
use crate::class::{self, Class, Marker};
use crate::methods::{Automatic, Method};
use crate::problem::{Instance, check_length};
use crate::program::{Builder, Functions};
use crate::scope::{Admits, Classified};
use crate::{Error, Scalar, Settings, solve};
use std::fmt::Debug;

/// A problem that can be solved: what `model!` generates, or a [`Closure`](crate::Closure).
///
/// The library implements this trait; do not implement it yourself.
pub trait Model: Sized {
    /// The objective's degree: [`Absent`](class::Absent), [`Linear`](class::Linear),
    /// [`Quadratic`](class::Quadratic) or [`Nonlinear`](class::Nonlinear).
    type Objective: class::Marker;
    /// [`SumOfSquares`](class::SumOfSquares), [`LargestOf`](class::LargestOf) or
    /// [`Unstructured`](class::Unstructured).
    type Structure: class::Marker;
    /// Whether any variable has a bound: [`Absent`](class::Absent) or [`Present`](class::Present).
    type Bounds: class::Marker;
    /// [`Absent`](class::Absent), [`Linear`](class::Linear) or [`Nonlinear`](class::Nonlinear).
    type Equalities: class::Marker;
    /// [`Absent`](class::Absent), [`Linear`](class::Linear) or [`Nonlinear`](class::Nonlinear).
    type Inequalities: class::Marker;
    /// The most that can be evaluated: [`Values`](class::Values), [`Gradients`](class::Gradients)
    /// or [`Hessians`](class::Hessians).
    type Derivatives: class::Marker;
    /// One field per `var`.
    type Vars: Clone + Debug + PartialEq + Send + Sync + 'static;
    /// One field per named constraint.
    type Duals: Clone + Debug + PartialEq + Send + Sync + 'static;

    #[doc(hidden)]
    fn instance(&self) -> Result<Instance<'_>, Error>;
    #[doc(hidden)]
    fn read_vars(reader: &Reader<'_>) -> Option<Self::Vars>;
    #[doc(hidden)]
    fn read_duals(reader: &Reader<'_>) -> Option<Self::Duals>;

    /// Finds a local optimum, with methods picked from the model's class and size.
    ///
    /// # Errors
    /// Whenever no feasible point meets a stopping rule; [`Error::kind`] says why.
    fn solve(&self) -> Result<Solution<Self>, Error> {
        self.with(Settings::new()).solve()
    }

    /// Finds a local optimum with one method. A model outside the method's class does not compile.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    fn solve_with<S: Method>(&self, method: S) -> Result<Solution<Self>, Error>
    where
        S::Scope: Admits<Self>,
    {
        self.with(Settings::new()).solve_with(method)
    }

    /// The model with settings for its next solve.
    fn with<'a>(&'a self, settings: Settings<'a>) -> Configured<'a, Self> {
        Configured {
            model: self,
            settings,
        }
    }

    /// A point by the model's names, such as the [`best`](Error::best) or the
    /// [`latest`](Error::latest) of a run that was cut short.
    ///
    /// # Errors
    /// If the data are invalid or the point has the wrong length.
    fn vars_at(&self, point: &[f64]) -> Result<Self::Vars, Error> {
        let layout = self.instance()?.0.layout();
        check_length("the point", point.len(), layout.variable_count())?;
        let vars = Self::read_vars(&Reader::of_variables(&layout, point));
        vars.ok_or_else(|| Error::invalid("the point does not fit the model"))
    }

    /// Dense values and derivatives at a point, for inspection. The point need not lie within the
    /// bounds.
    ///
    /// # Errors
    /// If the data are invalid, the point has the wrong length, or the dense matrices would be too
    /// large.
    fn evaluate(&self, point: &[f64]) -> Result<Evaluation, Error> {
        Evaluation::at(self.instance()?, Class::of::<Self>(), point)
    }
}

/// A model given by formulas, which can therefore be evaluated in any number type.
///
/// `model!` implements this trait; do not implement it yourself.
pub trait Algebraic: Model {
    #[doc(hidden)]
    fn build<'m>(
        &'m self,
        builder: &mut Builder,
        functions: &mut Functions<'m>,
    ) -> Result<(), Error>;

    /// The objective at a point, in the user's sense; zero if there is none.
    ///
    /// # Errors
    /// If the data are invalid or the point has the wrong length.
    fn objective_at<D: Scalar>(&self, point: &[D]) -> Result<D, Error> {
        Ok(super::instance::values_at(self, point)?.0)
    }

    /// Each constraint at a point: its left side minus its right side, or the middle of a range.
    ///
    /// # Errors
    /// If the data are invalid or the point has the wrong length.
    fn constraints_at<D: Scalar>(&self, point: &[D]) -> Result<Vec<D>, Error> {
        Ok(super::instance::values_at(self, point)?.1)
    }
}

/// A model and the settings to solve it under; made by [`Model::with`].
#[derive(Debug)]
#[must_use = "nothing runs until `solve` or `solve_with` is called"]
pub struct Configured<'a, M> {
    model: &'a M,
    settings: Settings<'a>,
}

impl<M: Model> Configured<'_, M> {
    /// As [`Model::solve`].
    ///
    /// # Errors
    /// Whenever no feasible point meets a stopping rule; [`Error::kind`] says why.
    pub fn solve(self) -> Result<Solution<M>, Error> {
        self.solve_with(Automatic::default())
    }

    /// As [`Model::solve_with`].
    ///
    /// # Errors
    /// Whenever no feasible point meets a stopping rule; [`Error::kind`] says why.
    pub fn solve_with<S: Method>(self, method: S) -> Result<Solution<M>, Error>
    where
        S::Scope: Admits<M>,
    {
        Solution::typed(solve::solve(
            &|| self.model.instance(),
            Class::of::<M>(),
            &method,
            &self.settings,
            None,
        )?)
    }
}

impl Class {
    pub(crate) fn of<M: Model>() -> Self {
        Self {
            objective: M::Objective::MARK,
            structure: M::Structure::MARK,
            bounds: M::Bounds::MARK,
            equalities: M::Equalities::MARK,
            inequalities: M::Inequalities::MARK,
            derivatives: M::Derivatives::MARK,
        }
    }
}

impl<M: Model> Classified for M {
    type Objective = M::Objective;
    type Structure = M::Structure;
    type Bounds = M::Bounds;
    type Equalities = M::Equalities;
    type Inequalities = M::Inequalities;
    type Derivatives = M::Derivatives;
}
