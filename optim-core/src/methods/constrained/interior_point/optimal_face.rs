//! Finite termination (Mehrotra and Ye, 1993): from near the optimal face of a quadratic program to a
//! point exactly on it, as the certificate wants one.

use super::newton_system::{NewtonSystem, Step};
use super::predictor_corrector::PROXIMAL;
use super::state::{Bound, State};
use crate::linalg::vector::add_multiple;
use crate::problem::Shape;
use crate::thresholds::interior::LEAST_ERROR;
use crate::thresholds::rule::SHORT_STEP;
use crate::{Error, Run};

/// How often the guess at the active set may be revised.
const MOST_ROUNDS: usize = 8;

/// What is known of a bound.
#[derive(Clone, Copy, PartialEq)]
enum Activity {
    Free,
    Held,
    /// It was held, and its multiplier took the wrong sign.
    Released,
}

/// Holds each bound whose multiplier exceeds its slack, and projects the rest by Newton's steps.
/// `None` if that gives no solution.
pub(super) fn land(
    run: &mut Run<'_>,
    system: &mut NewtonSystem,
    near: &State,
) -> Result<Option<State>, Error> {
    let shape = run.shape.clone();
    let n = shape.variables();
    let mut face = State::without_bounds(near.point.clone(), near.w.clone(), near.is_fixed.clone());
    face.y.clone_from(&near.y);
    let mut step = Step::new(&face);
    let mut activities = vec![Activity::Free; near.bounds.len()];
    // The barrier's weights keep a variable that is near a bound from crossing it.
    system.set_sigma(near);
    for (row, sigma) in system.sigma[n..]
        .iter_mut()
        .enumerate()
        .filter(|(_, sigma)| sigma.is_finite())
    {
        *sigma = 0.0;
        face.w[n + row] = face.point.rows[row];
    }
    for round in 0..MOST_ROUNDS {
        face.errors(&shape);
        let mut has_changed = round == 0;
        for ((bound, z), activity) in near.bounds.iter().zip(&near.z).zip(&mut activities) {
            let slack = bound.slack(&near.w);
            let is_reached = match round {
                0 => *z > slack,
                _ => bound.slack(&face.w) <= SHORT_STEP * slack,
            };
            *activity = match *activity {
                Activity::Free if is_reached && !face.is_fixed[bound.index] => Activity::Held,
                Activity::Held if bound.sign * face.gradient[bound.index] < 0.0 => {
                    Activity::Released
                }
                _ => continue,
            };
            set(&mut face, system, bound, *activity == Activity::Held);
            has_changed = true;
        }
        if has_changed {
            for (y, &is_held) in face.y.iter_mut().zip(&face.is_fixed[n..]) {
                *y *= f64::from(is_held);
            }
            face.move_by(run, 0.0, &step.dw)?;
            face.errors(&shape);
            system.factor_with(run, &face, PROXIMAL, PROXIMAL);
        } else if round > 1 {
            break;
        }
        step.aim_at_feasibility(&face);
        if !system.solve(&face, &mut step, 0.0, LEAST_ERROR) {
            return Ok(None);
        }
        project(run, &shape, &mut face, &step)?;
    }
    shape.drop_unfounded(&mut face.y);
    Ok((run.first_order_error(&face.point, &face.y) <= run.tolerance).then_some(face))
}

fn set(face: &mut State, system: &mut NewtonSystem, bound: &Bound, is_held: bool) {
    face.is_fixed[bound.index] = is_held;
    face.w[bound.index] = bound.value;
    system.sigma[bound.index] = if is_held { f64::INFINITY } else { 0.0 };
}

/// Takes the step within the box. The slack of a row that is not held follows it.
fn project(run: &mut Run<'_>, shape: &Shape, face: &mut State, step: &Step) -> Result<(), Error> {
    let n = shape.variables();
    add_multiple(&mut face.y, 1.0, &step.dy);
    add_multiple(&mut face.w[..n], 1.0, &step.dw);
    shape.clamp(&mut face.w[..n]);
    face.move_by(run, 0.0, &step.dw)?;
    for row in (0..shape.rows()).filter(|&row| !face.is_fixed[n + row]) {
        face.w[n + row] = face.point.rows[row];
    }
    Ok(())
}
