//! Functions that are not models, as problems.

mod calls;
mod generic;
mod setup;
mod simulation;
mod source;

pub use simulation::Simulation;

use crate::class::{
    Absent, Gradients, Hessians, Marker, Nonlinear, Present, SumOfSquares, Unstructured, Values,
};
use crate::linalg::vector::dot;
use crate::model::Reader;
use crate::problem::Instance;
use crate::{BoxError, Error, Family, Fitted, Model, Scalar, Solution, Uncertainty};
use calls::{Callable, Reply};
use generic::Differentiate;
use setup::{Details, OBJECTIVE, Setup, Shared, failed, taking_turns};
use std::marker::PhantomData;
use std::sync::Arc;

/// What a closure may return: an `f64`, or a `Result` of one.
///
/// NaN makes the method step back. An `Err` ends the run, which keeps the error and its best point.
///
/// See [the example](crate::Closure).
pub trait Outcome {
    #[doc(hidden)]
    fn into_result(self) -> Result<f64, BoxError>;
}

impl Outcome for f64 {
    fn into_result(self) -> Result<f64, BoxError> {
        Ok(self)
    }
}

impl<E: Into<BoxError>> Outcome for Result<f64, E> {
    fn into_result(self) -> Result<f64, BoxError> {
        self.map_err(Into::into)
    }
}

/// What a closure for [`Closure::least_squares`] may return: a `Vec` or an array of residuals, or a `Result` of
/// one. NaN and `Err` are as for [`Outcome`].
///
/// See [the example](crate::Closure).
pub trait Residuals {
    #[doc(hidden)]
    fn into_result(self) -> Result<Vec<f64>, BoxError>;
}

impl Residuals for Vec<f64> {
    fn into_result(self) -> Result<Vec<f64>, BoxError> {
        Ok(self)
    }
}

impl<const N: usize> Residuals for [f64; N] {
    fn into_result(self) -> Result<Vec<f64>, BoxError> {
        Ok(self.into())
    }
}

impl<R: Residuals, E: Into<BoxError>> Residuals for Result<R, E> {
    fn into_result(self) -> Result<Vec<f64>, BoxError> {
        self.map_err(Into::into)?.into_result()
    }
}

/// A function written once for every [`Scalar`], for [`Closure::generic`]. Rust's closures cannot
/// be generic.
///
/// ```
/// # use optim::prelude::*;
/// struct Bowl;
/// impl optim::Function for Bowl {
///     fn value<D: Scalar>(&self, x: &[D]) -> Result<D, optim::BoxError> {
///         Ok((x[0] - 2.0).cosh())
///     }
/// }
/// assert_eq!(Closure::generic([0.0], Bowl).solve()?.status, Status::Optimal);
/// # Ok::<(), optim::Error>(())
/// ```
pub trait Function {
    /// The value at `x`.
    ///
    /// # Errors
    /// Whatever should end the run. To make the method step back instead, return NaN.
    fn value<D: Scalar>(&self, x: &[D]) -> Result<D, BoxError>;
}

/// A function to minimise that is not a `model!`: a simulation, or a call into other code.
///
/// The type records which derivatives it gives and whether it has bounds, equalities and
/// inequalities, so a method that cannot take it does not compile. A solve never calls it outside its
/// bounds, twice at one point, or more often than [`max_evaluations`](crate::Settings::max_evaluations).
///
/// ```
/// # use optim_core::{Closure, Model};
/// let bowl = Closure::new([0.0, 0.0], |x| (x[0] - 1.0).powi(2) + (x[1] + 2.0).powi(2));
/// assert!((bowl.solve()?.vars.x[1] + 2.0).abs() < 1e-6);
/// # Ok::<(), optim_core::Error>(())
/// ```
pub struct Closure<
    'a,
    Derivatives = Values,
    Bounds = Absent,
    Equalities = Absent,
    Inequalities = Absent,
    Structure = Unstructured,
> {
    parts: Parts<'a>,
    class: PhantomData<(Derivatives, Bounds, Equalities, Inequalities, Structure)>,
}

