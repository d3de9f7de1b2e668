//! Looks along a direction for a feasible point that is better by more than rounding.
//!
//! The factored system brings each trial point back to the active rows.

use super::Checker;
use super::kkt_point::KktPoint;
use super::rule;
use crate::Error;
use crate::linalg::vector::{add_multiple, scaled};
use crate::problem::Point;
use crate::thresholds::check::*;
use crate::thresholds::rule::{FEW, ROUNDING, STATIONARY};

/// What the objective does along a ray.
#[derive(Default)]
pub(super) struct Ray {
    /// The best point, if it is clearly better than the answer.
    pub better: Option<Vec<f64>>,
    /// Whether it never rose again, nor met the end of the region.
    pub is_endless: bool,
}

impl Checker<'_, '_> {
    /// Goes out in growing steps, from `first` times the variables' sizes.
    pub(super) fn along(
        &mut self,
        at: &KktPoint,
        direction: &[f64],
        first: f64,
    ) -> Result<Ray, Error> {
        let length = at.length(direction).0;
        let unit = scaled(length.recip(), direction);
        let mut ray = Ray::default();
        // The distance and the fall of the best point.
        let mut best = (0.0, 0.0);
        let mut previous = at.point.x.clone();
        let mut distance = first;
        let beyond = loop {
            if !length.is_normal() || distance > HORIZON {
                ray.is_endless = length.is_normal();
                return Ok(ray);
            }
            let Some(trial) = self.visit(at, &scaled(distance, &unit))? else {
                break None;
            };
            let (fall, error) = self.fall_to(at, &trial);
            if fall < best.1 - error || trial.x == previous {
                break Some(fall);
            }
            if fall > error.max(best.1) {
                best = (distance, fall);
                ray.better = Some(trial.x.clone());
            }
            previous = trial.x;
            distance *= GROWTH;
        };

        // Close in on the vertex of a parabola, or by bisection on the end of the region.
        for _ in 0..if ray.better.is_some() {
            MOST_ROUNDS / 2
        } else {
            0
        } {
            let (near, fall) = best;
            let between = beyond.map_or(0.5 * (near + distance), |far_fall| {
                let curvature = (fall / near - far_fall / distance) / (distance - near);
                0.5 * (near + fall / near / curvature)
            });
            let trial = self.visit(at, &scaled(between, &unit))?;
            match trial.map(|trial| (self.fall_to(at, &trial).0, trial.x)) {
                Some((deeper, x)) if deeper > fall => {
                    best = (between, deeper);
                    ray.better = Some(x);
                }
                _ => distance = between,
            }
            if beyond.is_some() {
                break;
            }
        }
        Ok(ray)
    }

    /// The same both ways along a flat direction of length 1.
    pub(super) fn both_ways(&mut self, at: &KktPoint, direction: &[f64]) -> Result<Ray, Error> {
        let ahead = self.along(at, direction, SLIGHT)?;
        if ahead.better.is_some() {
            return Ok(ahead);
        }
        let mut behind = self.along(at, &scaled(-1.0, direction), SLIGHT)?;
        behind.is_endless |= ahead.is_endless;
        Ok(behind)
    }

    /// A better point on the floor of a valley that bends away from a flat direction of length 1,
    /// as that of Peano's (y − x²)(y − 2x²) does.
    pub(super) fn along_valley(
        &mut self,
        at: &KktPoint,
        flat: &[f64],
    ) -> Result<Option<Vec<f64>>, Error> {
        let KktPoint { shape, point, .. } = at;
        let mut aside = point.clone();
        for distance in [NEAR, -NEAR] {
            let mut change = scaled(distance, flat);
            let mut previous = 2.0 * NEAR;
            // Newton's steps across the valley, for as long as they shrink.
            while previous > STATIONARY {
                shape.advance(&point.x, 1.0, &change, &mut aside.x);
                if !self.run.differentiate(&mut aside)? {
                    break;
                }
                let multipliers = &at.multipliers;
                shape
                    .jacobian
                    .add_transposed(&aside.jacobian, multipliers, &mut aside.gradient);
                let across = self
                    .system
                    .step_across(self.run, at, &aside.gradient, flat)?;
                let length = at.length(&across).0;
                if length.is_nan() || length > 0.5 * previous {
                    break;
                }
                add_multiple(&mut change, 1.0, &across);
                previous = length;
            }
            if let Some(trial) = self.visit(at, &change)? {
                let (fall, error) = self.fall_to(at, &trial);
                if fall > error {
                    return Ok(Some(trial.x));
                }
            }
        }
        Ok(None)
    }

