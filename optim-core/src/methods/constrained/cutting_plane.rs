use super::shared::require_small;
use crate::error::require;
use crate::linalg::LinearProgram;
use crate::linalg::vector::{advance, difference, dot, is_finite};
use crate::methods::{Method, Profile, describe};
use crate::problem::{Point, Shape, Side};
use crate::scope::{LinearEqualities, NeedsGradients};
use crate::{Answer, Error, Run};

/// How many earlier points each cut is checked against, besides the start and the best feasible one.
const WITNESSES: usize = 20;

/// Kelley's cutting-plane method (III.4), for convex programs in a bounded box.
///
/// The objective moves into the constraints. Each step adds the tangent plane of the most violated one to a linear
/// program and re-solves from its basis, which gives a rising lower bound. A tangent plane that passes above the
/// function at a known point shows the program is not convex, and is an error.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CuttingPlane {}

/// The objective (`None`) or one side of a row.
type Function = Option<Side>;

fn value(function: Function, point: &Point) -> f64 {
    function.map_or(point.f, |side| side.value(&point.rows))
}

impl Method for CuttingPlane {
    describe!(CuttingPlane, LinearEqualities<NeedsGradients>, Unknown, Profile::FIRST_ORDER.iterations(5_000));

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let (shape, n, start) = (run.shape.clone(), run.shape.variables(), run.first.clone());
        require_small(&shape)?;
        require(
            is_finite(&shape.lower) && is_finite(&shape.upper),
            "CuttingPlane needs a bounded box: give every variable a lower and an upper bound",
        )?;
        // The last variable is the level t, held above the objective's tangents; it counts in the objective's units.
        let unit = run.units.objective(start.f);
        let costs: Vec<f64> = (0..=n).map(|i| f64::from(i == n)).collect();
        let mut program = LinearProgram::new(
            &costs,
            &[&shape.lower[..], &[f64::NEG_INFINITY]].concat(),
            &[&shape.upper[..], &[f64::INFINITY]].concat(),
        );
        (0..shape.rows())
            .filter(|&row| shape.linear_rows[row])
            .for_each(|row| program.add_linearised(&shape, &start, row));
        let (mut point, mut worst, mut witnesses) = (start.clone(), None, vec![start.clone(), start]);
        let mut previous_bound = f64::NAN;
        loop {
            cut(&mut program, &shape, worst, &point, &witnesses, unit)?;
            let mut vertex = program.solve()?;
            let lower_bound = unit * vertex.pop().unwrap_or_default();
            shape.clamp(&mut vertex);
            if std::mem::replace(&mut previous_bound, lower_bound) == lower_bound && vertex == point.x {
                return Ok(Answer::stalled(if run.is_feasible(&point.rows) {
                    point.x
                } else {
                    witnesses.swap_remove(1).x
                }));
            }
            point = nearest_defined(run, &vertex, &point)?;
            run.iterate(&point.x)?;

            let gap = (point.f - lower_bound) / unit;
            if run.is_feasible(&point.rows) && gap * unit <= run.tolerance * run.units.gap(point.f) {
                return Ok(Answer::converged(point.x));
            }
            let most_violated = shape
                .sides()
                .filter(|side| !shape.linear_rows[side.row])
                .max_by(|a, b| a.value(&point.rows).total_cmp(&b.value(&point.rows)));
            worst = most_violated.filter(|side| side.value(&point.rows) > gap || gap <= run.tolerance);
            if run.is_feasible(&point.rows) && (point.f < witnesses[1].f || !run.is_feasible(&witnesses[1].rows)) {
                witnesses[1] = point.clone();
            }
            witnesses.truncate(WITNESSES);
            witnesses.insert(2, point.clone());
        }
    }
}

/// Adds the tangent plane of `function` at `point`.
fn cut(
    program: &mut LinearProgram,
    shape: &Shape,
    function: Function,
    point: &Point,
    witnesses: &[Point],
    unit: f64,
) -> Result<(), Error> {
    let mut slopes = if function.is_none() { point.gradient.clone() } else { vec![0.0; point.x.len()] };
    function.iter().for_each(|side| shape.jacobian.add_row(side.row, &point.jacobian, side.sign, &mut slopes));
    let height = value(function, point);
    for witness in witnesses {
        let (rise, actual) = (dot(&slopes, &difference(&witness.x, &point.x)), value(function, witness));
        let what = if function.is_none() { "the objective" } else { "a constraint" };
        if height + rise > actual + 1e-9 * (height.abs() + rise.abs() + actual.abs() + unit) {
            return Err(Error::invalid(format!(
                "CuttingPlane needs a convex program, and a tangent plane shows that {what} is not convex; `InteriorPoint` and `Sqp` take it"
            )));
        }
    }
    let (limit, divisor) = (dot(&slopes, &point.x) - height, if function.is_none() { unit } else { 1.0 });
    program.add_row(
        slopes.iter().map(|slope| slope / divisor).chain(function.is_none().then_some(-1.0)).enumerate(),
        f64::NEG_INFINITY,
        limit / divisor,
    );
    Ok(())
}

/// The vertex, or if values are undefined there, a point on the way back to the last one.
fn nearest_defined(run: &mut Run<'_>, vertex: &[f64], last: &Point) -> Result<Point, Error> {
    let (back, mut x) = (difference(&last.x, vertex), vertex.to_vec());
    for share in [0.0, 0.01, 0.1, 0.5, 0.9, 0.99] {
        advance(vertex, share, &back, &mut x);
        if let Some(point) = run.point_at(&x)? {
            return Ok(point);
        }
    }
    Err(Error::stalled("CuttingPlane needs values throughout its box, and they are undefined in part of it"))
}
