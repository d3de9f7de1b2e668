use crate::error::require;
use crate::linalg::vector::{add_multiple, dot, scale};
use crate::methods::{Method, Profile, describe};
use crate::problem::{Point, Shape};
use crate::scope::{BoundsOnly, NeedsGradients};
use crate::search::{Accuracy, Descent, StepRule};
use crate::{Answer, Error, Run};
use std::collections::VecDeque;

/// The limited-memory BFGS method, with bounds.
///
/// The last few steps stand for the inverse Hessian on the variables that no bound holds. A step that meets a bound
/// is projected on the box; any other satisfies Wolfe's conditions.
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

type Pair = (Vec<f64>, Vec<f64>);

impl Method for Lbfgs {
    describe!(Lbfgs, BoundsOnly<NeedsGradients>, Linear, Profile::FIRST_ORDER);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        require(self.memory > 0, "`memory` must be at least 1")?;
        let (shape, mut descent, mut pairs) = (run.shape.clone(), Descent::new(run), VecDeque::new());
        while descent.goes_on(run) {
            let (direction, x) = (direction(&shape, &descent.point, &pairs), &descent.point.x);
            let room = |(i, &change): (usize, &f64)| {
                (if change > 0.0 { shape.upper[i] } else { shape.lower[i] } - x[i]) / change
            };
            let longest = direction
                .iter()
                .enumerate()
                .filter(|(_, change)| **change != 0.0)
                .map(room)
                .fold(f64::INFINITY, f64::min);
            let first = if pairs.is_empty() { descent.guess(run, &direction) } else { 1.0 };
            let has_moved = if longest < first {
                descent.step(run, &direction, StepRule::default(), first)?
            } else {
                descent.search(run, &direction, (first, longest), Accuracy::Loose)?
            };
            if has_moved {
                pairs.truncate(self.memory - 1);
                pairs.push_front(descent.secant_pair());
            } else if std::mem::take(&mut pairs).is_empty() {
                break;
            }
        }
        Ok(descent.answer())
    }
}

/// The two-loop recursion on the free variables. `pairs` holds the newest first.
fn direction(shape: &Shape, point: &Point, pairs: &VecDeque<Pair>) -> Vec<f64> {
    let held: Vec<usize> = (0..point.x.len()).filter(|&i| shape.is_blocked(i, point.x[i], point.gradient[i])).collect();
    let on_face = |values: &mut [f64]| held.iter().for_each(|&i| values[i] = 0.0);
    let free_dot = |a: &[f64], b: &[f64]| {
        if held.is_empty() {
            dot(a, b)
        } else {
            (0..a.len()).filter(|i| held.binary_search(i).is_err()).map(|i| a[i] * b[i]).sum()
        }
    };
    let mut direction = crate::linalg::vector::scaled(-1.0, &point.gradient);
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
    if let Some(&(_, e, curvature, _)) = used.first() {
        scale(&mut direction, curvature / free_dot(e, e));
    }
    for (r, e, curvature, share) in used.into_iter().rev() {
        let correction = share - dot(e, &direction) / curvature;
        add_multiple(&mut direction, correction, r);
        on_face(&mut direction);
    }
    direction
        .iter_mut()
        .enumerate()
        .filter(|(i, change)| shape.is_blocked(*i, point.x[*i], -**change))
        .for_each(|(_, change)| *change = 0.0);
    direction
}