struct Parts<'a> {
    setup: Setup,
    /// Its value, with its gradient or its residuals if it has them.
    objective: Shared<'a, (f64, Vec<f64>)>,
    generic: Option<Arc<dyn Differentiate + Send + Sync + 'a>>,
    constraints: Vec<Shared<'a, f64>>,
}

impl Callable for Parts<'_> {
    fn call(&self, x: &[f64]) -> Result<Reply, Error> {
        let named = self.constraints.iter().zip(&self.setup.limits);
        let rows = named
            .map(|(constraint, (name, ..))| constraint(x).map_err(failed(name)))
            .collect::<Result<_, _>>()?;
        let (value, details) = (self.objective)(x).map_err(failed(OBJECTIVE))?;
        Ok(Reply {
            value,
            rows,
            details,
            failure: None,
        })
    }
}

impl<'a> Parts<'a> {
    fn new(start: &[f64], details: Details, objective: Shared<'a, (f64, Vec<f64>)>) -> Self {
        let mut setup = Setup {
            details,
            ..Setup::new("closure", start)
        };
        setup.layout.has_objective = true;
        Self {
            setup,
            objective,
            generic: None,
            constraints: Vec::new(),
        }
    }
}

/// The variables of a [`Closure`] or a [`Simulation`] in a solution.
///
/// See [the example](crate::Closure).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClosureVars {
    /// Indexed from 0.
    pub x: Family<1>,
}

impl<'a> Closure<'a> {
    /// A function that gives values only, to be minimised from `start`.
    pub fn new<R: Outcome>(
        start: impl AsRef<[f64]>,
        mut value: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Self {
        let objective = taking_turns(move |x| Ok((value(x).into_result()?, Vec::new())));
        Self::from(Parts::new(start.as_ref(), Details::None, objective))
    }

    /// The same for a function that several threads may call at once. Populations and differences are then
    /// evaluated side by side, with the same result.
    pub fn parallel<R: Outcome>(
        start: impl AsRef<[f64]>,
        value: impl Fn(&[f64]) -> R + Send + Sync + 'a,
    ) -> Self {
        let objective = Box::new(move |x: &[f64]| Ok((value(x).into_result()?, Vec::new())));
        let mut parts = Parts::new(start.as_ref(), Details::None, objective);
        parts.setup.is_parallel = true;
        Self::from(parts)
    }

    /// A function that gives residuals, as many at every point, whose sum of squares is to be minimised.
    /// `solve()` models each one, which takes far fewer calls than the sum alone would.
    pub fn least_squares<R: Residuals>(
        start: impl AsRef<[f64]>,
        mut residuals: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Closure<'a, Values, Absent, Absent, Absent, SumOfSquares> {
        let objective =
            taking_turns(move |x| residuals(x).into_result().map(|all| (dot(&all, &all), all)));
        Closure::from(Parts::new(start.as_ref(), Details::Residuals, objective))
    }

    /// A function that returns its value and writes its gradient to the second argument.
    pub fn with_gradient<R: Outcome>(
        start: impl AsRef<[f64]>,
        mut both: impl FnMut(&[f64], &mut [f64]) -> R + Send + 'a,
    ) -> Closure<'a, Gradients> {
        let objective = taking_turns(move |x| {
            let mut gradient = vec![0.0; x.len()];
            Ok((both(x, &mut gradient).into_result()?, gradient))
        });
        Closure::from(Parts::new(start.as_ref(), Details::Gradient, objective))
    }

    /// A function that is generic over [`Scalar`], from which dual numbers give exact gradients and
    /// dense Hessians.
    pub fn generic(
        start: impl AsRef<[f64]>,
        function: impl Function + Send + Sync + 'a,
    ) -> Closure<'a, Hessians> {
        let generic = Arc::new(function);
        let plain = generic.clone();
        let objective = Box::new(move |x: &[f64]| Ok((plain.value(x)?, Vec::new())));
        Closure::from(Parts {
            generic: Some(generic),
            ..Parts::new(start.as_ref(), Details::None, objective)
        })
    }
}

impl<'a, D, B, E, I, S> Closure<'a, D, B, E, I, S> {
    fn from(parts: Parts<'a>) -> Self {
        Self {
            parts,
            class: PhantomData,
        }
    }

