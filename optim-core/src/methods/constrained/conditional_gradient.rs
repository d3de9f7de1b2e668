use super::shared::{nearest_in_polyhedron, require_small};
use crate::error::require;
use crate::linalg::vector::{difference, dot, is_finite, norm};
use crate::linalg::{LinearProgram, LpFailure};
use crate::methods::{Method, Profile, describe};
use crate::problem::{Point, Shape};
use crate::scope::{LinearConstraints, NeedsGradients};
use crate::search::{Decrease, Descent, backtrack};
use crate::{Answer, Error, Run};

/// The conditional gradient method of Frank and Wolfe (III.3.1–4).
///
/// Each step heads for the point z of the set that minimises `(g, z)`. On a convex problem the gap `(g, x − z)` bounds
/// the objective's error, and the method stops on it. The set is the model's own bounded polyhedron, or any
/// [`ConvexSet`] given to [`over`](Self::over).
#[derive(Clone, Debug)]
pub struct ConditionalGradient<Set = Polytope> {
    set: Set,
    gap: Option<f64>,
}

/// The model's own bounds and linear constraints, as the set of a [`ConditionalGradient`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Polytope;

/// A bounded convex set that can minimise a linear function.
pub trait ConvexSet: Send + Sync {
    /// A point z of the set with the least `(gradient, z)`.
    fn lowest_point(&self, gradient: &[f64]) -> Vec<f64>;

    /// Whether `x` lies in the set. A start that does not is replaced by a point that does.
    fn contains(&self, x: &[f64]) -> bool;
}

/// A Euclidean ball.
#[derive(Clone, Debug)]
pub struct Ball {
    centre: Vec<f64>,
    radius: f64,
}

impl Ball {
    /// The points within `radius` of `centre`.
    pub fn new(centre: impl Into<Vec<f64>>, radius: f64) -> Self {
        Self { centre: centre.into(), radius }
    }
}

impl ConvexSet for Ball {
    fn lowest_point(&self, gradient: &[f64]) -> Vec<f64> {
        let step =
            if self.radius >= 0.0 { self.radius / norm(gradient).max(f64::MIN_POSITIVE.sqrt()) } else { f64::NAN };
        self.centre.iter().enumerate().map(|(i, centre)| centre - step * gradient.get(i).unwrap_or(&0.0)).collect()
    }

    fn contains(&self, x: &[f64]) -> bool {
        norm(&difference(x, &self.centre)) <= self.radius
    }
}

impl Default for ConditionalGradient {
    fn default() -> Self {
        Self { set: Polytope, gap: None }
    }
}

impl ConditionalGradient {
    /// The method over `set`, which should be the model's feasible set. State it in the model too: otherwise the
    /// certificate cannot confirm an answer on its boundary.
    pub fn over<Set: ConvexSet>(set: Set) -> ConditionalGradient<Set> {
        ConditionalGradient { set, gap: None }
    }
}

impl<Set> ConditionalGradient<Set> {
    /// Sets the relative gap at which to stop. The default is the tolerance, but on a polytope, where the error
    /// falls only as 1/k, no less than 1e-4.
    #[must_use]
    pub fn gap(self, gap: f64) -> Self {
        Self { gap: Some(gap), ..self }
    }
}

impl Method for ConditionalGradient {
    describe!(
        ConditionalGradient,
        LinearConstraints<NeedsGradients>,
        Sublinear,
        Profile::FIRST_ORDER.iterations(300_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let shape = run.shape.clone();
        if shape.rows() > 0 {
            require_small(&shape)?;
        }
        let start = nearest_in_polyhedron(run)?;
        let lowest = |costs: &[f64]| lowest_vertex(&shape, &start, costs);
        // One program tests all the variables that have one bound; each free variable takes two more.
        let open_side: Vec<f64> = shape
            .lower
            .iter()
            .zip(&shape.upper)
            .map(|(lower, upper)| f64::from(upper.is_finite()) - f64::from(lower.is_finite()))
            .collect();
        lowest(&open_side)?;
        for free in (0..shape.variables()).filter(|&i| shape.lower[i].is_infinite() && shape.upper[i].is_infinite()) {
            [1.0, -1.0].iter().try_for_each(|sign| {
                lowest(&(0..shape.variables()).map(|i| sign * f64::from(i == free)).collect::<Vec<_>>()).map(drop)
            })?;
        }
        descend(run, start.clone(), &lowest, self.gap.unwrap_or(run.tolerance.max(1e-4)))
    }
}

impl<Set: ConvexSet> Method for ConditionalGradient<Set> {
    describe!(ConditionalGradient, NeedsGradients, Linear, Profile::FIRST_ORDER);

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        descend_over(&self.set, run, self.gap)
    }
}

fn descend_over(set: &dyn ConvexSet, run: &mut Run<'_>, gap: Option<f64>) -> Result<Answer, Error> {
    let lowest = |gradient: &[f64]| {
        let point = set.lowest_point(gradient);
        require(
            point.len() == gradient.len() && is_finite(&point),
            "the set of ConditionalGradient must be bounded, not empty, and of the model's dimension",
        )
        .map(|()| point)
    };
    let inside = if set.contains(&run.first.x) { run.first.x.clone() } else { lowest(&run.first.gradient)? };
    let start = run.point_at(&inside)?.ok_or_else(Error::undefined)?;
    descend(run, start, &lowest, gap.unwrap_or(run.tolerance))
}

type Minimiser<'a> = dyn Fn(&[f64]) -> Result<Vec<f64>, Error> + 'a;

fn descend(run: &mut Run<'_>, start: Point, lowest: &Minimiser<'_>, gap: f64) -> Result<Answer, Error> {
    require(gap > 0.0, "`gap` must be positive")?;
    let mut descent = Descent::from(start);
    loop {
        let Descent { point, previous: trial, length, .. } = &mut descent;
        let direction = difference(&lowest(&point.gradient)?, &point.x);
        let eta = dot(&point.gradient, &direction);
        if -eta <= gap * run.units.gap(point.f) {
            return Ok(Answer::converged(descent.point.x));
        }
        let test = Decrease {
            from: point.f,
            rate: -0.5 * eta,
            first: if *length > 0.0 { (16.0 * *length).min(1.0) } else { 1.0 },
        };
        let found = backtrack(run, &point.x, &direction, test, trial, |trial| trial.f)?;
        if !descent.accept(run, found)? {
            return Ok(Answer::stalled(descent.point.x));
        }
    }
}

/// `point` gives the rows' coefficients and constants.
fn lowest_vertex(shape: &Shape, point: &Point, costs: &[f64]) -> Result<Vec<f64>, Error> {
    let unbounded = || {
        Error::invalid(
            "ConditionalGradient needs a bounded region, and this one is unbounded; bound the variables, or use `ConstrainedNewton`",
        )
    };
    if shape.rows() == 0 {
        let corner: Vec<f64> = costs
            .iter()
            .enumerate()
            .map(|(i, &cost)| {
                if cost > 0.0 {
                    shape.lower[i]
                } else if cost < 0.0 {
                    shape.upper[i]
                } else {
                    point.x[i]
                }
            })
            .collect();
        return if is_finite(&corner) { Ok(corner) } else { Err(unbounded()) };
    }
    let mut program = LinearProgram::new(costs, &shape.lower, &shape.upper);
    (0..shape.rows()).for_each(|row| program.add_linearised(shape, point, row));
    program
        .solve()
        .map_err(|failure| if matches!(failure, LpFailure::Unbounded) { unbounded() } else { failure.into() })
}
