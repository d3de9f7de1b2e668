//! The ℓ₁ merit function, and the search for a step that lowers it.

use crate::linalg::vector::{add_multiple, dot, largest};
use crate::linalg::{Kkt, Polyhedron, QpSolution, solve_qp};
use crate::problem::{Point, Shape};
use crate::search::{ARMIJO, Decrease, backtrack, rounding};
use crate::{Error, Run};

/// Each weight is at least this many times its multiplier, which makes the step a direction of
/// descent.
const MARGIN: f64 = 1.5;
/// How often a step gets a second-order correction before it is halved instead.
const MOST_CORRECTIONS: usize = 2;

/// The objective plus a weighted sum of the violations.
pub(super) struct Merit<'a> {
    shape: &'a Shape,
    weights: Vec<f64>,
}

impl<'a> Merit<'a> {
    pub fn new(shape: &'a Shape) -> Self {
        Self {
            shape,
            weights: vec![0.0; shape.rows()],
        }
    }

    fn charge(&self, rows: impl Iterator<Item = f64>) -> f64 {
        rows.enumerate()
            .map(|(row, value)| self.weights[row] * self.shape.excess(row, value).abs())
            .sum()
    }

    pub fn at(&self, point: &Point) -> f64 {
        point.f + self.charge(point.rows.iter().copied())
    }

    /// Keeps each weight above its multiplier (Powell's rule), and returns the fall that the linear
    /// model predicts.
    pub fn adapt(&mut self, point: &Point, solution: &QpSolution) -> f64 {
        for (weight, multiplier) in self
            .weights
            .iter_mut()
            .zip(&solution.multipliers[point.x.len()..])
        {
            let needed = MARGIN * multiplier.abs();
            *weight = needed.max(0.5 * (*weight + needed));
        }
        let change = |row: usize| {
            self.shape
                .jacobian
                .row_dot(row, &point.jacobian, &solution.step)
        };
        let linearised = point
            .rows
            .iter()
            .enumerate()
            .map(|(row, value)| value + change(row));
        self.charge(point.rows.iter().copied())
            - self.charge(linearised)
            - dot(&point.gradient, &solution.step)
    }

    /// Tries the whole step, then its second-order corrections, then halving. Leaves the
    /// point in `trial`.
    pub fn search(
        &self,
        run: &mut Run<'_>,
        solution: &QpSolution,
        predicted: f64,
        point: &Point,
        trial: &mut Point,
        mut factors: Option<&mut Kkt>,
    ) -> Result<Option<f64>, Error> {
        let from = self.at(point);
        let rate = ARMIJO * predicted.max(0.0);
        let row_sizes = vec![largest(&point.x); self.weights.len()];
        let noise = 4.0 * rounding(from) + rounding(dot(&self.weights, &row_sizes));
        let mut step = solution.step.clone();
        for corrections in 0..=MOST_CORRECTIONS {
            if !run.try_step(&point.x, 1.0, &step, trial)? {
                break;
            }
            if self.at(trial) <= from - rate + noise && run.differentiate(trial)? {
                return Ok(Some(1.0));
            }
            if corrections == MOST_CORRECTIONS || self.shape.violation(&trial.rows) == 0.0 {
                break;
            }
            let correction = match &mut factors {
                Some(kkt) => self.correction_on_face(solution, trial, kkt),
                None => self.correction(solution, point, trial),
            };
            let Some(correction) =
                correction.filter(|change| largest(change) <= largest(&solution.step))
            else {
                break;
            };
            add_multiple(&mut step, 1.0, &correction);
        }
        let test = Decrease {
            from,
            rate,
            first: 0.5,
        };
        backtrack(run, &point.x, &solution.step, test, trial, |trial| {
            self.at(trial)
        })
    }

    /// A change that brings the active rows back, from the factors of the step's own face.
    fn correction_on_face(
        &self,
        solution: &QpSolution,
        trial: &Point,
        kkt: &mut Kkt,
    ) -> Option<Vec<f64>> {
        let n = trial.x.len();
        let to_limit = |(row, value): (usize, &f64)| {
            let limits = if solution.multipliers[n + row] > 0.0 {
                &self.shape.row_upper
            } else {
                &self.shape.row_lower
            };
            limits[row] - value
        };
        let mut change = vec![0.0; n];
        change.extend(trial.rows.iter().enumerate().map(to_limit));
        kkt.solve(&mut change).then(|| change[..n].to_vec())
    }

    /// The least change that brings the active rows back, as they are at the trial point.
    fn correction(&self, solution: &QpSolution, point: &Point, trial: &Point) -> Option<Vec<f64>> {
        let n = point.x.len();
        let there = Point {
            jacobian: point.jacobian.clone(),
            ..trial.clone()
        };
        let mut region = Polyhedron::linearised(self.shape, &there);
        for row in (n..region.lower.len()).filter(|&row| solution.multipliers[row] != 0.0) {
            let limit = region.limit(row, solution.multipliers[row]);
            region.lower[row] = limit;
            region.upper[row] = limit;
        }
        Some(solve_qp(None, &vec![0.0; n], &region)?.step)
    }
}
