//! Error bars for an answer.

mod covariance;
#[cfg(feature = "plots")]
mod page;
mod table;

pub use covariance::Covariance;
#[cfg(feature = "plots")]
pub(super) use page::page;

use super::edited::{counting, picked};
use super::{Model, Reader, Solution};
use crate::Error;
use crate::insight::{Estimates, Profile, Reading, rescaled};
use crate::problem::Instance;
use crate::solve::Record;
use std::fmt;

/// How well the data determine a solution; made by
/// [`Algebraic::uncertainty`](crate::Algebraic::uncertainty).
///
/// `Display` gives the reading, the measures of fit, and a table of estimates, errors, intervals and strong
/// correlations.
///
/// ```
/// # use optim::prelude::*;
/// let mean = model! { var mu; minimize sum((mu - y)^2 for y in [1.0, 2.0, 3.0]); };
/// let spread = mean.uncertainty(&mean.solve()?)?;
/// assert_eq!(spread.reading, optim::Reading::Squares);
/// assert!((spread.covariance[(0, 0)] - 1.0 / 3.0).abs() < 1e-9);
/// let (low, high) = mean.profile(&spread, |v| &mut v.mu, 0.95)?;
/// assert!((high - low - 2.0 * 4.3027 * spread.standard_errors.mu).abs() < 1e-3);
/// # Ok::<(), optim::Error>(())
/// ```
#[non_exhaustive]
pub struct Uncertainty<M: Model> {
    /// Zero for a variable that a bound holds, and infinite for one that the data cannot determine.
    pub standard_errors: M::Vars,
    /// By position in [`Solution::point`](crate::Solution::point).
    pub covariance: Covariance,
    /// Those of Student's t, for a fit whose scatter was estimated from its residuals.
    pub degrees_of_freedom: Option<usize>,
    /// How the objective was read.
    pub reading: Reading,
}

impl<M: Model> Uncertainty<M> {
    pub(super) fn of(Instance(mut source): Instance<'_>, record: &Record) -> Result<Self, Error> {
        Estimates::new(&mut *source, record).map(Self::typed)
    }

    fn typed(estimates: Estimates) -> Self {
        Self {
            standard_errors: Reader::vars::<M>(&estimates.evidence.layout, &estimates.errors),
            degrees_of_freedom: estimates.freedom(),
            reading: estimates.reading,
            covariance: Covariance::new(estimates),
        }
    }

    pub(super) fn estimates(&self) -> &Estimates {
        &self.covariance.estimates
    }

    /// The same for a fit whose residuals are already divided by their known standard deviations.
    /// The errors are then not rescaled by the scatter, and the intervals are normal ones.
    #[must_use]
    pub fn with_known_errors(self) -> Self {
        Self::typed(self.covariance.estimates.with_known_errors())
    }

    /// The same with the objective read as a log-likelihood, negated if it is minimised, whatever its
    /// form. If it curves the wrong way for that, the errors are NaN and the table says so.
    #[must_use]
    pub fn as_likelihood(&self) -> Self {
        Self::typed(self.estimates().clone().into_likelihood())
    }

    /// The lower and the upper ends of the confidence intervals at a level such as 0.95. They are
    /// NaN for a level outside 0 to 1.
    #[must_use]
    pub fn interval(&self, level: f64) -> (M::Vars, M::Vars) {
        let layout = &self.estimates().evidence.layout;
        ends(self.estimates(), level)
            .map(|ends| Reader::vars::<M>(layout, &ends))
            .into()
    }

    /// For a sum of squares: that sum over its degrees of freedom.
    #[must_use]
    pub fn reduced_chi_square(&self) -> Option<f64> {
        self.estimates().reduced_chi_square()
    }

    /// Akaike's information criterion, −2 ln L + 2k for k parameters. For a sum of squares S of n residuals,
    /// −2 ln L is taken as n ln(S/n), or as S if their errors are known. Huber's loss has none.
    #[must_use]
    pub fn aic(&self) -> Option<f64> {
        self.estimates().aic()
    }

    /// The Bayesian information criterion, −2 ln L + k ln n. A likelihood has it only if its terms are
    /// residuals, which show n.
    #[must_use]
    pub fn bic(&self) -> Option<f64> {
        self.estimates().bic()
    }
}

fn ends(estimates: &Estimates, level: f64) -> [Vec<f64>; 2] {
    let width = estimates.half_width(level);
    [-1.0, 1.0].map(|side| {
        let end = |(value, &error): (&f64, &f64)| match width.is_nan() {
            true => width,
            false => value + side * rescaled(error, width),
        };
        estimates
            .evidence
            .point()
            .iter()
            .zip(&estimates.errors)
            .map(end)
            .collect()
    })
}

/// What a profile starts from: a [`Solution`], or an [`Uncertainty`] for the reading that it has.
///
/// The library implements this trait; do not implement it yourself.
///
/// See [the example](crate::Uncertainty).
pub trait Fitted {
    /// Those of its model.
    type Vars;

    #[doc(hidden)]
    fn __estimates(&self, model: Instance<'_>) -> Result<Estimates, Error>;
}

impl<M: Model> Fitted for Solution<M> {
    type Vars = M::Vars;

    fn __estimates(&self, Instance(mut source): Instance<'_>) -> Result<Estimates, Error> {
        Estimates::new(&mut *source, &self.record)
    }
}

impl<M: Model> Fitted for Uncertainty<M> {
    type Vars = M::Vars;

    fn __estimates(&self, Instance(mut source): Instance<'_>) -> Result<Estimates, Error> {
        self.estimates().evidence.check_model(&mut *source)?;
        Ok(self.estimates().clone())
    }
}

pub(super) fn profile<M: Model>(
    model: &M,
    fit: &impl Fitted,
    pick: impl FnOnce(&mut M::Vars) -> &mut f64,
    level: f64,
) -> Result<(f64, f64), Error> {
    let estimates = fit.__estimates(model.instance()?)?;
    let count = estimates.errors.len();
    let mut positions = Reader::vars::<M>(&estimates.evidence.layout, &counting(count));
    let variable = picked(&mut positions, count, pick)?.pop();
    let variable = variable.ok_or_else(|| Error::invalid("the closure picks no variable"))?;
    Profile::new(&|| model.instance(), model.__class(), &estimates, variable)?.interval(level)
}

impl<M: Model> fmt::Display for Uncertainty<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        table::write(self.estimates(), f)
    }
}

impl<M: Model> Clone for Uncertainty<M> {
    fn clone(&self) -> Self {
        Self {
            standard_errors: self.standard_errors.clone(),
            covariance: self.covariance.clone(),
            ..*self
        }
    }
}

impl<M: Model> fmt::Debug for Uncertainty<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Uncertainty")
            .field("standard_errors", &self.standard_errors)
            .field("degrees_of_freedom", &self.degrees_of_freedom)
            .field("reading", &self.reading)
            .finish_non_exhaustive()
    }
}
