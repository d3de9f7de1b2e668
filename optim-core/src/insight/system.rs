//! The matrix `[H + εI, Aᵀ; A, −Q]`, whose inverse leads with that of the curvature in the directions that
//! the binding constraints allow.
//!
//! For a fit, H is nil and the residuals are rows of A with Q = 1, so that JᵀJ is formed only in high
//! precision.

use super::Standpoint;
use crate::Error;
use crate::linalg::vector::is_finite;
use crate::linalg::{DoubleDouble, Inverse, Pattern, Precision};
use crate::problem::Residuals;
use std::sync::Arc;

/// The Q of a binding row, which parts it from rows that it depends on.
const DELTA_C: f64 = 1e-16;

/// Where the curvature comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Measure {
    Residuals,
    Hessian,
}

/// The derivatives at one point.
#[derive(Clone)]
pub(super) struct Slopes {
    pub jacobian: Vec<f64>,
    /// Of the Lagrangian.
    pub hessian: Vec<DoubleDouble>,
    pub residuals: Option<Residuals>,
}

impl Slopes {
    /// Whether those by the free variables are.
    pub fn is_defined(&self, frame: &Frame) -> bool {
        let is_free = |j: usize| frame.units(Measure::Hessian)[j] > 0.0;
        let mut entries = frame.hessian.entries().zip(&self.hessian);
        entries.all(|((i, j), entry)| entry.rounded().is_finite() || !(is_free(i) && is_free(j)))
            && is_finite(&self.jacobian)
    }
}

/// What is the same at every point near the answer.
pub(super) struct Frame {
    hessian: Arc<Pattern>,
    jacobian: Arc<Pattern>,
    pub binding_rows: Vec<usize>,
    /// For each measure, by variable: its unit, or zero if it is held.
    units: [Vec<f64>; 2],
}

impl Frame {
    pub fn new(here: &Standpoint, residuals: Option<&Residuals>) -> Self {
        let n = here.sizes.len();
        let mut of_residuals = vec![0.0; n];
        if let Some(own) = residuals {
            for (&j, derivative) in own.pattern.indices.iter().zip(&own.jacobian) {
                of_residuals[j as usize] += derivative * derivative;
            }
        }
        let free = |curvatures: Vec<f64>| {
            let units = here.units(&curvatures).into_iter().zip(&here.holds);
            units
                .map(|(unit, hold)| if hold.is_binding { 0.0 } else { unit })
                .collect()
        };
        Self {
            hessian: here.pattern.clone(),
            jacobian: here.shape.jacobian.clone(),
            binding_rows: (0..here.shape.rows())
                .filter(|row| here.holds[n + row].is_binding)
                .collect(),
            units: [of_residuals, here.curvatures()].map(free),
        }
    }

    pub fn units(&self, measure: Measure) -> &[f64] {
        &self.units[measure as usize]
    }
}

#[derive(Clone)]
pub(super) struct System {
    pub inverse: Inverse,
    /// By variable.
    is_free: Vec<bool>,
    pub residuals: usize,
    /// By binding row: the power of two that it is multiplied by.
    row_factors: Vec<f64>,
}

impl System {
    /// In the frame's units.
    pub fn new(frame: &Frame, measure: Measure, slopes: &Slopes) -> Result<Self, Error> {
        let units = frame.units(measure);
        let mut places = Vec::new();
        let mut values = Vec::new();
        let mut add = |row: usize, column: usize, value: DoubleDouble, factor: f64| {
            if factor != 0.0 && value.rounded() != 0.0 {
                places.push((row as u32, column as u32));
                values.push(value.times(factor.into()));
            }
        };
        let mut side = units.len();
        match slopes
            .residuals
            .as_ref()
            .filter(|_| measure == Measure::Residuals)
        {
            Some(Residuals {
                pattern, jacobian, ..
            }) => {
                for ((row, j), &entry) in pattern.entries().zip(jacobian) {
                    add(side + row, j, entry.into(), units[j]);
                }
                side += pattern.rows();
            }
            None => {
                for ((i, j), entry) in frame.hessian.entries().zip(&slopes.hessian) {
                    add(i, j, entry.settled(), units[i] * units[j]);
                }
            }
        }
        let residuals = side - units.len();
        let mut row_factors = Vec::new();
        for &row in &frame.binding_rows {
            let terms = || frame.jacobian.terms(row, &slopes.jacobian);
            let largest = terms()
                .map(|(j, entry)| entry.abs() * units[j])
                .fold(0.0, f64::max);
            let factor = Some((-largest.log2().round()).exp2())
                .filter(|factor| factor.is_normal())
                .unwrap_or(1.0);
            for (j, entry) in terms() {
                add(side, j, entry.into(), units[j] * factor);
            }
            row_factors.push(factor);
            side += 1;
        }
        Ok(Self {
            inverse: Inverse::new(units.len(), side, places, &values, !row_factors.is_empty())?,
            is_free: units.iter().map(|&unit| unit > 0.0).collect(),
            residuals,
            row_factors,
        })
    }

    /// Factors it with this ε, and a weight for each residual. Returns whether no curvature is below −ε,
    /// or `None` at a zero pivot.
    pub fn factor(&mut self, ridge: f64, weights: impl Fn(usize) -> f64) -> Option<bool> {
        /// Stands for a weight of zero.
        const WEIGHTLESS: f64 = 1e-60;
        let of_variables = self
            .is_free
            .iter()
            .map(|&is_free| if is_free { ridge } else { 1.0 });
        let of_residuals =
            (0..self.residuals).map(|residual| -weights(residual).max(WEIGHTLESS).recip());
        let of_rows = self.row_factors.iter().map(|_| -DELTA_C);
        let shifts: Vec<f64> = of_variables.chain(of_residuals).chain(of_rows).collect();
        let negative = self.inverse.factor(&shifts)?;
        Some(negative == self.residuals + self.row_factors.len())
    }

    /// A move like `pushes` that also undoes what the binding rows miss their limits by.
    pub fn projected(mut self, pushes: &[f64], misses: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut target = pushes.to_vec();
        target.resize(pushes.len() + self.residuals, 0.0);
        target.extend(
            misses
                .zip(&self.row_factors)
                .map(|(miss, factor)| -miss * factor),
        );
        match self.factor(1.0, |_| 1.0) {
            Some(_) => self.inverse.times(&target),
            None => Vec::new(),
        }
    }

    /// How many directions the binding constraints leave free, from the diagonal of the inverse. There a
    /// row's entry is −1/Q for each row that depends on others.
    pub fn free_directions(&self, diagonal: &[f64]) -> usize {
        let of_rows = &diagonal[self.is_free.len() + self.residuals..];
        let rank: f64 = of_rows.iter().map(|entry| 1.0 + DELTA_C * entry).sum();
        let free = self.is_free.iter().filter(|&&is_free| is_free).count();
        free.saturating_sub(rank.round() as usize)
    }
}
