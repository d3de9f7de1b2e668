//! Multipliers for an answer that came without any.

use super::kkt_point::KktPoint;
use crate::linalg::vector::{largest, scaled};
use crate::linalg::{Polyhedron, solve_qp};
use crate::thresholds::check::{LARGEST_ESTIMATED, NEAR};

/// Those of the projection of the steepest descent direction on the linearised constraints.
pub(super) fn estimate(at: &KktPoint) -> Option<Vec<f64>> {
    let KktPoint { shape, point, sizes, .. } = at;
    let n = sizes.len();
    if n > LARGEST_ESTIMATED {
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
    // A short step keeps distant constraints out of it.
    let factor = NEAR / largest(&gradient).max(f64::MIN_POSITIVE.sqrt());
    let solution = solve_qp(None, &scaled(factor, &gradient), &region)?;
    Some(scaled(factor.recip(), &solution.multipliers[n..]))
}