    /// The fall in the objective, with violations charged at twice their multipliers, and how much
    /// of it rounding and the first-order tolerance could explain.
    fn fall_to(&mut self, at: &KktPoint, trial: &Point) -> (f64, f64) {
        let charge = |point: &Point| -> f64 {
            let of_row =
                |(row, y): (usize, &f64)| (y * at.shape.excess(row, point.rows[row])).abs();
            at.multipliers.iter().enumerate().map(of_row).sum()
        };
        let fall = at.point.f + charge(&at.point) - trial.f - 2.0 * charge(trial);
        let moves = trial.x.iter().zip(&at.point.x).zip(&at.residual);
        let moves = moves.filter(|((to, from), _)| to != from);
        let first_order: f64 = moves.map(|((to, from), r)| (r * (to - from)).abs()).sum();
        let tolerated = (STATIONARY * at.tolerances.objective_terms).min(2.0 * first_order);
        let rows = at.multipliers.iter().zip(&at.tolerances.rounding);
        let of_rows: f64 = rows.map(|(y, error)| y.abs() * error).sum();
        let mut error =
            FEW * (rule::negligible_gain(at) + of_rows) + ROUNDING * at.point.f.abs() + tolerated;
        if fall > error {
            let terms = self.run.problem.terms(&trial.x, &mut trial.rows.clone());
            error += FEW * rule::objective_error(at, &trial.x, terms.unwrap_or(trial.f.abs()));
        }
        (fall, error)
    }

    /// Takes a step, and corrects it until the rows hold. `None` if they do not.
    fn visit(&mut self, at: &KktPoint, change: &[f64]) -> Result<Option<Point>, Error> {
        let KktPoint {
            shape,
            point,
            tolerances,
            ..
        } = at;
        let n = point.x.len();
        let mut trial = Point {
            x: point.x.clone(),
            rows: point.rows.clone(),
            ..Point::default()
        };
        let mut is_defined = self.run.try_step(&point.x, 1.0, change, &mut trial)?;
        // A trial is held to far less than the tolerance, so that this cannot pass for a gain.
        let allowed = |row: usize| {
            let moved = shape.jacobian.magnitude(row, &point.jacobian, change);
            let own = shape.excess(row, point.rows[row]).abs();
            own + tolerances.rounding[row] + STATIONARY * (moved + tolerances.terms[row])
        };
        let allowed: Vec<f64> = (0..shape.rows()).map(allowed).collect();
        let mut previous = f64::INFINITY;
        while is_defined {
            let overshoot = shape.overshoot(&trial.rows, &allowed);
            if overshoot <= 1.0 {
                return Ok(Some(trial));
            }
            if overshoot >= 0.5 * std::mem::replace(&mut previous, overshoot) {
                break;
            }
            let miss = |row: usize| {
                let linear = point.rows[row] + shape.jacobian.row_dot(row, &point.jacobian, change);
                linear - shape.excess(row, linear) - trial.rows[row]
            };
            let mut correction = vec![0.0; n];
            correction.extend((0..shape.rows()).map(miss));
            self.system.solve(self.run, at, &mut correction, 1.0)?;
            let from = trial.x.clone();
            is_defined = self.run.try_step(&from, 1.0, &correction, &mut trial)?;
        }
        Ok(None)
    }
}
