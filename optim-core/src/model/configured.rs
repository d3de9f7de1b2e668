//! A model with its settings, and the methods that it admits.

use super::{Model, Solution};
use crate::class::{Absent, Present};
use crate::methods::{Automatic, Method, TakesIntegers};
use crate::run::AnyMethod;
use crate::scope::Admits;
use crate::{Error, Settings, global, solve};
use std::marker::PhantomData;

/// A model and the settings to solve it under; made by [`Model::with`]. Its solutions are of the model
/// `Of`, which for an [`Edited`](crate::Edited) one is the original.
///
/// See [the example](crate::Model).
#[derive(Debug)]
#[must_use = "nothing runs until `solve` or `solve_with` is called"]
pub struct Configured<'a, M, Of = M> {
    model: &'a M,
    settings: Settings<'a>,
    of: PhantomData<fn() -> Of>,
}

impl<'a, M: Model, Of: Model> Configured<'a, M, Of> {
    pub(super) fn new(model: &'a M, settings: Settings<'a>) -> Self {
        Self {
            model,
            settings,
            of: PhantomData,
        }
    }

    /// As [`Model::solve`].
    ///
    /// # Errors
    /// Whenever no feasible point meets a stopping rule; [`Error::kind`] says why.
    pub fn solve(self) -> Result<Solution<Of>, Error> {
        self.solve_with(Automatic::default())
    }

    /// As [`Model::solve_with`].
    ///
    /// # Errors
    /// Whenever no feasible point meets a stopping rule; [`Error::kind`] says why.
    pub fn solve_with<S: Method>(self, method: S) -> Result<Solution<Of>, Error>
    where
        S::Scope: Admits<M>,
    {
        self.run(&method)
    }

    fn run(self, method: &dyn AnyMethod) -> Result<Solution<Of>, Error> {
        Solution::typed(global::solve(
            &|| self.model.instance(),
            self.model.__class(),
            (method, solve::Goal::Answer),
            &self.settings,
            None,
        )?)
    }
}

/// The same for a model with integers. Its own `with` and `solve_with` hide the trait's and lead here, so
/// that a local method is a compile error. Code that is generic over models gets an error when it runs.
#[derive(Debug)]
#[must_use = "nothing runs until `solve` or `solve_with` is called"]
pub struct WithIntegers<'a, M>(Configured<'a, M>);

impl<M: Model> WithIntegers<'_, M> {
    pub fn solve(self) -> Result<Solution<M>, Error> {
        self.0.solve()
    }

    pub fn solve_with<S: Method + TakesIntegers>(self, method: S) -> Result<Solution<M>, Error> {
        self.0.run(&method)
    }
}

/// The marker that says whether a model has integers, which may lie in its blocks.
pub trait Integers {
    type Configured<'a, M: 'a>;

    fn with<'a, M: Model>(model: &'a M, settings: Settings<'a>) -> Self::Configured<'a, M>;
}

/// Holds when a method takes the model `M`, whose marker for integers is `I`.
#[diagnostic::on_unimplemented(
    message = "this method is local and cannot handle integer or binary variables",
    label = "the model is outside this method's class",
    note = "call `solve()`, or use `Global`"
)]
pub trait Takes<M, I>: Method + Sized {
    fn solve(self, model: &M) -> Result<Solution<M>, Error>
    where
        M: Model,
    {
        model.with(Settings::new()).run(&self)
    }
}

impl Integers for Present {
    type Configured<'a, M: 'a> = WithIntegers<'a, M>;

    fn with<'a, M: Model>(model: &'a M, settings: Settings<'a>) -> WithIntegers<'a, M> {
        WithIntegers(model.with(settings))
    }
}

impl Integers for Absent {
    type Configured<'a, M: 'a> = Configured<'a, M>;

    fn with<'a, M: Model>(model: &'a M, settings: Settings<'a>) -> Configured<'a, M> {
        model.with(settings)
    }
}

impl<M, S: Method + TakesIntegers> Takes<M, Present> for S {}
impl<M, S: Method<Scope: Admits<M>>> Takes<M, Absent> for S {}
