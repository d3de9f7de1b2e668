//! A dense Hessian made positive definite, and the quadratic program on it.

use crate::linalg::vector::{dot, largest};
use crate::linalg::{Pattern, Polyhedron, QpSolution, solve_qp};
use nalgebra::DMatrix;

/// A squared pivot below this share of its diagonal entry is rounding error, and would give a step
/// of no meaning.
const LOST_PIVOT: f64 = 1e-13;
/// An equality's square is added with this many times the Hessian's size.
const EQUALITY_WEIGHT: f64 = 100.0;
/// The least shift that is tried: as a share of the Hessian's size, of the gradient if there is no
/// Hessian, and outright.
const LEAST_SHARE: f64 = 1e-8;
const SHARE_OF_GRADIENT: f64 = 1e-4;
const LEAST_SHIFT: f64 = 1e-30;
/// The shifts that are tried grow by fours, at most this many times.
const MOST_SHIFTS: usize = 100;

pub(in crate::methods) struct ConvexModel {
    /// The Cholesky factor of the modified Hessian.
    pub root: DMatrix<f64>,
    pub gradient: Vec<f64>,
    /// The multiple of the metric that was added.
    pub shift: f64,
}

impl ConvexModel {
    /// First adds the squares of the equalities, which changes nothing where they hold, and then at
    /// least `least_shift` times the diagonal `metric`.
    pub fn new(
        pattern: &Pattern,
        hessian: &[f64],
        gradient: &[f64],
        region: &Polyhedron<'_>,
        metric: &[f64],
        least_shift: f64,
    ) -> Option<Self> {
        let n = gradient.len();
        let mut matrix = pattern.to_symmetric(hessian);
        let mut gradient = gradient.to_vec();
        let factor = |matrix: &DMatrix<f64>, shift: f64| {
            if crate::deadline::must_stop() {
                return None;
            }
            let mut shifted = matrix.clone();
            for i in 0..n {
                shifted[(i, i)] += shift * metric[i];
            }
            let root = shifted.cholesky()?.unpack();
            let is_sound =
                |i: usize| root[(i, i)].powi(2) > LOST_PIVOT * (matrix[(i, i)] + shift * metric[i]);
            (0..n).all(is_sound).then_some(root)
        };
        if let Some(root) = factor(&matrix, least_shift) {
            return Some(Self {
                root,
                gradient,
                shift: least_shift,
            });
        }
        let size = (0..n)
            .map(|i| largest(matrix.column(i).as_slice()) / metric[i])
            .fold(0.0, f64::max);
        for constraint in
            (0..region.lower.len()).filter(|&constraint| region.is_equality(constraint))
        {
            let mut normal = nalgebra::DVector::zeros(n);
            region.add_normal(constraint, 1.0, normal.as_mut_slice());
            let squared_length: f64 = normal
                .iter()
                .zip(metric)
                .map(|(component, scale)| component * component / scale)
                .sum();
            let weight = EQUALITY_WEIGHT * size / squared_length;
            if weight.is_finite() {
                matrix.ger(weight, &normal, &normal, 1.0);
                region.add_normal(
                    constraint,
                    -weight * region.lower[constraint],
                    &mut gradient,
                );
            }
        }
        let steepness = dot(&gradient, &gradient).sqrt() / largest(metric).sqrt();
        let natural = if size > 0.0 {
            LEAST_SHARE * size
        } else {
            SHARE_OF_GRADIENT * steepness
        };
        let smallest = least_shift.max(natural).max(LEAST_SHIFT);
        // Twice the first shift that works keeps the model well away from singular.
        let shifts: Vec<f64> = std::iter::successors(Some(smallest), |shift| {
            (*shift <= n as f64 * size).then_some(4.0 * shift)
        })
        .take(MOST_SHIFTS)
        .collect();
        let enough =
            *shifts.get(shifts.partition_point(|&shift| factor(&matrix, shift).is_none()))?;
        Some(Self {
            root: factor(&matrix, 2.0 * enough)?,
            gradient,
            shift: 2.0 * enough,
        })
    }

    pub fn minimise(&self, region: &Polyhedron<'_>) -> Option<QpSolution> {
        solve_qp(Some(&self.root), &self.gradient, region)
    }
}
