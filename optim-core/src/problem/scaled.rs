//! A problem with its objective and each row multiplied by a constant.

use crate::Error;
use crate::linalg::{Pattern, vector};
use crate::problem::{Point, Problem, Shape};
use std::rc::Rc;

/// Gradients at the start are scaled down to this size, as in Ipopt.
const STEEPEST: f64 = 100.0;
/// A row whose gradient and violation are both below this is in tiny units, and is scaled up to it.
const FLATTEST: f64 = 1e-3;
/// No factor is further from 1 than this.
const EXTREME: f64 = 1e30;
/// A curved row may be flat or steep only at the start, so its factor stays between these.
const LEAST_ROW_FACTOR: f64 = 1e-8;
const MOST_ROW_FACTOR: f64 = 1e6;

pub(crate) struct Scaled<'a> {
    inner: &'a mut dyn Problem,
    shape: Rc<Shape>,
    pub objective_factor: f64,
    pub row_factors: Vec<f64>,
    scales_rows: bool,
    multipliers: Vec<f64>,
}

impl<'a> Scaled<'a> {
    /// Scales by the derivatives at `start`. `objective_unit` is the size of a tiny objective, and
    /// otherwise 1.
    pub fn new(inner: &'a mut dyn Problem, start: &Point, objective_unit: f64) -> Self {
        let mut shape = inner.shape();
        let objective_factor = (STEEPEST / vector::largest(&start.gradient))
            .clamp(1.0 / EXTREME, objective_unit.recip());
        let factor = |row: usize| {
            let steepness = vector::largest(&start.jacobian[shape.jacobian.range(row)]);
            let size = steepness.max(shape.excess(row, start.rows[row]).abs());
            if steepness > 0.0 && size < FLATTEST {
                (FLATTEST / size).min(if shape.linear_rows[row] {
                    EXTREME
                } else {
                    MOST_ROW_FACTOR
                })
            } else {
                (STEEPEST / steepness).clamp(LEAST_ROW_FACTOR, 1.0)
            }
        };
        let row_factors: Vec<f64> = (0..shape.rows()).map(factor).collect();
        let scales_rows = row_factors.iter().any(|&factor| factor != 1.0);
        if scales_rows {
            let own = Rc::make_mut(&mut shape);
            multiply(&mut own.row_lower, &row_factors);
            multiply(&mut own.row_upper, &row_factors);
        }
        Self {
            inner,
            shape,
            objective_factor,
            multipliers: Vec::new(),
            row_factors,
            scales_rows,
        }
    }

    /// Rewrites a point of the inner problem as one of this.
    pub fn convert(&self, point: &mut Point) {
        point.f *= self.objective_factor;
        multiply(&mut point.rows, &self.row_factors);
        self.scale_derivatives(&mut point.gradient, &mut point.jacobian);
    }

    fn scale_derivatives(&self, gradient: &mut [f64], jacobian: &mut [f64]) {
        vector::scale(gradient, self.objective_factor);
        if self.scales_rows {
            for (row, &factor) in self.row_factors.iter().enumerate() {
                vector::scale(&mut jacobian[self.shape.jacobian.range(row)], factor);
            }
        }
    }
}

fn multiply(values: &mut [f64], factors: &[f64]) {
    for (value, factor) in values.iter_mut().zip(factors) {
        *value *= factor;
    }
}

impl Problem for Scaled<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        let objective = self.inner.values(x, rows)?;
        multiply(rows, &self.row_factors);
        Ok(self.objective_factor * objective)
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        self.inner.gradients(x, gradient, jacobian)?;
        self.scale_derivatives(gradient, jacobian);
        Ok(())
    }

    fn hessian_pattern(&mut self) -> Result<Rc<Pattern>, Error> {
        self.inner.hessian_pattern()
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        self.multipliers.clear();
        self.multipliers.extend(
            multipliers
                .iter()
                .zip(&self.row_factors)
                .map(|(multiplier, factor)| multiplier * factor),
        );
        self.inner.hessian(
            x,
            objective_weight * self.objective_factor,
            &self.multipliers,
            hessian,
        )
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        self.inner.iterated(x)
    }
}
