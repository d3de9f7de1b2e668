//! What it takes to be a method.

use super::{Plan, ProblemInfo};
use crate::class::{Class, Mark};
use crate::problem::Form;
use crate::scope::Scope;
use crate::thresholds::run::{FIRST_ORDER_ITERATIONS, SECOND_ORDER_ITERATIONS};
use crate::{Answer, Error, Run};

/// An optimisation method. Implement it to run or compare one of your own.
///
/// The method owns only its iteration. The [`Run`] counts its evaluations, enforces the limits and
/// keeps the best point, and the certificate judges its [`Answer`].
///
/// ```
/// use optim::prelude::*;
/// use optim::scope::{NeedsGradients, Unconstrained};
/// use optim::{Answer, Error, Method, Run};
///
/// struct FixedStep(f64);
///
/// impl Method for FixedStep {
///     type Scope = Unconstrained<NeedsGradients>;
///
///     fn name(&self) -> String {
///         "FixedStep".into()
///     }
///
///     fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
///         let mut x = run.start().to_vec();
///         loop {
///             let value = run.value(&x)?;
///             let gradient = run.gradient(&x)?;
///             if run.is_stationary(&x, value, &gradient) {
///                 return Ok(Answer::converged(x));
///             }
///             for (x, component) in x.iter_mut().zip(&gradient) {
///                 *x -= self.0 * component;
///             }
///             run.iterate(&x)?;
///         }
///     }
/// }
///
/// let model = model! { var x; minimize cosh(x - 1); };
/// assert_eq!(model.solve_with(FixedStep(0.5))?.status, Status::Optimal);
/// # Ok::<(), Error>(())
/// ```
pub trait Method: Send + Sync {
    /// What the method asks of a model, from [`scope`](crate::scope).
    type Scope: Scope;

    /// The name in reports and comparisons.
    fn name(&self) -> String;

    /// Minimises from [`Run::start`], calling [`Run::iterate`] after each step.
    ///
    /// # Errors
    /// Whatever the run's calls return, or an [`Error::new`] of the method's own.
    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error>;

    /// The order of convergence that theory proves, which a comparison shows beside the observed
    /// one.
    fn rate(&self) -> Rate {
        Rate::Unknown
    }

    #[doc(hidden)]
    fn profile(&self) -> Profile {
        // A method of the user's own is given no derivatives that it has not asked for.
        Profile::VALUES_ONLY
    }

    /// The methods that a solve is to run in place of this one.
    #[doc(hidden)]
    fn __plan(&self, _: &mut ProblemInfo<'_, '_>) -> Result<Option<Plan>, Error> {
        Ok(None)
    }

    /// The relative gap to close, if a model of this class is to be searched for its global optimum.
    #[doc(hidden)]
    fn __gap(&self, _: &Class) -> Option<f64> {
        None
    }
}

/// An order of convergence near a regular solution.
///
/// See [the example](crate::Method).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rate {
    /// None is proved.
    Unknown,
    /// Slower than any geometric progression.
    Sublinear,
    /// A geometric progression.
    Linear,
    /// Faster than any geometric progression.
    Superlinear,
    /// The number of correct digits doubles at each step.
    Quadratic,
    /// The method ends after finitely many steps.
    Finite,
}

/// The units in which a method is given its problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sizing {
    /// For a method that shows its coordinates to the user's code or settings.
    AsWritten,
    /// The guessed sizes, unless its own units are plausible.
    Plausible,
    /// The same, with steep gradients at the start scaled down.
    GradientBased,
    /// Those that equilibrate the Jacobian, for linear rows.
    Equilibrated,
    /// The guessed sizes always, for a method whose steps depend on the units.
    Strict,
}

/// How the run should treat a method.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    pub(crate) form: Form,
    /// Its own limit, where the user sets none.
    pub(crate) iterations: usize,
    pub(crate) values_only: bool,
    /// Whether it factors a matrix of second derivatives, or their like.
    pub(crate) factors: bool,
    pub(crate) sizing: Sizing,
}

impl Profile {
    pub(crate) const SECOND_ORDER: Self = Self {
        form: Form::AsWritten,
        iterations: SECOND_ORDER_ITERATIONS,
        values_only: false,
        factors: true,
        sizing: Sizing::AsWritten,
    };
    pub(crate) const FIRST_ORDER: Self = Self {
        iterations: FIRST_ORDER_ITERATIONS,
        factors: false,
        ..Self::SECOND_ORDER
    };
    pub(crate) const VALUES_ONLY: Self = Self {
        values_only: true,
        ..Self::FIRST_ORDER
    };

    /// For a method that takes any constraint, and so can take the reformulations' too.
    pub(crate) const fn smooth(self) -> Self {
        Self {
            form: Form::Epigraph,
            ..self
        }
    }

    pub(crate) const fn scaled(self, sizing: Sizing) -> Self {
        Self { sizing, ..self }
    }

    /// Keeps the user's units if a setting was given in them.
    pub(crate) const fn as_written_if(self, has_setting: bool) -> Self {
        if has_setting {
            Self {
                sizing: Sizing::AsWritten,
                ..self
            }
        } else {
            self
        }
    }

    pub(crate) const fn iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }
}

/// A [`Method`] as a trait object.
pub(crate) trait AnyMethod: Send + Sync {
    fn name(&self) -> String;
    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error>;
    fn rate(&self) -> Rate;
    fn profile(&self) -> Profile;
    fn plan(&self, info: &mut ProblemInfo<'_, '_>) -> Result<Option<Plan>, Error>;
    fn gap(&self, class: &Class) -> Option<f64>;
    /// Why a model of this class is outside the method's scope.
    fn objection(&self, class: &Class) -> Option<&'static str>;
}

impl<S: Method> AnyMethod for S {
    fn name(&self) -> String {
        Method::name(self)
    }

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        Method::minimize(self, run)
    }

    fn rate(&self) -> Rate {
        Method::rate(self)
    }

    fn profile(&self) -> Profile {
        Method::profile(self)
    }

    fn plan(&self, info: &mut ProblemInfo<'_, '_>) -> Result<Option<Plan>, Error> {
        self.__plan(info)
    }

    fn gap(&self, class: &Class) -> Option<f64> {
        self.__gap(class)
    }

    fn objection(&self, class: &Class) -> Option<&'static str> {
        if class.integers == Mark::Present && self.__gap(class).is_none() {
            return Some("takes no integer variables");
        }
        S::Scope::objection(class)
    }
}

/// The items of a built-in method's `impl Method` that only describe it.
macro_rules! describe {
    ($name:ident, $scope:ty, $rate:ident, |$method:pat_param| $profile:expr) => {
        type Scope = $scope;

        fn name(&self) -> String {
            stringify!($name).into()
        }

        fn rate(&self) -> $crate::Rate {
            $crate::Rate::$rate
        }

        fn profile(&self) -> $crate::run::Profile {
            let $method = self;
            $profile
        }
    };
    ($name:ident, $scope:ty, $rate:ident, $profile:expr) => {
        describe!($name, $scope, $rate, |_| $profile);
    };
}
pub(crate) use describe;
