//! The first iterate: strictly inside the bounds, with multipliers to match.

use super::newton_system::NewtonSystem;
use super::state::{Bound, State};
use crate::linalg::vector::largest;
use crate::problem::Point;
use crate::{Error, Run};

/// How far a cold start is pushed inside its bounds, and the barrier parameter that goes with it.
const COLD: (f64, f64) = (1e-2, 0.1);
/// Inequalities are loosened by this much, which gives an interior to a pair that leaves none.
const LOOSENING: f64 = 1e-11;
/// A least-squares multiplier above this is no guide.
const LARGEST_FIRST_MULTIPLIER: f64 = 1e3;

fn pushed(value: f64, (lower, upper): (f64, f64), share: f64, reach: f64) -> f64 {
    let margin = |bound: f64| {
        if bound.is_finite() {
            share * bound.abs().max(reach).min(upper - lower)
        } else {
            0.0
        }
    };
    value.max(lower + margin(lower)).min(upper - margin(upper))
}

/// As `COLD`; a warm start is pushed no further than it is likely to lie from the answer.
fn first_push(run: &Run<'_>) -> (f64, f64) {
    if run.multipliers.is_some() {
        (run.nearness, 0.1 * run.nearness)
    } else {
        COLD
    }
}

/// The start pushed inside its bounds, by less if values there are undefined.
pub(super) fn inside_bounds(run: &mut Run<'_>) -> Result<Point, Error> {
    let (share, _) = first_push(run);
    for share in [share, 1e-3 * share, 1e-8 * share] {
        let shape = &run.shape;
        let x = &run.first.x;
        let inside: Vec<f64> = (0..x.len())
            .map(|i| {
                pushed(
                    x[i],
                    (shape.lower[i], shape.upper[i]),
                    share,
                    run.units.reach(i, x).min(1.0),
                )
            })
            .collect();
        if inside == *x {
            return Ok(run.take_first());
        }
        if let Some(point) = run.point_at(&inside)? {
            return Ok(point);
        }
    }
    Err(Error::stalled(
        "values are undefined just inside the bounds",
    ))
}

/// The state at `run.first`, and the first barrier parameter.
pub(super) fn initial_state(
    run: &mut Run<'_>,
    system: &mut NewtonSystem,
    row_factors: &[f64],
) -> (State, f64) {
    let point = run.take_first();
    let shape = run.shape.clone();
    let (share, mu) = first_push(run);
    let mut w = point.x.clone();
    let mut lower = shape.lower.clone();
    let mut upper = shape.upper.clone();
    for (row, factor) in row_factors.iter().enumerate() {
        let loosening = if shape.is_equality(row) {
            0.0
        } else {
            LOOSENING * factor.min(run.units.row(row))
        };
        let range = (
            shape.row_lower[row] - loosening,
            shape.row_upper[row] + loosening,
        );
        w.push(pushed(point.rows[row], range, share, 1.0));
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
    let bounds = Bound::all(&lower, &upper);
    // With very many bounds the barrier would outweigh the objective, and the first iterations
    // would serve it alone.
    let swing = point
        .gradient
        .iter()
        .enumerate()
        .map(|(i, slope)| slope.abs() * run.units.reach(i, &point.x))
        .sum::<f64>()
        .max(1.0);
    let crowding = (10.0 * swing / (mu * bounds.len() as f64)).clamp(1e-4, 1.0);
    let crowding = if system.kkt.is_dense() { 1.0 } else { crowding };
    let mu = mu * crowding;
    let mut state = State {
        is_fixed: lower
            .iter()
            .zip(&upper)
            .map(|(lower, upper)| lower == upper)
            .collect(),
        y: vec![0.0; shape.rows()],
        z: vec![crowding; bounds.len()],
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
