//! The second-order conditions on the active set.

use super::Checker;
use super::kkt_point::KktPoint;
use super::probe::Probe;
use super::rule::{self, Doubt, SecondOrder, Witness};
use crate::Error;
use crate::linalg::vector::{SplitMix64, dot, excess, is_finite, largest};
use crate::thresholds::check::*;
use crate::thresholds::rule::STATIONARY;

/// What the search shows, and a better point if it came across one.
type Finding = (SecondOrder, Option<Vec<f64>>);

/// The barrier diagonal that holds the constraints with a clear multiplier, and frees the rest.
/// Freeing too many only makes the test harder to pass.
fn strongly_active(at: &KktPoint) -> Vec<f64> {
    let KktPoint { shape, point, .. } = at;
    let weak = PROBE * at.objective_size;
    let of_variable = |j: usize| {
        let noise = PROBE * at.gradient_terms(j);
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

impl Checker<'_, '_> {
    /// Newton's step, if the Hessian on the active set is positive definite by more than it varies
    /// over the probe.
    pub(super) fn sufficient(
        &mut self,
        at: &KktPoint,
        probe: &Probe,
    ) -> Result<Option<Witness>, Error> {
        let system = &mut self.system;
        system.assemble(at, strongly_active(at));
        let margin = |j: usize| match system.contains(j) {
            true => {
                let variation = (probe.mismatch[j] / probe.step[j]).abs();
                FLAT + GROWTH * system.scaled_curvature(j, variation)
            }
            false => 0.0,
        };
        let margins: Vec<f64> = (0..probe.step.len()).map(margin).collect();
        match is_finite(&margins) && system.is_convex(self.run, at, |j| -margins[j])? {
            true => system.step(self.run, at),
            false => Ok(None),
        }
    }

    /// Searches the directions of flat and of negative curvature by their values.
    pub(super) fn necessary(
        &mut self,
        at: &KktPoint,
        is_quadratic: bool,
    ) -> Result<Finding, Error> {
        if self.system.pattern.len() == 0 {
            return Ok((SecondOrder::Necessary, None));
        }
        if !rule::has_digits(at) {
            return Ok((SecondOrder::Untested(Doubt::Cancellation), None));
        }
        let mut random = SplitMix64(2);
        let mut barrier = strongly_active(at);
        let mut found = SecondOrder::Necessary;
        // Each face holds the weakly active constraints that blocked the directions of the last.
        for face in 1..=MOST_FACES {
            self.system.assemble(at, barrier.clone());
            let Some(delta_w) = self.system.convexify(self.run, at)? else {
                return Ok((SecondOrder::Untested(Doubt::Singular), None));
            };
            let is_flat = delta_w <= FLAT;
            let directions = self.least_curved(at, &mut random, is_flat)?;
            found = SecondOrder::Necessary;
            for (sample, direction) in directions.iter().enumerate() {
                let follows_valley = is_flat && !is_quadratic && sample == 0;
                match self.search(at, direction, is_quadratic, follows_valley)? {
                    (SecondOrder::Necessary, _) => {}
                    (SecondOrder::Untested(Doubt::Curvature), _) if is_flat => {}
                    (curved @ SecondOrder::Untested(Doubt::Curvature), _) => found = curved,
                    decisive => return Ok(decisive),
                }
            }
            // A convex quadratic has no higher terms that another face could reveal.
            let blocks = |direction: &Vec<f64>| hold_blocking(at, direction, &mut barrier);
            if (is_flat && is_quadratic) || !directions.iter().any(blocks) {
                break;
            }
            if face + 1 == MOST_FACES {
                hold_all_active(at, &mut barrier);
            }
        }
        Ok((found, None))
    }

    /// Random directions of nearly the least curvature. The first leads into the box if it can,
    /// since a product of variables that are all on their bounds needs them all to move.
    fn least_curved(
        &mut self,
        at: &KktPoint,
        random: &mut SplitMix64,
        is_flat: bool,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let iterations = if is_flat { FLAT_SAMPLES } else { MOST_ROUNDS };
        let sample = |_| self.system.random_direction(random, at.sizes.len());
        let mut directions: Vec<Vec<f64>> = (0..FLAT_SAMPLES).map(sample).collect();
        reflect_inwards(at, &mut directions[0]);
        for direction in &mut directions {
            self.system.flatten(self.run, at, direction, iterations)?;
        }
        for _ in 0..MOST_REFLECTIONS {
            if !(is_flat && reflect_inwards(at, &mut directions[0])) {
                break;
            }
            self.system.flatten(self.run, at, &mut directions[0], 1)?;
        }
        Ok(directions)
    }

    /// What one direction of nearly the least curvature shows.
    fn search(
        &mut self,
        at: &KktPoint,
        direction: &[f64],
        is_quadratic: bool,
        follows_valley: bool,
    ) -> Result<Finding, Error> {
        let mut ray = self.both_ways(at, direction)?;
        if ray.better.is_none() && follows_valley {
            ray.better = self.along_valley(at, direction)?;
        }
        let own = self.system.scaled_step(direction);
        let curved = self.system.times(self.run, at, direction)?;
        let curvature = dot(direction, &curved) / at.objective_size / dot(&own, &own);
        let mut doubt = None;
        if curvature.abs() <= STATIONARY && !is_quadratic {
            let least = NEAR * largest(&own);
            let moves = |&j: &usize| own[j].abs() > least;
            // A closure has no formula to look into, so any level line may be a plateau.
            let saturated = self.run.problem.saturated(&at.point.x);
            let is_lost = |&j: &usize| saturated.as_ref().map_or(ray.is_endless, |all| all[j]);
            doubt = (0..own.len())
                .filter(moves)
                .find(is_lost)
                .map(Doubt::Plateau);
        }
        let runaway = at.runaway.filter(|_| !is_quadratic);
        let found = match doubt.or(runaway.map(Doubt::Unattained)) {
            Some(doubt) => SecondOrder::Untested(doubt),
            None if ray.better.is_some() => SecondOrder::Violated,
            None if curvature < -FLAT => SecondOrder::Untested(Doubt::Curvature),
            None => SecondOrder::Necessary,
        };
        Ok((found, ray.better))
    }
}

/// Turns round each change that would leave the box at once, and returns whether there was any.
/// Alternated with a projection, this finds a direction inside a cone (Motzkin and Schoenberg, 1954).
fn reflect_inwards(at: &KktPoint, direction: &mut [f64]) -> bool {
    let mut has_reflected = false;
    for (j, change) in direction.iter_mut().enumerate() {
        if at.shape.bound_ahead(j, *change) == at.point.x[j] && *change != 0.0 {
            *change = -*change;
            has_reflected = true;
        }
    }
    has_reflected
}

/// Holds the bounds and rows that a direction of length 1 crosses at once, taken the way that
/// crosses fewer. Returns whether there were any.
fn hold_blocking(at: &KktPoint, direction: &[f64], barrier: &mut [f64]) -> bool {
    let KktPoint { shape, point, .. } = at;
    let n = direction.len();
    let crossed = |step: f64| -> Vec<usize> {
        let crosses = |value: f64, change: f64, size: f64, lower: f64, upper: f64| {
            change.abs() > PROBE * size
                && excess(value + step * change, lower, upper) * step * change > 0.0
        };
        let bounds = (0..n).filter(|&j| {
            crosses(
                point.x[j],
                direction[j],
                at.sizes[j],
                shape.lower[j],
                shape.upper[j],
            )
        });
        let rows = (0..shape.rows()).filter(|&row| {
            let change = shape.jacobian.row_dot(row, &point.jacobian, direction);
            let [lower, upper] = [shape.row_lower[row], shape.row_upper[row]];
            barrier[n + row] > 0.0
                && crosses(point.rows[row], change, at.row_size(row), lower, upper)
        });
        bounds.chain(rows.map(|row| n + row)).collect()
    };
    let [ahead, behind] = [SLIGHT, -SLIGHT].map(crossed);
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
