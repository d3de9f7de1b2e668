use crate::linalg::{Kkt, MOST_DENSE_ENTRIES, Orthogonal, Pattern, vector};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{BoundsOnly, NeedsGradients, SquaresObjective};
use crate::search::{LocalModel, Quadratic, trust_region};
use crate::{Answer, Error, Run};
use std::sync::Arc;

/// Up to this many variables the matrix JᵀJ is formed. Beyond, J stays beside it in a sparse
/// augmented system, in which a dense row does no harm.
const LARGEST_NORMAL: usize = 100;
/// JᵀJ has lost nearly all its digits once a pivot is this share of its diagonal entry.
const LOST_PIVOT: f64 = 1e-13;
/// That is first looked for after this many steps, and again whenever their number has doubled.
const FIRST_SUSPICION: usize = 8;

/// Gauss and Newton's method in a trust region (Moré's form), for sums of squares, with bounds.
///
/// It needs only the residuals' first derivatives, and does not depend on the units of the
/// variables.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LevenbergMarquardt {}

impl Method for LevenbergMarquardt {
    describe!(
        LevenbergMarquardt,
        BoundsOnly<SquaresObjective<NeedsGradients>>,
        Linear,
        Profile::SECOND_ORDER.scaled(Sizing::Plausible)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let n = run.shape.variables();
        let pattern = run.problem.residual_shape()?.jacobian.clone();
        let (hessian, jacobian) = if n <= LARGEST_NORMAL {
            (Pattern::lower_triangle(n), Arc::default())
        } else {
            (Pattern::empty(n), pattern.clone())
        };
        let model = Quadratic::new(Arc::new(hessian), jacobian, true);
        let kkt = Kkt::new(
            model.hessian_pattern.clone(),
            model.jacobian_pattern.clone(),
        )?;
        let mut local = GaussNewton {
            residuals: vec![0.0; pattern.rows()],
            jacobian: vec![0.0; pattern.len()],
            squares: vec![0.0; n],
            factors: Vec::with_capacity(model.hessian.len()),
            steps: 0,
            pattern,
        };
        local.value(run, &run.first.x.clone())?;
        Ok(trust_region(run, &mut local, model, kkt)?.0)
    }
}

struct GaussNewton {
    pattern: Arc<Pattern>,
    residuals: Vec<f64>,
    jacobian: Vec<f64>,
    /// The squared length of each column.
    squares: Vec<f64>,
    /// Room for the factors of JᵀJ.
    factors: Vec<f64>,
    steps: usize,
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
        for (&column, derivative) in self.pattern.indices.iter().zip(&mut self.jacobian) {
            let column = column as usize;
            *derivative = if run.shape.lower[column] == run.shape.upper[column] {
                0.0
            } else {
                *derivative
            };
            self.squares[column] += *derivative * *derivative;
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
        if x.len() > LARGEST_NORMAL || model.is_delicate {
            model.jacobian.copy_from_slice(&self.jacobian);
            return Ok(true);
        }
        self.form_normal_matrix(x.len(), &mut model.hessian);
        self.steps += 1;
        let is_suspect = self.steps >= FIRST_SUSPICION && self.steps.is_power_of_two();
        if is_suspect && self.has_lost_rank_by_squaring(&model.hessian) {
            model.is_delicate = true;
            model.hessian.fill(0.0);
            model.jacobian_pattern = self.pattern.clone();
            model.jacobian.clone_from(&self.jacobian);
        }
        Ok(true)
    }

    fn first_radius(&self, scaled_start: f64, _: &Quadratic) -> f64 {
        scaled_start.max(vector::norm(&self.residuals))
    }
}

impl GaussNewton {
    /// Whether JᵀJ is all but singular, though J is not.
    fn has_lost_rank_by_squaring(&mut self, normal: &[f64]) -> bool {
        let n = self.squares.len();
        let is_factorable = self.pattern.rows() >= n
            && self.pattern.rows() * n <= MOST_DENSE_ENTRIES
            && !self.squares.contains(&0.0);
        if !is_factorable || self.has_sound_pivots(normal) {
            return false;
        }
        let all: Vec<usize> = (0..n).collect();
        Orthogonal::new(self.pattern.dense_columns(&self.jacobian, &all)).has_full_rank()
    }

    /// Cholesky's factorisation, by rows.
    fn has_sound_pivots(&mut self, normal: &[f64]) -> bool {
        normal.clone_into(&mut self.factors);
        for i in 0..self.squares.len() {
            let (above, row) = self.factors.split_at_mut(i * (i + 1) / 2);
            for j in 0..i {
                let other = &above[j * (j + 1) / 2..][..=j];
                row[j] = (row[j] - vector::dot(&row[..j], &other[..j])) / other[j];
            }
            let pivot = row[i] - vector::dot(&row[..i], &row[..i]);
            if pivot <= LOST_PIVOT * row[i] {
                return false;
            }
            row[i] = pivot.sqrt();
        }
        true
    }

    /// The lower triangle of 2JᵀJ.
    fn form_normal_matrix(&self, n: usize, matrix: &mut [f64]) {
        matrix.fill(0.0);
        for row in 0..self.pattern.rows() {
            let terms = self.pattern.terms(row, &self.jacobian);
            let derivatives = &self.jacobian[self.pattern.range(row)];
            for (position, (i, derivative)) in terms.clone().enumerate() {
                let line = &mut matrix[i * (i + 1) / 2..][..=i];
                if derivatives.len() == n {
                    vector::add_multiple(line, 2.0 * derivative, derivatives);
                } else {
                    for (j, other) in terms.clone().take(position + 1) {
                        line[j] += 2.0 * derivative * other;
                    }
                }
            }
        }
    }
}
