//! A problem whose every evaluation passes through the counter.

use super::Termination;
use super::counter::Counter;
use crate::Error;
use crate::formula::Order;
use crate::linalg::Pattern;
use crate::problem::{Point, Problem, Scaling, Shape};
use crate::thresholds::check::NEAR;
use crate::thresholds::run::FAR;
use std::rc::Rc;
use std::sync::Arc;

/// Whose evaluations they are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Account {
    Method,
    /// A method's, of a smoothed model, whose values say nothing of the best point.
    StandIn,
    /// Counted apart, and under no limit but the deadline and a closure's budget.
    Certificate,
}

/// Where one run of a method is broken off, short of the user's limits.
pub(crate) struct Cutoff<'a> {
    /// The count of iterations at which it ends.
    pub iteration: usize,
    /// The sizes at its start, beside which iterates diverge.
    pub sizes: Option<Scaling>,
    /// An optimum already found. A method that nears it has nothing new to say.
    pub known: Option<&'a [f64]>,
}

pub(crate) struct Counted<'a, 's> {
    problem: &'a mut dyn Problem,
    shape: Rc<Shape>,
    counter: &'a mut Counter<'s>,
    account: Account,
    pub cutoff: Option<Cutoff<'a>>,
    /// Why the run was broken off, if it was.
    pub termination: Option<Termination>,
    /// The latest values. Their point is kept only for a log or an observer.
    evaluated: Vec<f64>,
    objective: f64,
    violation: f64,
}

impl<'a, 's> Counted<'a, 's> {
    /// `shape` is the problem's, perhaps with other bounds.
    pub fn new(
        problem: &'a mut dyn Problem,
        shape: Rc<Shape>,
        counter: &'a mut Counter<'s>,
        account: Account,
    ) -> Self {
        Self {
            problem,
            shape,
            counter,
            account,
            cutoff: None,
            termination: None,
            evaluated: Vec::new(),
            objective: 0.0,
            violation: 0.0,
        }
    }

    /// The same with other bounds.
    pub fn within(self, shape: Shape) -> Self {
        Self {
            shape: Rc::new(shape),
            ..self
        }
    }

    fn count(&mut self, order: Order) -> Result<(), Error> {
        if self.account != Account::Certificate {
            return self.counter.count(order);
        }
        self.counter.stats.certificate_evaluations += 1;
        self.counter.check_deadline()
    }

    /// A value that is remembered costs nothing.
    fn count_value(&mut self, x: &[f64]) -> Result<(), Error> {
        match self.problem.is_known(x) {
            true => self.counter.check_deadline(),
            false => self.count(Order::Value),
        }
    }

    fn note(&mut self, x: &[f64], objective: f64, rows: &[f64]) -> f64 {
        self.objective = objective;
        if self.counter.is_watched() {
            x.clone_into(&mut self.evaluated);
            self.violation = self.shape.violation(rows);
        }
        match self.account {
            Account::Method => self.counter.note(&self.shape, x, objective, rows),
            _ => objective,
        }
    }

    /// Shows an iterate to the log and the observer, evaluating what the method has not.
    fn show(&mut self, x: &[f64]) -> Result<(), Error> {
        let counter = &mut *self.counter;
        let has_optimality = counter.settings.log
            && counter.stats.gradient_evaluations > 0
            && counter.multipliers.len() == self.shape.rows();
        if !has_optimality && self.evaluated == x {
            return counter.show(self.objective, self.violation, None);
        }
        if !has_optimality && let Some(best) = counter.best.as_ref().filter(|best| best.point == x)
        {
            return counter.show(best.objective, best.violation, None);
        }
        let mut point = Point::new(&self.shape, x);
        counter.stats.certificate_evaluations += usize::from(!self.problem.is_known(x));
        point.f = counter.heed(self.problem.values(x, &mut point.rows))?;
        let mut optimality = None;
        if has_optimality {
            self.problem
                .gradients(x, &mut point.gradient, &mut point.jacobian)?;
            let ones = Scaling::ones(x.len(), point.rows.len());
            let mut residual = super::stopping::Residual::default();
            optimality = Some(residual.error(&ones, &self.shape, &point, &counter.multipliers));
        }
        counter.show(point.f, self.shape.violation(&point.rows), optimality)
    }
}

impl Cutoff<'_> {
    fn reached(&self, iterations: usize, x: &[f64], objective: f64) -> Option<Termination> {
        if let Some(sizes) = &self.sizes {
            let is_far = |(value, size): (&f64, &f64)| value.abs() > FAR * size;
            let is_deep = objective.is_finite() && objective < -FAR * FAR * sizes.objective;
            if is_deep || x.iter().zip(&sizes.variables).any(is_far) {
                return Some(Termination::Diverging);
            }
            let is_near = |((known, value), size): ((&f64, &f64), &f64)| {
                (known - value).abs() <= NEAR * known.abs().max(NEAR.sqrt() * size.min(1.0))
            };
            if self
                .known
                .is_some_and(|known| known.iter().zip(x).zip(&sizes.variables).all(is_near))
            {
                return Some(Termination::Known);
            }
        }
        (iterations > self.iteration).then_some(Termination::IterationLimit)
    }
}

impl Problem for Counted<'_, '_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        self.count_value(x)?;
        let objective = self.counter.heed(self.problem.values(x, rows))?;
        Ok(self.note(x, objective, rows))
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        self.count(Order::First)?;
        self.counter
            .heed(self.problem.gradients(x, gradient, jacobian))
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
        self.count(Order::Second)?;
        self.problem
            .hessian(x, objective_weight, multipliers, hessian)
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        self.problem.residual_shape()
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        self.count_value(x)?;
        let objective = self.counter.heed(self.problem.residuals(x, residuals))?;
        Ok(self.note(x, objective, &[]))
    }

    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<(), Error> {
        self.count(Order::First)?;
        self.problem.residual_jacobian(x, jacobian)
    }

    fn residual_curvature(&mut self) -> Result<Arc<Pattern>, Error> {
        self.problem.residual_curvature()
    }

    fn terms(&mut self, x: &[f64], rows: &mut [f64]) -> Option<f64> {
        self.problem.terms(x, rows)
    }

    fn saturated(&mut self, x: &[f64]) -> Option<Vec<bool>> {
        self.problem.saturated(x)
    }

    fn calls_left(&self) -> Option<usize> {
        let limit = self.counter.settings.max_evaluations?;
        let own = limit.saturating_sub(self.counter.stats.objective_evaluations);
        Some(self.problem.calls_left().map_or(own, |left| left.min(own)))
    }

    fn expect(&mut self, points: &mut dyn Iterator<Item = Vec<f64>>) {
        self.problem.expect(points);
    }

    fn note_multipliers(&mut self, multipliers: &[f64]) {
        multipliers.clone_into(&mut self.counter.multipliers);
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        let declared = self.counter.layout.variable_count();
        self.counter.count_iteration(&x[..declared])?;
        if self.counter.is_watched() {
            self.show(x)?;
        }
        let iterations = self.counter.stats.iterations;
        let cutoff = self.cutoff.as_ref();
        self.termination = cutoff.and_then(|cutoff| cutoff.reached(iterations, x, self.objective));
        match self.termination {
            Some(_) => Err(Error::stalled("the run was broken off")),
            None => self.counter.check_time(),
        }
    }
}
