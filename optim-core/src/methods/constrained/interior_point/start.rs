//! The first iterate: strictly inside the bounds, with multipliers to match.

use super::newton_system::NewtonSystem;
use super::state::{Bound, State};
use crate::linalg::vector::largest;
use crate::problem::{Point, pushed_inside};
use crate::{Error, Run};

/// Inequalities are loosened by this much, which gives an interior to a pair that leaves none.
const LOOSENING: f64 = 1e-11;
/// A least-squares multiplier above this is no guide.
const LARGEST_FIRST_MULTIPLIER: f64 = 1e3;

/// The start pushed inside its bounds, by less if values there are undefined.
pub(super) fn inside_bounds(run: &mut Run<'_>) -> Result<Point, Error> {
    for share in [run.bound_push, 1e-6 * run.bound_push] {
        let mut inside = run.first.x.clone();
        run.shape.push_inside(&mut inside, share, &run.scaling);
        if inside == run.first.x {
            return Ok(run.take_first());
        }
        if let Some(point) = run.point_at(&inside)? {
            return Ok(point);
        }
    }
    Err(Error::stalled("values are undefined just inside the bounds"))
}

/// The state at `point`, and the first barrier parameter.
pub(super) fn initial_state(run: &mut Run<'_>, point: Point, system: &mut NewtonSystem) -> (State, f64) {
    let shape = run.shape.clone();
    let share = run.bound_push;
    let mu = if run.multipliers.is_some() { 0.1 * share * run.scaling.objective.min(1.0) } else { 0.1 };
    let mut w = point.x.clone();
    let mut lower = shape.lower.clone();
    let mut upper = shape.upper.clone();
    for (row, size) in run.scaling.rows.iter().enumerate() {
        let loosening = if shape.is_equality(row) {
            0.0
        } else {
            LOOSENING * size
        };
        let range = (
            shape.row_lower[row] - loosening,
            shape.row_upper[row] + loosening,
        );
        w.push(pushed_inside(point.rows[row], range.into(), share, 1.0));
        lower.push(range.0);
        upper.push(range.1);
    }
    // Bounds with no number strictly between them fix their variable.
    for index in (0..w.len())
        .filter(|&index| w[index] <= lower[index] || w[index] >= upper[index])
        .collect::<Vec<_>>()
    {
        lower[index] = w[index];
        upper[index] = w[index];
    }
    let (bounds, far) = Bound::all(&lower, &upper, &w);
    // With very many bounds the barrier would outweigh the objective, and the first iterations
    // would serve it alone.
    let swing = point
        .gradient
        .iter()
        .enumerate()
        .map(|(i, slope)| slope.abs() * run.scaling.size(i, &point.x))
        .sum::<f64>()
        .max(1.0);
    let crowding = (10.0 * swing / (mu * bounds.len() as f64)).clamp(1e-4, 1.0);
    let crowding = crowding.max(crate::thresholds::knob("CROWD", 0.0));
    let mu = mu * crowding;
    let mut state = State {
        is_fixed: lower
            .iter()
            .zip(&upper)
            .map(|(lower, upper)| lower == upper)
            .collect(),
        y: vec![0.0; shape.rows()],
        z: bounds.iter().map(|bound| crowding * (crate::thresholds::knob("ZFAR", 1e3) / bound.gap(&w)).min(1.0)).collect(),
        far,
        slopes: vec![0.0; w.len()],
        work: vec![0.0; w.len()],
        point,
        w,
        bounds,
    };
    if let Some(known) = run.multipliers.take() {
        state.y = known;
        state.errors(&shape);
        for (bound, z) in state.bounds.iter().zip(&mut state.z) {
            let gap = bound.gap(&state.w);
            let pressure = bound.sign * state.slopes[bound.index];
            *z = pressure.min(1e3 * mu / gap).max(mu / gap);
        }
    } else if shape.rows() > 0 {
        state.errors(&shape);
        state.y = system
            .least_squares_multipliers(run, &state)
            .filter(|y| largest(y) <= LARGEST_FIRST_MULTIPLIER)
            .unwrap_or(state.y);
    }
    (state, mu)
}
