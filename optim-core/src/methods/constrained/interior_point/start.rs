//! The first iterate: strictly inside the bounds, with multipliers to match.

use super::state::{Bound, State};
use crate::problem::{Point, pushed_inside};
use crate::thresholds::interior::*;
use crate::thresholds::run::SAFETY;
use crate::{Error, Run};

pub(super) fn inside_bounds(run: &mut Run<'_>) -> Result<Point, Error> {
    let mut inside = run.first.x.clone();
    run.shape
        .push_inside(&mut inside, run.bound_push, &run.scaling);
    if inside == run.first.x {
        return Ok(run.take_first());
    }
    let point = run.point_at(&inside)?;
    point.ok_or_else(|| Error::stalled("values are undefined just inside the bounds"))
}

/// The state at `point`, and the first barrier parameter.
pub(super) fn initial_state(run: &mut Run<'_>, point: Point) -> (State, f64) {
    let shape = run.shape.clone();
    let mut w = point.x.clone();
    let mut lower = shape.lower.clone();
    let mut upper = shape.upper.clone();
    for (row, size) in run.scaling.rows.iter().enumerate() {
        let relaxation = f64::from(!shape.is_equality(row))
            * BOUND_RELAXATION.min(SAFETY * run.tolerance)
            * size;
        let range = [
            shape.row_lower[row] - relaxation,
            shape.row_upper[row] + relaxation,
        ];
        w.push(pushed_inside(point.rows[row], range, run.bound_push, 1.0));
        lower.push(range[0]);
        upper.push(range[1]);
    }
    // Bounds with no number strictly between them fix their variable.
    let is_fixed: Vec<bool> = (0..w.len())
        .map(|k| w[k] <= lower[k] || w[k] >= upper[k])
        .collect();
    let free = (0..w.len()).filter(|&k| !is_fixed[k]);
    let all = free.flat_map(|k| Bound::of(k, [lower[k], upper[k]], &w));
    let (far, bounds): (Vec<Bound>, Vec<Bound>) = all.partition(|bound| bound.is_far(&w));

    let mut mu = match run.multipliers {
        Some(_) => FIRST_MU * run.bound_push * run.scaling.objective.min(1.0),
        None => FIRST_MU,
    };
    // With very many bounds the barrier would outweigh the objective, and the first iterations
    // would serve it alone.
    let change = |(j, entry): (usize, &f64)| entry.abs() * run.scaling.size(j, &point.x);
    let swing: f64 = point.gradient.iter().enumerate().map(change).sum();
    let share =
        (SOLVED_WITHIN * swing.max(1.0) / (mu * bounds.len() as f64)).clamp(CENTRING[0], 1.0);
    mu = run.first_mu.unwrap_or(mu * share);
    let first_z = |bound: &Bound| share * (OFF_CENTRE / bound.slack(&w)).min(1.0);
    let mut state = State {
        is_fixed,
        y: vec![0.0; shape.rows()],
        z: bounds.iter().map(first_z).collect(),
        gradient: vec![0.0; w.len()],
        work: vec![0.0; w.len()],
        far,
        point,
        w,
        bounds,
    };
    if let Some(known) = run.multipliers.take() {
        state.y = known;
        state.errors(&shape);
        for (bound, z) in state.bounds.iter().zip(&mut state.z) {
            let central = mu / bound.slack(&state.w);
            let pressure = bound.sign * state.gradient[bound.index];
            *z = pressure.min(OFF_CENTRE * central).max(central);
        }
    } else {
        // A curved inequality takes its slack's multiplier, so that the first Hessian shows it.
        for (bound, z) in state.bounds.iter().zip(&state.z) {
            let row = bound.index.checked_sub(state.point.x.len());
            if let Some(row) = row.filter(|&row| !shape.linear_rows[row]) {
                state.y[row] -= bound.sign * z;
            }
        }
    }
    (state, mu)
}
