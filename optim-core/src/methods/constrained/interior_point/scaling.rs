//! Factors on the objective and the rows, from their derivatives at the start.

use crate::linalg::vector::largest;
use crate::problem::{Point, Problem, Scaled};

/// Gradients at the start are scaled down to this size, as in Ipopt.
const STEEPEST: f64 = 100.0;
/// A row whose gradient and violation are both below this is in tiny units, and is scaled up to it.
const FLATTEST: f64 = 1e-3;
/// No factor is further from 1 than this.
const EXTREME: f64 = 1e30;
/// A curved row may be flat or steep only at the start, so its factor stays between these.
const LEAST_ROW_FACTOR: f64 = 1e-8;
const MOST_ROW_FACTOR: f64 = 1e6;

/// `objective_unit` is the size of a tiny objective, and otherwise 1.
pub(super) fn scaled<'a>(
    inner: &'a mut dyn Problem,
    start: &Point,
    objective_unit: f64,
) -> Scaled<'a> {
    let shape = inner.shape();
    let objective_factor = (STEEPEST / largest(&start.gradient))
        .clamp(1.0 / EXTREME, objective_unit.recip().max(1.0 / EXTREME));
    let factor = |row: usize| {
        let steepness = largest(&start.jacobian[shape.jacobian.range(row)]);
        let size = steepness.max(shape.excess(row, start.rows[row]).abs());
        if steepness > 0.0 && size < FLATTEST {
            let most = if shape.linear_rows[row] {
                EXTREME
            } else {
                MOST_ROW_FACTOR
            };
            (FLATTEST / size).min(most)
        } else {
            (STEEPEST / steepness).clamp(LEAST_ROW_FACTOR, 1.0)
        }
    };
    Scaled::by_factors(
        inner,
        objective_factor,
        (0..shape.rows()).map(factor).collect(),
    )
}
