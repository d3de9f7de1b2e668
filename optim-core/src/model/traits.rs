//! The calls that a user makes on a model.

use super::outline::Outline;
use super::{
    Configured, Description, Edited, Evaluation, Fields, Fitted, Reader, Sensitivity, Solution,
    Uncertainty,
};
use crate::class::{self, Class, Mark, Marker};
use crate::insight::{self, Standpoint};
use crate::methods::Method;
use crate::problem::{Instance, check_length};
use crate::program::{Builder, Functions};
use crate::scope::{Admits, Classified};
use crate::{Error, Scalar, Settings};
use std::fmt::{Debug, Display};

/// A problem that can be solved: what `model!` generates, or a [`Closure`](crate::Closure).
///
/// The library implements this trait; do not implement it yourself.
///
/// ```
/// # use optim::prelude::*;
/// let valley = model! { var x, start -1.2; var y, start 1; minimize 100 * (y - x^2)^2 + (1 - x)^2; };
/// let chosen = valley.solve()?;
/// let named = valley.with(Settings::new().start([2.0, 2.0])).solve_with(Newton::default())?;
/// assert!((chosen.vars.x - named.vars.x).abs() < 1e-6);
/// assert_eq!(valley.evaluate(&[0.0, 0.0])?.objective, 1.0);
/// # Ok::<(), optim::Error>(())
/// ```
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
    type Vars: Fields + Clone + Debug + PartialEq + Send + Sync + 'static;
    /// One field per named constraint.
    type Duals: Fields + Clone + Debug + PartialEq + Send + Sync + 'static;

    #[doc(hidden)]
    fn instance(&self) -> Result<Instance<'_>, Error>;
    #[doc(hidden)]
    fn read_vars(reader: &Reader<'_>) -> Option<Self::Vars>;
    #[doc(hidden)]
    fn read_duals(reader: &Reader<'_>) -> Option<Self::Duals>;
    #[doc(hidden)]
    fn __class(&self) -> Class {
        Class {
            objective: Self::Objective::MARK,
            structure: Self::Structure::MARK,
            bounds: Self::Bounds::MARK,
            equalities: Self::Equalities::MARK,
            inequalities: Self::Inequalities::MARK,
            derivatives: Self::Derivatives::MARK,
            integers: Mark::Absent,
        }
    }

    /// Finds a local optimum, with methods picked from the model's class and size. With integer
    /// variables it finds the global one, as [`Global`](crate::methods::Global) does.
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
        Configured::new(self, settings)
    }

    /// A point by the model's names, such as the [`best`](Error::best) or the
    /// [`latest`](Error::latest) of a run that was cut short.
    ///
    /// # Errors
    /// If the data are invalid or the point has the wrong length.
    fn vars_at(&self, point: &[f64]) -> Result<Self::Vars, Error> {
        let layout = self.instance()?.0.layout();
        check_length("the point", point.len(), layout.variable_count())?;
        Ok(Reader::vars::<Self>(&layout, point))
    }

    /// The model's own start, by name. Change it, and pass it to [`Edited::start`].
    ///
    /// # Errors
    /// If the data are invalid.
    fn start_vars(&self) -> Result<Self::Vars, Error> {
        let Instance(source) = self.instance()?;
        Ok(Reader::vars::<Self>(&source.layout(), source.start()))
    }

    /// Dense values and derivatives at a point, for inspection. The point need not lie within the
    /// bounds.
    ///
    /// # Errors
    /// If the data are invalid, the point has the wrong length, or the dense matrices would be too
    /// large.
    fn evaluate(&self, point: &[f64]) -> Result<Evaluation, Error> {
        Evaluation::at(self.instance()?, self.__class(), point)
    }
}

/// A model given by formulas, which can therefore be evaluated in any number type.
///
/// `model!` implements this trait; do not implement it yourself.
///
/// ```
/// # use optim::prelude::*;
/// let mut nearest = model! { param to: f64 = 3.0; var x; let twice = 2 * x; minimize (twice - to)^2; };
/// assert_eq!(nearest.describe()?.variables, 1);
/// let best = nearest.solve()?;
/// assert!((nearest.lets(&best)?.twice - 3.0).abs() < 1e-6);
/// assert!((nearest.sensitivity(&best, |model| &mut model.to)?.vars.x - 0.5).abs() < 1e-6);
/// # Ok::<(), optim::Error>(())
/// ```
#[diagnostic::on_unimplemented(message = "`{Self}` is not a model that `model!` made")]
pub trait Algebraic: Model {
    /// One field per `let`, other than the local functions. It displays as a table.
    type Lets: Clone + Debug + Display + PartialEq + Send + Sync + 'static;

    /// What an outer model can read of it.
    #[doc(hidden)]
    type Parts: 'static;

    #[doc(hidden)]
    const __OUTLINE: &'static Outline;
    #[doc(hidden)]
    fn read_lets(reader: &Reader<'_>) -> Option<Self::Lets>;
    #[doc(hidden)]
    fn build<'m>(
        &'m self,
        builder: &mut Builder,
        functions: &mut Functions<'m>,
    ) -> Result<Self::Parts, Error>;

