//! An answer's errors under one reading of its objective.

use super::spread::Spread;
use super::system::Measure;
use super::{Evidence, half_width};
use crate::Error;
use crate::problem::Source;
use crate::solve::Record;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How an objective is read to give errors.
///
/// See [the example](crate::Uncertainty).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reading {
    /// A sum of squares, whose residuals show the scatter of the data.
    Squares,
    /// A sum of squares whose residuals are already divided by their standard deviations.
    KnownErrors,
    /// A sum of Huber's losses, with the sandwich estimate.
    Huber,
    /// A log-likelihood, negated if it is minimised.
    Likelihood,
}

#[derive(Clone)]
pub struct Estimates {
    pub(crate) evidence: Arc<Evidence>,
    pub(crate) reading: Reading,
    /// Or why this reading gives none.
    spread: Result<Arc<Mutex<Spread>>, String>,
    /// How many independent numbers were estimated.
    pub(crate) parameters: usize,
    /// The factor from the spread's variances to the reading's.
    factor: f64,
    /// By declared variable.
    pub(crate) errors: Vec<f64>,
}

fn unlock(spread: &Mutex<Spread>) -> MutexGuard<'_, Spread> {
    spread.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An exact fit leaves undetermined what was, and no scatter moves what is held.
pub(crate) fn rescaled(variance: f64, factor: f64) -> f64 {
    if variance.is_finite() && variance != 0.0 {
        variance * factor
    } else {
        variance
    }
}

impl Estimates {
    /// Under the reading that the objective's form suggests.
    pub(crate) fn new(source: &mut dyn Source, record: &Record) -> Result<Self, Error> {
        let evidence = Arc::new(Evidence::new(source, record)?);
        let (reading, measure) = match evidence.residuals() {
            None => (Reading::Likelihood, Measure::Hessian),
            Some(own) if own.has_huber() => (Reading::Huber, Measure::Residuals),
            Some(_) => (Reading::Squares, Measure::Residuals),
        };
        let spread = Arc::new(Mutex::new(Spread::new(&evidence, measure)?));
        Ok(Self::read(evidence, reading, Ok(spread)))
    }

    fn read(
        evidence: Arc<Evidence>,
        reading: Reading,
        spread: Result<Arc<Mutex<Spread>>, String>,
    ) -> Self {
        let (parameters, variances) = match spread.as_deref().map(unlock) {
            Ok(spread) => (spread.parameters, spread.variances.clone()),
            Err(_) => (0, vec![f64::NAN; evidence.point().len()]),
        };
        let mut estimates = Self {
            evidence,
            reading,
            spread,
            parameters,
            factor: 1.0,
            errors: Vec::new(),
        };
        estimates.factor = match (reading, estimates.observations(), estimates.freedom()) {
            (_, _, Some(0)) => f64::INFINITY,
            (Reading::Huber, Some(count), Some(freedom)) => count as f64 / freedom as f64,
            (Reading::Squares, ..) => estimates.scatter(),
            _ => 1.0,
        };
        estimates.errors = variances
            .into_iter()
            .map(|variance| rescaled(variance, estimates.factor).sqrt())
            .collect();
        estimates
    }

    pub(crate) fn with_known_errors(self) -> Self {
        match self.reading {
            Reading::Squares => Self::read(self.evidence, Reading::KnownErrors, self.spread),
            Reading::Huber => self.into_likelihood(),
            _ => self,
        }
    }

    pub(crate) fn into_likelihood(self) -> Self {
        if self.reading == Reading::Likelihood {
            return self;
        }
        let spread = Spread::new(&self.evidence, Measure::Hessian);
        let spread = spread
            .map(|spread| Arc::new(Mutex::new(spread)))
            .map_err(|error| error.message().to_owned());
        Self::read(self.evidence, Reading::Likelihood, spread)
    }

    /// Why there are no errors, if there are none.
    pub(crate) fn fault(&self) -> Option<&str> {
        self.spread.as_ref().err().map(String::as_str)
    }

