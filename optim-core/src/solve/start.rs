//! Where a run begins.

use crate::linalg::vector::Scrambler;
use crate::problem::{Point, Problem};
use crate::run::{Run, Units};
use crate::{Error, ErrorKind};

/// How far from an undefined start points are tried, relative to each variable's size.
const DISTANCES: [f64; 4] = [1e-2, 1.0, 1e-6, 1e2];

/// The start if its values are defined, and otherwise the first of a fixed series of points around
/// it where they are.
pub(super) fn defined_start(
    problem: &mut dyn Problem,
    x: &[f64],
    with_derivatives: bool,
) -> Result<(Point, Units), Error> {
    let shape = problem.shape();
    let mut source = Scrambler(0);
    let mut moved = x.to_vec();
    let patterns = [Some(1.0), Some(-1.0), None, None];
    for (distance, sign) in DISTANCES
        .into_iter()
        .flat_map(|distance| patterns.map(|sign| (distance, sign)))
    {
        match Run::begin(problem, &moved, 1.0, with_derivatives) {
            Err(error) if error.kind() == ErrorKind::Evaluation && !error.is_users() => {}
            outcome => {
                let Run {
                    first, mut units, ..
                } = outcome?;
                // A nudge off zero says nothing about a variable's size.
                for i in (0..x.len()).filter(|&i| x[i] == 0.0 && moved[i] != 0.0) {
                    units.typical[i] = (shape.upper[i] - shape.lower[i]).min(1.0);
                }
                return Ok((first, units));
            }
        }
        for (i, value) in moved.iter_mut().enumerate() {
            let below = x[i] - shape.lower[i];
            let above = shape.upper[i] - x[i];
            let share = 0.5 + 0.5 * source.uniform();
            let change = distance
                * (1.0 + x[i].abs())
                * share
                * sign.unwrap_or_else(|| source.signed().signum());
            let inwards = if below == 0.0 {
                change.abs()
            } else if above == 0.0 {
                -change.abs()
            } else {
                change
            };
            *value = x[i] + inwards.clamp(-0.9 * share * below, 0.9 * share * above);
        }
    }
    Err(Error::undefined())
}
