//! A problem whose every evaluation passes through the meter.

use super::meter::Meter;
use crate::Error;
use crate::formula::Order;
use crate::linalg::Pattern;
use crate::problem::{Point, Problem, Shape};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct Metered<'a, 's> {
    problem: &'a mut dyn Problem,
    shape: Rc<Shape>,
    pub meter: &'a mut Meter<'s>,
}

impl<'a, 's> Metered<'a, 's> {
    pub fn new(problem: &'a mut dyn Problem, meter: &'a mut Meter<'s>) -> Self {
        Self {
            shape: problem.shape(),
            problem,
            meter,
        }
    }

    /// Runs `action` with its evaluations counted as the certificate's.
    pub fn checking<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        let was_checking = std::mem::replace(&mut self.meter.is_checking, true);
        let result = action(self);
        self.meter.is_checking = was_checking;
        result
    }

    /// Shows an iterate to the log and the observer, evaluating it if the method has not lately
    /// done so.
    fn show(&mut self, x: &[f64]) -> Result<(), Error> {
        if self.meter.recall(x).is_none() {
            self.checking(|this| this.values(x, &mut vec![0.0; this.shape.rows()]))?;
        }
        let optimality = self.optimality(x)?;
        let point = &x[..self.meter.layout.variable_count()];
        match self.meter.recall(x) {
            Some(seen) => self
                .meter
                .show(point, seen.objective, seen.violation, optimality),
            None => self.meter.show(point, f64::NAN, f64::NAN, optimality),
        }
    }

    /// For the log, if the method has used derivatives and given its multipliers.
    fn optimality(&mut self, x: &[f64]) -> Result<Option<f64>, Error> {
        let shape = self.shape.clone();
        let meter = &self.meter;
        if !meter.is_logged()
            || meter.stats.gradient_evaluations == 0
            || meter.multipliers.len() != shape.rows()
        {
            return Ok(None);
        }
        let mut point = Point::new(&shape, x);
        if shape.rows() > 0 {
            self.problem.values(x, &mut point.rows)?;
        }
        self.checking(|this| this.gradients(x, &mut point.gradient, &mut point.jacobian))?;
        Ok(Some(super::log::optimality(
            &shape,
            &point,
            &self.meter.multipliers,
        )))
    }

    /// Fails as `Unbounded` if the iterates, having come this far, can run on without end.
    fn look_ahead(&mut self, x: &[f64]) -> Result<(), Error> {
        let watch = self.meter.watch.clone();
        let layout = self.meter.layout.clone();
        let objective = self.meter.latest_objective;
        self.checking(|this| watch.follow(this, &layout, x))?;
        self.meter.watch.stand_down(x, objective);
        Ok(())
    }
}

impl Problem for Metered<'_, '_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        self.meter.count(Order::Value)?;
        let objective = self.problem.values(x, rows)?;
        Ok(self.meter.note(&self.shape, x, objective, rows))
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        self.meter.count(Order::First)?;
        self.problem.gradients(x, gradient, jacobian)
    }

    fn hessian_pattern(&mut self) -> Result<Arc<Pattern>, Error> {
        self.problem.hessian_pattern()
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        self.meter.count(Order::Second)?;
        self.problem
            .hessian(x, objective_weight, multipliers, hessian)
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        self.problem.residual_shape()
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        self.meter.count(Order::Value)?;
        let objective = self.problem.residuals(x, residuals)?;
        Ok(self.meter.note(&self.shape, x, objective, &[]))
    }

    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<(), Error> {
        self.meter.count(Order::First)?;
        self.problem.residual_jacobian(x, jacobian)
    }

    fn residual_curvature(&mut self) -> Result<Arc<Pattern>, Error> {
        self.problem.residual_curvature()
    }

    fn terms(&mut self, x: &[f64], rows: &mut [f64]) -> Option<f64> {
        self.problem.terms(x, rows)
    }

    fn priced(&mut self, multipliers: &[f64]) {
        multipliers.clone_into(&mut self.meter.multipliers);
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        self.meter
            .count_iteration(&x[..self.meter.layout.variable_count()])?;
        if self.meter.is_watched() {
            self.show(x)?;
        }
        if self.meter.watch.is_alarmed(x, self.meter.latest_objective) {
            self.look_ahead(x)?;
        }
        self.meter.allow_another_iteration(x)
    }
}
