//! A sum of squares with the variables that enter it linearly solved for (Golub and Pereyra's
//! variable projection).
//!
//! Amplitudes and offsets then follow the rates exactly, so the long curved valleys between them
//! are gone.

use super::{Problem, Shape};
use crate::Error;
use crate::linalg::vector::{is_finite, scaled};
use crate::linalg::{MOST_DENSE_ENTRIES, Orthogonal, Pattern};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct VariableProjection<'a> {
    inner: &'a mut dyn Problem,
    whole: Rc<Shape>,
    /// Of the inner problem's residuals.
    pattern: Arc<Pattern>,
    linear: Vec<usize>,
    /// The variables of this problem.
    nonlinear: Vec<usize>,
    /// The inner problem's latest point, and the factors of its linear columns there.
    pub x: Vec<f64>,
    factors: Option<Orthogonal>,
    jacobian: Vec<f64>,
}

impl<'a> VariableProjection<'a> {
    /// `None` if no variable is linear, or the dense Jacobian would be too large.
    pub fn new(inner: &'a mut dyn Problem, x: &[f64]) -> Result<Option<Self>, Error> {
        let whole = inner.shape();
        let pattern = inner.residual_shape()?.jacobian.clone();
        if pattern.rows() * x.len() > MOST_DENSE_ENTRIES {
            return Ok(None);
        }
        // A set of variables is linear if no second derivative of a residual joins two of them.
        let curvature = inner.residual_curvature()?;
        let mut linear: Vec<usize> = Vec::new();
        for i in (0..x.len()).filter(|&i| !whole.is_fixed(i)) {
            let joins = |&other: &u32| other as usize == i || linear.contains(&(other as usize));
            if !curvature.row(i).iter().any(joins) {
                linear.push(i);
            }
        }
        let nonlinear = (0..x.len()).filter(|i| !linear.contains(i)).collect();
        let jacobian = vec![0.0; pattern.len()];
        let separated = Self {
            inner,
            whole,
            pattern,
            linear,
            nonlinear,
            x: x.to_vec(),
            factors: None,
            jacobian,
        };
        Ok((!separated.linear.is_empty()).then_some(separated))
    }

    /// This problem's variables at a point of the inner one.
    pub fn own(&self, x: &[f64]) -> Vec<f64> {
        self.nonlinear.iter().map(|&i| x[i]).collect()
    }

    /// Sets the linear variables to their best values. One that would cross a bound stays on it.
    fn solve_linear(&mut self, residuals: &mut [f64]) -> Result<f64, Error> {
        // From zero, since values that suited other rates may be wrong by hundreds of orders of
        // magnitude.
        for &i in &self.linear {
            self.x[i] = 0.0_f64.clamp(self.whole.lower[i], self.whole.upper[i]);
        }
        let mut free = self.linear.clone();
        self.inner.residuals(&self.x, residuals)?;
        self.inner.residual_jacobian(&self.x, &mut self.jacobian)?;
        loop {
            let factors = Orthogonal::new(self.pattern.dense_columns(&self.jacobian, &free));
            let (step, _) = factors.solve(&scaled(-1.0, residuals));
            if !is_finite(&step) {
                return Ok(f64::NAN);
            }
            let is_inside =
                |i: usize, value: f64| (self.whole.lower[i]..=self.whole.upper[i]).contains(&value);
            let crossing =
                (0..free.len()).find(|&k| !is_inside(free[k], self.x[free[k]] + step[k]));
            if let Some(k) = crossing {
                let i = free.remove(k);
                self.x[i] = self.whole.bound_ahead(i, step[k]);
                self.inner.residuals(&self.x, residuals)?;
                continue;
            }
            for (&i, change) in free.iter().zip(step) {
                self.x[i] += change;
            }
            self.factors = Some(factors);
            return self.inner.residuals(&self.x, residuals);
        }
    }
}

impl Problem for VariableProjection<'_> {
    fn shape(&self) -> Rc<Shape> {
        Rc::new(Shape::boxed(
            self.own(&self.whole.lower),
            self.own(&self.whole.upper),
        ))
    }

    fn values(&mut self, x: &[f64], _: &mut [f64]) -> Result<f64, Error> {
        self.residuals(x, &mut vec![0.0; self.pattern.rows()])
    }

    /// At the linear variables' best values, the gradient by the rest is the inner problem's.
    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], _: &mut [f64]) -> Result<(), Error> {
        self.values(x, &mut [])?;
        let mut whole = vec![0.0; self.x.len()];
        self.inner.gradients(&self.x, &mut whole, &mut [])?;
        gradient.copy_from_slice(&self.own(&whole));
        Ok(())
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        let jacobian = Arc::new(Pattern::dense(self.pattern.rows(), self.nonlinear.len()));
        Ok(Rc::new(Shape {
            jacobian,
            ..Shape::default()
        }))
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        for (&i, &value) in self.nonlinear.iter().zip(x) {
            self.x[i] = value;
        }
        self.factors = None;
        self.solve_linear(residuals)
    }

    /// Kaufman's form: each column, less what the linear variables can make up for.
    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<(), Error> {
        if self.factors.is_none() || self.own(&self.x) != x {
            self.values(x, &mut [])?;
        }
        let Some(factors) = &self.factors else {
            jacobian.fill(f64::NAN);
            return Ok(());
        };
        self.inner.residual_jacobian(&self.x, &mut self.jacobian)?;
        let columns = self.pattern.dense_columns(&self.jacobian, &self.nonlinear);
        for (k, mut column) in columns.into_iter().enumerate() {
            factors.project_out(&mut column);
            for (row, derivative) in column.into_iter().enumerate() {
                jacobian[row * x.len() + k] = derivative;
            }
        }
        Ok(())
    }

    fn iterated(&mut self, _: &[f64]) -> Result<(), Error> {
        self.inner.iterated(&self.x)
    }
}
