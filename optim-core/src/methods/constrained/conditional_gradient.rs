use super::shared::{nearest_in_polyhedron, require_small};
use crate::error::require;
use crate::linalg::vector::{difference, dot, is_finite, scaled, unit};
use crate::linalg::{LinearProgram, LpFailure};
use crate::problem::{Point, Shape};
use crate::run::{Method, Profile, Sizing, describe};
use crate::scope::{LinearConstraints, NeedsGradients};
use crate::search::{Advance, Decrease, Descent, backtrack};
use crate::{Answer, Error, Run};

use super::convex_set::ConvexSet;

/// On a polytope the error falls only as 1/k, so by default no smaller gap than this is sought.
const POLYTOPE_GAP: f64 = 1e-4;
/// Halving starts from this many times the last step, as the steps shrink with the gap.
const FIRST_STEP_GROWTH: f64 = 16.0;

/// The conditional gradient method of Frank and Wolfe (III.3.1–4).
///
/// Each step heads for the point z of the set that minimises `(g, z)`. On a convex problem the gap
/// `(g, x − z)` bounds the objective's error, and the method stops on it. The set is the model's
/// own bounded polyhedron, or any [`ConvexSet`] given to [`over`](Self::over).
///
/// The book halves from α = 1 at every step. Here halving starts from 16 times the last step, since
/// the steps shrink with the gap.
///
/// See [the example](crate::methods).
#[derive(Clone, Debug)]
pub struct ConditionalGradient<Set = Polytope> {
    set: Set,
    gap: Option<f64>,
}

/// The model's own bounds and linear constraints, as the set that a method keeps to by default.
///
/// See [the example](crate::methods).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Polytope;

impl Default for ConditionalGradient {
    fn default() -> Self {
        Self {
            set: Polytope,
            gap: None,
        }
    }
}

impl ConditionalGradient {
    /// The method over `set`, which should be the model's feasible set. State it in the model too:
    /// otherwise the certificate cannot confirm an answer on its boundary.
    pub fn over<Set: ConvexSet>(set: Set) -> ConditionalGradient<Set> {
        ConditionalGradient { set, gap: None }
    }
}

impl<Set> ConditionalGradient<Set> {
    /// Sets the relative gap at which to stop. The default is the tolerance, but on a polytope,
    /// where the error falls only as 1/k, no less than 1e-4.
    #[must_use]
    pub fn gap(self, gap: f64) -> Self {
        Self {
            gap: Some(gap),
            ..self
        }
    }
}

impl Method for ConditionalGradient {
    describe!(
        ConditionalGradient,
        LinearConstraints<NeedsGradients>,
        Sublinear,
        Profile::FIRST_ORDER
            .scaled(Sizing::Plausible)
            .iterations(300_000)
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        let shape = run.shape.clone();
        if shape.rows() > 0 {
            require_small(&shape)?;
        }
        let start = nearest_in_polyhedron(run)?;
        let lowest = |costs: &[f64]| lowest_vertex(&shape, &start, costs);
        // One program tests all the variables that have one bound; each free variable takes two
        // more.
        let open_side: Vec<f64> = shape
            .lower
            .iter()
            .zip(&shape.upper)
            .map(|(lower, upper)| f64::from(upper.is_finite()) - f64::from(lower.is_finite()))
            .collect();
        lowest(&open_side)?;
        let n = shape.variables();
        for free in (0..n).filter(|&i| shape.lower[i].is_infinite() && shape.upper[i].is_infinite())
        {
            for sign in [1.0, -1.0] {
                lowest(&scaled(sign, &unit(n, free)))?;
            }
        }
        let gap = self.gap.unwrap_or(run.tolerance.max(POLYTOPE_GAP));
        descend(run, start.clone(), &lowest, gap)
    }
}

impl<Set: ConvexSet> Method for ConditionalGradient<Set> {
    describe!(
        ConditionalGradient,
        NeedsGradients,
        Linear,
        Profile::FIRST_ORDER
    );

    fn minimize(&self, run: &mut Run<'_>) -> Result<Answer, Error> {
        descend_over(&self.set, run, self.gap)
    }
}

fn descend_over(set: &dyn ConvexSet, run: &mut Run<'_>, gap: Option<f64>) -> Result<Answer, Error> {
    let lowest = |gradient: &[f64]| {
        let point = set.lowest_point(gradient);
        let is_sound = point.len() == gradient.len() && is_finite(&point);
        require(
            is_sound,
            "the set of ConditionalGradient must be bounded, not empty, and of the model's \
             dimension",
        )?;
        Ok(point)
    };
    let inside = if set.contains(&run.first.x) {
        run.first.x.clone()
    } else {
        lowest(&run.first.gradient)?
    };
    let start = run.point_at(&inside)?.ok_or_else(Error::undefined)?;
    descend(run, start, &lowest, gap.unwrap_or(run.tolerance))
}

type Minimiser<'a> = dyn Fn(&[f64]) -> Result<Vec<f64>, Error> + 'a;

fn descend(
    run: &mut Run<'_>,
    start: Point,
    lowest: &Minimiser<'_>,
    gap: f64,
) -> Result<Answer, Error> {
    require(gap > 0.0, "`gap` must be positive")?;
    let mut descent = Descent::from(start);
    loop {
        let Descent {
            point,
            previous: trial,
            length,
            ..
        } = &mut descent;
        // p = z − x, and η = (g, p) bounds the objective's error.
        let direction = difference(&lowest(&point.gradient)?, &point.x);
        let eta = dot(&point.gradient, &direction);
        if -eta <= gap * run.scaling.objective_size(point.f) {
            return Ok(Answer::converged(descent.point.x));
        }
        // Halve α until f falls by ½α|η|.
        let first = if *length > 0.0 {
            (FIRST_STEP_GROWTH * *length).min(1.0)
        } else {
            1.0
        };
        let test = Decrease {
            from: point.f,
            rate: -0.5 * eta,
            first,
        };
        let found = backtrack(run, &point.x, &direction, test, trial, |trial| trial.f)?;
        if descent.accept(run, found)? == Advance::Stuck {
            return Ok(Answer::stalled(descent.point.x));
        }
    }
}

/// `point` gives the rows' coefficients and constants.
fn lowest_vertex(shape: &Shape, point: &Point, costs: &[f64]) -> Result<Vec<f64>, Error> {
    let unbounded = || {
        Error::unsuited(
            "ConditionalGradient needs a bounded region, and this one is unbounded; bound the \
             variables, or use `ConstrainedNewton`",
        )
    };
    if shape.rows() == 0 {
        let lowest = |(i, &cost): (usize, &f64)| {
            if cost == 0.0 {
                point.x[i]
            } else {
                shape.bound_ahead(i, -cost)
            }
        };
        let corner: Vec<f64> = costs.iter().enumerate().map(lowest).collect();
        return if is_finite(&corner) {
            Ok(corner)
        } else {
            Err(unbounded())
        };
    }
    let mut program = LinearProgram::new(costs, &shape.lower, &shape.upper);
    for row in 0..shape.rows() {
        program.add_linearised(shape, point, row);
    }
    program.solve().map_err(|failure| {
        if matches!(failure, LpFailure::Unbounded) {
            unbounded()
        } else {
            failure.into()
        }
    })
}
