//! Feasible starts for the methods that need one.

use super::super::FeasibleDirections;
use crate::linalg::{Pattern, Polyhedron, solve_qp};
use crate::problem::{Point, Problem, Scaling, Shape, Side};
use crate::{Error, Run};
use std::rc::Rc;
use std::sync::Arc;

/// The level starts this share above the worst side, so that the start is strictly feasible for it.
const HEADROOM: f64 = 1e-3;

/// The point nearest to the start that keeps the bounds and the linear rows.
pub(in crate::methods) fn nearest_in_polyhedron(run: &mut Run<'_>) -> Result<Point, Error> {
    let shape = run.shape.clone();
    let mut point = run.first.clone();
    let is_kept = |row: usize| !shape.linear_rows[row] || shape.excess(row, point.rows[row]) == 0.0;
    if (0..shape.rows()).all(is_kept) {
        return Ok(point);
    }
    let n = shape.variables();
    let mut region = Polyhedron::linearised(&shape, &run.first);
    for row in (0..shape.rows()).filter(|&row| !shape.linear_rows[row]) {
        region.release(n + row);
    }
    let nearest = solve_qp(None, &vec![0.0; n], &region).ok_or_else(Error::infeasible)?;
    shape.advance(&run.first.x, 1.0, &nearest.step, &mut point.x);
    run.point_at(&point.x)?.ok_or_else(|| {
        Error::stalled("a value is undefined at the feasible point nearest to the start")
    })
}

/// A point at which the chosen inequalities hold by `margin` if they can, by feasible directions
/// on: minimise t with each of them at most t. The other rows must be linear.
pub(in crate::methods) fn strictly_feasible_start(
    run: &mut Run<'_>,
    margin: f64,
    is_chosen: impl Fn(usize) -> bool,
) -> Result<Point, Error> {
    let shape = run.shape.clone();
    let start = nearest_in_polyhedron(run)?;
    let sides: Vec<Side> = shape.sides().filter(|side| is_chosen(side.row)).collect();
    let worst = sides
        .iter()
        .map(|side| side.value(&start.rows))
        .fold(f64::NEG_INFINITY, f64::max);
    if worst <= -margin {
        return Ok(start);
    }
    let kept = (0..shape.rows()).filter(|&row| !is_chosen(row)).collect();
    // The level follows the worst side down, so that once all hold they go on holding.
    let count = sides.len();
    let settle = |point: &mut Point| {
        let gap = point.rows[..count]
            .iter()
            .copied()
            .fold(f64::NEG_INFINITY, f64::max);
        point.f += gap;
        point.x[shape.variables()] = point.f;
        for row in &mut point.rows[..count] {
            *row -= gap;
        }
    };
    let mut level = Level::new(run.problem, sides, kept);
    let mut first = start.x;
    first.push(worst + HEADROOM * (1.0 + worst.abs()));
    let sizes = Scaling::ones(first.len(), level.shape().rows());
    let mut lowering = Run::begin(&mut level, &first, run.tolerance, sizes)?;
    let mut found = FeasibleDirections::default()
        .descend(&mut lowering, None, -margin, &settle)?
        .x;
    found.pop();
    run.point_at(&found)?
        .filter(|point| run.is_feasible(&point.rows))
        .ok_or_else(Error::infeasible)
}

/// Minimise t, the last variable, with `side − t ≤ 0` for each side, and then the rows that are
/// kept as they are.
struct Level<'a> {
    inner: &'a mut dyn Problem,
    inner_shape: Rc<Shape>,
    shape: Rc<Shape>,
    sides: Vec<Side>,
    kept: Vec<usize>,
    work: Point,
}

impl<'a> Level<'a> {
    fn new(inner: &'a mut dyn Problem, sides: Vec<Side>, kept: Vec<usize>) -> Self {
        let old = inner.shape();
        let level = old.variables() as u32;
        let mut shape = Shape::boxed(old.lower.clone(), old.upper.clone());
        shape.lower.push(f64::NEG_INFINITY);
        shape.upper.push(f64::INFINITY);
        let mut columns = Vec::new();
        for side in &sides {
            shape.row_lower.push(f64::NEG_INFINITY);
            shape.row_upper.push(0.0);
            shape.linear_rows.push(old.linear_rows[side.row]);
            columns.push([old.jacobian.row(side.row), &[level]].concat());
        }
        for &row in &kept {
            shape.row_lower.push(old.row_lower[row]);
            shape.row_upper.push(old.row_upper[row]);
            shape.linear_rows.push(old.linear_rows[row]);
            columns.push(old.jacobian.row(row).to_vec());
        }
        shape.jacobian = Arc::new(Pattern::from_rows(columns.into_iter()));
        Self {
            inner,
            work: Point::new(&old, &old.lower),
            inner_shape: old,
            shape: Rc::new(shape),
            sides,
            kept,
        }
    }
}

impl Problem for Level<'_> {
    fn shape(&self) -> Rc<Shape> {
        self.shape.clone()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        let n = x.len() - 1;
        let level = x[n];
        let objective = self.inner.values(&x[..n], &mut self.work.rows)?;
        let values = self
            .sides
            .iter()
            .map(|side| side.value(&self.work.rows) - level)
            .chain(self.kept.iter().map(|&row| self.work.rows[row]));
        for (row, value) in rows.iter_mut().zip(values) {
            *row = value;
        }
        Ok(if objective.is_finite() {
            level
        } else {
            f64::NAN
        })
    }

    fn gradients(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        let n = x.len() - 1;
        self.inner
            .gradients(&x[..n], &mut self.work.gradient, &mut self.work.jacobian)?;
        for (i, derivative) in gradient.iter_mut().enumerate() {
            *derivative = f64::from(i == n);
        }
        let derivatives = |row: usize, sign: f64| {
            self.work.jacobian[self.inner_shape.jacobian.range(row)]
                .iter()
                .map(move |derivative| sign * derivative)
        };
        let values = self
            .sides
            .iter()
            .flat_map(|side| derivatives(side.row, side.sign).chain([-1.0]))
            .chain(self.kept.iter().flat_map(|&row| derivatives(row, 1.0)));
        for (entry, value) in jacobian.iter_mut().zip(values) {
            *entry = value;
        }
        Ok(())
    }

    fn iterated(&mut self, x: &[f64]) -> Result<(), Error> {
        self.inner.iterated(&x[..x.len() - 1])
    }
}
