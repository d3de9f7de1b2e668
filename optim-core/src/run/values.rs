//! What a method without derivatives works with.

use super::Run;
use crate::problem::{Point, Scaling, Shape};
use crate::{Error, ErrorKind};
use std::rc::Rc;

/// A point with its objective.
#[derive(Clone)]
pub(crate) struct Sample {
    pub x: Vec<f64>,
    pub value: f64,
}

/// A run with no derivatives to call.
pub(crate) struct Values<'r, 'a> {
    run: &'r mut Run<'a>,
    /// How many values it has been asked for, and the lowest of them, whatever the rows are there.
    pub calls: usize,
    pub best: Sample,
}

impl<'r, 'a> Values<'r, 'a> {
    pub(super) fn new(run: &'r mut Run<'a>) -> Self {
        Self {
            calls: 0,
            best: Sample {
                x: run.first.x.clone(),
                value: run.first.f,
            },
            run,
        }
    }

    pub fn shape(&self) -> Rc<Shape> {
        self.run.shape.clone()
    }

    /// The start, with its values.
    pub fn start(&self) -> Point {
        self.run.first.clone()
    }

    pub fn tolerance(&self) -> f64 {
        self.run.tolerance
    }

    pub fn scaling(&self) -> &Scaling {
        &self.run.scaling
    }

    pub fn least_row_tolerance(&self) -> f64 {
        self.run.least_row_tolerance()
    }

    /// `None` if there is no budget.
    pub fn calls_left(&self) -> Option<usize> {
        self.run.problem.calls_left()
    }

    /// Whether this error says only that the budget is used up.
    pub fn is_end_of_budget(&self, error: &Error) -> bool {
        error.kind() == ErrorKind::Limit && self.calls_left() == Some(0)
    }

    pub fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.values(x)?.0)
    }

    pub fn values(&mut self, x: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        self.run
            .values(x)
            .inspect(|&(value, _)| self.note(x, value))
    }

    /// The residuals of a sum of squares, or `None` where it is undefined.
    pub fn residuals(&mut self, x: &[f64], count: usize) -> Result<Option<Vec<f64>>, Error> {
        let mut residuals = vec![0.0; count];
        let value = self.run.problem.residuals(x, &mut residuals)?;
        self.note(x, value);
        Ok(value.is_finite().then_some(residuals))
    }

    pub fn residual_count(&mut self) -> Result<usize, Error> {
        Ok(self.run.problem.residual_shape()?.rows())
    }

    /// Says which points come next, so that they may be evaluated side by side.
    pub fn expect(&mut self, mut points: impl Iterator<Item = Vec<f64>>) {
        self.run.problem.expect(&mut points);
    }

    pub fn iterate(&mut self, x: &[f64]) -> Result<(), Error> {
        self.run.iterate(x)
    }

    /// Reports the best point as an iterate.
    pub fn iterate_at_best(&mut self) -> Result<(), Error> {
        self.run.iterate(&self.best.x)
    }

    fn note(&mut self, x: &[f64], value: f64) {
        self.calls += 1;
        if value < self.best.value {
            self.best.x.copy_from_slice(x);
            self.best.value = value;
        }
    }
}
