//! A problem whose derivatives are finite differences, taken inside its bounds.

use crate::Error;
use crate::limits::require_dense;
use crate::linalg::Pattern;
use crate::problem::{Problem, Shape};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct Differences<'a> {
    inner: &'a mut dyn Problem,
    shape: Rc<Shape>,
    /// The size of each variable where its value is smaller.
    typical: Vec<f64>,
    /// Whether gradients come from the inner problem, and only Hessians are differences.
    exact_gradients: bool,
    stencil: Stencil,
}

/// Where the values for a first derivative are taken.
#[derive(Clone, Copy)]
pub(crate) struct Stencil {
    /// As a share of each variable's size.
    pub step: f64,
    /// Otherwise one of the two is the point itself, which a closure remembers.
    pub is_central: bool,
}

impl Stencil {
    const fn central(step: f64) -> Self {
        Self {
            step,
            is_central: true,
        }
    }
}

impl<'a> Differences<'a> {
    pub fn of_values(inner: &'a mut dyn Problem, typical: Vec<f64>) -> Self {
        Self {
            shape: inner.shape(),
            inner,
            typical,
            exact_gradients: false,
            stencil: Stencil::central(GRADIENT_STEP),
        }
    }

    pub fn of_gradients(inner: &'a mut dyn Problem, typical: Vec<f64>) -> Self {
        Self {
            exact_gradients: true,
            ..Self::of_values(inner, typical)
        }
    }

    pub fn with_stencil(self, stencil: Stencil) -> Self {
        Self { stencil, ..self }
    }

    /// The two values of a variable between which a difference is taken.
    fn ends(&self, x: &[f64], i: usize, stencil: Stencil) -> [f64; 2] {
        let step = stencil.step * x[i].abs().max(self.typical[i]);
        let above = (x[i] + step).min(self.shape.upper[i]);
        let below = (x[i] - step).max(self.shape.lower[i]);
        match stencil.is_central {
            true => [above, below],
            false if above == x[i] + step || above - x[i] >= x[i] - below => [above, x[i]],
            false => [x[i], below],
        }
    }

    fn expect_differences(&mut self, x: &[f64]) {
        let ends: Vec<[f64; 2]> = (0..x.len())
            .map(|i| self.ends(x, i, self.stencil))
            .collect();
        let moved =
            |(i, ends): (usize, [f64; 2])| ends.map(|end| [&x[..i], &[end], &x[i + 1..]].concat());
        self.inner
            .expect(&mut ends.into_iter().enumerate().flat_map(moved));
    }

    /// Differentiates `function`, which fills a vector of this length, by each variable in turn.
    /// The difference is one-sided where a bound or an undefined value is in the way.
    fn columns(
        &mut self,
        x: &[f64],
        (stencil, length): (Stencil, usize),
        function: impl Fn(&mut Self, &[f64], &mut [f64]) -> Result<(), Error>,
        column: &mut dyn FnMut(usize, &[f64]),
    ) -> Result<(), Error> {
        let mut moved = x.to_vec();
        let mut sides = [vec![0.0; length], vec![0.0; length]];
        for i in 0..x.len() {
            let mut ends = self.ends(x, i, stencil);
            for (end, side) in ends.iter_mut().zip(&mut sides) {
                moved[i] = *end;
                function(self, &moved, side)?;
                if !crate::linalg::vector::is_finite(side) {
                    *end = x[i];
                    function(self, x, side)?;
                }
            }
            moved[i] = x[i];
            let [above, below] = &mut sides;
            let width = ends[0] - ends[1];
            for (above, below) in above.iter_mut().zip(below.iter()) {
                *above = if width > 0.0 {
                    (*above - below) / width
                } else {
                    0.0
                };
            }
            column(i, above);
        }
        Ok(())
    }
}

/// The cube root of the rounding unit, at which a central difference is most accurate.
const GRADIENT_STEP: f64 = 6e-6;
/// Larger, since the gradients that it differences carry more error.
const HESSIAN_STEP: f64 = 1e-4;

fn store_column(pattern: &Pattern, values: &mut [f64], column: usize, entries: &[f64]) {
    for (row, &entry) in entries.iter().enumerate().take(pattern.rows()) {
        if let Ok(offset) = pattern.row(row).binary_search(&(column as u32)) {
            values[pattern.range(row).start + offset] = entry;
        }
    }
}

impl Problem for Differences<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        self.inner.values(x, rows)
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        if self.exact_gradients {
            return self.inner.gradients(x, gradient, jacobian);
        }
        let m = self.shape.rows();
        let pattern = self.shape.jacobian.clone();
        let values = |this: &mut Self, x: &[f64], all: &mut [f64]| {
            this.inner
                .values(x, &mut all[..m])
                .map(|objective| all[m] = objective)
        };
        self.expect_differences(x);
        self.columns(x, (self.stencil, m + 1), values, &mut |i, derivatives| {
            gradient[i] = derivatives[m];
            store_column(&pattern, jacobian, i, derivatives);
        })
    }

    fn hessian_pattern(&mut self) -> Result<Arc<Pattern>, Error> {
        require_dense(self.shape.variables())?;
        Ok(Arc::new(Pattern::lower_triangle(self.shape.variables())))
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Error> {
        let lagrangian_gradient = |this: &mut Self, x: &[f64], sum: &mut [f64]| {
            let mut jacobian = vec![0.0; this.shape.jacobian.len()];
            this.gradients(x, sum, &mut jacobian)?;
            crate::linalg::vector::scale(sum, objective_weight);
            this.shape
                .jacobian
                .add_transposed(&jacobian, multipliers, sum);
            Ok(())
        };
        hessian.fill(0.0);
        let step = if self.exact_gradients {
            GRADIENT_STEP
        } else {
            HESSIAN_STEP
        };
        self.columns(
            x,
            (Stencil::central(step), x.len()),
            lagrangian_gradient,
            &mut |j, column| {
                for (i, &entry) in column.iter().enumerate() {
                    // Each entry off the diagonal is the mean of two differences.
                    let row = i.max(j);
                    hessian[row * (row + 1) / 2 + i.min(j)] +=
                        if i == j { entry } else { entry / 2.0 };
                }
            },
        )
    }

    fn residual_shape(&mut self) -> Result<Rc<Shape>, Error> {
        self.inner.residual_shape()
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<f64, Error> {
        self.inner.residuals(x, residuals)
    }

    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Result<(), Error> {
        let pattern = self.inner.residual_shape()?.jacobian.clone();
        let residuals =
            |this: &mut Self, x: &[f64], all: &mut [f64]| this.inner.residuals(x, all).map(drop);
        self.expect_differences(x);
        self.columns(
            x,
            (self.stencil, pattern.rows()),
            residuals,
            &mut |i, derivatives| store_column(&pattern, jacobian, i, derivatives),
        )
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        self.inner.iterated(x)
    }
}
