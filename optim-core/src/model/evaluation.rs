//! Dense values at a point, for inspection.

use crate::Error;
use crate::class::{Class, Mark};
use crate::limits::MAX_DENSE;
use crate::linalg::vector::scaled;
use crate::problem::Differences;
use crate::problem::{Form, Instance, Point, Problem, check_length};
use nalgebra::{DMatrix, DVector};

/// A model's values and derivatives at one point. An undefined one is NaN or infinite.
///
/// Derivatives that a [`Closure`](crate::Closure) does not give are finite differences.
///
/// See [the example](crate::Model).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// In the user's sense.
    pub objective: f64,
    /// Of the objective.
    pub gradient: DVector<f64>,
    /// Of the objective.
    pub hessian: DMatrix<f64>,
    /// Left side minus right side, or the middle of a range.
    pub constraints: DVector<f64>,
    /// One row per constraint.
    pub jacobian: DMatrix<f64>,
}

impl Evaluation {
    pub(crate) fn at(
        Instance(mut source): Instance<'_>,
        class: Class,
        x: &[f64],
    ) -> Result<Self, Error> {
        let layout = source.layout();
        let n = x.len();
        check_length("the point", n, layout.variable_count())?;
        if n.saturating_mul(n.max(layout.row_count())) > MAX_DENSE * MAX_DENSE {
            return Err(Error::too_large(format!(
                "`evaluate` makes dense matrices, of {MAX_DENSE} by {MAX_DENSE} entries at most; \
                 `objective_at` and `constraints_at` take any size"
            )));
        }
        let exact = source.problem(Form::AsWritten)?;
        let mut differenced = None;
        let problem: &mut dyn Problem = match class.derivatives {
            Mark::Values => differenced.insert(Differences::of_values(exact, vec![1.0; n])),
            Mark::Gradients => differenced.insert(Differences::of_gradients(exact, vec![1.0; n])),
            _ => exact,
        };
        let shape = problem.shape();
        let pattern = problem.hessian_pattern()?;
        let mut point = Point::new(&shape, x);
        let mut hessian = vec![0.0; pattern.len()];
        let objective = layout.sense() * problem.values(x, &mut point.rows)?;
        problem.gradients(x, &mut point.gradient, &mut point.jacobian)?;
        problem.hessian(x, layout.sense(), &vec![0.0; shape.rows()], &mut hessian)?;
        Ok(Self {
            objective,
            gradient: scaled(layout.sense(), &point.gradient).into(),
            hessian: pattern.to_symmetric(&hessian),
            jacobian: shape.jacobian.to_dense(&point.jacobian, n),
            constraints: point.rows.into(),
        })
    }
}

/// The objective's sparse Hessian, evaluated as a method would, for the benchmarks to time.
pub struct HessianProbe<'m>(Instance<'m>, Vec<f64>);

impl<'m> HessianProbe<'m> {
    /// # Errors
    /// If the Hessian is too large.
    pub fn new(mut instance: Instance<'m>) -> Result<Self, Error> {
        let values = vec![
            0.0;
            instance
                .0
                .problem(Form::AsWritten)?
                .hessian_pattern()?
                .len()
        ];
        Ok(Self(instance, values))
    }

    /// The nonzeros of the lower triangle, or none if they cannot be evaluated.
    pub fn at(&mut self, x: &[f64]) -> &[f64] {
        let outcome = self
            .0
            .0
            .problem(Form::AsWritten)
            .and_then(|problem| problem.hessian(x, 1.0, &[], &mut self.1));
        outcome.map_or(&[], |()| &self.1)
    }
}
