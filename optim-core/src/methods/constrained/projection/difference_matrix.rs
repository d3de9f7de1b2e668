//! The book's Dₖ: differences of the Lagrangian's gradient, in place of its Hessian.

use crate::Error;
use crate::linalg::vector::{difference, is_finite, largest, scaled};
use crate::problem::{Point, Problem};
use nalgebra::DMatrix;

/// A probe is as long as the last step, but between these shares of its variable: a shorter one
/// would measure rounding, and a longer one another place.
const SHORTEST_PROBE: f64 = 1e-8;
const LONGEST_PROBE: f64 = 1e-4;

pub(super) struct DifferenceMatrix {
    matrix: DMatrix<f64>,
    /// How many columns have been renewed, and where the last was.
    renewed: usize,
    last: Vec<f64>,
}

impl DifferenceMatrix {
    pub fn new(n: usize) -> Self {
        Self {
            matrix: DMatrix::zeros(n, n),
            renewed: 0,
            last: vec![f64::INFINITY; n],
        }
    }

    /// Renews a column at `point`, or the first time all of them. Returns the symmetric part.
    pub fn renew(
        &mut self,
        problem: &mut dyn Problem,
        point: &Point,
        multipliers: &[f64],
    ) -> Result<DMatrix<f64>, Error> {
        let shape = problem.shape();
        let n = point.x.len();
        let step = largest(&difference(&point.x, &self.last));
        self.last.clone_from(&point.x);
        let count = if self.renewed == 0 { n } else { 1 };
        for _ in 0..count {
            let column = self.renewed % n;
            self.renewed += 1;
            let size = point.x[column].abs().max(1.0);
            let length = step.clamp(SHORTEST_PROBE * size, LONGEST_PROBE * size);
            let width = if point.x[column] + length <= shape.upper[column] {
                length
            } else {
                -length
            };
            let mut probe = point.clone();
            probe.x[column] += width;
            problem.gradients(&probe.x, &mut probe.gradient, &mut probe.jacobian)?;
            let mut change = difference(&probe.gradient, &point.gradient);
            shape.jacobian.add_transposed(
                &difference(&probe.jacobian, &point.jacobian),
                multipliers,
                &mut change,
            );
            if is_finite(&change) {
                self.matrix
                    .column_mut(column)
                    .copy_from_slice(&scaled(width.recip(), &change));
            }
        }
        Ok(self.matrix.symmetric_part())
    }
}
