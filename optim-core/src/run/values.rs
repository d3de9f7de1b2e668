//! What a method without derivatives works with.

use super::{Run, Units};
use crate::Error;
use crate::problem::{Point, Shape};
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

    pub fn units(&self) -> &Units {
        &self.0.units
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
