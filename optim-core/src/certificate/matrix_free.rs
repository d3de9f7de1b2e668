//! Newton's system without a Hessian: conjugate gradients on differences of gradients.

use super::kkt_point::KktPoint;
use crate::linalg::vector::{SplitMix64, add_multiple, dot, larger, scale};
use crate::thresholds::check::*;
use crate::{Error, Run};

/// The units, and the diagonal that is added in them. An infinite entry holds its variable.
#[derive(Default)]
pub(super) struct MatrixFree {
    units: Vec<f64>,
    objective: f64,
    diagonal: Vec<f64>,
}

impl MatrixFree {
    /// The Hessian times a step. A variable that a bound blocks is differenced the other way.
    pub fn times(run: &mut Run<'_>, at: &KktPoint, step: &[f64]) -> Result<Vec<f64>, Error> {
        let KktPoint { shape, point, .. } = at;
        let share = PROBE / at.length(step).0;
        let is_blocked =
            |j: usize| (shape.bound_ahead(j, step[j]) - point.x[j]).abs() < (share * step[j]).abs();
        let mut product = vec![0.0; step.len()];
        for (side, moves_blocked) in [(share, false), (-share, true)] {
            let part = |j: usize| f64::from(is_blocked(j) == moves_blocked) * step[j];
            let part: Vec<f64> = (0..step.len()).map(part).collect();
            if part.iter().any(|&change| change != 0.0) {
                let mut nearby = point.clone();
                shape.advance(&point.x, side, &part, &mut nearby.x);
                run.differentiate(&mut nearby)?;
                add_multiple(&mut nearby.gradient, -1.0, &point.gradient);
                add_multiple(&mut product, side.recip(), &nearby.gradient);
            }
        }
        Ok(product)
    }

    /// The size of each of the Hessian's rows, from its products with random steps.
    pub fn estimate_diagonal(
        run: &mut Run<'_>,
        at: &KktPoint,
        diagonal: &mut [f64],
    ) -> Result<(), Error> {
        let mut random = SplitMix64(0);
        for _ in 0..FLAT_SAMPLES {
            let step: Vec<f64> = at.sizes.iter().map(|size| size * random.signed()).collect();
            for (j, change) in Self::times(run, at, &step)?.into_iter().enumerate() {
                diagonal[j] = larger(change.abs() / at.sizes[j], diagonal[j]);
            }
        }
        Ok(())
    }

    pub fn set(&mut self, units: &[f64], objective: f64, diagonal: &[f64]) {
        units.clone_into(&mut self.units);
        self.objective = objective;
        diagonal.clone_into(&mut self.diagonal);
    }

    /// Conjugate gradients cannot remove the part of a random right side that lies along negative
    /// curvature without meeting that curvature (Royer, O'Neill and Wright, 2020).
    pub fn is_convex(&self, run: &mut Run<'_>, at: &KktPoint) -> Result<bool, Error> {
        let mut random = SplitMix64(1);
        let free = |entry: &f64| f64::from(entry.is_finite()) * random.signed();
        let mut right_side: Vec<f64> = self.diagonal.iter().map(free).collect();
        self.conjugate_gradients(run, at, &mut right_side, SLIGHT)
    }

    pub fn solve(&self, run: &mut Run<'_>, at: &KktPoint, x: &mut [f64]) -> Result<bool, Error> {
        self.conjugate_gradients(run, at, x, PROBE * PROBE * dot(x, x) / NEAR)
    }

    /// Returns whether the residual's square fell to `goal`, with positive curvature throughout.
    fn conjugate_gradients(
        &self,
        run: &mut Run<'_>,
        at: &KktPoint,
        solution: &mut [f64],
        goal: f64,
    ) -> Result<bool, Error> {
        let mut residual = solution.to_vec();
        let mut direction = solution.to_vec();
        solution.fill(0.0);
        for _ in 0..MOST_PRODUCTS {
            let square = dot(&residual, &residual);
            if square <= goal {
                return Ok(true);
            }
            let shares = direction.iter().zip(&self.units);
            let step: Vec<f64> = shares.map(|(share, unit)| share * unit).collect();
            let mut product = Self::times(run, at, &step)?;
            for (j, entry) in product.iter_mut().enumerate() {
                *entry = match self.diagonal[j] {
                    f64::INFINITY => 0.0,
                    added => *entry * self.units[j] / self.objective + added * direction[j],
                };
            }
            let curvature = dot(&direction, &product);
            if curvature.is_nan() || curvature <= 0.0 {
                break;
            }
            add_multiple(solution, square / curvature, &direction);
            add_multiple(&mut residual, -square / curvature, &product);
            scale(&mut direction, dot(&residual, &residual) / square);
            add_multiple(&mut direction, 1.0, &residual);
        }
        Ok(false)
    }
}
