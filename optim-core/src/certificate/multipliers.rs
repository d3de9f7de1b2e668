//! Multipliers for an answer that came without any, or with needlessly large ones.

use super::kkt_point::KktPoint;
use super::{Checker, rule};
use crate::Error;
use crate::linalg::vector::{difference, larger, largest, scale, scaled};
use crate::linalg::{Polyhedron, solve_qp};
use crate::thresholds::check::{CANCELLING, LARGEST_ESTIMATED, NEAR, SLIGHT};
use crate::thresholds::rule::STATIONARY;

/// Those of the projection of the steepest descent direction on the linearised constraints.
pub(super) fn estimate(at: &KktPoint) -> Option<Vec<f64>> {
    let KktPoint {
        shape,
        point,
        sizes,
        ..
    } = at;
    let n = sizes.len();
    if n > LARGEST_ESTIMATED {
        return None;
    }
    // Each variable is counted in its size.
    let gradient = at.by_size(&point.gradient);
    let mut jacobian = Vec::new();
    let region = Polyhedron::linearised(shape, point)
        .relaxed()
        .counted_in(sizes, &mut jacobian);
    // A short step keeps distant constraints out of it.
    let factor = NEAR / largest(&gradient).max(f64::MIN_POSITIVE.sqrt());
    let solution = solve_qp(None, &scaled(factor, &gradient), &region)?;
    Some(scaled(factor.recip(), &solution.multipliers[n..]))
}

/// Drops the traces that a barrier leaves in the multipliers of rows far from their limits.
pub(super) fn without_traces(at: &KktPoint, mut multipliers: Vec<f64>) -> Vec<f64> {
    for (row, y) in multipliers.iter_mut().enumerate().take(at.shape.rows()) {
        let size = at.row_size(row);
        let is_faint = y.abs() * size <= SLIGHT * at.objective_size;
        if is_faint && !at.shape.is_equality(row) && at.slack(row, *y) > SLIGHT * size {
            *y = 0.0;
        }
    }
    multipliers
}

/// Whether the rows' terms in the Lagrangian's gradient far exceed the objective's.
pub(super) fn are_large(at: &KktPoint, multipliers: &[f64]) -> bool {
    size(at, multipliers) > CANCELLING * largest(&at.by_size(&at.point.gradient))
}

fn size(at: &KktPoint, multipliers: &[f64]) -> f64 {
    let of_row = |(row, y): (usize, &f64)| y.abs() * at.row_size(row);
    multipliers.iter().enumerate().map(of_row).fold(0.0, larger)
}

impl Checker<'_, '_> {
    /// Removes what the multipliers of dependent rows cancel among themselves. That part balances
    /// nothing, and would only widen the rule's tolerance. The system must be factored.
    pub(super) fn deflate(&mut self, at: &KktPoint, y: &mut Vec<f64>) -> Result<(), Error> {
        let n = at.sizes.len();
        let jacobian = &at.shape.jacobian;
        while are_large(at, y) {
            // The regularised system gives the least multipliers that have the same effect.
            let mut least = vec![0.0; n + y.len()];
            jacobian.add_transposed(&at.point.jacobian, y, &mut least);
            self.system.solve(self.run, at, &mut least, STATIONARY)?;
            let before = size(at, y);
            let mut surplus = difference(y, &least[n..]);
            // An inequality's multiplier stops at zero.
            let mut overshoot = 1.0;
            for (row, part) in surplus.iter_mut().enumerate() {
                if !self.system.contains(n + row)
                    || part.abs() * at.row_size(row) <= SLIGHT * before
                {
                    *part = 0.0;
                } else if !at.shape.is_equality(row) {
                    overshoot = larger(overshoot, *part / y[row]);
                }
            }
            scale(&mut surplus, overshoot.recip());
            let deflated = difference(y, &surplus);
            let (effect, terms) = rule::combined(&at.shape, &at.point, &surplus);
            let cancels = (0..n).all(|j| effect[j].abs() <= terms[j] / CANCELLING);
            if !(cancels && size(at, &deflated) < 0.5 * before) {
                break;
            }
            *y = deflated;
        }
        Ok(())
    }
}
