//! The first iterate: strictly inside the bounds, with multipliers to match.

use super::newton_system::{NewtonSystem, Step};
use super::state::{Bound, State};
use crate::linalg::vector::{add_multiple, excess, larger, largest, norm};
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

/// The bounds of the variables and then of the slacks, those of inequalities relaxed by `share` of
/// their sizes.
fn ranges(run: &Run<'_>, share: f64) -> Vec<[f64; 2]> {
    let shape = &run.shape;
    let of_variable = |j: usize| [shape.lower[j], shape.upper[j]];
    let of_row = |(row, size): (usize, &f64)| {
        let relaxation = f64::from(!shape.is_equality(row)) * share * size;
        [
            shape.row_lower[row] - relaxation,
            shape.row_upper[row] + relaxation,
        ]
    };
    let rows = run.scaling.rows.iter().enumerate().map(of_row);
    (0..shape.variables())
        .map(of_variable)
        .chain(rows)
        .collect()
}

/// A state whose bounds have no multipliers yet.
fn state_within(point: Point, w: Vec<f64>, ranges: &[[f64; 2]]) -> State {
    // Bounds with no number strictly between them fix their variable.
    let is_on_bound = |(value, [lower, upper]): (&f64, &[f64; 2])| value <= lower || value >= upper;
    let is_fixed: Vec<bool> = w.iter().zip(ranges).map(is_on_bound).collect();
    let free = (0..w.len()).filter(|&k| !is_fixed[k]);
    let all = free.flat_map(|k| Bound::of(k, ranges[k], &w));
    let (far, bounds) = all.partition(|bound| bound.is_far(&w));
    State {
        far,
        bounds,
        ..State::without_bounds(point, w, is_fixed)
    }
}

/// The state at `point`, and the first barrier parameter.
pub(super) fn initial_state(run: &mut Run<'_>, point: Point) -> (State, f64) {
    let shape = run.shape.clone();
    let ranges = ranges(run, BOUND_RELAXATION.min(SAFETY * run.tolerance));
    let mut w = point.x.clone();
    for (&value, &range) in point.rows.iter().zip(&ranges[point.x.len()..]) {
        w.push(pushed_inside(value, range, run.bound_push, 1.0));
    }
    let mut state = state_within(point, w, &ranges);
    let State {
        point, w, bounds, ..
    } = &state;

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
    let first_z = |bound: &Bound| share * (OFF_CENTRE / bound.slack(w)).min(1.0);
    state.z = bounds.iter().map(first_z).collect();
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

/// Mehrotra's start for a quadratic program: the nearest point that meets the equalities, moved well
/// inside the bounds, with multipliers as large as the gradient there.
pub(super) fn mehrotras_state(
    run: &mut Run<'_>,
    system: &mut NewtonSystem,
    first: Point,
) -> Result<State, Error> {
    let n = first.x.len();
    let ranges = ranges(run, 0.0);
    let nearest = |(value, [lower, upper]): (&f64, &[f64; 2])| value.clamp(*lower, *upper);
    let w = first
        .x
        .iter()
        .chain(&first.rows)
        .zip(&ranges)
        .map(nearest)
        .collect();
    let is_fixed = ranges.iter().map(|[lower, upper]| lower == upper).collect();
    let unbounded = State::without_bounds(first, w, is_fixed);
    let mut step = Step::new(&unbounded);
    step.aim_at_feasibility(&unbounded);
    system.set_sigma(&unbounded);
    system.factor_with(run, &unbounded, 1.0, DELTA_C);
    system.solve(&unbounded, &mut step, 0.0, 1.0);
    let mut w = unbounded.w;
    add_multiple(&mut w, 1.0, &step.dw);

    let outside = |(&value, &[lower, upper]): (&f64, &[f64; 2])| excess(value, lower, upper).abs();
    let typical = norm(&w[..n]) / (n as f64).sqrt();
    let push = w
        .iter()
        .zip(&ranges)
        .map(outside)
        .fold(typical.max(1.0), larger);
    for (value, &[lower, upper]) in w.iter_mut().zip(&ranges) {
        let margin = push.min((upper - lower) / 4.0);
        let inside = value.max(lower + margin).min(upper - margin);
        *value = pushed_inside(inside, [lower, upper], LEAST_ERROR, 0.0);
    }
    let point = run.point_at(&w[..n])?.ok_or_else(Error::undefined)?;
    let pressure = largest(&point.gradient).max(1.0);
    let mut state = state_within(point, w, &ranges);
    let first_z = |bound: &Bound| pressure * (push / bound.slack(&state.w)).min(1.0);
    state.z = state.bounds.iter().map(first_z).collect();
    Ok(state)
}
