//! A dense Hessian made positive definite, and the quadratic program on it.

use crate::linalg::vector::{dot, largest};
use crate::linalg::{Pattern, Polyhedron, QpSolution, solve_qp};
use nalgebra::DMatrix;

pub(in crate::methods) struct ConvexModel {
    /// The Cholesky factor of the modified Hessian.
    pub root: DMatrix<f64>,
    pub gradient: Vec<f64>,
    /// The multiple of the metric that was added.
    pub shift: f64,
}

impl ConvexModel {
    /// First adds the squares of the equalities, which changes nothing where they hold, and then at least
    /// `least_shift` times the diagonal `metric`.
    pub fn new(
        pattern: &Pattern,
        hessian: &[f64],
        gradient: &[f64],
        region: &Polyhedron<'_>,
        metric: &[f64],
        least_shift: f64,
    ) -> Option<Self> {
        let (n, mut matrix, mut gradient) = (gradient.len(), pattern.to_symmetric(hessian), gradient.to_vec());
        let factor = |matrix: &DMatrix<f64>, shift: f64| {
            let mut shifted = matrix.clone();
            (0..n).for_each(|i| shifted[(i, i)] += shift * metric[i]);
            let root = shifted.cholesky()?.unpack();
            // A pivot at the level of rounding would give a step of no meaning.
            (0..n).all(|i| root[(i, i)].powi(2) > 1e-13 * (matrix[(i, i)] + shift * metric[i])).then_some(root)
        };
        if let Some(root) = factor(&matrix, least_shift) {
            return Some(Self { root, gradient, shift: least_shift });
        }
        let size = (0..n).map(|i| largest(matrix.column(i).as_slice()) / metric[i]).fold(0.0, f64::max);
        for constraint in
            (0..region.lower.len()).filter(|&constraint| region.lower[constraint] == region.upper[constraint])
        {
            let mut normal = nalgebra::DVector::zeros(n);
            region.add_normal(constraint, 1.0, normal.as_mut_slice());
            let weight =
                100.0 * size / normal.iter().zip(metric).map(|(slope, scale)| slope * slope / scale).sum::<f64>();
            if weight.is_finite() {
                matrix.ger(weight, &normal, &normal, 1.0);
                region.add_normal(constraint, -weight * region.lower[constraint], &mut gradient);
            }
        }
        let steepness = dot(&gradient, &gradient).sqrt() / largest(metric).sqrt();
        let smallest = least_shift.max(1e-8 * size).max(if size > 0.0 { 0.0 } else { 1e-4 * steepness }).max(1e-30);
        // Twice the first shift that works keeps the model well away from singular.
        let shifts: Vec<f64> =
            std::iter::successors(Some(smallest), |shift| (*shift <= n as f64 * size).then_some(4.0 * shift))
                .take(100)
                .collect();
        let enough = *shifts.get(shifts.partition_point(|&shift| factor(&matrix, shift).is_none()))?;
        Some(Self { root: factor(&matrix, 2.0 * enough)?, gradient, shift: 2.0 * enough })
    }

    pub fn minimise(&self, region: &Polyhedron<'_>) -> Option<QpSolution> {
        solve_qp(Some(&self.root), &self.gradient, region)
    }
}
