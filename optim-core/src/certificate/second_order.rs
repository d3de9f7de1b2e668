//! The second-order conditions on the active set.

use super::kkt_point::KktPoint;
use super::line_search::LineSearch;
use super::newton_system::NewtonSystem;
use super::probe::Probe;
use super::rule::{self, Doubt, SecondOrder, Witness};
use crate::linalg::vector::{SplitMix64, dot, excess, largest};
use crate::thresholds::check::*;
use crate::thresholds::rule::STATIONARY;
use crate::{Error, Run};

/// The barrier diagonal that holds the constraints with a clear multiplier, and frees the rest.
/// Freeing too many only makes the test harder to pass.
fn strongly_active(at: &KktPoint) -> Vec<f64> {
    let KktPoint { shape, point, .. } = at;
    let weak = PROBE * at.objective_size;
    let of_variable = |j: usize| {
        let noise = PROBE * (point.gradient[j].abs() + at.hessian_terms[j]);
        let is_clear = (at.residual[j].abs() - noise) * at.sizes[j] > weak;
        let is_held = shape.is_fixed(j) || (is_clear && at.room(j) == 0.0);
        if is_held { f64::INFINITY } else { 0.0 }
    };
    let of_row = |row: usize| {
        let is_clear = at.multipliers[row].abs() * at.row_size(row) > weak;
        let is_held = shape.is_equality(row) || is_clear;
        if is_held { 0.0 } else { f64::INFINITY }
    };
    let variables = (0..point.x.len()).map(of_variable);
    variables.chain((0..shape.rows()).map(of_row)).collect()
}

/// Newton's step, if the Hessian on the active set is positive definite by more than it varies
/// over the probe.
pub(super) fn sufficient(
    run: &mut Run<'_>,
    at: &KktPoint,
    system: &mut NewtonSystem,
    probe: &Probe,
) -> Result<Option<Witness>, Error> {
    system.assemble(at, strongly_active(at));
    let margin = |j: usize| match system.contains(j) {
        true => {
            let variation = (probe.mismatch[j] / probe.step[j]).abs();
            -FLAT - GROWTH * system.scaled_curvature(j, variation)
        }
        false => 0.0,
    };
    let margins: Vec<f64> = (0..probe.step.len()).map(margin).collect();
    if !crate::linalg::vector::is_finite(&margins) || !system.is_convex(run, at, |j| margins[j])? {
        return Ok(None);
    }
    system.step(run, at)
}

