//! The quadratic through given values whose Hessian has the least Frobenius norm (Powell, 2004).

use crate::methods::derivative_free::region::Quadratic;
use nalgebra::{DMatrix, DVector, Dyn, LU};

/// Keeps the system regular when two points all but coincide.
const RIDGE: f64 = 1e-14;
/// A new point adds information if this share of its own term is not explained by the others.
const NOVEL: f64 = 1e-6;

pub(super) struct Interpolation {
    /// As steps from the centre.
    pub points: Vec<DVector<f64>>,
    /// By point: what brings a distant one's equation to the size of the rest.
    weights: Vec<f64>,
    factors: LU<f64, Dyn, Dyn>,
}

/// What the points say of another.
pub(super) struct Standing {
    /// Each point's Lagrange function there. Replacing a point whose value is small would leave the
    /// set nearly degenerate.
    pub shares: Vec<f64>,
    pub is_novel: bool,
}

/// The column that a point has in the system.
fn column(points: &[DVector<f64>], weights: &[f64], step: &DVector<f64>) -> DVector<f64> {
    let products = points
        .iter()
        .zip(weights)
        .map(|(point, weight)| 0.5 * weight * point.dot(step).powi(2));
    DVector::from(
        products
            .chain([1.0])
            .chain(step.iter().copied())
            .collect::<Vec<_>>(),
    )
}

impl Interpolation {
    pub fn new(points: Vec<DVector<f64>>) -> Self {
        let weights: Vec<f64> = points
            .iter()
            .map(|point| point.norm_squared().max(1.0).recip())
            .collect();
        let side = points.len() + 1 + points[0].len();
        let mut matrix = DMatrix::zeros(side, side);
        for (k, (point, &weight)) in points.iter().zip(&weights).enumerate() {
            let entries = weight * column(&points, &weights, point);
            matrix.set_column(k, &entries);
            matrix.set_row(k, &entries.transpose());
            matrix[(k, k)] *= 1.0 + RIDGE;
        }
        Self {
            points,
            weights,
            factors: matrix.lu(),
        }
    }

    /// The quadratic with these values at the points, less its constant.
    pub fn through(&self, value: impl Fn(usize) -> f64) -> Option<Quadratic> {
        let count = self.points.len();
        let n = self.points[0].len();
        let targets = DVector::from_fn(count + 1 + n, |k, _| {
            self.weights.get(k).map_or(0.0, |weight| weight * value(k))
        });
        let solution = self
            .factors
            .solve(&targets)
            .filter(|solution| solution.iter().all(|entry| entry.is_finite()))?;
        let mut hessian = DMatrix::zeros(n, n);
        for (k, point) in self.points.iter().enumerate() {
            hessian.ger(solution[k] * self.weights[k], point, point, 1.0);
        }
        Some(Quadratic {
            gradient: solution.rows(count + 1, n).into(),
            hessian,
        })
    }

    pub fn standing(&self, step: &DVector<f64>) -> Option<Standing> {
        let entries = column(&self.points, &self.weights, step);
        let solution = self.factors.solve(&entries)?;
        let own = step.norm_squared().powi(2);
        Some(Standing {
            shares: self
                .weights
                .iter()
                .zip(&solution)
                .map(|(weight, entry)| weight * entry)
                .collect(),
            is_novel: 0.5 * own - entries.dot(&solution) > NOVEL * own,
        })
    }

    /// The point that lies farthest from the centre, and its distance.
    pub fn farthest(&self) -> (usize, f64) {
        let distances = self.points.iter().map(DVector::norm).enumerate();
        distances
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default()
    }
}
