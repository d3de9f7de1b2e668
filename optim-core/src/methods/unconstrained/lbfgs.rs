use crate::error::require;
use crate::linalg::vector::{add_multiple, dot, scale, scaled};
use crate::problem::{Point, Shape};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{BoundsOnly, NeedsGradients};
use crate::search::{Accuracy, Advance, Descent, StepRule};
use crate::{Answer, Error, Run};
use std::collections::VecDeque;

/// The limited-memory BFGS method, with bounds.
///
/// The last few steps stand for the inverse Hessian on the variables that no bound holds. A step
/// that meets a bound is projected on the box; any other satisfies Wolfe's conditions.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct Lbfgs {
    memory: usize,
}

impl Default for Lbfgs {
    fn default() -> Self {
        Self { memory: 10 }
    }
}

impl Lbfgs {
    /// Sets how many steps are remembered; the default is 10.
    #[must_use]
    pub fn memory(self, memory: usize) -> Self {
        Self { memory }
    }
}

/// A step r, and the change e in the gradient over it.
type Pair = (Vec<f64>, Vec<f64>);

impl Method for Lbfgs {
    describe!(
        Lbfgs,
        BoundsOnly<NeedsGradients>,
        Linear,
        Profile::FIRST_ORDER.scaled(Sizing::Plausible)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require(self.memory > 0, "`memory` must be at least 1")?;
        let shape = run.shape.clone();
        let mut descent = Descent::new(run);
        let mut pairs = VecDeque::new();
        while descent.goes_on(run) {
            let direction = direction(&shape, &descent.point, &pairs);
            let longest = room_along(&shape, &descent.point.x, &direction);
            let first = if pairs.is_empty() {
                descent.guess(run, &direction)
            } else {
                1.0
            };
            let advance = if longest < first {
                // The step meets a bound, so it is halved along its projection on the box.
                descent.step(run, &direction, StepRule::default(), first)?
            } else {
                descent.search(run, &direction, (first, longest), Accuracy::Loose)?
            };
            match advance {
                Advance::Moved => {
                    pairs.truncate(self.memory - 1);
                    pairs.push_front(descent.secant_pair());
                }
                Advance::Stuck if !pairs.is_empty() => pairs.clear(),
                Advance::Stuck => break,
            }
        }
        Ok(descent.answer())
    }
}

/// The step at which a direction meets its first bound.
fn room_along(shape: &Shape, x: &[f64], direction: &[f64]) -> f64 {
    let moving = direction
        .iter()
        .enumerate()
        .filter(|(_, change)| **change != 0.0);
    moving
        .map(|(i, &change)| (shape.bound_ahead(i, change) - x[i]) / change)
        .fold(f64::INFINITY, f64::min)
}

/// Nocedal's two-loop recursion on the free variables. `pairs` holds the newest first.
fn direction(shape: &Shape, point: &Point, pairs: &VecDeque<Pair>) -> Vec<f64> {
    let held: Vec<usize> = (0..point.x.len())
        .filter(|&i| shape.is_blocked(i, point.x[i], point.gradient[i]))
        .collect();
    let on_face = |values: &mut [f64]| {
        for &i in &held {
            values[i] = 0.0;
        }
    };
    let free_dot = |a: &[f64], b: &[f64]| {
        if held.is_empty() {
            dot(a, b)
        } else {
            (0..a.len())
                .filter(|i| held.binary_search(i).is_err())
                .map(|i| a[i] * b[i])
                .sum()
        }
    };
    let mut direction = scaled(-1.0, &point.gradient);
    on_face(&mut direction);
    let mut used = Vec::new();
    for (r, e) in pairs {
        let curvature = free_dot(r, e);
        if curvature > 0.0 && curvature.recip().is_finite() {
            let share = dot(r, &direction) / curvature;
            add_multiple(&mut direction, -share, e);
            on_face(&mut direction);
            used.push((r, e, curvature, share));
        }
    }
    // The newest pair sets the scale of the first matrix.
    if let Some(&(_, e, curvature, _)) = used.first() {
        scale(&mut direction, curvature / free_dot(e, e));
    }
    for (r, e, curvature, share) in used.into_iter().rev() {
        let correction = share - dot(e, &direction) / curvature;
        add_multiple(&mut direction, correction, r);
        on_face(&mut direction);
    }
    for (_, change) in direction
        .iter_mut()
        .enumerate()
        .filter(|(i, change)| shape.is_blocked(*i, point.x[*i], -**change))
    {
        *change = 0.0;
    }
    direction
}