/// Searches the directions of flat and of negative curvature by their values. Returns what that
/// shows, and a better point if there is one.
pub(super) fn necessary(
    run: &mut Run<'_>,
    at: &KktPoint,
    system: &mut NewtonSystem,
    is_quadratic: bool,
) -> Result<(SecondOrder, Option<Vec<f64>>), Error> {
    if system.pattern.len() == 0 {
        return Ok((SecondOrder::Necessary, None));
    }
    if !rule::has_digits(at) {
        return Ok((SecondOrder::Untested(Doubt::Cancellation), None));
    }
    let saturated = run.problem.saturated(&at.point.x);
    let mut is_curved = vec![0.0; at.sizes.len()];
    for (row, column) in system.pattern.entries() {
        is_curved[row] = f64::NAN;
        is_curved[column] = f64::NAN;
    }
    let inwards = |j: usize| match at.point.x[j] {
        x if x == at.shape.lower[j] && is_curved[j] != 0.0 => 1.0,
        x if x == at.shape.upper[j] && is_curved[j] != 0.0 => -1.0,
        _ => is_curved[j],
    };
    let mut random = SplitMix64(2);
    let mut barrier = strongly_active(at);
    let mut found = SecondOrder::Necessary;
    // Each face holds the weakly active constraints that blocked the directions of the last.
    for face in 1..=MOST_FACES {
        system.assemble(at, barrier.clone());
        let Some(shift) = system.convexify(run, at, 1e-11)? else {
            return Ok((SecondOrder::Untested(Doubt::Singular), None));
        };
        let is_flat = shift <= FLAT;
        let iterations = if is_flat { FLAT_SAMPLES } else { MOST_ROUNDS };
        let mut is_blocked = false;
        let mut is_negative = false;
        for sample in 0..FLAT_SAMPLES {
            let sign = |j: usize| if sample == 0 { inwards(j) } else { is_curved[j] };
            let direction = system.flattest(run, at, &mut random, sign, iterations)?;
            let mut search = LineSearch { run, at, system };
            let mut ray = search.both_ways(&direction)?;
            if ray.better.is_none() && is_flat && !is_quadratic && sample == 0 {
                ray.better = search.along_valley(&direction)?;
            }
            let own = system.scaled_step(&direction);
            let curvature = dot(&direction, &system.times(run, at, &direction)?);
            let curvature = curvature / at.objective_size / dot(&own, &own);
            is_negative |= !is_flat && curvature < -FLAT;

            let moves = |&j: &usize| curvature.abs() <= STATIONARY && own[j].abs() > NEAR * largest(&own);
            // A closure has no formula to look into, so any level line may be a plateau.
            let is_lost = |&j: &usize| saturated.as_ref().map_or(ray.is_endless, |all| all[j]);
            if let Some(variable) = (0..own.len()).filter(moves).find(is_lost) {
                return Ok((SecondOrder::Untested(Doubt::Plateau(variable)), ray.better));
            }
            if let Some(variable) = at.runaway.filter(|j| moves(j) && !is_quadratic) {
                return Ok((SecondOrder::Untested(Doubt::Unattained(variable)), ray.better));
            }
            if ray.better.is_some() {
                return Ok((SecondOrder::Violated, ray.better));
            }
            if sample + 1 == FLAT_SAMPLES {
                is_blocked = hold_blocking(at, &direction, &mut barrier);
                if crate::thresholds::knob("DBG", 0.0) > 0.0 { eprintln!("  face {face} shift {shift:.1e} curv {curvature:.1e} blocked {is_blocked}"); }
            }
        }
        found = match is_negative {
            true => SecondOrder::Untested(Doubt::Curvature),
            false => SecondOrder::Necessary,
        };
        // A convex quadratic has no higher terms that another face could reveal.
        if !is_blocked || (is_flat && is_quadratic) {
            break;
        }
        if face + 1 == MOST_FACES {
            hold_all_active(at, &mut barrier);
        }
    }
    Ok((found, None))
}

/// Holds the bounds and rows that a direction of length 1 crosses at once, taken the way that
/// crosses fewer. Returns whether there were any.
fn hold_blocking(at: &KktPoint, direction: &[f64], barrier: &mut [f64]) -> bool {
    let KktPoint { shape, point, .. } = at;
    let n = direction.len();
    let crossed = |step: f64| -> Vec<usize> {
        let crosses = |value: f64, change: f64, size: f64, lower: f64, upper: f64| {
            change.abs() > PROBE * size && excess(value + step * change, lower, upper) * step * change > 0.0
        };
        let bounds = (0..n).filter(|&j| {
            crosses(point.x[j], direction[j], at.sizes[j], shape.lower[j], shape.upper[j])
        });
        let rows = (0..shape.rows()).filter(|&row| {
            let change = shape.jacobian.row_dot(row, &point.jacobian, direction);
            let [lower, upper] = [shape.row_lower[row], shape.row_upper[row]];
            barrier[n + row] > 0.0 && crosses(point.rows[row], change, at.row_size(row), lower, upper)
        });
        bounds.chain(rows.map(|row| n + row)).collect()
    };
    let [ahead, behind] = [NEAR * NEAR, -NEAR * NEAR].map(crossed);
    let held = std::cmp::min_by_key(ahead, behind, Vec::len);
    for &index in &held {
        barrier[index] = if index < n { f64::INFINITY } else { 0.0 };
    }
    !held.is_empty()
}

fn hold_all_active(at: &KktPoint, barrier: &mut [f64]) {
    let KktPoint { shape, point, .. } = at;
    let (of_variables, of_rows) = barrier.split_at_mut(point.x.len());
    for (j, entry) in of_variables.iter_mut().enumerate() {
        if at.is_on_bound(j) {
            *entry = f64::INFINITY;
        }
    }
    for (row, entry) in of_rows.iter_mut().enumerate() {
        let value = point.rows[row];
        let slack = (value - shape.row_lower[row]).min(shape.row_upper[row] - value);
        if slack <= at.tolerances.allowed[row] {
            *entry = 0.0;
        }
    }
}
