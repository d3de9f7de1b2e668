//! What a method without derivatives works with.

use super::Run;
use crate::Error;
use crate::problem::{Point, Scaling, Shape};
use std::rc::Rc;

/// A run with no derivatives to call.
pub(crate) struct Values<'r, 'a>(pub(super) &'r mut Run<'a>);

impl Values<'_, '_> {
    pub fn shape(&self) -> Rc<Shape> {
        self.0.shape.clone()
    }

    /// The start, with its values.
    pub fn start(&self) -> Point {
        self.0.first.clone()
    }

    pub fn tolerance(&self) -> f64 {
        self.0.tolerance
    }

    pub fn scaling(&self) -> &Scaling {
        &self.0.scaling
    }

    pub fn least_row_tolerance(&self) -> f64 {
        self.0.least_row_tolerance()
    }

    pub fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.0.value(x)
    }

    pub fn values(&mut self, x: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        self.0.values(x)
    }

    pub fn iterate(&mut self, x: &[f64]) -> Result<(), Error> {
        self.0.iterate(x)
    }
}
