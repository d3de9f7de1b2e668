//! Multipliers for an answer that came without any.

use super::site::Site;
use crate::class::Mark;
use crate::linalg::vector::{is_finite, largest, scaled};
use crate::linalg::{Polyhedron, solve_qp};

/// The most variables for which the dense subproblem is solved.
const MOST_VARIABLES: usize = 1_500;
/// The steepest descent is followed for this share of the variables' sizes, which keeps distant
/// constraints out of it.
const SHORT_STEP: f64 = 1e-2;

/// Those of the projection of the steepest descent direction on the linearised constraints.
pub(super) fn estimate(site: &Site<'_>) -> Option<Vec<f64>> {
    let Site {
        shape,
        point,
        sizes,
        ..
    } = site;
    let n = sizes.len();
    let is_needed = shape.rows() > 0 && site.standard.class.objective != Mark::Absent;
    if !is_needed
        || n > MOST_VARIABLES
        || !is_finite(&point.gradient)
        || !is_finite(&point.jacobian)
    {
        return None;
    }
    // Each variable is counted in its size.
    let gradient: Vec<f64> = point
        .gradient
        .iter()
        .zip(sizes)
        .map(|(slope, size)| slope * size)
        .collect();
    let entries = point.jacobian.iter().zip(&shape.jacobian.indices);
    let jacobian: Vec<f64> = entries
        .map(|(slope, &i)| slope * sizes[i as usize])
        .collect();
    let mut region = Polyhedron {
        jacobian: &jacobian,
        ..Polyhedron::linearised(shape, point).relaxed()
    };
    for (i, size) in sizes.iter().enumerate() {
        region.lower[i] /= size;
        region.upper[i] /= size;
    }
    let factor = SHORT_STEP / largest(&gradient).max(f64::MIN_POSITIVE.sqrt());
    let solution = solve_qp(None, &scaled(factor, &gradient), &region)?;
    Some(scaled(factor.recip(), &solution.multipliers[n..]))
}
