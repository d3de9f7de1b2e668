//! Functions that are not models, as problems.

mod calls;
mod generic;

use crate::class::{self, Absent, Gradients, Hessians, Marker, Nonlinear, Present, Values};
use crate::model::Reader;
use crate::problem::Instance;
use crate::{BoxError, Error, Family, Model, Scalar};
use calls::{Constraint, Objective, Parts, instance};
use std::marker::PhantomData;
use std::sync::Mutex;

/// What a closure may return: an `f64`, or a `Result` of one.
///
/// NaN makes the method step back. An `Err` ends the run, which keeps the error and its best point.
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

/// A function written once for every [`Scalar`], for [`Closure::generic`]. Rust's closures cannot
/// be generic.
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
/// inequalities, so a method that cannot take it does not compile. It is never called outside its
/// bounds.
pub struct Closure<
    'a,
    Derivatives = Values,
    Bounds = Absent,
    Equalities = Absent,
    Inequalities = Absent,
> {
    parts: Parts<'a>,
    class: PhantomData<(Derivatives, Bounds, Equalities, Inequalities)>,
}

/// The variables of a [`Closure`] in a solution.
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
        let objective = Objective::Values(Mutex::new(Box::new(move |x| value(x).into_result())));
        Self::from(Parts::new(start.as_ref(), objective))
    }

    /// A function that returns its value and writes its gradient to the second argument.
    pub fn with_gradient<R: Outcome>(
        start: impl AsRef<[f64]>,
        mut both: impl FnMut(&[f64], &mut [f64]) -> R + Send + 'a,
    ) -> Closure<'a, Gradients> {
        Closure::from(Parts::new(
            start.as_ref(),
            Objective::Gradients(Mutex::new(Box::new(move |x, gradient| {
                both(x, gradient).into_result()
            }))),
        ))
    }

    /// A function that is generic over [`Scalar`], from which dual numbers give exact gradients and
    /// dense Hessians.
    pub fn generic(
        start: impl AsRef<[f64]>,
        function: impl Function + Send + Sync + 'a,
    ) -> Closure<'a, Hessians> {
        Closure::from(Parts::new(
            start.as_ref(),
            Objective::Generic(Box::new(function)),
        ))
    }
}

impl<'a, D, B, E, I> Closure<'a, D, B, E, I> {
    fn from(parts: Parts<'a>) -> Self {
        Self {
            parts,
            class: PhantomData,
        }
    }

    /// Sets a lower and an upper bound for each variable. Infinite bounds are allowed.
    #[must_use]
    pub fn bounds(
        self,
        lower: impl AsRef<[f64]>,
        upper: impl AsRef<[f64]>,
    ) -> Closure<'a, D, Present, E, I> {
        Closure::from(Parts {
            lower: lower.as_ref().to_vec(),
            upper: upper.as_ref().to_vec(),
            ..self.parts
        })
    }
}

impl<'a, B, E, I> Closure<'a, Values, B, E, I> {
    /// Adds the constraint `value(x) <= limit`.
    #[must_use]
    pub fn at_most<R: Outcome>(
        self,
        name: &str,
        limit: f64,
        value: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Closure<'a, Values, B, E, Nonlinear> {
        Closure::from(self.constrained(name, (f64::NEG_INFINITY, limit), value))
    }

    /// Adds the constraint `value(x) >= limit`.
    #[must_use]
    pub fn at_least<R: Outcome>(
        self,
        name: &str,
        limit: f64,
        value: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Closure<'a, Values, B, E, Nonlinear> {
        Closure::from(self.constrained(name, (limit, f64::INFINITY), value))
    }

    /// Adds the constraint `value(x) == target`.
    #[must_use]
    pub fn equal_to<R: Outcome>(
        self,
        name: &str,
        target: f64,
        value: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Closure<'a, Values, B, Nonlinear, I> {
        Closure::from(self.constrained(name, (target, target), value))
    }

    fn constrained<R: Outcome>(
        mut self,
        name: &str,
        (lower, upper): (f64, f64),
        mut value: impl FnMut(&[f64]) -> R + Send + 'a,
    ) -> Parts<'a> {
        self.parts.constraints.push(Constraint {
            name: name.into(),
            lower,
            upper,
            value: Mutex::new(Box::new(move |x| value(x).into_result())),
        });
        self.parts
    }
}

impl<D, B, E, I> std::fmt::Debug for Closure<'_, D, B, E, I> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Closure")
            .field("start", &self.parts.start)
            .finish_non_exhaustive()
    }
}

impl<D: Marker, B: Marker, E: Marker, I: Marker> Model for Closure<'_, D, B, E, I> {
    type Objective = Nonlinear;
    type Structure = class::Unstructured;
    type Bounds = B;
    type Equalities = E;
    type Inequalities = I;
    type Derivatives = D;
    type Vars = ClosureVars;
    /// One per constraint, in the order they were added.
    type Duals = Vec<f64>;

    fn instance(&self) -> Result<Instance<'_>, Error> {
        instance(&self.parts)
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
