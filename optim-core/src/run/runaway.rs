//! Tells an unbounded problem from one whose optimum is merely far off.

use super::FEASIBLE;
use crate::linalg::vector::{Scrambler, advance, largest};
use crate::problem::{Layout, Point, Problem};
use crate::text::listed;
use crate::{Best, Error, ErrorKind};

/// A ray is followed this far. An optimum beyond it is reported as unbounded.
const HORIZON: f64 = 1e100;
/// Beyond this, rounding may be what stops the descent along a ray.
const ROUNDING_HORIZON: f64 = 1e14;
/// Feasible iterates past this size, still descending, are taken to run away along a curve.
const CURVED_HORIZON: f64 = 1e20;

/// Raises an alarm whenever the iterates or the objective have grown by orders of magnitude.
#[derive(Clone)]
pub(crate) struct Watch {
    /// The point of the last alarm, and before any the start.
    origin: Vec<f64>,
    size_limit: f64,
    objective_limit: f64,
}

impl Watch {
    pub fn new(start: &[f64]) -> Self {
        Self {
            origin: start.to_vec(),
            size_limit: 1e6 * (1.0 + largest(start)),
            objective_limit: -1e20,
        }
    }

    pub fn is_alarmed(&self, x: &[f64], objective: f64) -> bool {
        largest(x) > self.size_limit || (objective < self.objective_limit && objective.is_finite())
    }

    pub fn stand_down(&mut self, x: &[f64], objective: f64) {
        self.size_limit = self.size_limit.max(10.0 * largest(x));
        self.objective_limit = self.objective_limit.min(1e3 * objective);
        self.origin = x.to_vec();
    }

    /// Follows the iterates' direction outwards from `x`, and fails as `Unbounded` if the points
    /// stay feasible and the objective keeps falling at a pace that does not die away.
    pub fn follow(
        &self,
        problem: &mut dyn Problem,
        layout: &Layout,
        x: &[f64],
    ) -> Result<(), Error> {
        let shape = problem.shape();
        let is_open = |i: usize, change: f64| {
            if change > 0.0 {
                shape.upper[i]
            } else {
                shape.lower[i]
            }
            .is_infinite()
        };
        let mut direction: Vec<f64> = x
            .iter()
            .enumerate()
            .map(|(i, value)| value - self.origin.get(i).unwrap_or(&0.0))
            .collect();
        for (_, change) in direction
            .iter_mut()
            .enumerate()
            .filter(|(i, change)| !is_open(*i, **change))
        {
            *change = 0.0;
        }
        let length = largest(&direction);
        let mut point = Point::new(&shape, x);
        let objective = problem.values(x, &mut point.rows)?;
        // Far out, rounding alone violates a row in proportion to its terms.
        let has_slopes = shape.rows() > 0
            && problem
                .gradients(x, &mut point.gradient, &mut point.jacobian)
                .is_ok();
        let holds = |x: &[f64], rows: &[f64], allowance: f64| {
            let terms = |row: usize| shape.jacobian.magnitude(row, &point.jacobian, x);
            (0..shape.rows()).all(|row| {
                shape.excess(row, rows[row]).abs()
                    <= FEASIBLE
                        + if has_slopes {
                            allowance * terms(row)
                        } else {
                            0.0
                        }
            })
        };
        if length == 0.0 || !holds(x, &point.rows, 1e-6) {
            return Ok(());
        }
        let mut far = x.to_vec();
        let mut rows = point.rows.clone();
        // Variables that have settled would spoil the ray, so it is tried without more and more of
        // them.
        for negligible in [1e-9, 1e-2] {
            for change in direction
                .iter_mut()
                .filter(|change| change.abs() < negligible * length)
            {
                *change = 0.0;
            }
            let mut previous = objective;
            let mut first_fall = 0.0;
            let mut step = 1.0;
            let runs_away = loop {
                advance(x, step, &direction, &mut far);
                let value = problem.values(&far, &mut rows)?;
                if !holds(&far, &rows, 1e-8) {
                    break false;
                }
                if value.is_nan() || previous - value <= 0.1 * first_fall {
                    // Down a slanting valley the ray ends where rounding lifts it off the floor,
                    // which is no optimum.
                    let mut source = Scrambler(4);
                    let shaken: Vec<f64> = far
                        .iter()
                        .zip(&direction)
                        .map(|(value, change)| {
                            value * (1.0 + 1e-11 * f64::from(*change != 0.0) * source.signed())
                        })
                        .collect();
                    break step > 10.0
                        && step * length > ROUNDING_HORIZON
                        && (problem.values(&shaken, &mut rows)? - value).abs()
                            > 1e-4 * (objective - previous);
                }
                if value == f64::NEG_INFINITY || step * length > HORIZON {
                    break true;
                }
                first_fall = if step == 1.0 {
                    previous - value
                } else {
                    first_fall
                };
                previous = value;
                step *= 10.0;
            };
            if runs_away {
                return Err(unbounded(layout, &direction));
            }
        }
        Ok(())
    }
}

/// No ray follows a curved constraint. But if every method gave up with a feasible point this far
/// out and this far down, that is where they were running.
pub(crate) fn along_a_curve(layout: &Layout, start: &[f64], best: &Best) -> Option<Error> {
    let has_fled = best.violation <= FEASIBLE
        && largest(&best.point) > CURVED_HORIZON * (1.0 + largest(start))
        && best.objective < -1e10;
    let direction = best.point.iter().zip(start).map(|(end, start)| {
        if end.abs() > 1e6 * (1.0 + start.abs()) {
            end.signum()
        } else {
            0.0
        }
    });
    has_fled.then(|| unbounded(layout, &direction.collect::<Vec<_>>()))
}

fn unbounded(layout: &Layout, direction: &[f64]) -> Error {
    let runners: Vec<usize> = (0..layout.variable_count())
        .filter(|&i| direction[i] != 0.0)
        .collect();
    let described = runners.iter().map(|&i| {
        format!(
            "`{}` {}",
            layout.variable_name(i),
            if direction[i] > 0.0 { "grows" } else { "falls" }
        )
    });
    let message = format!(
        "the objective improves without limit as {}; a bound or a constraint may be missing",
        listed(described, runners.len())
    );
    Error::new(ErrorKind::Unbounded, message)
        .blaming(runners.iter().map(|&i| layout.variable_name(i)).collect())
}