    /// Sets a lower and an upper bound for each variable. Infinite bounds are allowed.
    #[must_use]
    pub fn bounds(
        mut self,
        lower: impl AsRef<[f64]>,
        upper: impl AsRef<[f64]>,
    ) -> Closure<'a, D, Present, E, I, S> {
        self.parts.setup.lower = lower.as_ref().to_vec();
        self.parts.setup.upper = upper.as_ref().to_vec();
        Closure::from(self.parts)
    }
}

impl<B: Marker, E: Marker, I: Marker> Closure<'_, Values, B, E, I, SumOfSquares> {
    /// As [`Algebraic::uncertainty`](crate::Algebraic::uncertainty), from differences of the residuals. It
    /// takes about 6n more calls.
    ///
    /// # Errors
    /// If a call fails, or the solution is of other sizes.
    pub fn uncertainty(&self, solution: &Solution<Self>) -> Result<Uncertainty<Self>, Error> {
        crate::solve::guarded(|| Uncertainty::of(self.instance()?, &solution.record))
    }

    /// As [`Algebraic::profile`](crate::Algebraic::profile).
    ///
    /// # Errors
    /// As there.
    pub fn profile(
        &self,
        fit: &impl Fitted<Vars = ClosureVars>,
        pick: impl FnOnce(&mut ClosureVars) -> &mut f64,
        level: f64,
    ) -> Result<(f64, f64), Error> {
        crate::solve::guarded(|| super::uncertainty::profile(self, fit, pick, level))
    }
}

impl<'a, B, E, I, S> Closure<'a, Values, B, E, I, S> {
    /// Adds the constraint `value(x) <= limit`.
    #[must_use]
    pub fn at_most<R: Outcome>(
        self,
        name: &str,
        limit: f64,
        value: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Closure<'a, Values, B, E, Nonlinear, S> {
        Closure::from(self.constrained(name, (f64::NEG_INFINITY, limit), value))
    }

    /// Adds the constraint `value(x) >= limit`.
    #[must_use]
    pub fn at_least<R: Outcome>(
        self,
        name: &str,
        limit: f64,
        value: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Closure<'a, Values, B, E, Nonlinear, S> {
        Closure::from(self.constrained(name, (limit, f64::INFINITY), value))
    }

    /// Adds the constraint `value(x) == target`.
    #[must_use]
    pub fn equal_to<R: Outcome>(
        self,
        name: &str,
        target: f64,
        value: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Closure<'a, Values, B, Nonlinear, I, S> {
        Closure::from(self.constrained(name, (target, target), value))
    }

    fn constrained<R: Outcome>(
        mut self,
        name: &str,
        (lower, upper): (f64, f64),
        mut value: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Parts<'a> {
        self.parts.setup.limits.push((name.into(), lower, upper));
        self.parts
            .constraints
            .push(taking_turns(move |x| value(x).into_result()));
        self.parts
    }
}

impl<D, B, E, I, S> std::fmt::Debug for Closure<'_, D, B, E, I, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Closure")
            .field("start", &self.parts.setup.start)
            .finish_non_exhaustive()
    }
}

impl<D: Marker, B: Marker, E: Marker, I: Marker, S: Marker> Model for Closure<'_, D, B, E, I, S> {
    type Objective = Nonlinear;
    type Structure = S;
    type Bounds = B;
    type Equalities = E;
    type Inequalities = I;
    type Derivatives = D;
    type Vars = ClosureVars;
    /// One per constraint, in the order they were added.
    type Duals = Vec<f64>;

    fn instance(&self) -> Result<Instance<'_>, Error> {
        let generic = self
            .parts
            .generic
            .as_deref()
            .map(|function| function as &dyn Differentiate);
        source::instance(&self.parts.setup, &self.parts, generic)
    }

    fn read_vars(reader: &Reader<'_>) -> Option<ClosureVars> {
        Some(ClosureVars {
            x: reader.read(0, "x")?,
        })
    }

    fn read_duals(reader: &Reader<'_>) -> Option<Vec<f64>> {
        Some(reader.values.to_vec())
    }
}
