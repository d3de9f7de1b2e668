//! Tells an unbounded problem from one whose optimum is merely far off.

use super::FEASIBLE;
use crate::linalg::vector::{Scrambler, advance, largest};
use crate::problem::{Layout, Point, Problem, Shape};
use crate::text::listed;
use crate::{Best, Error, ErrorKind};

/// The first alarm comes when the iterates are this many times the start's size, or the objective
/// is below the second.
const FAR: f64 = 1e6;
const DEEP: f64 = -1e20;
/// A ray is followed this far. An optimum beyond it is reported as unbounded.
const HORIZON: f64 = 1e100;
/// Beyond this, rounding may be what stops the descent along a ray.
const ROUNDING_HORIZON: f64 = 1e14;
/// Feasible iterates past this size, with an objective below the second, are taken to run away
/// along a curve.
const CURVED_HORIZON: f64 = 1e20;
const CURVED_DEPTH: f64 = -1e10;
/// Variables that have settled would spoil a ray, so it is tried without those that move by less
/// than each of these shares.
const SETTLED: [f64; 2] = [1e-9, 1e-2];
/// Far along a ray, the error in its direction violates a row by this share of the row's terms.
const SLANT: f64 = 1e-8;
/// A row with no constant is allowed this outright, for the remnants of variables that stay at
/// zero.
const REMNANT: f64 = 1e-9;
/// Where moving the point by the first share changes the objective by the second share of its fall,
/// rounding rules.
const SHAKE: f64 = 1e-11;
const SHAKEN: f64 = 1e-4;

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
            size_limit: FAR * (1.0 + largest(start)),
            objective_limit: DEEP,
        }
    }

    pub fn is_alarmed(&self, x: &[f64], objective: f64) -> bool {
        largest(x) > self.size_limit || (objective < self.objective_limit && objective.is_finite())
    }

    pub fn stand_down(&mut self, x: &[f64], objective: f64) {
        self.size_limit = self.size_limit.max(10.0 * largest(x));
        self.objective_limit = self.objective_limit.min(1_000.0 * objective);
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
        let open_change = |(i, value): (usize, &f64)| {
            let change = value - self.origin.get(i).unwrap_or(&0.0);
            if shape.bound_ahead(i, change).is_infinite() {
                change
            } else {
                0.0
            }
        };
        let mut direction: Vec<f64> = x.iter().enumerate().map(open_change).collect();
        let length = largest(&direction);
        let mut from = Point::new(&shape, x);
        if length == 0.0 || !is_feasible(problem, &mut from, FEASIBLE)? {
            return Ok(());
        }
        for share in SETTLED {
            for change in direction
                .iter_mut()
                .filter(|change| change.abs() < share * length)
            {
                *change = 0.0;
            }
            if falls_without_end(problem, &from, &direction)? {
                return Err(unbounded(layout, &direction));
            }
        }
        Ok(())
    }
}

/// Evaluates the point, and says whether each row holds to `share` of its terms.
fn is_feasible(problem: &mut dyn Problem, point: &mut Point, share: f64) -> Result<bool, Error> {
    let shape = problem.shape();
    point.f = problem.values(&point.x, &mut point.rows)?;
    if holds_plainly(&shape, &point.rows) {
        return Ok(true);
    }
    let has_slopes = problem
        .gradients(&point.x, &mut point.gradient, &mut point.jacobian)
        .is_ok();
    let holds = |row: usize| {
        let terms = shape.jacobian.magnitude(row, &point.jacobian, &point.x);
        let miss = shape.excess(row, point.rows[row]).abs();
        miss.is_finite() && miss <= plain_allowance(&shape, row, point.rows[row]).max(share * terms)
    };
    Ok(has_slopes && (0..shape.rows()).all(holds))
}

fn plain_allowance(shape: &Shape, row: usize, value: f64) -> f64 {
    match shape.right_side(row, value) {
        0.0 => REMNANT,
        constant => FEASIBLE * constant.min(1.0),
    }
}

/// Whether the rows hold by their constants alone, for a point that has no derivatives.
pub(crate) fn holds_plainly(shape: &Shape, rows: &[f64]) -> bool {
    rows.iter()
        .enumerate()
        .all(|(row, &value)| shape.excess(row, value).abs() <= plain_allowance(shape, row, value))
}