    /// How many residuals it has, if it is a fit.
    pub(crate) fn observations(&self) -> Option<usize> {
        self.evidence
            .residuals()
            .map(|residuals| residuals.values.len())
    }

    /// The observations less the parameters.
    pub(crate) fn surplus(&self) -> Option<usize> {
        let count = self
            .observations()
            .filter(|_| self.reading != Reading::Likelihood)?;
        Some(count.saturating_sub(self.parameters))
    }

    /// Those of Student's t, where the scatter is estimated.
    pub(crate) fn freedom(&self) -> Option<usize> {
        self.surplus()
            .filter(|_| self.reading != Reading::KnownErrors)
    }

    /// The rise in the loss that a move of one standard error is worth. For squares that is their
    /// variance, and for Huber's loss it is from Schrader and Hettmansperger (1980).
    pub(crate) fn scatter(&self) -> f64 {
        let Some((residuals, freedom)) = self.evidence.residuals().zip(self.freedom()) else {
            return if self.reading == Reading::Likelihood {
                0.5
            } else {
                1.0
            };
        };
        let count = residuals.values.len();
        let inliers = (0..count)
            .filter(|&residual| !residuals.is_outlier(residual))
            .count();
        let squares: f64 = residuals.clipped().map(|clipped| clipped * clipped).sum();
        squares / freedom as f64 * (count as f64 / inliers as f64)
    }

    /// How many standard errors either way make an interval.
    pub(crate) fn half_width(&self, level: f64) -> f64 {
        half_width(level, self.freedom())
    }

    pub(crate) fn reduced_chi_square(&self) -> Option<f64> {
        let freedom = self
            .surplus()
            .filter(|&freedom| freedom > 0 && self.reading != Reading::Huber)?;
        Some(self.evidence.residuals()?.loss() / freedom as f64)
    }

    pub(crate) fn aic(&self) -> Option<f64> {
        Some(self.deviance()? + 2.0 * self.parameters as f64)
    }

    pub(crate) fn bic(&self) -> Option<f64> {
        Some(self.deviance()? + (self.observations()? as f64).ln() * self.parameters as f64)
    }

    /// −2 ln L, less a constant for a sum of squares.
    fn deviance(&self) -> Option<f64> {
        let loss = self.evidence.residuals().map(|residuals| residuals.loss());
        match self.reading {
            Reading::Squares => loss
                .zip(self.observations())
                .map(|(loss, count)| count as f64 * (loss / count as f64).ln()),
            Reading::KnownErrors => loss,
            Reading::Huber => None,
            Reading::Likelihood => self.spread.is_ok().then_some(2.0 * self.evidence.objective),
        }
    }

    /// The share of an estimated scatter that may be the rounding of the model's own values.
    pub(crate) fn rounding(&self) -> Option<f64> {
        let residuals = self
            .evidence
            .residuals()
            .filter(|_| self.reading == Reading::Squares)?;
        let magnitudes: Vec<f64> = self.evidence.points[0]
            .iter()
            .map(|value| value.abs())
            .collect();
        let size = |row: usize| {
            residuals
                .pattern
                .magnitude(row, &residuals.jacobian, &magnitudes)
        };
        let sizes: f64 = (0..residuals.values.len())
            .map(|row| size(row).powi(2))
            .sum();
        Some(f64::EPSILON * (sizes / residuals.loss()).sqrt())
    }

    pub(crate) fn covariances(&self, variable: usize) -> Vec<f64> {
        let column = self
            .spread
            .as_deref()
            .map(|spread| unlock(spread).column(variable));
        let column = column.unwrap_or_else(|_| self.errors.clone());
        column
            .into_iter()
            .map(|entry| rescaled(entry, self.factor))
            .collect()
    }

    /// The standard error of a function, from its gradients at the evidence's two points.
    pub(crate) fn error_along(&self, gradients: [Vec<(usize, f64)>; 2]) -> f64 {
        let variance = self
            .spread
            .as_deref()
            .map_or(f64::NAN, |spread| unlock(spread).variance_along(gradients));
        rescaled(variance, self.factor).sqrt()
    }
}
