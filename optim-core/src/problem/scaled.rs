//! A problem in other units.

use super::{Point, Problem, Scaling, Shape};
use crate::Error;
use crate::linalg::{Pattern, vector};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct Scaled<'a> {
    inner: &'a mut dyn Problem,
    shape: Rc<Shape>,
    objective_factor: f64,
    row_factors: Vec<f64>,
    /// What 1 of each variable is in the inner problem. Empty if the variables are the same.
    units: Vec<f64>,
    scales_entries: bool,
    /// Work space, in the inner problem's units.
    x: Vec<f64>,
    multipliers: Vec<f64>,
}

impl<'a> Scaled<'a> {
    /// With the objective and each row multiplied by a factor.
    pub fn by_factors(
        inner: &'a mut dyn Problem,
        objective_factor: f64,
        row_factors: Vec<f64>,
    ) -> Self {
        let mut shape = inner.shape();
        let scales_entries = row_factors.iter().any(|&factor| factor != 1.0);
        if scales_entries {
            let own = Rc::make_mut(&mut shape);
            multiply(&mut own.row_lower, &row_factors);
            multiply(&mut own.row_upper, &row_factors);
            multiply(&mut own.row_constants, &row_factors);
        }
        Self {
            inner,
            shape,
            objective_factor,
            row_factors,
            units: Vec::new(),
            scales_entries,
            x: Vec::new(),
            multipliers: Vec::new(),
        }
    }

    /// With everything counted in `scales`.
    pub fn new(inner: &'a mut dyn Problem, scales: &Scaling) -> Self {
        let row_factors = scales.rows.iter().map(|unit| unit.recip()).collect();
        let mut scaled = Self::by_factors(inner, scales.objective.recip(), row_factors);
        if scales.variables.iter().any(|&unit| unit != 1.0) {
            let own = Rc::make_mut(&mut scaled.shape);
            divide(&mut own.lower, &scales.variables);
            divide(&mut own.upper, &scales.variables);
            scaled.units.clone_from(&scales.variables);
            scaled.scales_entries = true;
        }
        scaled
    }

    /// Rewrites a point of the inner problem as one of this.
    pub fn convert(&self, point: &mut Point) {
        divide(&mut point.x, &self.units);
        point.f *= self.objective_factor;
        multiply(&mut point.rows, &self.row_factors);
        self.scale_derivatives(&mut point.gradient, &mut point.jacobian);
    }

    pub fn inner_variables(&self, x: &mut [f64]) {
        multiply(x, &self.units);
    }

    /// Rewrites the inner problem's multipliers as this one's.
    pub fn own_multipliers(&self, multipliers: &mut [f64]) {
        for (multiplier, factor) in multipliers.iter_mut().zip(&self.row_factors) {
            *multiplier = *multiplier * self.objective_factor / factor;
        }
    }

    pub fn inner_multipliers(&self, multipliers: &mut [f64]) {
        for (multiplier, factor) in multipliers.iter_mut().zip(&self.row_factors) {
            *multiplier = *multiplier * factor / self.objective_factor;
        }
    }

    /// Calls the inner problem at `x` in its own units.
    fn at<T>(&mut self, x: &[f64], call: impl FnOnce(&mut dyn Problem, &[f64]) -> T) -> T {
        if self.units.is_empty() {
            return call(self.inner, x);
        }
        self.x.clear();
        self.x
            .extend(x.iter().zip(&self.units).map(|(value, unit)| value * unit));
        call(self.inner, &self.x)
    }

    fn scale_derivatives(&self, gradient: &mut [f64], jacobian: &mut [f64]) {
        multiply(gradient, &self.units);
        vector::scale(gradient, self.objective_factor);
        if self.scales_entries {
            self.scale_entries(&self.shape.jacobian, jacobian, |row| self.row_factors[row]);
        }
    }

    /// Multiplies each entry of a matrix by its column's unit and a factor for its row.
    fn scale_entries(&self, pattern: &Pattern, values: &mut [f64], factor: impl Fn(usize) -> f64) {
        if !self.units.is_empty() {
            for (value, &column) in values.iter_mut().zip(&pattern.indices) {
                *value *= self.units[column as usize];
            }
        }
        for row in 0..pattern.rows() {
            vector::scale(&mut values[pattern.range(row)], factor(row));
        }
    }
}

fn multiply(values: &mut [f64], factors: &[f64]) {
    for (value, factor) in values.iter_mut().zip(factors) {
        *value *= factor;
    }
}

fn divide(values: &mut [f64], units: &[f64]) {
    for (value, unit) in values.iter_mut().zip(units) {
        *value /= unit;
    }
}

impl Problem for Scaled<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        let objective = self.at(x, |inner, x| inner.values(x, rows))?;
        multiply(rows, &self.row_factors);
        Ok(self.objective_factor * objective)
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        self.at(x, |inner, x| inner.gradients(x, gradient, jacobian))?;
        self.scale_derivatives(gradient, jacobian);
        Ok(())
    }

    fn hessian_pattern(&mut self) -> Result<Arc<Pattern>, Error> {
        self.inner.hessian_pattern()
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        let mut weights = std::mem::take(&mut self.multipliers);
        weights.clear();
        weights.extend_from_slice(multipliers);
        multiply(&mut weights, &self.row_factors);
        let objective_weight = objective_weight * self.objective_factor;
        self.at(x, |inner, x| {
            inner.hessian(x, objective_weight, &weights, hessian)
        })?;
        self.multipliers = weights;
        if !self.units.is_empty() {
            let pattern = self.inner.hessian_pattern()?;
            self.scale_entries(&pattern, hessian, |row| self.units[row]);
        }
        Ok(())
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        self.inner.residual_shape()
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        let objective = self.at(x, |inner, x| inner.residuals(x, residuals))?;
        vector::scale(residuals, self.objective_factor.sqrt());
        Ok(self.objective_factor * objective)
    }

    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<(), Error> {
        self.at(x, |inner, x| inner.residual_jacobian(x, jacobian))?;
        if self.units.is_empty() && self.objective_factor == 1.0 {
            return Ok(());
        }
        let pattern = self.inner.residual_shape()?.jacobian.clone();
        let factor = self.objective_factor.sqrt();
        self.scale_entries(&pattern, jacobian, |_| factor);
        Ok(())
    }

    fn residual_curvature(&mut self) -> Result<Arc<Pattern>, Error> {
        self.inner.residual_curvature()
    }

    fn calls_left(&self) -> Option<usize> {
        self.inner.calls_left()
    }

    fn expect(&mut self, points: &mut dyn Iterator<Item = Vec<f64>>) {
        let converted = |mut x: Vec<f64>| {
            multiply(&mut x, &self.units);
            x
        };
        self.inner.expect(&mut points.map(converted));
    }

    fn note_multipliers(&mut self, multipliers: &[f64]) {
        let mut inner = std::mem::take(&mut self.multipliers);
        inner.clear();
        inner.extend_from_slice(multipliers);
        self.inner_multipliers(&mut inner);
        self.inner.note_multipliers(&inner);
        self.multipliers = inner;
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        self.at(x, |inner, x| inner.iterated(x))
    }
}
