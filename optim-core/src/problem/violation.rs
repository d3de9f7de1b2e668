//! The sum of the squared violations of a problem's rows, as a least-squares problem over its box.

use crate::Error;
use crate::linalg::vector;
use crate::problem::{Problem, Shape};
use std::rc::Rc;

pub(crate) struct Violation<'a> {
    inner: &'a mut dyn Problem,
    rows: Rc<Shape>,
    shape: Rc<Shape>,
    /// A weight per row.
    weights: Vec<f64>,
    /// The latest point and its weighted violations.
    latest: (Vec<f64>, Vec<f64>),
    gradient: Vec<f64>,
}

impl<'a> Violation<'a> {
    pub fn new(inner: &'a mut dyn Problem, weights: Vec<f64>) -> Self {
        let rows = inner.shape();
        let n = rows.variables();
        let shape = Rc::new(Shape::boxed(rows.lower.clone(), rows.upper.clone()));
        Self {
            inner,
            shape,
            weights,
            latest: (vec![f64::NAN; n], vec![0.0; rows.rows()]),
            gradient: vec![0.0; n],
            rows,
        }
    }
}

impl Problem for Violation<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], _: &mut [f64]) -> Result<f64, Error> {
        let (point, excesses) = &mut self.latest;
        point.copy_from_slice(x);
        // The objective must stay defined, or no method could go on from the point.
        let objective = self.inner.values(x, excesses)?;
        for (row, value) in excesses.iter_mut().enumerate() {
            *value = self.weights[row] * self.rows.excess(row, *value);
        }
        Ok(if objective.is_finite() {
            vector::dot(excesses, excesses)
        } else {
            f64::NAN
        })
    }

    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], _: &mut [f64]) -> Result<(), Error> {
        let mut jacobian = vec![0.0; self.rows.jacobian.len()];
        self.residual_jacobian(x, &mut jacobian)?;
        gradient.fill(0.0);
        self.rows.jacobian.add_transposed(
            &jacobian,
            &vector::scaled(2.0, &self.latest.1),
            gradient,
        );
        Ok(())
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        Ok(self.rows.clone())
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        let sum = self.values(x, &mut [])?;
        residuals.copy_from_slice(&self.latest.1);
        Ok(sum)
    }

    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<(), Error> {
        if self.latest.0 != x {
            self.values(x, &mut [])?;
        }
        self.inner.gradients(x, &mut self.gradient, jacobian)?;
        for (row, &excess) in self.latest.1.iter().enumerate() {
            let entries = &mut jacobian[self.rows.jacobian.range(row)];
            if excess == 0.0 && !self.rows.is_equality(row) {
                entries.fill(0.0)
            } else {
                vector::scale(entries, self.weights[row])
            }
        }
        Ok(())
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        self.inner.iterated(x)
    }
}