/// What the objective may owe to rows that are missed, however slightly: `x * y` falls for ever if
/// `y` is just below 0.
fn worth_of_violations(problem: &mut dyn Problem, point: &mut Point) -> f64 {
    let shape = problem.shape();
    if shape.violation(&point.rows) == 0.0
        || problem
            .gradients(&point.x, &mut point.gradient, &mut point.jacobian)
            .is_err()
    {
        return 0.0;
    }
    let of_row = |row: usize| {
        let terms = shape.jacobian.terms(row, &point.jacobian);
        let pull = terms
            .clone()
            .map(|(i, slope)| (slope * point.gradient[i]).abs())
            .sum::<f64>();
        let price = pull / terms.map(|(_, slope)| slope * slope).sum::<f64>();
        2.0 * price * shape.excess(row, point.rows[row]).abs()
    };
    (0..shape.rows())
        .map(of_row)
        .filter(|worth| worth.is_finite())
        .sum()
}

/// Takes steps that grow tenfold.
fn falls_without_end(
    problem: &mut dyn Problem,
    from: &Point,
    direction: &[f64],
) -> Result<bool, Error> {
    let length = largest(direction);
    let mut far = from.clone();
    let mut previous = from.f;
    let mut first_fall = 0.0;
    let mut step = 1.0;
    loop {
        advance(&from.x, step, direction, &mut far.x);
        if !is_feasible(problem, &mut far, SLANT)? {
            return Ok(false);
        }
        if far.f.is_nan() || previous - far.f <= 0.1 * first_fall {
            break;
        }
        if far.f == f64::NEG_INFINITY || step * length > HORIZON {
            return Ok(true);
        }
        if step == 1.0 {
            first_fall = previous - far.f;
            if first_fall <= worth_of_violations(problem, &mut far) {
                return Ok(false);
            }
        }
        previous = far.f;
        step *= 10.0;
    }
    // Down a slanting valley the ray ends where rounding lifts it off the floor, which is no
    // optimum.
    let has_plunged = step > 10.0 && previous < -from.f.abs();
    if !has_plunged || step * length <= ROUNDING_HORIZON {
        return Ok(false);
    }
    let mut source = Scrambler(4);
    for (value, change) in far.x.iter_mut().zip(direction) {
        *value *= 1.0 + SHAKE * f64::from(*change != 0.0) * source.signed();
    }
    let shaken = problem.values(&far.x, &mut far.rows)?;
    Ok((shaken - far.f).abs() > SHAKEN * (from.f - previous))
}

/// No ray follows a curved constraint. But if every method gave up with a feasible point this far
/// out and this far down, that is where they were running. `units` are the sizes that the model
/// gives its variables.
pub(crate) fn along_a_curve(
    layout: &Layout,
    start: &[f64],
    units: &[f64],
    best: &Best,
) -> Option<Error> {
    let growth = |i: usize| best.point[i] / (units[i].max(1.0) + start[i].abs());
    let has_fled =
        best.objective < CURVED_DEPTH && (0..start.len()).any(|i| growth(i).abs() > CURVED_HORIZON);
    let direction: Vec<f64> = (0..start.len())
        .map(growth)
        .map(|growth| if growth.abs() > FAR { growth } else { 0.0 })
        .collect();
    has_fled.then(|| unbounded(layout, &direction))
}

fn unbounded(layout: &Layout, direction: &[f64]) -> Error {
    let runners: Vec<usize> = (0..layout.variable_count())
        .filter(|&i| direction[i] != 0.0)
        .collect();
    let described = runners.iter().map(|&i| {
        let way = if direction[i] > 0.0 { "grows" } else { "falls" };
        format!("`{}` {way}", layout.variable_name(i))
    });
    let message = format!(
        "the objective improves without limit as {}; a bound or a constraint may be missing",
        listed(described, runners.len())
    );
    let culprits = runners.iter().map(|&i| layout.variable_name(i)).collect();
    Error::new(ErrorKind::Unbounded, message).blaming(culprits)
}
