//! Where a run begins.

use crate::Error;
use crate::linalg::vector::SplitMix64;
use crate::problem::{Point, Problem, Scaling, Shape};
use crate::run::Run;
use crate::thresholds::solve::{SAMPLES, SPREADS};

/// The start if it is defined, and otherwise the first of a fixed series of points around it that
/// is.
pub(super) fn defined_start(
    problem: &mut dyn Problem,
    x: &[f64],
    sizes: &Scaling,
    with_gradients: bool,
) -> Result<Point, Error> {
    let shape = problem.shape();
    let mut run = Run::bare(problem, Scaling::default());
    let mut point = Point::new(&shape, x);
    let mut random = SplitMix64(0);
    // Many domains are an orthant, so all variables move one way before they move at random.
    let ways = [Some(1.0), Some(-1.0), None, None];
    let mut moves = SPREADS
        .into_iter()
        .flat_map(|spread| ways.map(|way| (spread, way)));
    while !(run.evaluate(&mut point)? && (!with_gradients || run.differentiate(&mut point)?)) {
        let (spread, way) = moves.next().ok_or_else(Error::undefined)?;
        point.x = perturbed(&shape, sizes, x, || {
            let share = spread * random.signed();
            way.map_or(share, |way| way * share.abs())
        });
    }
    Ok(point)
}

/// A point with each variable moved by `share` of its size, but strictly inside its bounds.
pub(super) fn perturbed(
    shape: &Shape,
    sizes: &Scaling,
    x: &[f64],
    mut share: impl FnMut() -> f64,
) -> Vec<f64> {
    let mut moved = |j: usize| {
        let change = share() * sizes.size(j, x).min(shape.upper[j] - shape.lower[j]);
        let is_blocked = shape.bound_ahead(j, change) == x[j];
        let change = if is_blocked { -change } else { change };
        // Towards a bound, the step shrinks so as never to reach it.
        let room = (shape.bound_ahead(j, change) - x[j]).abs();
        if change == 0.0 {
            x[j]
        } else {
            x[j] + change / (1.0 + change.abs() / room)
        }
    };
    (0..x.len()).map(&mut moved).collect()
}

/// The least violated of a batch of points that fill the box, or where that is open the ranges
/// around `centre`. Without rows it is the first that is defined.
pub(super) fn sampled(
    problem: &mut dyn Problem,
    sizes: &Scaling,
    centre: &[f64],
    batch: u64,
) -> Result<Vec<f64>, Error> {
    let shape = problem.shape();
    let mut random = SplitMix64(batch << 32);
    let mut rows = vec![0.0; shape.rows()];
    let mut best = (f64::INFINITY, centre.to_vec());
    let spread = SPREADS[1 + batch as usize % (SPREADS.len() - 1)];
    for _ in 0..SAMPLES {
        let mut sample = |j: usize| {
            let size = sizes.size(j, centre);
            let is_boxed = shape.upper[j] - shape.lower[j] <= size / (SPREADS[0] * SPREADS[0]);
            let reach = if is_boxed && batch.is_multiple_of(2) {
                f64::INFINITY
            } else {
                spread * size
            };
            let low = shape.lower[j].max(centre[j] - reach);
            let high = shape.upper[j].min(centre[j] + reach);
            low + random.uniform() * (high - low)
        };
        let x: Vec<f64> = (0..centre.len()).map(&mut sample).collect();
        let objective = problem.values(&x, &mut rows)?;
        let miss = |(row, &value): (usize, &f64)| shape.excess(row, value).abs() / sizes.rows[row];
        let violation: f64 = rows.iter().enumerate().map(miss).sum();
        if objective.is_finite() && violation < best.0 {
            best = (violation, x);
        }
        if best.0 == 0.0 {
            break;
        }
    }
    Ok(best.1)
}
