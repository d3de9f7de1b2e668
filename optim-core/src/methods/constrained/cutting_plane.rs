use super::shared::require_small;
use crate::error::require_suited;
use crate::linalg::LinearProgram;
use crate::linalg::vector::{advance, difference, dot, is_finite, unit};
use crate::problem::{Point, Shape, Side};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{LinearEqualities, NeedsGradients};
use crate::{Answer, Error, Run};

/// How many earlier points each cut is checked against, besides the start and the best feasible
/// one.
const WITNESSES: usize = 19;
/// A plane may pass above the function by this share of the values involved, which is rounding
/// error.
const ROUNDING: f64 = 1e-9;
/// How far back from an undefined vertex towards the last point values are tried.
const RETREATS: [f64; 6] = [0.0, 0.01, 0.1, 0.5, 0.9, 0.99];

/// Kelley's cutting-plane method (III.4), for convex programs in a bounded box.
///
/// The objective moves into the constraints. Each step adds the tangent plane of the most violated
/// one to a linear program and re-solves from its basis, which gives a rising lower bound. A
/// tangent plane that passes above the function at a known point shows the program is not convex,
/// and is an error.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CuttingPlane {}

/// The objective (`None`) or one side of a row.
type Function = Option<Side>;

fn value(function: Function, point: &Point) -> f64 {
    function.map_or(point.f, |side| side.value(&point.rows))
}

impl Method for CuttingPlane {
    describe!(
        CuttingPlane,
        LinearEqualities<NeedsGradients>,
        Unknown,
        Profile::FIRST_ORDER
            .scaled(Sizing::Strict)
            .iterations(5_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let shape = run.shape.clone();
        let n = run.shape.variables();
        let start = run.first.clone();
        require_small(&shape)?;
        require_suited(
            is_finite(&shape.lower) && is_finite(&shape.upper),
            "CuttingPlane needs a bounded box: give every variable a lower and an upper bound",
        )?;
        // The last variable is the level t, held above the objective's tangents; it counts in the
        // objective's units.
        let lower = [&shape.lower[..], &[f64::NEG_INFINITY]].concat();
        let upper = [&shape.upper[..], &[f64::INFINITY]].concat();
        let mut program = LinearProgram::new(&unit(n + 1, n), &lower, &upper);
        let unit = run.scaling.objective;
        for row in (0..shape.rows()).filter(|&row| shape.linear_rows[row]) {
            program.add_linearised(&shape, &start, row);
        }
        let mut witnesses = Witnesses {
            start: start.clone(),
            best: start.clone(),
            recent: Vec::new(),
        };
        let mut point = start;
        let mut worst = None;
        let mut previous_bound = f64::NAN;
        loop {
            // Add the tangent plane, and solve for a new vertex and a lower bound.
            cut(&mut program, &shape, worst, &point, &witnesses, unit)?;
            let mut vertex = program.solve()?;
            let lower_bound = unit * vertex.pop().unwrap_or_default();
            shape.clamp(&mut vertex);
            if previous_bound == lower_bound && vertex == point.x {
                let last = if run.is_feasible(&point.rows) {
                    point
                } else {
                    witnesses.best
                };
                return Ok(Answer::stalled(last.x));
            }
            previous_bound = lower_bound;
            point = nearest_defined(run, &vertex, &point)?;
            run.iterate(&point.x)?;

            let gap = (point.f - lower_bound) / unit;
            if run.is_feasible(&point.rows)
                && gap * unit <= run.tolerance * run.scaling.objective_size(point.f)
            {
                return Ok(Answer::converged(point.x));
            }

            // The next cut is of whatever is most violated: a curved row, or the objective's level.
            let curved = shape.sides().filter(|side| !shape.linear_rows[side.row]);
            let most_violated =
                curved.max_by(|a, b| a.value(&point.rows).total_cmp(&b.value(&point.rows)));
            worst =
                most_violated.filter(|side| side.value(&point.rows) > gap || gap <= run.tolerance);
            witnesses.add(run, &point);
        }
    }
}

/// Points that no tangent plane of a convex function can pass above.
struct Witnesses {
    start: Point,
    best: Point,
    recent: Vec<Point>,
}

impl Witnesses {
    fn add(&mut self, run: &Run<'_>, point: &Point) {
        let is_better = point.f < self.best.f || !run.is_feasible(&self.best.rows);
        if is_better && run.is_feasible(&point.rows) {
            self.best = point.clone();
        }
        self.recent.truncate(WITNESSES - 1);
        self.recent.insert(0, point.clone());
    }
}

/// Adds the tangent plane of `function` at `point`.
fn cut(
    program: &mut LinearProgram,
    shape: &Shape,
    function: Function,
    point: &Point,
    witnesses: &Witnesses,
    unit: f64,
) -> Result<(), Error> {
    let gradient = match function {
        None => point.gradient.clone(),
        Some(side) => {
            let mut gradient = vec![0.0; point.x.len()];
            shape
                .jacobian
                .add_row(side.row, &point.jacobian, side.sign, &mut gradient);
            gradient
        }
    };
    let height = value(function, point);
    for witness in [&witnesses.start, &witnesses.best]
        .into_iter()
        .chain(&witnesses.recent)
    {
        let rise = dot(&gradient, &difference(&witness.x, &point.x));
        let actual = value(function, witness);
        let what = if function.is_none() {
            "the objective"
        } else {
            "a constraint"
        };
        if height + rise > actual + ROUNDING * (height.abs() + rise.abs() + actual.abs() + unit) {
            return Err(Error::unsuited(&format!(
                "CuttingPlane needs a convex program, and a tangent plane shows that {what} is \
                 not convex; `InteriorPoint` and `Sqp` take it"
            )));
        }
    }
    let limit = dot(&gradient, &point.x) - height;
    let divisor = if function.is_none() { unit } else { 1.0 };
    program.add_row(
        gradient
            .iter()
            .map(|component| component / divisor)
            .chain(function.is_none().then_some(-1.0))
            .enumerate(),
        f64::NEG_INFINITY,
        limit / divisor,
    );
    Ok(())
}

/// The vertex, or if values are undefined there, a point on the way back to the last one.
fn nearest_defined(run: &mut Run<'_>, vertex: &[f64], last: &Point) -> Result<Point, Error> {
    let back = difference(&last.x, vertex);
    let mut x = vertex.to_vec();
    for share in RETREATS {
        advance(vertex, share, &back, &mut x);
        if let Some(point) = run.point_at(&x)? {
            return Ok(point);
        }
    }
    Err(Error::stalled(
        "CuttingPlane needs values throughout its box, and they are undefined in part of it",
    ))
}
