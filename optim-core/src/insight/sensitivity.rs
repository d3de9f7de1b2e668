//! How an answer moves with one number of the data: the implicit function theorem, on the binding
//! constraints.
//!
//! Data carry no derivatives, so the conditions are differenced in that number at the fixed answer.
//! One Newton system then gives every derivative.

use super::standpoint::{DELTA_C, Standpoint};
use crate::Error;
use crate::linalg::vector::{add_multiple, difference, dot, is_finite, largest, scaled};
use crate::linalg::{Blocks, Inertia, Kkt};
use crate::problem::{Form, Point, Source};

/// The first step of the difference, as a share of the number: the cube root of the rounding unit.
const STEP: f64 = 6e-6;
/// A step is changed by this factor, at most the second's number of times.
const RESIZE: f64 = 100.0;
const MOST_TRIES: usize = 8;
/// A change below this share of the conditions' terms has few digits, and one below the second
/// none.
const FAINT: f64 = 1e-9;
const NOISE: f64 = 1e-14;
/// A step is short enough once the derivatives on its two sides agree to this share. If they never agree
/// to the second, there is a kink.
const STRAIGHT: f64 = 1e-3;
const KINKED: f64 = 0.1;
/// A constraint on the verge matters if it takes this share of the largest change.
const FELT: f64 = 1e-6;
/// A step this many times the forces that cause it comes from a singular system.
const WILD: f64 = 1e11;

/// In the user's sense, by the declared variables and rows.
pub(crate) struct Sensitivities {
    pub objective: f64,
    pub x: Vec<f64>,
    pub duals: Vec<f64>,
    pub bound_duals: Vec<f64>,
}

/// Builds the model with a value for the number, and hands it over.
pub(crate) type Rebuild<'a> =
    dyn FnMut(f64, &mut dyn FnMut(&mut dyn Source) -> Result<(), Error>) -> Result<(), Error> + 'a;

fn no_derivative(reason: impl std::fmt::Display) -> Error {
    Error::invalid(format!(
        "the solution has no derivative by this number: {reason}"
    ))
}

/// What must stay fixed, in one list: the Lagrangian's gradient, each variable's and row's distance
/// from its nearer limit, and the objective.
fn conditions(source: &mut dyn Source, here: &Standpoint) -> Result<Vec<f64>, Error> {
    let problem = source.problem(Form::Epigraph)?;
    let shape = problem.shape();
    let x = &here.point.x;
    if shape.variables() != x.len() || shape.rows() != here.shape.rows() {
        return Err(Error::invalid("the model's size depends on it"));
    }
    let mut point = Point::new(&shape, x);
    let objective = problem.values(x, &mut point.rows)?;
    problem.gradients(x, &mut point.gradient, &mut point.jacobian)?;
    let mut all = point.gradient;
    shape
        .jacobian
        .add_transposed(&point.jacobian, &here.multipliers, &mut all);
    for (derivative, hold) in all.iter_mut().zip(&here.holds) {
        if hold.is_binding && !derivative.is_finite() {
            *derivative = 0.0;
        }
    }
    let lower = shape.lower.iter().chain(&shape.row_lower);
    let upper = shape.upper.iter().chain(&shape.row_upper);
    for ((value, (lower, upper)), hold) in x
        .iter()
        .chain(&point.rows)
        .zip(lower.zip(upper))
        .zip(&here.holds)
    {
        let limit = if hold.is_upper { upper } else { lower };
        all.push(if hold.is_binding || hold.is_on_the_verge {
            value - limit
        } else {
            0.0
        });
    }
    all.push(objective);
    if is_finite(&all) {
        Ok(all)
    } else {
        Err(Error::invalid("the model is undefined beside it"))
    }
}

/// The derivatives of the conditions by the number.
fn drift(here: &Standpoint, value: f64, rebuild: &mut Rebuild<'_>) -> Result<Vec<f64>, Error> {
    let mut at = |value: f64| {
        let mut found = Vec::new();
        rebuild(value, &mut |source| {
            conditions(source, here).map(|all| found = all)
        })?;
        Ok::<_, Error>(found)
    };
    let centre = at(value)?;
    let mut terms = [&here.forces[..], &here.sizes].concat();
    terms.extend((0..here.shape.rows()).map(|row| here.row_size(row)));
    terms.push(here.point.f.abs() + dot(&here.forces, &here.sizes));
    let size = |change: &[f64]| {
        let shares = change
            .iter()
            .zip(&terms)
            .map(|(change, terms)| change.abs() / (terms + change.abs()));
        shares.fold(0.0, f64::max)
    };

    let longest = STEP * value.abs().max(1.0);
    let mut step = if value == 0.0 {
        longest
    } else {
        STEP * value.abs()
    };
    let mut has_shrunk = false;
    let mut earlier_curvature = 0.0;
    for tries_left in (0..MOST_TRIES).rev() {
        let [ahead, behind] = [value + step, value - step];
        let mut change_to = |end: f64| {
            at(end)
                .map(|all| difference(&all, &centre))
                .map_err(|fault| no_derivative(fault.message()))
        };
        let forward = change_to(ahead)?;
        let backward = change_to(behind)?;
        let across = difference(&forward, &backward);
        let curvature = size(&difference(&forward, &scaled(-1.0, &backward)));
        let seen = size(&across).max(curvature);
        if seen < FAINT && step < longest && !has_shrunk && tries_left > 0 {
            step = longest.min(step * RESIZE * RESIZE);
        } else if curvature <= STRAIGHT * size(&across) + NOISE {
            return Ok(scaled((ahead - behind).recip(), &across));
        } else if has_shrunk
            && curvature > KINKED * earlier_curvature / RESIZE
            && curvature > KINKED * size(&across)
            && seen < FAINT.sqrt()
        {
            // A smooth function's curvature falls with the square of the step.
            break;
        } else {
            step /= RESIZE;
            has_shrunk = true;
        }
        earlier_curvature = curvature;
    }
    Err(no_derivative("the model has a kink or a jump there"))
}

