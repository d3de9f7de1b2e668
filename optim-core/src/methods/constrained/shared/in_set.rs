//! Starts and quadratic subproblems in a user's convex set.

use super::super::ConvexSet;
use crate::error::require;
use crate::linalg::vector::{advance, difference, dot, is_finite, largest, norm, scaled};
use crate::linalg::{Pattern, Polyhedron, QpSolution, solve_qp};
use crate::problem::Point;
use crate::{Error, Run};
use nalgebra::DMatrix;

/// The most planes that stand for the set in one subproblem, besides ten per variable.
const MOST_PLANES: usize = 100;
/// A step is as good as inside once it misses the set by this share of its own squared length,
/// beside the point's. A smaller share of its length would cost the quadratic rate.
const NEAR_ENOUGH: f64 = 1e-6;
/// A miss below this share of the point is rounding error.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The point of the set that is nearest to the start.
pub(in crate::methods) fn start_in_set(
    run: &mut Run<'_>,
    set: &dyn ConvexSet,
) -> Result<Point, Error> {
    let is_sound = |point: &[f64]| point.len() == run.start().len() && is_finite(point);
    let mut inside = set.lowest_point(&run.first.gradient);
    if is_sound(&inside) {
        inside = set.nearest_point(run.start());
    }
    require(
        is_sound(&inside),
        "the method's set must be bounded, not empty, and of the model's dimension",
    )?;
    run.shape.clamp(&mut inside);
    run.point_at(&inside)?.ok_or_else(Error::undefined)
}

/// As [`solve_qp`], with `x + p` in the set too. The set is replaced by tangent planes, each at the
/// point nearest to the last solution.
pub(in crate::methods) fn minimise_in_set(
    set: &dyn ConvexSet,
    x: &[f64],
    root: Option<&DMatrix<f64>>,
    gradient: &[f64],
    region: &Polyhedron<'_>,
) -> Option<QpSolution> {
    let n = x.len();
    let mut columns: Vec<Vec<u32>> = (0..region.pattern.rows())
        .map(|row| region.pattern.row(row).to_vec())
        .collect();
    let mut jacobian = region.jacobian.to_vec();
    let mut lower = region.lower.clone();
    let mut upper = region.upper.clone();
    let mut target = vec![0.0; n];
    for planes in 0.. {
        let pattern = Pattern::from_rows(columns.iter().cloned());
        let outer = Polyhedron {
            pattern: &pattern,
            jacobian: &jacobian,
            lower: lower.clone(),
            upper: upper.clone(),
        };
        let mut solution = solve_qp(root, gradient, &outer)?;
        advance(x, 1.0, &solution.step, &mut target);
        let nearest = set.nearest_point(&target);
        let miss = difference(&target, &nearest);
        let size = norm(&nearest).max(norm(x));
        let step = difference(&nearest, x);
        let is_inside = norm(&miss) * size <= NEAR_ENOUGH * dot(&step, &step)
            || largest(&miss) <= ROUNDING * size;
        if is_inside || planes == MOST_PLANES + 10 * n {
            solution.step = step;
            solution.multipliers.truncate(region.lower.len());
            return Some(solution)
                .filter(|solution| solution.step.len() == n && is_finite(&solution.step));
        }
        let normal = scaled(norm(&miss).recip(), &miss);
        let touching = set.lowest_point(&scaled(-1.0, &normal));
        columns.push((0..n as u32).collect());
        lower.push(f64::NEG_INFINITY);
        upper.push(dot(&normal, &difference(&touching, x)).max(0.0));
        jacobian.extend(normal);
        jacobian.resize(region.jacobian.len() + (planes + 1) * n, 0.0);
    }
    None
}