    /// A view of the model in which variables can be held, constraints dropped and the start changed,
    /// all by name. The model itself is left alone.
    fn edit(&self) -> Edited<'_, Self> {
        Edited::new(self)
    }

    /// The statements with their sizes, the nonzeros and the class, without solving.
    ///
    /// # Errors
    /// If the data are invalid or the model is too large.
    fn describe(&self) -> Result<Description, Error> {
        Description::new(self.instance()?, self.__class(), Self::__OUTLINE)
    }

    /// The value of every `let` at a solution.
    ///
    /// # Errors
    /// If the data are invalid or the solution has other sizes.
    fn lets(&self, solution: &Solution<Self>) -> Result<Self::Lets, Error> {
        super::lets::lets(self, &solution.record)
    }

    /// Standard errors, covariances and confidence intervals, within the binding constraints.
    ///
    /// The objective is [read](crate::Reading) as a sum of squares, however that is spelt, or as a sum of
    /// Huber's losses, or else as a log-likelihood. [`Uncertainty::with_known_errors`] and
    /// [`Uncertainty::as_likelihood`] give other readings.
    ///
    /// # Errors
    /// If the solution is of other sizes or data, there is no objective, or the solution sits on a kink
    /// or is no optimum.
    fn uncertainty(&self, solution: &Solution<Self>) -> Result<Uncertainty<Self>, Error> {
        Uncertainty::of(self.instance()?, &solution.record)
    }

    /// The standard error of every `let`, to first order and with the variables' correlations. It is
    /// infinite for one that the data cannot determine.
    ///
    /// # Errors
    /// If `uncertainty` is of other sizes or data.
    fn let_errors<S: Model<Vars = Self::Vars>>(
        &self,
        uncertainty: &Uncertainty<S>,
    ) -> Result<Self::Lets, Error> {
        super::lets::errors(self, &uncertainty.__estimates(self.instance()?)?)
    }

    /// The profile interval of the variable that `pick` names, as in `|v| &mut v.rate`, at a level such as
    /// 0.95. It holds the values at which the best fit is not significantly worse: by the F test for a sum
    /// of squares, and by χ² for a likelihood or known errors. An end that is never reached is the
    /// variable's bound, or infinite.
    ///
    /// `fit` is a solution, or an [`Uncertainty`] for its reading. Each end takes about five solves.
    ///
    /// # Errors
    /// As for [`uncertainty`](Self::uncertainty); and if one of those solves fails, or finds a better fit.
    fn profile(
        &self,
        fit: &impl Fitted<Vars = Self::Vars>,
        pick: impl FnOnce(&mut Self::Vars) -> &mut f64,
        level: f64,
    ) -> Result<(f64, f64), Error> {
        super::uncertainty::profile(self, fit, pick, level)
    }

    /// One self-contained HTML page with a fit's errors, its residuals, and the profiles of up to 12
    /// variables. `fit` is as for [`profile`](Self::profile). Needs the `plots` feature.
    ///
    /// # Errors
    /// As for [`uncertainty`](Self::uncertainty).
    #[cfg(feature = "plots")]
    fn fit_report(&self, fit: &impl Fitted<Vars = Self::Vars>) -> Result<String, Error> {
        super::uncertainty::page(
            &|| self.instance(),
            self.__class(),
            &fit.__estimates(self.instance()?)?,
        )
    }

    /// The derivatives of a solution by the number that `datum` picks, as in `|m| &mut m.volume`. They
    /// come from the optimality conditions, for the cost of about one iteration. The model is left
    /// as it was.
    ///
    /// # Errors
    /// If the solution is of other sizes or data, or has no derivative: a constraint is about to switch,
    /// or the optimum is not isolated.
    fn sensitivity(
        &mut self,
        solution: &Solution<Self>,
        mut datum: impl FnMut(&mut Self) -> &mut f64,
    ) -> Result<Sensitivity<Self>, Error> {
        let here = Standpoint::new(&mut *self.instance()?.0, &solution.record)?;
        let own = *datum(self);
        let derivatives = insight::sensitivities(&here, own, &mut |value, look| {
            *datum(self) = value;
            let outcome = self
                .instance()
                .and_then(|mut instance| look(&mut *instance.0));
            *datum(self) = own;
            outcome
        })?;
        Ok(Sensitivity::new(
            solution.record.layout.clone(),
            derivatives,
        ))
    }

    /// Writes the model with its present data as an AMPL `.nl` file, and its names as `.col` and
    /// `.row` files beside it. A path with no ending gets `.nl`. Needs the `ampl` feature.
    ///
    /// # Errors
    /// If the data are invalid, a file cannot be written, or the model calls a function that the
    /// format cannot state.
    #[cfg(feature = "ampl")]
    fn write_nl(&self, path: impl AsRef<std::path::Path>) -> Result<(), Error> {
        let mut functions = Functions::default();
        let built = crate::program::built("optim", &mut |builder| {
            self.build(builder, &mut functions).map(drop)
        })?;
        crate::nl::write_files(&built, &functions, path.as_ref())
    }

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

impl<M: Model> Classified for M {
    type Objective = M::Objective;
    type Structure = M::Structure;
    type Bounds = M::Bounds;
    type Equalities = M::Equalities;
    type Inequalities = M::Inequalities;
    type Derivatives = M::Derivatives;
}