pub(crate) fn sensitivities(
    here: &Standpoint,
    value: f64,
    rebuild: &mut Rebuild<'_>,
) -> Result<Sensitivities, Error> {
    let n = here.sizes.len();
    let Standpoint {
        shape,
        point,
        layout,
        ..
    } = here;
    rebuild(
        value,
        &mut |source| match here.kink(source, Form::Epigraph)? {
            Some(place) => Err(Error::invalid(format!(
                "the solution sits on a kink in {place}, so its slopes cannot be read from derivatives; state the kink with `abs`, `max` or `min`, or solve again with other data"
            ))),
            None => Ok(()),
        },
    )?;
    let drift = drift(here, value, rebuild)?;
    let (of_gradient, of_distances) = drift[..drift.len() - 1].split_at(n);

    // Held variables follow their bounds, and the rest answer to that and to the drift.
    let held = |i: usize| {
        if here.holds[i].is_binding {
            -of_distances[i]
        } else {
            0.0
        }
    };
    let mut x: Vec<f64> = (0..n).map(held).collect();
    let mut pushes = of_gradient.to_vec();
    here.pattern
        .add_symmetric(&here.hessian, 1.0, &x, &mut pushes);
    let row_change = |row: usize, x: &[f64]| {
        of_distances[n + row] + shape.jacobian.row_dot(row, &point.jacobian, x)
    };
    pushes.extend((0..shape.rows()).map(|row| row_change(row, &x)));
    let response = respond(here, &pushes)?;
    let (moves, multipliers) = response.split_at(n);
    add_multiple(&mut x, 1.0, moves);
    let mut forces = of_gradient.to_vec();
    here.pattern
        .add_symmetric(&here.hessian, 1.0, &x, &mut forces);
    shape
        .jacobian
        .add_transposed(&point.jacobian, multipliers, &mut forces);

    let share = |force: f64, i: usize| force.abs() / (here.forces[i] + force.abs() * f64::EPSILON);
    let change = |index: usize| match (index.checked_sub(n), here.holds[index].is_binding) {
        (None, true) => share(forces[index], index),
        (None, false) => (x[index] + of_distances[index]).abs() / here.sizes[index],
        (Some(row), true) => shape
            .jacobian
            .terms(row, &point.jacobian)
            .map(|(i, derivative)| share(derivative * multipliers[row], i))
            .fold(0.0, f64::max),
        (Some(row), false) => row_change(row, &x).abs() / here.row_size(row),
    };
    let greatest = (0..here.holds.len()).map(change).fold(0.0, f64::max);
    let switches =
        |&index: &usize| here.holds[index].is_on_the_verge && change(index) > FELT * greatest;
    if let Some(index) = (0..here.holds.len()).find(switches) {
        return Err(no_derivative(format!(
            "{} is about to switch, as it binds with a price of zero",
            here.name(index)
        )));
    }

    let sense = layout.sense();
    let declared = layout.variable_count();
    let of_bound = |i: usize| {
        if here.holds[i].is_binding {
            sense * forces[i]
        } else {
            0.0
        }
    };
    let along: f64 = point
        .gradient
        .iter()
        .zip(&x)
        .map(|(&derivative, &change)| crate::formula::times(derivative, change))
        .sum();
    Ok(Sensitivities {
        objective: sense * (drift[drift.len() - 1] + along),
        duals: scaled(-sense, &multipliers[..layout.row_count()]),
        bound_duals: (0..declared).map(of_bound).collect(),
        x: x[..declared].to_vec(),
    })
}

/// The changes in the free variables and the binding rows' multipliers that cancel these pushes.
fn respond(here: &Standpoint, pushes: &[f64]) -> Result<Vec<f64>, Error> {
    let units = here.units(&here.curvatures());
    let hessian = here.scaled_hessian(&units);
    let (jacobian, factors) = here.scaled_rows(&units);
    let scales = [units, factors].concat();
    let target: Vec<f64> = pushes
        .iter()
        .zip(&scales)
        .map(|(push, scale)| -push * scale)
        .collect();
    let mut kkt = Kkt::new(here.pattern.clone(), here.shape.jacobian.clone())?;
    for delta_c in [0.0, DELTA_C] {
        let diagonal = here.diagonal(0.0, delta_c);
        let mut response = target.clone();
        let is_regular = kkt.factor(Blocks {
            hessian: &hessian,
            jacobian: &jacobian,
            diagonal: &diagonal,
        }) == Inertia::Convex;
        if is_regular && kkt.solve(&mut response) && largest(&response) <= WILD * largest(&target) {
            return Ok(response
                .iter()
                .zip(&scales)
                .map(|(change, scale)| change * scale)
                .collect());
        }
    }
    Err(no_derivative(
        "it is not an isolated optimum, or its binding constraints depend on one another",
    ))
}
