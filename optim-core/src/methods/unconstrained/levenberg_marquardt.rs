use crate::linalg::{Kkt, Pattern, vector};
use crate::run::{Method, Profile, describe};
use crate::scope::{BoundsOnly, NeedsGradients, SquaresObjective};
use crate::search::{LocalModel, Quadratic, trust_region};
use crate::{Answer, Error, Run};
use std::rc::Rc;

/// Up to this many variables the matrix JᵀJ is formed. Beyond, J stays beside it in a sparse
/// augmented system, in which a dense row does no harm.
const LARGEST_NORMAL: usize = 100;

/// Gauss and Newton's method in a trust region (Moré's form), for sums of squares, with bounds.
///
/// It needs only the residuals' first derivatives, and does not depend on the units of the
/// variables.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LevenbergMarquardt {}

impl Method for LevenbergMarquardt {
    describe!(
        LevenbergMarquardt,
        BoundsOnly<SquaresObjective<NeedsGradients>>,
        Linear,
        Profile::SECOND_ORDER
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let n = run.shape.variables();
        let pattern = run.problem.residual_shape()?.jacobian.clone();
        let (hessian, jacobian) = if n <= LARGEST_NORMAL {
            (Pattern::lower_triangle(n), Rc::default())
        } else {
            (Pattern::empty(n), pattern.clone())
        };
        let model = Quadratic::new(Rc::new(hessian), jacobian, true);
        let kkt = Kkt::new(
            model.hessian_pattern.clone(),
            model.jacobian_pattern.clone(),
        )?;
        let mut local = GaussNewton {
            residuals: vec![0.0; pattern.rows()],
            jacobian: vec![0.0; pattern.len()],
            squares: vec![0.0; n],
            pattern,
        };
        local.value(run, &run.first.x.clone())?;
        Ok(trust_region(run, &mut local, model, kkt)?.0)
    }
}

struct GaussNewton {
    pattern: Rc<Pattern>,
    residuals: Vec<f64>,
    jacobian: Vec<f64>,
    /// The squared length of each column.
    squares: Vec<f64>,
}

impl LocalModel for GaussNewton {
    fn value(&mut self, run: &mut Run<'_>, x: &[f64]) -> Result<f64, Error> {
        let value = run.problem.residuals(x, &mut self.residuals)?;
        Ok(if value.is_finite() {
            value
        } else {
            f64::INFINITY
        })
    }

    fn expand(
        &mut self,
        run: &mut Run<'_>,
        x: &[f64],
        model: &mut Quadratic,
    ) -> Result<bool, Error> {
        run.problem.residual_jacobian(x, &mut self.jacobian)?;
        self.squares.fill(0.0);
        for (&column, slope) in self.pattern.indices.iter().zip(&mut self.jacobian) {
            let column = column as usize;
            *slope = if run.shape.lower[column] == run.shape.upper[column] {
                0.0
            } else {
                *slope
            };
            self.squares[column] += *slope * *slope;
        }
        if !vector::is_finite(&self.squares) {
            return Ok(false);
        }
        model.gradient.fill(0.0);
        self.pattern
            .add_transposed(&self.jacobian, &self.residuals, &mut model.gradient);
        vector::scale(&mut model.gradient, 2.0);
        for (scale, square) in model.scale.iter_mut().zip(&self.squares) {
            *scale = if *scale == 0.0 && *square == 0.0 {
                1.0
            } else {
                scale.max(square.sqrt())
            };
        }
        if x.len() <= LARGEST_NORMAL {
            self.form_normal_matrix(x.len(), &mut model.hessian)
        } else {
            model.jacobian.copy_from_slice(&self.jacobian)
        }
        Ok(true)
    }

    fn first_radius(&self, scaled_start: f64, _: &Quadratic) -> f64 {
        scaled_start.max(vector::norm(&self.residuals))
    }
}

impl GaussNewton {
    /// The lower triangle of 2JᵀJ.
    fn form_normal_matrix(&self, n: usize, matrix: &mut [f64]) {
        matrix.fill(0.0);
        for row in 0..self.pattern.rows() {
            let terms = self.pattern.terms(row, &self.jacobian);
            let slopes = &self.jacobian[self.pattern.range(row)];
            for (position, (i, slope)) in terms.clone().enumerate() {
                let line = &mut matrix[i * (i + 1) / 2..][..=i];
                if slopes.len() == n {
                    vector::add_multiple(line, 2.0 * slope, slopes);
                } else {
                    for (j, other) in terms.clone().take(position + 1) {
                        line[j] += 2.0 * slope * other;
                    }
                }
            }
        }
    }
}
