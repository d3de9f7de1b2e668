//! A quadratic model of the objective, with the metric that it is trusted in.

use crate::linalg::Pattern;
use crate::linalg::vector::dot;
use std::sync::Arc;

/// The model `gᵀp + ½pᵀHp + ‖Jp‖²`, trusted within `‖Dp‖ ≤ Δ`.
pub(crate) struct Quadratic {
    pub gradient: Vec<f64>,
    pub hessian_pattern: Arc<Pattern>,
    pub hessian: Vec<f64>,
    pub jacobian_pattern: Arc<Pattern>,
    pub jacobian: Vec<f64>,
    /// D.
    pub scale: Vec<f64>,
    pub is_convex: bool,
    /// Whether H is zero and J is too ill-conditioned to be squared, so that steps come from its
    /// orthogonal factors.
    pub is_delicate: bool,
}

impl Quadratic {
    pub fn new(
        hessian_pattern: Arc<Pattern>,
        jacobian_pattern: Arc<Pattern>,
        is_convex: bool,
    ) -> Self {
        let n = hessian_pattern.rows();
        let hessian = vec![0.0; hessian_pattern.len()];
        let jacobian = vec![0.0; jacobian_pattern.len()];
        Self {
            gradient: vec![0.0; n],
            scale: vec![0.0; n],
            hessian_pattern,
            hessian,
            jacobian_pattern,
            jacobian,
            is_convex,
            is_delicate: false,
        }
    }

    pub(super) fn length(&self, step: &[f64]) -> f64 {
        step.iter()
            .zip(&self.scale)
            .map(|(change, scale)| (change * scale).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// The inner product that goes with `length`.
    pub(super) fn product(&self, a: &[f64], b: &[f64]) -> f64 {
        self.scale
            .iter()
            .enumerate()
            .map(|(i, scale)| a[i] * b[i] * scale.powi(2))
            .sum()
    }

    pub(super) fn fall(&self, step: &[f64]) -> f64 {
        let squares: f64 = (0..self.jacobian_pattern.rows())
            .map(|row| {
                self.jacobian_pattern
                    .row_dot(row, &self.jacobian, step)
                    .powi(2)
            })
            .sum();
        -dot(&self.gradient, step)
            - 0.5 * self.hessian_pattern.quadratic_form(&self.hessian, step)
            - squares
    }

    pub(super) fn add_product(&self, step: &[f64], sum: &mut [f64]) {
        self.hessian_pattern
            .add_symmetric(&self.hessian, 1.0, step, sum);
        for row in 0..self.jacobian_pattern.rows() {
            self.jacobian_pattern.add_row(
                row,
                &self.jacobian,
                2.0 * self.jacobian_pattern.row_dot(row, &self.jacobian, step),
                sum,
            );
        }
    }

    /// A bound on the size of the scaled curvature.
    pub(super) fn largest_curvature(&self) -> f64 {
        let of_row = |row: usize| {
            self.hessian_pattern
                .terms(row, &self.hessian)
                .map(|(column, value)| (value / (self.scale[row] * self.scale[column])).powi(2))
                .sum::<f64>()
        };
        let of_hessian = (2.0 * (0..self.scale.len()).map(of_row).sum::<f64>()).sqrt();
        of_hessian + if self.jacobian.is_empty() { 0.0 } else { 2.0 }
    }
}
