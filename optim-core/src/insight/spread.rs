//! Variances, from the inverse of the curvature or from a sandwich of it.

use super::Evidence;
use super::system::{Measure, System};
use crate::Error;
use crate::problem::Residuals;

/// The ridge ε, beside a curvature of 1. It stands above the square of a gradient's rounding.
const RIDGE: f64 = 1e-26;
/// Negative curvature up to this much may come from the error in the answer.
const LARGEST_RIDGE: f64 = 1e-5;
/// A variance is undetermined if, beside the answer and with a ridge this many times as large, it changes
/// by the second's share.
const HEAVIER: f64 = 100.0;
const UNSTEADY: f64 = 0.1;
/// A variance below this is that of something which the constraints fix.
const PINNED: f64 = 1e-6;
/// The sandwich A⁻¹BA⁻¹ is the slope of −(A + tB)⁻¹ by t. This is the step, where B is as large as A.
const STEP: f64 = 1e-7;

pub(super) struct Spread {
    /// By declared variable, for residuals of unit variance: zero if it is held, and infinite if it is
    /// undetermined.
    pub variances: Vec<f64>,
    /// How many independent numbers were estimated.
    pub parameters: usize,
    /// By variable: its unit, or zero if it is held.
    units: Vec<f64>,
    at_answer: System,
    beside: System,
    /// For Huber's loss: the system with tB added, and t.
    sandwich: Option<(System, f64)>,
}

impl Spread {
    pub fn new(evidence: &Evidence, measure: Measure) -> Result<Self, Error> {
        let [at_answer, beside] = evidence
            .slopes
            .each_ref()
            .map(|slopes| System::new(&evidence.frame, measure, slopes));
        let (mut at_answer, mut beside) = (at_answer?, beside?);
        let residuals = evidence
            .residuals()
            .filter(|_| measure == Measure::Residuals);
        let weight =
            |residual: usize| f64::from(residuals.is_some_and(|own| !own.is_outlier(residual)));
        let is_convex = at_answer.factor(RIDGE, weight);
        let is_minimum =
            is_convex == Some(true) || beside.factor(LARGEST_RIDGE, weight) == Some(true);
        if !is_minimum
            || is_convex
                .and(beside.factor(HEAVIER * RIDGE, weight))
                .is_none()
        {
            return Err(Error::invalid(
                "the objective curves the wrong way at the solution, so it gives no errors",
            ));
        }
        let sandwich = residuals.filter(|own| own.has_huber());
        let sandwich = sandwich.map(|own| with_scatter_added(&at_answer, own));

        let units = evidence.frame.units(measure).to_vec();
        let diagonal = at_answer.inverse.diagonal();
        // A residual's entry is its leverage less one, and the leverages add up to the rank.
        let leverage =
            |residual: usize| weight(residual) * (1.0 + diagonal[units.len() + residual]);
        let parameters = match residuals {
            Some(own) => (0..own.values.len()).map(leverage).sum::<f64>().round() as usize,
            None => at_answer.free_directions(&diagonal),
        };
        let of_beside = beside.inverse.diagonal();
        let of_sandwich = sandwich
            .as_ref()
            .map(|(system, _)| system.inverse.diagonal());
        let mut spread = Self {
            variances: Vec::new(),
            parameters,
            units,
            at_answer,
            beside,
            sandwich,
        };
        let variance = |j: usize| {
            let added = of_sandwich.as_ref().map(|all| all[j]);
            crate::formula::times(
                spread.units[j].powi(2),
                spread.judged(diagonal[j], of_beside[j], added, PINNED),
            )
        };
        spread.variances = (0..evidence.layout.variable_count())
            .map(variance)
            .collect();
        Ok(spread)
    }

    /// A variance from a quadratic form in each of the inverses. `pinned` is what counts as none.
    fn judged(&self, own: f64, beside: f64, added: Option<f64>, pinned: f64) -> f64 {
        if own.abs() > pinned && (own < 0.0 || (own - beside).abs() > UNSTEADY * own) {
            return f64::INFINITY;
        }
        self.sandwiched(own, added).max(0.0)
    }

    fn sandwiched(&self, own: f64, added: Option<f64>) -> f64 {
        match self.sandwich.as_ref().zip(added) {
            Some(((_, step), added)) => (own - added) / step,
            None => own,
        }
    }

    /// The variance of a function, from its gradients at the answer and beside it.
    pub fn variance_along(&self, gradients: [Vec<(usize, f64)>; 2]) -> f64 {
        let [own, moved] = gradients.map(|gradient| {
            let free = gradient.into_iter().filter(|&(j, _)| self.units[j] > 0.0);
            free.map(|(j, slope)| (j, slope * self.units[j]))
                .collect::<Vec<_>>()
        });
        let length: f64 = own.iter().map(|(_, slope)| slope * slope).sum();
        if !length.is_finite() {
            return f64::NAN;
        }
        // Its own slopes may change with the move, which says nothing of the data unless some variable in
        // it is undetermined.
        let is_doubted = own.iter().any(|&(j, _)| self.variances[j].is_infinite());
        let variance = self.at_answer.inverse.form(&own);
        let beside = if is_doubted {
            self.beside.inverse.form(&moved)
        } else {
            variance
        };
        let added = self
            .sandwich
            .as_ref()
            .map(|(system, _)| system.inverse.form(&own));
        self.judged(variance, beside, added, PINNED * length)
    }

    /// One variable's covariances. Those with an undetermined variable are NaN.
    pub fn column(&mut self, variable: usize) -> Vec<f64> {
        let unit = crate::linalg::vector::unit(self.units.len(), variable);
        let own = self.at_answer.inverse.times(&unit);
        let added = self
            .sandwich
            .as_mut()
            .map(|(system, _)| system.inverse.times(&unit));
        let entry = |(i, &variance): (usize, &f64)| match variance + self.variances[variable] {
            _ if i == variable => variance,
            f64::INFINITY => f64::NAN,
            _ => {
                self.sandwiched(own[i], added.as_ref().map(|all| all[i]))
                    * self.units[i]
                    * self.units[variable]
            }
        };
        self.variances.iter().enumerate().map(entry).collect()
    }
}

/// The system for A + tB, where A = Σ ρ″ ∇u ∇uᵀ and B = Σ ρ′² ∇u ∇uᵀ (Huber, 1967); and t.
fn with_scatter_added(system: &System, residuals: &Residuals) -> (System, f64) {
    let squares: Vec<f64> = residuals
        .clipped()
        .map(|clipped| clipped * clipped)
        .collect();
    let step = STEP / crate::linalg::vector::largest(&squares).max(f64::MIN_POSITIVE);
    let mut added = system.clone();
    added.factor(RIDGE, |residual| {
        f64::from(!residuals.is_outlier(residual)) + step * squares[residual]
    });
    (added, step)
}
